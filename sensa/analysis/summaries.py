"""What is said of an output itself, beside its indices: its spread, and how it was estimated."""

import numpy as np

from sensa.analysis.estimation import Estimated, Estimation
from sensa.analysis.moments import has_distribution, moments
from sensa.analysis.population import Population
from sensa.analysis.quantiles import grid_quantiles, sample_quantiles
from sensa.arrays import Array
from sensa.data.analysis import OutputSummary, defined
from sensa.data.design import Manifest
from sensa.data.options import AnalysisOptions
from sensa.data.outcomes import Quantile
from sensa.data.results import series_of
from sensa.intervals.confidence import resampling_error
from sensa.methods.common.base import Fitted
from sensa.spec.schema import Spec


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
) -> None:
    """Set the extremes and quantiles of an output, (runs,). `fitted` is on the scale of `options.transform`."""
    seen = values[population.within & np.isfinite(values)]
    summary.lowest, summary.highest = float(seen.min()), float(seen.max())
    levels = options.quantiles
    drawn, weights = population.draws(values)
    if fitted and options.transform != "rank":
        numbers = fitted.quantiles(levels)
        numbers = np.exp(numbers) if options.transform == "log" else numbers
        summary.quantiles = [Quantile(level, *map(defined, row)) for level, row in zip(levels, numbers, strict=True)]
    elif population.is_grid:
        summary.quantiles = [] if population.is_coarse_grid else grid_quantiles(drawn, weights, levels)
    elif len(drawn):
        # Related rows move all quantiles together, as they move the share of the runs above the median.
        is_high = np.where(np.isfinite(values), values > np.median(drawn), np.nan)
        summary.quantiles = sample_quantiles(drawn, levels, options.confidence, population.worth(is_high))
