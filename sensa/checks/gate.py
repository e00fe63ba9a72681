"""Judging all rules together."""

import dataclasses
from typing import Any

from sensa.checks.baseline import baseline_rules
from sensa.checks.levels import level_warnings
from sensa.checks.rules import scenario_rules, spec_rules
from sensa.checks.verdicts import CheckReport, simultaneous_z
from sensa.data.analysis import Analysis
from sensa.data.baseline import Baseline
from sensa.data.options import AnalysisOptions
from sensa.diagnostics import without_codes
from sensa.errors import SensaError
from sensa.methods import takes_any_runs
from sensa.spec.schema import Spec


def options_for(spec: Spec, baseline: Baseline | None, options: AnalysisOptions) -> AnalysisOptions:
    """Return the options for an analysis that holds every index, chance and quantile that a rule names."""
    if baseline is None and not spec.checks:
        raise spec.source.error(("checks",), "there is nothing to check; add rules here, or give --baseline")
    if baseline and options.transform and options.transform != baseline.transform:
        saved = f"with --transform {baseline.transform}" if baseline.transform else "without --transform"
        raise SensaError(
            f"The baseline was saved {saved}, so it cannot be compared with --transform {options.transform}. "
            "Leave that out, or save a new baseline."
        )
    if baseline and ((baseline.what_if and not options.settings) or (baseline.given and not options.given)):
        option = "--given" if baseline.given and not options.given else "--set"
        raise SensaError(f"The baseline was saved with {option}. Give `check` the same, or save a new baseline.")
    named = {check.index for check in spec.checks} | {record.index for record in (baseline.indices if baseline else ())}
    saved_thresholds: Any = (baseline.provenance or {}).get("thresholds", ()) if baseline else ()
    levels = [check.quantile for check in spec.checks if check.quantile]
    return dataclasses.replace(
        options,
        regression=options.regression or bool(named & {"src", "srrc"}),
        thresholds=(*saved_thresholds, *options.thresholds, *(check.event for check in spec.checks if check.event)),
        quantiles=tuple(sorted({*options.quantiles, *levels})),
        needs_every_output=baseline is not None or not all(check.output or check.event for check in spec.checks),
    )


def like_baseline(baseline: Baseline | None, options: AnalysisOptions) -> AnalysisOptions:
    """Return the options with the baseline's transform, and with its estimator if that gives indices of its own."""
    if baseline is None:
        return options
    saved = baseline.estimator or ""
    if options.estimator == "auto" and saved != baseline.method and takes_any_runs(saved):
        options = dataclasses.replace(options, estimator=saved)
    return dataclasses.replace(options, transform=baseline.transform)


def judge(
    spec: Spec,
    analysis: Analysis,
    baseline: Baseline | None,
    tolerance: float,
    strict: bool,
    as_in_baseline: Analysis | None = None,
) -> CheckReport:
    """Judge all rules together. `as_in_baseline` is the analysis under `like_baseline`, if those options differ."""
    rules = spec_rules(spec, analysis)
    # A choice has scenarios unasked. Its rules are not meant to hold in all of them.
    if analysis.provenance.get("by") or analysis.by not in (None, *spec.choices):
        rules += scenario_rules(spec, analysis)
    warnings = list(analysis.warnings)
    if baseline:
        rules += baseline_rules(baseline, _comparable(as_in_baseline or analysis, spec, baseline), tolerance)
        warnings += without_codes(level_warnings(baseline, as_in_baseline or analysis, tolerance), spec.ignore_warnings)
    comparisons = sum(rule.comparisons for rule in rules)
    z = simultaneous_z(analysis.confidence, comparisons)
    verdicts = [rule.judge(z) for rule in rules]
    return CheckReport(verdicts, strict, analysis.confidence, comparisons, warnings, analysis.n, analysis)


def _comparable(analysis: Analysis, spec: Spec, baseline: Baseline) -> Analysis:
    """Drop the thresholds that only a rule asked for, as they are no change to the study."""
    saved = {record.output for record in baseline.indices}
    extra = {check.event for check in spec.checks} - saved - set(spec.thresholds)
    return dataclasses.replace(analysis, indices=[record for record in analysis.indices if record.output not in extra])
