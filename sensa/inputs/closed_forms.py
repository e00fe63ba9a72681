"""Constraints whose conditional distributions are beta distributions, at any size."""

from collections.abc import Sequence

import numpy as np
from scipy.special import betainc, betaincinv

from sensa.arrays import Array
from sensa.inputs.dependence import Rosenblatt
from sensa.inputs.marginals import Marginal

_MARGIN = 1e-12  # keeps rounding from carrying a row across a constraint


def _share(part: Array, whole: Array) -> Array:
    return np.clip(part / np.maximum(whole, 1e-300), 0, 1)


class Dirichlet(Rosenblatt):
    """Inputs above `minima` whose sum is `total`, or at most that: a Dirichlet distribution."""

    effort = 10.0

    def __init__(self, members: tuple[int, ...], minima: Array, shapes: Array, total: float, exact: bool) -> None:
        self.members, self.minima, self.shapes, self.exact = members, minima, shapes, exact
        self.free = total - minima.sum()

    def _remainder(self, member: int, x: Array, given: Sequence[int]) -> tuple[Array, float]:
        """Return what the given inputs leave of the total, and the summed shape of the other inputs that share it."""
        known = list(given)
        left = np.maximum(self.free - (x[:, known] - self.minima[known]).sum(axis=1), 0)
        return left, np.delete(self.shapes, [*known, member]).sum() + (not self.exact)

    def cdf(self, member: int, x: Array, given: Sequence[int]) -> Array:
        left, others = self._remainder(member, x, given)
        share = _share(x[:, member] - self.minima[member], left)
        return betainc(self.shapes[member], others, share) if others else share

    def ppf(self, member: int, q: Array, x: Array, given: Sequence[int]) -> Array:
        left, others = self._remainder(member, x, given)
        share = np.minimum(betaincinv(self.shapes[member], others, q), 1 - _MARGIN) if others else 1.0
        return self.minima[member] + left * share

    def repair(self, x: Array, donor: Array, redrawn: int) -> Array:
        # The others fix the last fraction: the row is the donor's bit for bit, and costs no run.
        return donor if self.exact and redrawn == 1 else x


class OrderStatistics(Rosenblatt):
    """Inputs of one distribution in ascending order: its order statistics."""

    effort = 10.0

    def __init__(self, members: tuple[int, ...], marginal: Marginal, ranks: Sequence[int]) -> None:
        self.members, self.marginal, self.ranks = members, marginal, ranks

    def _gap(self, member: int, x: Array, given: Sequence[int]) -> tuple[Array, Array, int, int]:
        """Return the nearest given values below and above, and how many ranks away they are."""
        by_rank = {self.ranks[other]: x[:, other] for other in given}
        by_rank[-1] = np.full(len(x), self.marginal.low)
        by_rank[len(self.ranks)] = np.full(len(x), self.marginal.high)
        rank = self.ranks[member]
        below, above = max(r for r in by_rank if r < rank), min(r for r in by_rank if r > rank)
        return by_rank[below], by_rank[above], rank - below, above - rank

    def cdf(self, member: int, x: Array, given: Sequence[int]) -> Array:
        low, high, a, b = self._gap(member, x, given)
        start, here, end = (self.marginal.cdf(value) for value in (low, x[:, member], high))
        return betainc(a, b, _share(here - start, end - start))

    def ppf(self, member: int, q: Array, x: Array, given: Sequence[int]) -> Array:
        low, high, a, b = self._gap(member, x, given)
        start, end = self.marginal.cdf(low), self.marginal.cdf(high)
        value = self.marginal.ppf(start + (end - start) * betaincinv(a, b, q))
        return np.clip(value, np.nextafter(low, high), np.nextafter(high, low))
