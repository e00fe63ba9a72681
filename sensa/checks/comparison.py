"""What changed between two results files of one design. Both see the same resamples, so shared noise cancels."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from sensa.analysis.estimation import Estimated, Estimation
from sensa.analysis.failures import complete_blocks
from sensa.analysis.outcomes.moments import has_distribution, moment_draws
from sensa.analysis.preparation import selected_columns
from sensa.analysis.single_runs import design_for
from sensa.checks.verdicts import simultaneous_z
from sensa.data.analysis import defined
from sensa.data.design import Design
from sensa.data.guide import Guide
from sensa.data.options import AnalysisOptions
from sensa.data.results import Results
from sensa.diagnostics import Diagnostic, warning_fields
from sensa.errors import SensaError
from sensa.intervals.bootstrap import Draws, normal_quantile
from sensa.intervals.confidence import intervals
from sensa.methods.common.base import VARIANCE, Label
from sensa.spec.schema import Spec
from sensa.text.phrases import listing

_ROUND_OFF = 1e-9
# No tolerance shields a comparison from noise, so its marks are stricter than its intervals: 99.5% beside 95%.
_STRICTER = 10


@dataclass
class Change:
    output: str
    index: str  # or mean, or sd
    factors: tuple[str, ...]
    old: float | None
    new: float | None
    difference: float | None
    low: float | None
    high: float | None
    changed: bool = False  # beyond noise, allowing for the number of comparisons


@dataclass
class Comparison:
    method: str
    runs: int
    confidence: float
    guide: Guide
    indices: list[Change] = field(default_factory=list)
    moments: list[Change] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        fields = asdict(self)
        del fields["guide"]
        return {"format": 1} | fields | warning_fields(self.warnings)


def compare_results(spec: Spec, design: Design, old: Results, new: Results, options: AnalysisOptions) -> Comparison:
    method, design = design.manifest.method, design_for(options.estimator, design)
    manifest = design.manifest
    names = [old.outputs[i] for i in selected_columns(old, options.select) if old.outputs[i] in new.outputs]
    if not names:
        raise SensaError(
            f"The two files share no output: one has {listing(old.outputs)}, the other {listing(new.outputs)}."
        )
    columns = [list(map(side.outputs.index, names)) for side in (old, new)]
    kept, notes = zip(
        *(complete_blocks(design, s, c, options.drop_failed) for s, c in zip((old, new), columns, strict=True)),
        strict=True,
    )
    blocks = np.intersect1d(*kept)
    if len(blocks) < min(2, manifest.blocks):
        raise SensaError("The two files have fewer than two complete blocks in common. Complete more runs.")
    # Two surrogates would each bring noise of their own, so `auto` is the plain estimator here.
    estimation = Estimation(spec, design, blocks, len(names), options, suits_surrogate=False)
    comparison = Comparison(method, len(blocks) * manifest.block_rows, options.confidence, estimation.guide)
    comparison.warnings = [*old.warnings, *new.warnings, *notes[0], *notes[1]]
    if spec.choices:
        text = f"These indices treat the choice of {listing(spec.choices)} as uncertain, and average over its range."
        comparison.warnings.append(Diagnostic("choice-averaged", text))
    if lone := sorted(set(old.outputs) ^ set(new.outputs)):
        comparison.warnings.append(
            Diagnostic("not-compared", f"In one file only, and so not compared: {listing(lone)}.")
        )
    before = {estimated.output: estimated for estimated in estimation.of_outputs(old, columns[0])}
    for after in estimation.of_outputs(new, columns[1]):
        if after.output in before:
            _add_output(comparison, estimation, before[after.output], after)
    _mark_changes(comparison)
    return comparison


def _add_output(comparison: Comparison, estimation: Estimation, old: Estimated, new: Estimated) -> None:
    options, manifest = estimation.options, estimation.evidence.manifest
    before, after = old.findings.draws, new.findings.draws
    # A fit's error does not come from resampling, so none of it cancels unless the two fits are one.
    is_paired = not estimation.guide.is_fitted or np.array_equal(before.estimate, after.estimate)
    comparison.indices += _changes(new.output, new.findings.labels, before, after, options, is_paired)
    if old.y is not None and new.y is not None and has_distribution(manifest) and "source" not in manifest.layout:
        before, after = (moment_draws(manifest, y, estimation.evidence.resampler) for y in (old.y, new.y))
        comparison.moments += _changes(new.output, [("mean", ()), ("sd", ())], before, after, options, is_paired=True)
    if old.is_constant or new.is_constant:
        text = f"{new.output} is constant in one file or both, so its indices are undefined there."
        comparison.warnings.append(Diagnostic("constant-output", text))


def _changes(
    output: str, labels: list[Label], old: Draws, new: Draws, options: AnalysisOptions, is_paired: bool
) -> list[Change]:
    partners = old.replicates if is_paired else np.roll(old.replicates, 1, axis=0)
    difference = Draws.of(new.estimate - old.estimate, new.replicates - partners)
    if not is_paired:
        difference.slack = np.hypot(new.slack, old.slack[::-1])
    found = intervals(difference, options.interval, options.confidence)
    rows = zip(labels, old.estimate, new.estimate, difference.estimate, found.low, found.high, strict=True)
    return [Change(output, *label, *map(defined, numbers)) for label, *numbers in rows if label != VARIANCE]


def _mark_changes(comparison: Comparison) -> None:
    changes = [*comparison.indices, *comparison.moments]
    stretch = simultaneous_z(comparison.confidence, _STRICTER * len(changes)) / normal_quantile(comparison.confidence)
    for change in changes:
        if change.difference is None or change.low is None or change.high is None:
            change.changed = (change.old is None) != (change.new is None)
            continue
        reach = change.difference - change.low if change.difference > 0 else change.high - change.difference
        is_share = comparison.guide.is_share(change.index)
        floor = _ROUND_OFF if is_share else 1e-13 * max(abs(change.old or 0), abs(change.new or 0))
        change.changed = abs(change.difference) > stretch * reach + floor
