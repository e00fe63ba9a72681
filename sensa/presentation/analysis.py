"""An analysis as a document: blocks to print, and the fields of its JSON."""

from collections.abc import Iterator
from typing import Any

from sensa.advice.conclusions import Advice
from sensa.advice.deciding import advise
from sensa.advice.expected import expected_view
from sensa.choices import ESTIMATORS
from sensa.data.analysis import Analysis, OutputSummary
from sensa.presentation.amounts import labelled, with_unit
from sensa.presentation.document import Block, Heading, Paragraph
from sensa.presentation.outcomes import chance_sentences
from sensa.presentation.ranking import has_indices
from sensa.presentation.reading import fixing_sentences, next_step_sentences, readings
from sensa.presentation.tables import output_tables
from sensa.presentation.tables.overviews import outputs_table, savage_table, scenarios_table
from sensa.text.phrases import counted

Words = dict[str, list[str]]  # the sentences about each single output, whole series and threshold
_MOST_IN_FULL, _MOST_ROWS, _MOST_SCENARIOS_IN_FULL = 12, 25, 6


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


def analysis_blocks(analysis: Analysis, words: Words, top: int | None = None) -> Iterator[Block]:
    """Each output's tables and sentences; of many outputs, a row each. Then the same for each scenario."""
    analysis = expected_view(analysis)
    in_full = analysis.headline_outputs
    if len(in_full) > _MOST_IN_FULL and not analysis.provenance.get("select"):
        yield from _many_outputs(analysis)
        in_full = [summary for summary in in_full if summary.is_event]
    yield from _in_full(analysis, in_full, words, top)
    if analysis.savage_scores:
        detail = "Savage scores, summed over the outputs: a high rank anywhere counts most."
        yield Heading("All outputs together", detail)
        yield savage_table(analysis.savage_scores, top)
    if not analysis.scenarios:
        return
    names = {summary.output for summary in in_full}
    for value, scenario in analysis.scenarios.items() if len(analysis.scenarios) <= _MOST_SCENARIOS_IN_FULL else ():
        summaries = [summary for summary in scenario.headline_outputs if summary.output in names]
        yield from _in_full(scenario, summaries, words_for(scenario, advise(scenario)), top, analysis.where(value))
    yield Heading(f"By {analysis.by}")
    yield from (scenarios_table(analysis, summary) for summary in in_full or analysis.headline_outputs[:1])


def _in_full(
    analysis: Analysis, summaries: list[OutputSummary], words: Words, top: int | None, place: str = ""
) -> Iterator[Block]:
    by_output = analysis.by_output()
    for summary in summaries:
        yield Heading(labelled(summary.output, summary.unit) + place, describe(analysis, summary))
        yield from output_tables(analysis, summary, by_output, top)
        yield from map(Paragraph, words.get(summary.output, ()))


def _many_outputs(analysis: Analysis) -> Iterator[Block]:
    summaries = [summary for summary in analysis.headline_outputs if not summary.is_event]
    yield Heading(counted(len(summaries), "output"), size_text(analysis, analysis.runs, analysis.n) + ".")
    yield outputs_table(analysis, summaries[:_MOST_ROWS])
    more = f"{len(summaries) - _MOST_ROWS:,} more outputs are not shown. " * (len(summaries) > _MOST_ROWS)
    yield Paragraph(f"{more}--select gives an output's own tables, and --format csv every index.")
    advice = advise(analysis)
    yield from map(Paragraph, [*fixing_sentences(analysis, advice), *next_step_sentences(analysis, advice)])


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
