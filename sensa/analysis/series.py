"""The indices of a series as a whole."""

import numpy as np

from sensa.arrays import Array
from sensa.intervals.bootstrap import Draws
from sensa.methods.common.base import VARIANCE, Findings, Label

_NOT_AVERAGED = ("src", "srrc", "prcc", "delta", "pawn", "hsic")
_ESTIMATE, _SLACK, _REPLICATES = 0, slice(1, 3), slice(3, None)  # the rows of the sums


class Aggregate:
    """The mean of the points' indices, weighted by their variances within each resample."""

    def __init__(self) -> None:
        self._labels: list[Label] = []
        self._estimators: dict[str, None] = {}
        self._unit = 0.0
        self._sums: Array = np.zeros(())
        self._weights: Array = np.zeros(())
        self._unexplained_shares: list[tuple[float, float]] = []  # of each fitted point, after its unit

    def add(self, findings: Findings) -> None:
        """Add one point. One without indices, as where the series starts from a fixed value, is left out."""
        if not np.isfinite(findings.draws.estimate).any():
            return
        places = [i for i, (index, _) in enumerate(findings.labels) if index not in _NOT_AVERAGED]
        self._labels = [findings.labels[i] for i in places]
        draws = findings.draws.select(places)
        values = np.vstack([draws.estimate, draws.slack, draws.replicates])
        self._follow_unit(findings.unit)
        weights = np.ones((len(values), 1))  # indices without a variance carry the output's units already
        if VARIANCE in self._labels:
            weights = values[:, [self._labels.index(VARIANCE)]] * (findings.unit / self._unit) ** 2
            weights[_SLACK] = weights[_ESTIMATE]
            values = np.nan_to_num(values)  # undefined only where the weight is next to 0
        self._sums = self._sums + weights * values
        self._weights = self._weights + weights
        self._estimators[findings.estimator] = None
        if findings.unexplained is not None:
            self._unexplained_shares.append((findings.unit, findings.unexplained))

    def _follow_unit(self, unit: float) -> None:
        """Keep the sums in the largest unit so far, so that the squares of any units stay in range."""
        if unit > self._unit:
            shrink = (self._unit / unit) ** 2
            self._unit, self._sums, self._weights = unit, self._sums * shrink, self._weights * shrink

    def findings(self) -> Findings | None:
        """Return the series' indices, or None if no point had any."""
        if not self._estimators:
            return None
        with np.errstate(all="ignore"):
            means = self._sums / self._weights
        draws = Draws.of(means[_ESTIMATE], means[_REPLICATES])
        draws.slack = means[_SLACK]
        return Findings(list(self._labels), draws, "+".join(self._estimators), unexplained=self._unexplained())

    def _unexplained(self) -> float | None:
        if not self._unexplained_shares or len(self._estimators) > 1:
            return None
        units, shares = np.transpose(self._unexplained_shares)
        return float(np.average(shares, weights=(units / self._unit) ** 2))
