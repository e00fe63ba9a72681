"""Records of the indices that come from the fit to a focused study's runs."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from sensa.analysis.records import approximations, to_records
from sensa.data.analysis import Analysis, Index, OutputSummary
from sensa.data.options import AnalysisOptions
from sensa.data.outcomes import Quantile
from sensa.diagnostics import Diagnostic
from sensa.intervals.bootstrap import Draws
from sensa.methods.common.base import Findings, Label
from sensa.reliability.estimate import ChanceEstimate
from sensa.reliability.indices import EventIndices, FittedIndices, OutputIndices

ESTIMATOR = "active-learning"
_NOTABLE_GAP = 0.02  # between two intervals of one index


def event_records(name: str, estimate: ChanceEstimate, analysis: Analysis, options: AnalysisOptions) -> list[Index]:
    """Return the indicator's indices, of the kinds that the outputs have. Some kinds stay undefined."""
    labels, known = list(next(iter(analysis.by_output().values()))), {}
    if estimate.rare_runs and estimate.probability > 0:
        found = EventIndices(estimate, analysis.factors).indices(labels)
        known = _records(name, _findings(found, options), analysis, options) if found.labels else {}
    return [known.get(label) or Index(name, *label, None, None, None) for label in labels]


def revise_output(
    summary: OutputSummary, estimate: ChanceEstimate, analysis: Analysis, options: AnalysisOptions
) -> Iterator[Diagnostic]:
    """Take an output's indices and distribution from the fit to all runs, if the sampled runs alone would mislead.

    That is so when they are the fewer, or when the chosen runs show an effect that they missed. The fit is integrated
    over the inputs' distribution, so it does not count the chosen runs as a sample.
    """
    name, runs = summary.output, estimate.runs
    of_sample = analysis.by_output()[name]
    fitted = OutputIndices(estimate.limit_state, name, analysis.factors)
    found = fitted.indices(list(of_sample))
    if len(found.labels) < len(of_sample) or not np.ptp(fitted.values[1]):
        return
    findings = _findings(found, options)
    revised = _records(name, findings, analysis, options)
    if 2 * runs.is_chosen.sum() < len(runs.x):
        if not any(_gap(record, of_sample[label]) > _NOTABLE_GAP for label, record in revised.items()):
            return
        revised = {label: _spanning(record, of_sample[label]) for label, record in revised.items()}
        yield Diagnostic(
            "sample-misses-tail",
            f"{name}: the chosen runs show an effect that the sampled runs missed. The estimates use all runs, and "
            "the intervals span both findings. Add sampled runs with `sensa sample --extend`.",
        )
    analysis.indices = [revised[r.index, r.factors] if r.output == name else r for r in analysis.indices]
    if analysis.guide.has_independent_totals:
        errors = to_records(name, approximations(findings, list(analysis.factors), options.fix), options, [])
        analysis.approximations = [*(r for r in analysis.approximations if r.output != name), *errors]
    summary.estimator, summary.surrogate, summary.resampling_error = ESTIMATOR, None, None
    summary.unexplained = min((fitted.relative_error / estimate.z) ** 2, 1.0)
    summary.runs = int(np.count_nonzero(~runs.has_failed))
    summary.mean, summary.sd = float(fitted.values[1].mean()), float(fitted.values[1].std())
    summary.quantiles = [_quantile(quantile, fitted, estimate) for quantile in summary.quantiles]


def _findings(found: FittedIndices, options: AnalysisOptions) -> Findings:
    count, rng = len(found.batches), np.random.default_rng(options.seed)
    weights = rng.multinomial(count, np.full(count, 1 / count), options.bootstrap) / count
    replicates = np.clip(weights @ found.batches, 0, 1)
    return Findings(
        found.labels, Draws(found.estimate, replicates, np.zeros(len(found.labels)), found.fit_error), ESTIMATOR
    )


def _records(name: str, findings: Findings, analysis: Analysis, options: AnalysisOptions) -> dict[Label, Index]:
    ranked: list[Label] = [(analysis.ranked_by, (factor,)) for factor in analysis.factors]
    return {
        (r.index, r.factors): dataclasses.replace(r, low=max(r.low or 0.0, 0.0), high=min(r.high or 0.0, 1.0))
        for r in to_records(name, findings, options, ranked)
    }


def _limits(record: Index) -> tuple[float, float]:
    return 0.0 if record.low is None else record.low, 1.0 if record.high is None else record.high


def _gap(first: Index, second: Index) -> float:
    lows, highs = zip(_limits(first), _limits(second), strict=True)
    return max(lows) - min(highs)


def _spanning(record: Index, other: Index) -> Index:
    lows, highs = zip(_limits(record), _limits(other), strict=True)
    return dataclasses.replace(record, low=min(lows), high=max(highs))


def _quantile(of_sample: Quantile, fitted: OutputIndices, estimate: ChanceEstimate) -> Quantile:
    level, points = of_sample.level, fitted.values.shape[1]
    margin = estimate.z * np.sqrt((level * (1 - level) + 1 / points) / points) + estimate.unsearched + estimate.failing
    levels = np.clip([level - margin, level, level + margin], 0, 1)
    low, middle, high = map(float, map(np.quantile, fitted.values, levels))
    return dataclasses.replace(of_sample, estimate=middle, low=low, high=high)
