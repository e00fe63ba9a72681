"""Up to three inputs restricted to any region, with conditional distributions found numerically.

In quantile space the inputs are uniform over the region. Leading coordinates take their densities from a
grid of cells; the last one is scanned along its own line, with each boundary found by bisection.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from sensa.arrays import Array
from sensa.inputs.dependence import Rosenblatt
from sensa.inputs.marginals import Marginal

MAX_INPUTS = 3
_CELLS = {1: 4096, 2: 2048, 3: 192}
_SCAN_STEPS = {1: 1024, 2: 256, 3: 192}
_ROWS_AT_ONCE = 4096
_IRRATIONALS = np.sqrt([2, 3, 7])
_TAILS = ndtr(np.r_[-8:-2.5:12j, 2.5:8:12j])

Allowed = Callable[[Sequence[Array]], Array]


class Region(Rosenblatt):
    """Independent inputs, conditioned on lying in the region that `allowed` describes."""

    effort = 60.0

    def __init__(self, members: tuple[int, ...], marginals: Sequence[Marginal], allowed: Allowed) -> None:
        """Build the grid. Raise ValueError where the region is empty or too thin to resolve."""
        self.members, self.marginals, self.allowed = members, marginals, allowed
        size = len(members)
        box = self._bounding_box()
        self.edges = [np.linspace(low, high, _CELLS[size] + 1) for low, high in box]
        # Centres would all lie on a boundary such as a + b = 1, and move it by half a cell.
        offsets = (0.5 + np.outer(_IRRATIONALS[:size], np.arange(_CELLS[size]))) % 1
        self.probes = [m.ppf(e[:-1] + o * np.diff(e)) for m, e, o in zip(marginals, self.edges, offsets, strict=True)]
        self.scan = [np.linspace(low, high, _SCAN_STEPS[size] + 1) for low, high in box]
        self.cells = self._on_grid(self.probes)
        self._densities: dict[tuple[int, ...], Array] = {}
        for axis in range(size):
            lengths = self.cells.mean(axis=axis)
            if not lengths.any() or lengths[lengths > 0].mean() * _SCAN_STEPS[size] < 4:
                raise ValueError(
                    "the region is too thin to sample accurately; make the narrow direction an input of its "
                    "own, and the input that follows from it a derived one"
                )

    def _on_grid(self, axes: Sequence[Array]) -> Array:
        return np.broadcast_to(self.allowed(np.ix_(*axes)), [len(axis) for axis in axes])

    def _bounding_box(self) -> list[tuple[float, float]]:
        size = len(self.members)
        box = [(0.0, 1.0)] * size
        steps = np.unique(np.r_[np.linspace(0, 1, _CELLS[size] // 2 + 1), _TAILS])
        for _ in range(4):
            nodes = [low + (high - low) * steps for low, high in box]
            inside = self._on_grid([m.ppf(u) for m, u in zip(self.marginals, nodes, strict=True)])
            if not inside[(slice(1, -1),) * size].any():
                raise ValueError(
                    "no point satisfies this, or too small a part of the inputs' ranges to find; "
                    "check the directions and the inputs' min and max"
                )
            previous, box = box, []
            for axis, u in enumerate(nodes):
                hit = np.flatnonzero(inside.any(axis=tuple(a for a in range(size) if a != axis)))
                box.append((u[max(hit[0] - 2, 0)], u[min(hit[-1] + 2, len(u) - 1)]))
            if np.all(np.ptp(box, axis=1) > 0.7 * np.ptp(previous, axis=1)):
                break
        return box

    def cdf(self, member: int, x: Array, given: Sequence[int]) -> Array:
        def of_rows(rows: slice) -> Array:
            starts, widths, masses = self._segments(member, x[rows], given)
            covered = (self.marginals[member].cdf(x[rows, member])[:, None] - starts) / np.maximum(widths, 1e-300)
            total = masses.sum(axis=1)
            below = (masses * np.clip(covered, 0, 1)).sum(axis=1)
            return np.divide(below, total, out=np.full(len(total), 0.5), where=total > 0)

        return self._in_chunks(of_rows, len(x))

    def ppf(self, member: int, q: Array, x: Array, given: Sequence[int]) -> Array:
        """Return conditional quantiles, with NaN where the given values leave no room that the grid can see."""

        def of_rows(rows: slice) -> Array:
            starts, widths, masses = np.broadcast_arrays(*self._segments(member, x[rows], given))
            cumulative = np.cumsum(masses, axis=1)
            target = np.clip(q[rows], 1e-9, 1 - 1e-9) * cumulative[:, -1]
            at = np.arange(len(target)), (cumulative[:, :-1] < target[:, None]).sum(axis=1)
            with np.errstate(all="ignore"):
                return starts[at] + widths[at] * (1 - (cumulative[at] - target) / masses[at])

        if len(self.members) == 1 and len(x):  # every row has the same line, so one scan serves them all
            starts, widths, _ = (part[0] for part in self._scan_line(member, x[:1]))
            cumulative = np.cumsum(widths)
            target = np.clip(q, 1e-9, 1 - 1e-9) * cumulative[-1]
            at = np.searchsorted(cumulative[:-1], target)
            return self.marginals[member].ppf(starts[at] + widths[at] * (1 - (cumulative[at] - target) / widths[at]))
        if not given and len(self.members) > 1:
            cumulative = np.r_[0, np.cumsum(self._density((member,)))]
            return self.marginals[member].ppf(np.interp(q * cumulative[-1], cumulative, self.edges[member]))
        return self.marginals[member].ppf(self._in_chunks(of_rows, len(x)))

    @staticmethod
    def _in_chunks(compute: Callable[[slice], Array], rows: int) -> Array:
        with np.errstate(over="ignore"):
            return np.concatenate([compute(slice(i, i + _ROWS_AT_ONCE)) for i in range(0, rows, _ROWS_AT_ONCE)])

    def _density(self, axes: tuple[int, ...]) -> Array:
        if axes not in self._densities:
            others = tuple(axis for axis in range(self.cells.ndim) if axis not in axes)
            counts = self.cells.sum(axis=others).astype(float)
            self._densities[axes] = counts if list(axes) == sorted(axes) else counts.T
        return self._densities[axes]

    def _segments(self, member: int, x: Array, given: Sequence[int]) -> tuple[Array, Array, Array]:
        """Return the conditional distribution in quantile space: each uniform piece's start, width and mass."""
        if len(given) == len(self.members) - 1:
            return self._scan_line(member, x)
        (known,) = given
        cell = np.searchsorted(self.edges[known][1:-1], self.marginals[known].cdf(x[:, known]))
        return self.edges[member][:-1], np.diff(self.edges[member]), self._density((known, member))[cell]

    def _scan_line(self, member: int, x: Array) -> tuple[Array, Array, Array]:
        def allowed_at(values: Array, others: Array) -> Array:
            return self.allowed([values if i == member else others[i] for i in range(len(self.members))])

        marginal, u = self.marginals[member], self.scan[member]
        nodes = marginal.ppf(u)
        inside = np.broadcast_to(allowed_at(nodes[None, :], x.T[:, :, None]), (len(x), len(u)))
        starts = np.tile(u[:-1], (len(x), 1))
        widths = np.where(inside[:, :-1] & inside[:, 1:], np.diff(u), 0.0)
        rows, steps = np.nonzero(inside[:, :-1] != inside[:, 1:])
        leaving, others = inside[rows, steps], x[rows].T
        good, bad = nodes[steps + ~leaving], nodes[steps + leaving]
        for _ in range(30):
            middle = (good + bad) / 2
            holds = allowed_at(middle, others)
            good, bad = np.where(holds, middle, good), np.where(holds, bad, middle)
        boundary = marginal.cdf(good)
        starts[rows, steps] = np.where(leaving, u[steps], boundary)
        widths[rows, steps] = np.maximum(np.where(leaving, boundary - u[steps], u[steps + 1] - boundary), 0)
        return starts, widths, widths

    def _violating(self, x: Array) -> Array:
        return ~(self.allowed(list(x.T)) & np.isfinite(x).all(axis=1))

    def draw(self, u: Array, match_sample: bool) -> Array:
        x = super().draw(u, match_sample)
        # A rare row meets a sliver finer than the grid; a point of an allowed cell stands in for it.
        for row in np.flatnonzero(self._violating(x)):
            cells = self.cells
            for member, q in enumerate(u[row]):
                cumulative = np.cumsum(cells.reshape(len(cells), -1).sum(axis=1))
                cell = np.searchsorted(cumulative, min(q, 1 - 1e-9) * cumulative[-1], side="right")
                x[row, member], cells = self.probes[member][cell], cells[cell]
        return x

    def repair(self, x: Array, donor: Array, redrawn: int) -> Array:
        return np.where(self._violating(x)[:, None], donor, x)
