"""Whether the outputs' values have moved since a baseline. Indices are shares, so they cannot show that."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from sensa.checks.verdicts import simultaneous_z
from sensa.data.analysis import Analysis, OutputSummary
from sensa.data.baseline import Baseline, SavedOutput
from sensa.diagnostics import Diagnostic
from sensa.intervals.bootstrap import normal_quantile
from sensa.text.phrases import listing

_CONFIDENCE = 0.99  # for all comparisons together
_ROUND_OFF = 1e-9
_Limits = tuple[float, float, float]  # an estimate, and the ends of its interval


@dataclass(frozen=True)
class _Change:
    output: str
    subject: str
    old: _Limits
    new: _Limits
    allowed: float

    def noise(self, old_z: float, new_z: float) -> float:
        """Return the standard error of the change, from the sides on which the two intervals face each other."""
        old_side, new_side = (2, 1) if self.new[0] > self.old[0] else (1, 2)
        return math.hypot((self.old[old_side] - self.old[0]) / old_z, (self.new[new_side] - self.new[0]) / new_z)


def level_warnings(baseline: Baseline, analysis: Analysis, tolerance: float) -> list[Diagnostic]:
    """Return a warning if a mean, a quantile or a chance has moved by more than noise and `tolerance` times its sd."""
    then, now = baseline.provenance or {}, analysis.provenance
    is_same_design = "design" in then and then["design"] == now.get("design")
    if is_same_design and then.get("results") == now.get("results"):
        return []
    changes = list(_changes(baseline, analysis, tolerance))
    # On the same rows, a count or a sample's quantile moves only if the model does. A fit has an error of its own.
    is_paired = is_same_design and baseline.n == analysis.n and not analysis.guide.is_fitted
    z = 0.0 if is_paired and baseline.estimator == analysis.estimator else simultaneous_z(_CONFIDENCE, len(changes))
    old_z, new_z = normal_quantile(baseline.confidence), normal_quantile(analysis.confidence)
    moved: dict[str, str] = {}
    for change in changes:
        least = max(change.allowed, z * change.noise(old_z, new_z), _ROUND_OFF * abs(change.old[0]))
        if abs(change.new[0] - change.old[0]) > least:
            moved.setdefault(change.output, f"{change.subject} from {change.old[0]:.4g} to {change.new[0]:.4g}")
    if not moved:
        return []
    text = (
        f"The level has moved since the baseline: {listing(moved.values(), 4)}. Only the indices are checked; to "
        "fail on this, add a rule on a quantile or a threshold."
    )
    return [Diagnostic("level-moved", text)]


def _changes(baseline: Baseline, analysis: Analysis, tolerance: float) -> Iterator[_Change]:
    saved = {summary.output: summary for summary in baseline.outputs}
    for summary in analysis.outputs:
        if summary.output in saved and not summary.is_event:
            yield from _of_output(saved[summary.output], summary, baseline, analysis, tolerance)
    for old in baseline.thresholds:
        if new := analysis.chance(old.threshold):
            limits = (old.probability, old.low, old.high), (new.probability, new.low, new.high)
            allowed = tolerance * math.sqrt(max(old.probability * (1 - old.probability), 0.0))
            yield _Change(old.threshold, f"the chance of {old.threshold}", *limits, allowed)


def _of_output(
    old: SavedOutput, new: OutputSummary, baseline: Baseline, analysis: Analysis, tolerance: float
) -> Iterator[_Change]:
    name = new.output
    if old.mean is None or old.sd is None or new.mean is None or new.sd is None:
        return
    if not analysis.transform:
        sd = 0.0 if analysis.guide.is_exact else max(old.sd, new.sd)
        before = _mean_limits(old.mean, sd, baseline.n or analysis.n, baseline.confidence)
        after = _mean_limits(new.mean, sd, analysis.n, analysis.confidence)
        yield _Change(name, f"the mean of {name}", before, after, tolerance * old.sd)
    # Quantiles are never transformed, so their own spread stands in for the sd.
    estimates = [quantile.estimate for quantile in old.quantiles if quantile.estimate is not None]
    spread = (max(estimates) - min(estimates)) / 3.3 if estimates else 0.0
    for was in sorted(old.quantiles, key=lambda quantile: abs(quantile.level - 0.5)):
        now = new.quantile(was.level)
        numbers = [number for found in (was, now) if found for number in (found.estimate, found.low, found.high)]
        known = [number for number in numbers if number is not None]
        if len(known) == 6:
            limits = (known[0], known[1], known[2]), (known[3], known[4], known[5])
            yield _Change(name, f"the {100 * was.level:g}% quantile of {name}", *limits, tolerance * spread)


def _mean_limits(mean: float, sd: float, draws: int, confidence: float) -> _Limits:
    reach = normal_quantile(confidence) * sd / math.sqrt(max(draws, 1))
    return mean, mean - reach, mean + reach
