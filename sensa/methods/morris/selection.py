"""Choosing the most spread of many trajectories (Campolongo et al. 2007, section 3.1)."""

import numpy as np

from sensa.arrays import Array

_CHUNK_CELLS = 1_000_000
_STARTS = 40


def squared_distances(points: Array) -> Array:
    """Squares of d, the sum of the distances between all points of two trajectories. points: (M, rows, inputs)."""
    count, rows, _ = points.shape
    flat = (points - 0.5).reshape(count * rows, -1).astype(np.float32)
    norms, ones = np.einsum("ij,ij->i", flat, flat)[:, None], np.ones((len(flat), 1), dtype=np.float32)
    left, right = np.hstack([-2 * flat, norms, ones]), np.hstack([flat, ones, norms])  # |p - q|^2 as one product
    distances = np.zeros((count, count))
    step = max(1, int(_CHUNK_CELLS**0.5) // rows)
    for i in range(0, count, step):
        for j in range(i, count, step):
            block = left[i * rows : (i + step) * rows] @ right[j * rows : (j + step) * rows].T
            np.sqrt(np.abs(block, out=block), out=block)
            sums = block.reshape(-1, rows, block.shape[1]).sum(axis=1)
            distances[i : i + step, j : j + step] = sums.reshape(len(sums), -1, rows).sum(axis=2)
    upper = np.triu(distances, 1)
    return (upper + upper.T) ** 2


def most_spread(squares: Array, count: int) -> Array:
    """The trajectories with the largest sum of squared distances: greedy, then exchanges, from several starts."""
    starts = np.argsort(-squares.max(axis=1), kind="stable")[: max(1, min(_STARTS, 2000 // count))]
    choices = [_exchanged(squares, _greedy(squares, start, count)) for start in starts]
    return np.sort(max(choices, key=lambda chosen: squares[np.ix_(chosen, chosen)].sum()))


def _greedy(squares: Array, start: int, count: int) -> Array:
    chosen, pull = [start], squares[start].copy()
    for _ in range(count - 1):
        pull[chosen[-1]] = -np.inf
        chosen.append(int(pull.argmax()))
        pull += squares[chosen[-1]]
    return np.array(chosen)


def _exchanged(squares: Array, chosen: Array) -> Array:
    while True:
        pull = squares[chosen].sum(axis=0)
        gains = pull - squares[chosen] - pull[chosen, None]
        gains[:, chosen] = 0
        leaving, joining = np.unravel_index(gains.argmax(), gains.shape)
        if gains[leaving, joining] <= 1e-9 * pull.max():
            return chosen
        chosen[leaving] = joining
