"""Balanced designs, such as grids, in which each value of an input meets the same values of the others.

There the means of the output at an input's values hold no sampling error, and give its first-order index exactly.
"""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.clusters import numbered

# Of chi-square over its degrees of freedom, which is about 1 for two inputs that are drawn independently.
_ORTHOGONAL, _DEPENDENT = 0.25, 3.0


@dataclass(frozen=True)
class Balance:
    """How one input is balanced against the others."""

    blocks: Array | None  # labels the sets of rows that hold each of its values, with the other factors fixed


def find_balance(x: Array) -> list[Balance | None]:
    """Return the balance of each input of x, (rows, inputs), or None for one that meets the others at random."""
    codes = []
    for column in x.T:
        codes.append(numbered(column))
        if codes[-1].max() >= 0.6 * len(x):
            return [None] * x.shape[1]
    return [_balance_of(i, codes) for i in range(len(codes))]


def _balance_of(place: int, codes: list[Array]) -> Balance | None:
    """Inputs that depend on this one, as a hull's beam does on its length, belong to the same factor."""
    crossed = []
    for other in codes[:place] + codes[place + 1 :]:
        ratio = _chi_square_ratio(codes[place], other)
        if ratio < _ORTHOGONAL:
            crossed.append(other)
        elif ratio < _DEPENDENT:
            return None
    if not any(other.max() for other in crossed):
        return None
    blocks = numbered(*crossed)
    return Balance(blocks if _chi_square_ratio(codes[place], blocks) < _ORTHOGONAL else None)


def _chi_square_ratio(first: Array, second: Array) -> float:
    """Return Pearson's chi-square for the independence of two sets of codes, over its degrees of freedom."""
    width = second.max() + 1
    cells, counts = np.unique(first * width + second, return_counts=True)
    margins = np.bincount(first)[cells // width] * np.bincount(second)[cells % width]
    return float(len(first) * (np.sum(counts**2.0 / margins) - 1) / max(1, first.max() * second.max()))
