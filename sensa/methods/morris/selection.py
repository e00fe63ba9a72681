"""Choosing the most spread of many trajectories (Campolongo et al. 2007, section 3.1)."""

import numpy as np

from sensa.arrays import Array

_CHUNK_CELLS = 1_000_000
_STARTS = 40


def squared_distances(points: Array) -> Array:
    """Return the squared distances between trajectories, from points of shape (M, rows, inputs).

    The distance between two trajectories is the sum of the distances between all their points.
    """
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
    """Choose the trajectories with the largest sum of squared distances: greedily, then by exchanges."""
    starts = np.argsort(-squares.max(axis=1), kind="stable")[: max(1, min(_STARTS, 2000 // count))]
    choices = [_exchanged(squares, _greedy(squares, start, count)) for start in starts]
    return np.sort(max(choices, key=lambda chosen: squares[np.ix_(chosen, chosen)].sum()))


def _greedy(squares: Array, start: int, count: int) -> Array:
    chosen, to_chosen = [start], squares[start].copy()
    for _ in range(count - 1):
        to_chosen[chosen[-1]] = -np.inf
        chosen.append(int(to_chosen.argmax()))
        to_chosen += squares[chosen[-1]]
    return np.array(chosen)


def _exchanged(squares: Array, chosen: Array) -> Array:
    while True:
        to_chosen = squares[chosen].sum(axis=0)
        gains = to_chosen - squares[chosen] - to_chosen[chosen, None]
        gains[:, chosen] = 0
        leaving, joining = np.unravel_index(gains.argmax(), gains.shape)
        if gains[leaving, joining] <= 1e-9 * to_chosen.max():
            return chosen
        chosen[leaving] = joining
