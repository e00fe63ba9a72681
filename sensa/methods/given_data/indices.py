"""S1, delta, PAWN, HSIC and the regression indices of a plain sample, each with the noise floor of a dummy input."""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.intervals.bootstrap import Draws
from sensa.methods.common.base import VARIANCE, Evidence, Findings, Label, standardised
from sensa.methods.common.clusters import clusters_of
from sensa.methods.common.regression import Regression, mid_ranks
from sensa.methods.given_data import hsic, partition
from sensa.methods.given_data.diagnostics import design_warnings, sum_warning
from sensa.methods.given_data.distances import TableBootstrap
from sensa.methods.given_data.quasi_random import AdjustedOutput, QuasiRandomSample, is_quasi_random

_FEWEST_ROWS = 20
_PAWN_SLICES, _PAWN_LEVELS = 10, 64
_MOST_CLASSES = 48
_DUMMIES = 19  # the largest of 19 is exceeded by one more dummy in 20
_MOST_ROUNDS, _DUMMY_ROWS = 5, 10_000  # S1's dummies are cheap in a short table, and more steady its floor
_DISTANCES = {"delta": partition.delta, "pawn": partition.pawn}


@dataclass
class _BinnedInput:
    """One input, with the class of each row for each index."""

    units: Array  # the same in rows that share one choice of its value
    position: Array
    classes: Array  # for S1
    slices: list[Array]  # for each distance
    cells: int  # the output's classes, for delta

    @classmethod
    def of(cls, values: Array, is_category: bool, units: Array) -> "_BinnedInput":
        draws = len(units) ** 2 / np.sum(np.bincount(units) ** 2.0)
        classes = min(_MOST_CLASSES, round(1.5 * draws ** (1 / 3)))
        cells = max(3, min(_MOST_CLASSES, round(0.8 * draws ** (1 / 3))))
        slices = _PAWN_SLICES if draws >= _FEWEST_ROWS else cells
        ranks = mid_ranks(values)
        counts = (len(values),) * 3 if is_category else (classes, cells, slices)
        groups = [partition.classes_of(ranks, count) for count in counts]
        # Lines are drawn over the values, but over ranks where a far value would be a line's only support.
        position = standardised(values[:, None])[0][:, 0]
        return cls(units, position if np.abs(position).max() < 8 else ranks, groups[0], groups[1:], cells)

    def dummy(self, rng: np.random.Generator) -> "_BinnedInput":
        """Return a copy that is permuted among its units, and so has no effect."""
        row_of_unit = np.empty(self.units.max() + 1, dtype=np.intp)
        row_of_unit[self.units] = np.arange(len(self.units))
        rows = rng.permutation(row_of_unit)[self.units]
        return _BinnedInput(
            self.units, self.position[rows], self.classes[rows], [groups[rows] for groups in self.slices], self.cells
        )

    def levels(self, y_ranks: Array) -> list[Array]:
        """Return the output's classes, for each distance."""
        return [partition.classes_of(y_ranks, count) for count in (self.cells, _PAWN_LEVELS)]

    @property
    def shape(self) -> tuple[object, ...]:
        """A key that is equal for inputs whose dummies, and so whose noise floors, are the same."""
        return hash(self.units.tobytes()), *(tuple(np.bincount(groups)) for groups in (self.classes, *self.slices))


