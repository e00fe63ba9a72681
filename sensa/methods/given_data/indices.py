"""S1, delta, PAWN, HSIC and the regression indices of a plain sample, each with the noise floor of a dummy input."""

from dataclasses import dataclass, replace

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.intervals.bootstrap import Draws
from sensa.methods.common.base import VARIANCE, Evidence, Findings, Label, standardised
from sensa.methods.common.clusters import CROSSED, MOST_LEVELS, NESTED, REPLICATES, clusters_of, numbered
from sensa.methods.common.regression import Regression, mid_ranks
from sensa.methods.given_data import hsic, partition
from sensa.methods.given_data.balance import Balance, find_balance
from sensa.methods.given_data.diagnostics import design_warnings, sum_warning
from sensa.methods.given_data.distances import TableBootstrap
from sensa.methods.given_data.quasi_random import AdjustedOutput, QuasiRandomSample, is_quasi_random

_FEWEST_ROWS = 20
_PAWN_SLICES, _PAWN_LEVELS = 10, 64
_MOST_CLASSES = 48
_ROWS_PER_LEVEL = 5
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
    balance: Balance | None

    @classmethod
    def of(
        cls, values: Array, is_category: bool, units: Array, balance: Balance | None, may_have_levels: bool
    ) -> "_BinnedInput":
        draws = len(units) ** 2 / np.sum(np.bincount(units) ** 2.0)
        classes = min(_MOST_CLASSES, round(1.5 * draws ** (1 / 3)))
        cells = max(3, min(_MOST_CLASSES, round(0.8 * draws ** (1 / 3))))
        slices = _PAWN_SLICES if draws >= _FEWEST_ROWS else cells
        ranks = mid_ranks(values)
        if may_have_levels and (balance or _has_levels(values, classes)):
            classes = len(values)
        counts = (len(values),) * 3 if is_category else (classes, cells, slices)
        groups = [partition.classes_of(ranks, count) for count in counts]
        # Lines are drawn over the values, but over ranks where a far value would be a line's only support.
        position = standardised(values[:, None])[0][:, 0]
        return cls(units, position if np.abs(position).max() < 8 else ranks, groups[0], groups[1:], cells, balance)

    def dummy(self, rng: np.random.Generator) -> "_BinnedInput":
        """Return a copy that is permuted among its units, or within the blocks of a grid, and so has no effect."""
        if self.balance and self.balance.blocks is not None:
            blocks, rows = self.balance.blocks, np.empty(len(self.units), dtype=np.intp)
            rows[np.argsort(blocks, kind="stable")] = np.lexsort((rng.random(len(blocks)), blocks))
        else:
            row_of_unit = np.empty(self.units.max() + 1, dtype=np.intp)
            row_of_unit[self.units] = np.arange(len(self.units))
            rows = rng.permutation(row_of_unit)[self.units]
        slices = [groups[rows] for groups in self.slices]
        return replace(self, position=self.position[rows], classes=self.classes[rows], slices=slices)

    def levels(self, y_ranks: Array) -> list[Array]:
        """Return the output's classes, for each distance."""
        return [partition.classes_of(y_ranks, count) for count in (self.cells, _PAWN_LEVELS)]

    @property
    def shape(self) -> tuple[object, ...]:
        """A key that is equal for inputs whose dummies, and so whose noise floors, are the same."""
        if self.balance:
            return (id(self.balance),)
        return hash(self.units.tobytes()), *(tuple(np.bincount(groups)) for groups in (self.classes, *self.slices))


def _has_levels(values: Array, classes: int) -> bool:
    """Whether each value recurs often enough for a mean of its own, which follows any shape that lines would miss."""
    counts = np.unique(values, return_counts=True)[1]
    if counts.min() < 2:
        return False
    is_planned = counts.var() < counts.mean() / 4  # chance makes the variance of counts equal to their mean
    return len(counts) <= 2 * classes or (
        counts.mean() >= _ROWS_PER_LEVEL and (len(counts) <= _MOST_CLASSES or is_planned)
    )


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
        self.balance = [None] * len(self.names) if manifest.history else find_balance(self.x)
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
            binned = self._binned(i)
            adjusted = None if binned.balance else even
            seen, order = adjusted.for_input(i, binned.classes, binned.position) if adjusted else (y, np.arange(len(y)))
            if binned.shape not in floors:
                floors[binned.shape] = self._floors(binned, y, y_ranks)
            noise = 0.0 if binned.balance else even.unexplained if even else 1.0
            parts = [self._first_order(binned, seen, noise)]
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
        self._reach_group_means(findings, y)
        self.regression.add_to(findings, raw[:, 0], is_asked_for=False)
        if not self.evidence.manifest.history:
            findings.warnings += sum_warning(findings)
        return findings

    def _binned(self, place: int) -> _BinnedInput:
        values, rows = self.x[:, place], np.arange(len(self.x))
        units = self.clusters.units_of(values)
        for way in self.clusters.ways:
            # If the input is all that a cluster fixes, or is its name, the cluster's whole effect is the input's.
            is_name = self.is_category[place] and len(np.unique(values)) == way.count
            if way.inputs == (place,) or (place in way.inputs and is_name):
                units = rows
        may_have_levels = not self.evidence.manifest.history and units.max() == rows[-1]
        balance = self.balance[place] if may_have_levels else None
        return _BinnedInput.of(values, self.is_category[place], units, balance, may_have_levels)

    def _reach_group_means(self, findings: Findings, y: Array) -> None:
        """Widen S1's intervals where drawn settings are too few to show that an input's effect is smooth.

        Any of their inputs may then own the variance between the settings that the others leave unexplained, and
        with very few settings, all of it.
        """
        draws, upper = findings.draws, 0.5 + self.evidence.confidence / 2
        for way in self.clusters.ways:
            is_few = way.count <= MOST_LEVELS and way.design == REPLICATES
            if not (is_few or (way.count <= _MOST_CLASSES and way.design in (CROSSED, NESTED))):
                continue
            places = [findings.labels.index(("S1", (self.names[i],))) for i in way.inputs]
            explained = np.maximum(draws.estimate[places], 0).sum() if way.count > MOST_LEVELS else 0.0
            unexplained = partition.share_of_means(way.labels, y) - explained
            for i, place in zip(way.inputs, places, strict=True):
                most = min(
                    partition.share_of_means(numbered(self.x[:, i]), y), max(draws.estimate[place], 0) + unexplained
                )
                reach = most - np.quantile(draws.replicates[:, place], upper)
                draws.slack[1, place] = max(draws.slack[1, place], reach)

    def _rng(self) -> np.random.Generator:
        """Return the same random numbers for every input, so that the order of columns changes nothing."""
        return np.random.default_rng([self.evidence.resampler.seed, 2])

    def _first_order(self, binned: _BinnedInput, y: Array, noise: float) -> Draws:
        """Estimate S1 from a regression line within each class.

        The lines also fit some of the `noise` variance: all the residual in a random sample, in a quasi-random
        one only what no polynomial follows, and none in a balanced design. The interval spans both extremes.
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
            plain, enlarged = partition.unexplained_squares(dummy.classes, dummy.position, y, dummy.units)
            shares.append(1 - plain.mean() / y.var() if dummy.balance else _share_if_random(enlarged, y, dummy.units))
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
