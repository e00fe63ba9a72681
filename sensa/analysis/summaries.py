"""What is said of an output itself, beside its indices: its spread, and how it was estimated."""

import dataclasses

import numpy as np

from sensa.analysis.estimation import Estimated, Estimation
from sensa.analysis.outcomes.agreement import check_distribution, worth_for_quantiles
from sensa.analysis.outcomes.bounds import declared_bounds, usable_bounds
from sensa.analysis.outcomes.moments import has_distribution, moments
from sensa.analysis.outcomes.quantiles import grid_quantiles, sample_quantiles
from sensa.analysis.population import Population
from sensa.arrays import Array
from sensa.data.analysis import OutputSummary, defined
from sensa.data.design import Manifest
from sensa.data.options import AnalysisOptions
from sensa.data.outcomes import UNSEEN_EVENTS, Bounds, InRuns, Quantile
from sensa.data.results import series_of
from sensa.diagnostics import Diagnostic
from sensa.intervals.confidence import resampling_error
from sensa.methods.common.base import standardised
from sensa.methods.common.fitted import Fitted
from sensa.spec.schema import Spec

_OUTSIDE_BOUNDS = Diagnostic(
    "outside-bounds",
    "{outputs}: a run passes the declared `min` or `max`, which is therefore ignored. Check the model, or the bound.",
)


def unit_of(name: str, spec: Spec | None, manifest: Manifest) -> str | None:
    """Return the unit of an input or an output, as the spec gives it, or else the table of runs."""
    declared = spec and (spec.inputs.get(name) or spec.output_rule(name) or spec.output_rule(series_of(name)))
    return getattr(declared, "unit", None) or manifest.layout.get("units", {}).get(name)


def add_labels(summary: OutputSummary, population: Population) -> None:
    """Set an output's unit, and the axis of a series."""
    spec = population.spec
    summary.unit = unit_of(summary.output, spec, population.design.manifest)
    rule = spec and spec.output_rule(summary.output)
    if rule and summary.aggregate_of:
        summary.along, summary.along_unit = rule.along, rule.along_unit


def summarise(estimated: Estimated, estimation: Estimation) -> OutputSummary:
    """Summarise an output, except for what `add_labels` and `add_spread` set."""
    findings, evidence = estimated.findings, estimation.evidence
    summary = OutputSummary(
        estimated.output,
        findings.estimator or None,
        aggregate_of=estimated.points,
        surrogate=findings.surrogate,
        unexplained=findings.unexplained,
        r_squared=findings.r_squared,
        n=len(evidence.blocks),
        runs=len(evidence.blocks) * evidence.manifest.block_rows,
    )
    if estimated.y is not None and findings.fitted:
        summary.mean, summary.sd = map(defined, findings.fitted.moments())
    elif estimated.y is not None and has_distribution(evidence.manifest):
        summary.mean, summary.sd = map(defined, moments(evidence.manifest, estimated.y))
    if estimation.guide.is_exact or estimated.is_constant:
        return summary
    summary.runs_to_halve = 4 * summary.runs
    if estimation.method.resamples_blocks:
        summary.resampling_error = defined(resampling_error(findings.draws, evidence.resampler))
    return summary


def add_spread(
    summary: OutputSummary, values: Array, fitted: Fitted | None, population: Population, options: AnalysisOptions
) -> list[Diagnostic]:
    """Set the extremes and quantiles of an output, (runs,), and return the warnings about them.

    `fitted` is on the scale of `options.transform`. Where the runs contradict it, they also give the mean and sd.
    """
    seen = values[population.within & np.isfinite(values)]
    summary.lowest, summary.highest = float(seen.min()), float(seen.max())
    bounds = usable_bounds(summary.output, seen, population.spec)
    warnings = [] if bounds == declared_bounds(summary.output, population.spec) else [_OUTSIDE_BOUNDS]
    summary.quantiles = [_clipped(found, bounds) for found in _quantiles_of_runs(values, population, options)]
    if fitted is None or options.transform == "rank":
        return warnings

    is_log = options.transform == "log"
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = np.log(values) if is_log else values
        low, high = np.log(np.maximum(bounds, 0)) if is_log else bounds
    fitted, drawn = fitted.within((low, high)), population.draws(scaled)[0]
    agreement = check_distribution(fitted.samples(), scaled, population)
    if len(drawn) and not population.is_grid:
        mean, sd = (
            defined((drawn / len(drawn)).sum()),
            defined(standardised(drawn[:, None])[1] if np.ptp(drawn) else 0.0),
        )
        if agreement.use_runs:
            summary.mean, summary.sd = mean, sd
            return [*warnings, *agreement.warnings]
        summary.in_runs = InRuns(len(drawn), mean, sd, summary.quantiles)
    numbers = fitted.quantiles(options.quantiles)
    summary.quantiles = []
    for level, (estimate, low, high) in zip(options.quantiles, np.exp(numbers) if is_log else numbers, strict=True):
        is_far_out = min(level, 1 - level) * len(seen) < UNSEEN_EVENTS
        summary.quantiles.append(Quantile(level, defined(estimate), defined(low), defined(high), is_far_out))
    return [*warnings, *agreement.warnings]


def _quantiles_of_runs(values: Array, population: Population, options: AnalysisOptions) -> list[Quantile]:
    drawn, weights = population.draws(values)
    if not len(drawn) or population.is_coarse_grid:
        return []
    if population.is_grid:
        return grid_quantiles(drawn, weights, options.quantiles)
    return sample_quantiles(drawn, options.quantiles, options.confidence, worth_for_quantiles(values, population))


def _clipped(quantile: Quantile, bounds: Bounds) -> Quantile:
    low = bounds[0] if quantile.low is None else max(quantile.low, bounds[0])
    high = bounds[1] if quantile.high is None else min(quantile.high, bounds[1])
    return dataclasses.replace(quantile, low=defined(low), high=defined(high))