class GivenDataIndices:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.x = evidence, evidence.x[:, 0]
        if len(self.x) < _FEWEST_ROWS:
            raise SensaError(
                f"given-data needs {_FEWEST_ROWS} complete rows or more, not {len(self.x)}. Add rows; for a few "
                "inputs, --method surrogate does with fewer."
            )
        manifest = evidence.manifest
        self.names = manifest.layout["inputs"]
        categories = {column.name for column in manifest.columns if column.labels}
        self.is_category = [name in categories for name in self.names]
        self.clusters = clusters_of(evidence)
        self.regression = Regression(self.x, evidence, ("src", "srrc", "prcc"), self.clusters)
        self.bootstrap = self.regression.bootstrap
        self.tables = TableBootstrap(self.clusters, evidence.resampler, evidence.confidence)
        self.even = QuasiRandomSample(evidence, self.is_category) if is_quasi_random(evidence) else None
        self.warnings = [] if manifest.history else design_warnings(self.x, self.names, self.clusters)
        if len(manifest.factors) < len(self.names):
            self.warnings.append(
                Diagnostic("groups-ignored", "given-data has no indices for groups, so each input is shown by itself.")
            )

    def __call__(self, raw: Array) -> Findings:
        column, unit = standardised(raw)
        y = column[:, 0]
        variance = self.bootstrap.draws(np.ones(1), y[self.bootstrap.rows, None] ** 2)
        findings = Findings([VARIANCE], variance, "partition", unit, warnings=list(self.warnings))
        findings.extras = {"noise_floor": {}, "p_value": {}}
        y_ranks, y_features = mid_ranks(raw[:, 0]), hsic.kernel_features(y, is_category=False)
        even = AdjustedOutput(self.even, y) if self.even else None
        floors: dict[object, Array] = {}
        for i, (name, values) in enumerate(zip(self.names, self.x.T, strict=True)):
            binned = _BinnedInput.of(values, self.is_category[i], self.clusters.units_of(values))
            seen, order = even.for_input(i, binned.classes, binned.position) if even else (y, np.arange(len(y)))
            if binned.shape not in floors:
                floors[binned.shape] = self._floors(binned, y, y_ranks)
            parts = [self._first_order(binned, seen, even.unexplained if even else 1.0)]
            tables = zip(
                _DISTANCES.values(), binned.slices, binned.levels(y_ranks), floors[binned.shape][1:], strict=True
            )
            for statistic, slices, levels, floor in tables:
                parts.append(self.tables.draws(statistic, slices, levels[order], floor, self._rng()))
            labels: list[Label] = [(index, (name,)) for index in ("S1", *_DISTANCES)]
            findings.add(labels, Draws.joined(parts))
            findings.extras["noise_floor"].update(zip(labels, floors[binned.shape], strict=True))
            x_features = hsic.kernel_features(values, self.is_category[i])
            self._add_hsic(findings, ("hsic", (name,)), x_features, y_features[order], binned.units)
        self.regression.add_to(findings, raw[:, 0], is_asked_for=False)
        if not self.evidence.manifest.history:
            findings.warnings += sum_warning(findings)
        return findings

    def _rng(self) -> np.random.Generator:
        """Return the same random numbers for every input, so that the order of columns changes nothing."""
        return np.random.default_rng([self.evidence.resampler.seed, 2])

    def _first_order(self, binned: _BinnedInput, y: Array, noise: float) -> Draws:
        """Estimate S1 from a regression line within each class.

        The lines also fit some of the `noise` variance: all the residual in a random sample, and in a quasi-random
        one only what no polynomial follows. The interval spans both extremes.
        """
        plain, enlarged = partition.unexplained_squares(binned.classes, binned.position, y, binned.units)
        if_even, if_random = 1 - plain.mean() / y.var(), _share_if_random(enlarged, y, binned.units)
        estimate = if_even - (if_even - if_random) * min(1.0, noise / max(1 - if_even, 1e-12))
        rows = self.bootstrap.rows
        influence = ((1 - if_random) * y[rows] ** 2 - enlarged[rows]) / y.var()
        draws = self.bootstrap.draws(np.array([estimate]), influence[:, None])
        draws.slack[:, 0] = np.maximum([estimate - if_random, if_even - estimate], 0)
        return draws

    def _floors(self, binned: _BinnedInput, y: Array, y_ranks: Array) -> Array:
        """Return the noise floors: the S1, delta and PAWN index that one dummy input in 20 exceeds."""
        rng, levels = self._rng(), binned.levels(y_ranks)
        rounds = int(np.clip(_DUMMY_ROWS // len(y), 1, _MOST_ROUNDS))
        shares, distances = [], []
        for count in range(rounds * (_DUMMIES + 1) - 1):
            dummy = binned.dummy(rng)
            _, enlarged = partition.unexplained_squares(dummy.classes, dummy.position, y, dummy.units)
            shares.append(_share_if_random(enlarged, y, dummy.units))
            if count < _DUMMIES:
                tables = zip(_DISTANCES.values(), dummy.slices, levels, strict=True)
                distances.append([self.tables.of_dummy(*table, rng) for table in tables])
        return np.r_[np.sort(shares)[-rounds], np.max(distances, axis=0)]

    def _add_hsic(self, findings: Findings, label: Label, x: Array, y: Array, units: Array) -> None:
        draws, scale = hsic.r2_hsic(x, y, units, self.bootstrap)
        p_value, floor = hsic.independence_test(x, y, units, self.evidence.confidence, self._rng())
        findings.add([label], draws)
        findings.extras["p_value"][label], findings.extras["noise_floor"][label] = p_value, floor / scale


def _share_if_random(enlarged_squares: Array, y: Array, units: Array) -> float:
    sums = np.bincount(units, y - y.mean())
    error_of_mean = (sums @ sums) / len(y) ** 2 * len(sums) / (len(sums) - 1)
    return 1 - enlarged_squares.mean() / (y.var() + error_of_mean)
