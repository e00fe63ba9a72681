"""Choosing and applying an estimator to a pick-freeze design."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from sensa.arrays import Array
from sensa.errors import SensaError
from sensa.intervals.bootstrap import Draws, Terms, bootstrap
from sensa.intervals.confidence import intervals
from sensa.methods.common.base import VARIANCE, Evidence, Findings, standardised
from sensa.methods.common.control_variate import NAME, ControlVariate
from sensa.methods.common.variance import estimators
from sensa.methods.common.variance.estimand import PickFreeze
from sensa.methods.common.variance.plan import A, B
from sensa.methods.common.variance.small_samples import allow_for_few_blocks

if TYPE_CHECKING:
    from sensa.surrogate.control.crossfit import CrossFit

ESTIMATORS = ("auto", *estimators.PLAIN, "azzini", NAME)
_NEGLIGIBLE_WIDTH = 1e-3  # between such intervals there is nothing to choose


class VarianceIndices:
    def __init__(self, evidence: Evidence, with_independent: bool = False) -> None:
        self.evidence, self.estimand = evidence, PickFreeze(evidence, with_independent)
        self.labels = self.estimand.labels
        self.control_variate = ControlVariate(evidence, self.estimand)
        self.plain = "saltelli" if evidence.estimator in ("auto", NAME) else evidence.estimator
        self.is_textbook = evidence.estimator == self.plain  # asked for by name, it gets the plain bootstrap
        if self.plain == "azzini":
            self.mirror_rows = self._mirror_rows()

    def _mirror_rows(self) -> list[int]:
        rows, sets = self.estimand.rows, self.estimand.sets
        if any(map(rows.is_split, sets)):
            raise SensaError("The azzini estimator assumes independent factors. Use --estimator auto or mara.")
        found = [row for row in map(rows.ba, sets) if row is not None]
        if len(found) < len(sets):
            raise SensaError(
                "The azzini estimator needs, for each factor and subset, a run of B with that set from A, and this "
                "design lacks some. Set `order: 2` under `method` (and list each subset's complement as a subset), "
                "then give `sensa sample --force` and `sensa run`: the runs already made are used again."
            )
        return found

    def __call__(self, raw: Array) -> Findings:
        return self._findings(raw, self.control_variate.fit(_standardised(raw)))

    def of_many(self, outputs: list[Array], is_series: bool) -> Iterator[Findings]:
        """Yield the findings of each output in turn."""
        return map(self._findings, outputs, self.control_variate.fit_many(outputs, _standardised))

    def _findings(self, raw: Array, fit: CrossFit | None) -> Findings:
        y, unit = standardised(raw, base_rows=2)
        findings = _better_findings(self.control_variate, self._plain_findings, y, fit)
        if not self.is_textbook:
            allow_for_few_blocks(findings, y[:, self.estimand.set_rows] - y[:, [A]], self.evidence.confidence)
        findings.unit = unit
        return findings

    def _plain_findings(self, y: Array) -> Findings:
        evidence, estimand = self.evidence, self.estimand
        runs = y[:, [A]], y[:, [B]], y[:, estimand.set_rows]
        if self.plain == "azzini":
            terms = estimators.azzini(*runs, y[:, self.mirror_rows])
        else:
            terms = estimators.PLAIN[self.plain](*runs)
        widen_for = None if self.is_textbook else evidence.confidence
        draws = bootstrap(terms, evidence.resampler, widen_for)
        findings = Findings([*estimand.set_labels, VARIANCE], draws, self.plain)
        if estimand.interactions:
            findings.add(estimand.interaction_labels, self._interactions(y, widen_for))
        if self.plain in ("sobol", "homma"):
            findings.extras["probable_error"] = self._probable_errors(y, findings)
        return findings

    def _interactions(self, y: Array, widen_for: float | None) -> Draws:
        estimand, rows = self.estimand, self.estimand.rows
        terms = estimand.terms(y)[:, len(estimand.set_labels) :]
        if self.evidence.estimator == "saltelli":  # Saltelli 2002, as in SALib
            for column, names in zip(terms.T, estimand.interactions, strict=False):
                if len(names) == 2:
                    j, k = (estimand.factors[name] for name in names)
                    ab_j, ab_k = y[:, rows.ab(j)], y[:, rows.ab(k)]
                    column[:] = y[:, rows.ba(j)] * ab_k - y[:, B] * (ab_j + ab_k - y[:, A])
        return bootstrap(
            Terms(terms, lambda means: estimand.combine(means)[..., :-1]), self.evidence.resampler, widen_for
        )

    def _probable_errors(self, y: Array, findings: Findings) -> dict[tuple[str, tuple[str, ...]], float]:
        ab = y[:, self.estimand.set_rows]
        products = np.hstack([y[:, [B]] * ab, y[:, [A]] * ab, self.estimand.interaction_terms(y)])
        labels = [label for label in findings.labels if label != VARIANCE]
        shares = np.delete(findings.draws.estimate, findings.labels.index(VARIANCE))
        shares[ab.shape[1] : 2 * ab.shape[1]] -= 1  # a total is one less the closed index of the other inputs
        with np.errstate(all="ignore"):
            return dict(zip(labels, estimators.probable_errors(products, y[:, A] ** 2, shares), strict=True))


def _standardised(raw: Array) -> Array:
    return standardised(raw, base_rows=2)[0]


def best_findings(control_variate: ControlVariate, plain_findings: Callable[[Array], Findings], y: Array) -> Findings:
    """Fit the control variate to a standardised output, and return the better of its findings and the plain ones."""
    return _better_findings(control_variate, plain_findings, y, control_variate.fit(y))


def _better_findings(
    control_variate: ControlVariate, plain_findings: Callable[[Array], Findings], y: Array, fit: CrossFit | None
) -> Findings:
    """Return the control variate's findings if it is asked for, or makes no kind of index less precise.

    All indices come from one estimator: taking the narrower of each pair of intervals would spoil their coverage.
    """
    controlled = fit and control_variate.findings(y, fit)
    if controlled and control_variate.is_asked_for:
        return controlled
    plain, confidence = plain_findings(y), control_variate.evidence.confidence
    if not controlled or (controlled.unexplained or 0) >= 1:  # from 1 on, the mean predicts better than the fit
        return plain
    ours, theirs = _widths(controlled, confidence), _widths(plain, confidence)
    # A plain interval that is undefined compares as false, and so loses.
    is_worse = any(ours[index] > theirs[index] + _NEGLIGIBLE_WIDTH for index in theirs)
    return plain if is_worse or not np.isfinite(list(ours.values())).all() else controlled


def _widths(findings: Findings, confidence: float) -> dict[str, Array]:
    """Return the root mean square of the intervals' widths, for each kind of index."""
    found = intervals(findings.draws, "percentile", confidence)
    squares: dict[str, list[float]] = {}
    for (index, factors), width in zip(findings.labels, found.high - found.low, strict=True):
        if factors:
            squares.setdefault(index, []).append(width**2)
    return {index: np.sqrt(np.mean(of_kind)) for index, of_kind in squares.items()}
