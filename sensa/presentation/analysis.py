"""The JSON document of an analysis, and the words for how it was made."""

from typing import Any

from sensa.advice.conclusions import Advice
from sensa.advice.deciding import advise
from sensa.advice.expected import expected_view
from sensa.choices import ESTIMATORS
from sensa.data.analysis import Analysis, OutputSummary
from sensa.presentation.amounts import with_unit
from sensa.presentation.outcomes import chance_sentences
from sensa.presentation.ranking import has_indices
from sensa.presentation.reading import readings

Words = dict[str, list[str]]  # the sentences about each single output, whole series and threshold


def analysis_document(analysis: Analysis) -> dict[str, Any]:
    """Return what `analyze --format json` prints: the analysis, with the advice."""
    advice = advise(analysis)
    document = analysis.to_dict() | {"fixable": advice.fixable, "reading": words_for(analysis, advice)}
    document["scenarios"] = [
        {"value": value} | analysis_document(scenario) for value, scenario in analysis.scenarios.items()
    ]
    return document


def words_for(analysis: Analysis, advice: Advice) -> Words:
    """Return the sentences about each output. Those about a threshold begin with its chance."""
    analysis = expected_view(analysis)
    words, by_output = readings(analysis, advice), analysis.by_output()
    for chance in analysis.thresholds:
        is_explained = has_indices(by_output[chance.threshold])
        drivers = words[chance.threshold] if is_explained else []
        words[chance.threshold] = [*chance_sentences(analysis, chance, is_explained), *drivers]
    return words


def size_text(analysis: Analysis, runs: int, n: int) -> str:
    """Name the method, the number of runs and the kind of intervals."""
    if analysis.guide.is_exact:
        return f"{analysis.method}, {analysis.runs:,} runs"
    size = f"{runs:,} runs" + f" (N = {n:,})" * (n != runs)
    kind = "" if analysis.interval == "percentile" else f" {analysis.interval}"
    return f"{analysis.method}, {size}, {100 * analysis.confidence:g}%{kind} intervals"


def describe(analysis: Analysis, summary: OutputSummary) -> str:
    """Say how an output's indices were estimated, and of what they are."""
    parts = [size_text(analysis, summary.runs or analysis.runs, summary.n or analysis.n)]
    if summary.estimator in ESTIMATORS or "+" in (summary.estimator or ""):
        parts.append(f"Estimator: {summary.estimator}")
        if summary.surrogate and summary.unexplained is not None:
            parts[-1] += f" ({summary.surrogate}; it misses {summary.unexplained:.2g} of the variance)"
    if summary.aggregate_of:
        average = "Mean" if analysis.guide.has_units else "Variance-weighted mean"
        parts.append(f"{average} of {summary.aggregate_of} points")
    elif summary.is_event:
        parts.append("The indices are those of whether the threshold is met")
    elif summary.mean is not None:
        of, unit = (f" of the {analysis.transform}", None) if analysis.transform else ("", summary.unit)
        parts.append(f"Mean{of} {with_unit(f'{summary.mean:.4g}', unit)}, sd {summary.sd or 0:.4g}")
    return ". ".join(parts) + "."
