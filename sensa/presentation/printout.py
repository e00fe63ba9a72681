"""What `analyze` prints: the answers first, each said once. With `verbose`, every table as well."""

from collections.abc import Iterator
from dataclasses import dataclass

from sensa.advice.conclusions import Advice
from sensa.advice.deciding import advise
from sensa.advice.expected import expected_view
from sensa.choices import ESTIMATORS
from sensa.data.analysis import Analysis, OutputSummary
from sensa.data.options import AnalysisOptions
from sensa.presentation.amounts import labelled
from sensa.presentation.analysis import describe, size_text
from sensa.presentation.choices import choice_blocks
from sensa.presentation.document import Block, Heading, Paragraph
from sensa.presentation.given import given_blocks
from sensa.presentation.outcomes import quantile_tables, range_sentence, range_table, where_sentences
from sensa.presentation.reading import measuring_tables, output_sentences, study_sentences
from sensa.presentation.tables import index_tables
from sensa.presentation.tables.overviews import outputs_table, savage_table, scenarios_table
from sensa.presentation.what_if import held_text, what_if_blocks
from sensa.text.phrases import counted

_MOST_IN_FULL, _MOST_IN_FULL_VERBOSE = 4, 12  # outputs; more get a row each
_MOST_ROWS, _MOST_SCENARIOS_IN_FULL = 25, 6


def printed_blocks(analysis: Analysis, top: int | None = None, verbose: bool = False) -> Iterator[Block]:
    """Yield the answer to the question asked, then each output and threshold, then what holds for the whole study."""
    analysis = expected_view(analysis)
    printer = _Printer(analysis, advise(analysis), top, verbose)
    in_full = analysis.headline_outputs
    outputs = [summary for summary in in_full if not summary.is_event]
    are_many = len(outputs) > (_MOST_IN_FULL_VERBOSE if verbose else _MOST_IN_FULL)
    if has_overview := are_many and not analysis.provenance.get("select"):
        in_full = [summary for summary in in_full if summary.is_event]
    yield from given_blocks(analysis, top, verbose)
    yield from what_if_blocks(analysis, [*outputs[:_MOST_ROWS], *in_full] if has_overview else in_full)
    yield from choice_blocks(analysis, verbose)
    if has_overview:
        yield from printer.overview(outputs)
    for summary in in_full:
        yield from printer.section(summary, held_text(analysis.held, analysis.units))
    yield from printer.scenarios(in_full)
    if verbose and analysis.savage_scores:
        detail = "Savage scores, summed over the outputs: a high rank anywhere counts most."
        yield Heading("All outputs together", detail)
        yield savage_table(analysis.savage_scores, top)
    yield from printer.conclusion()


@dataclass(frozen=True)
class _Printer:
    analysis: Analysis
    advice: Advice
    top: int | None
    verbose: bool

    def overview(self, outputs: list[OutputSummary]) -> Iterator[Block]:
        """Yield a table with a row for each output."""
        yield Heading(counted(len(outputs), "output") + held_text(self.analysis.held, self.analysis.units))
        yield outputs_table(self.analysis, outputs[:_MOST_ROWS])
        more = f"{len(outputs) - _MOST_ROWS:,} more outputs are not shown. " * (len(outputs) > _MOST_ROWS)
        yield Paragraph(f"{more}--select gives an output's own tables, and --format csv every index.")

    def section(self, summary: OutputSummary, place: str) -> Iterator[Block]:
        """Yield the sentences about one output, whole series or threshold, and then its tables."""
        analysis, chance = self.analysis, self.analysis.chance(summary.output)
        sentences = output_sentences(analysis, self.advice, summary.output, self.verbose)
        if analysis.what_if and not chance and summary.lowest is not None:  # its range stands beside the original
            sentences = [sentence for sentence in sentences if sentence != range_sentence(analysis, summary)]
        if not self.verbose and summary.runs < max(other.runs for other in analysis.outputs):
            sentences.append(f"This rests on {counted(summary.runs, 'run')}.")
        if not self.verbose and chance:
            sentences += where_sentences(analysis, chance)
        detail = describe(analysis, summary) if self.verbose else ""
        yield Heading(labelled(summary.output, summary.unit) + place, detail)
        yield from map(Paragraph, sentences)
        if self.verbose or not chance or self._wants_threshold_tables():
            yield from index_tables(analysis, summary, analysis.by_output(), self.top, self.verbose)
        if self.verbose or tuple(quantile.level for quantile in summary.quantiles) != AnalysisOptions.quantiles:
            yield from quantile_tables(analysis, summary)
        if self.verbose:
            yield from [range_table(chance, analysis.units)] if chance and chance.ranges else []
            yield from measuring_tables(analysis, summary)

    def _wants_threshold_tables(self) -> bool:
        """Whether the user asked for tables of a threshold: by --top or --convergence, or with no output beside it."""
        is_alone = all(other.is_event for other in self.analysis.outputs)
        return bool(self.top or self.analysis.convergence or is_alone)

    def scenarios(self, in_full: list[OutputSummary]) -> Iterator[Block]:
        """Yield a table across the scenarios for each output. Those of a choice are in the choice's own table."""
        analysis, names = self.analysis, {summary.output for summary in in_full}
        is_by_a_choice = any(choice.input == analysis.by for choice in analysis.choices)
        if not analysis.scenarios or (is_by_a_choice and not self.verbose):
            return
        if self.verbose and not is_by_a_choice and len(analysis.scenarios) <= _MOST_SCENARIOS_IN_FULL:
            for value, scenario in analysis.scenarios.items():
                printer = _Printer(scenario, advise(scenario), self.top, self.verbose)
                for summary in (summary for summary in scenario.headline_outputs if summary.output in names):
                    yield from printer.section(summary, analysis.where(value))
        yield Heading(f"By {analysis.by}")
        yield from (scenarios_table(analysis, summary) for summary in in_full or analysis.headline_outputs[:1])

    def conclusion(self) -> Iterator[Block]:
        """Yield what is said once for all outputs, under how the study was analysed."""
        analysis = self.analysis
        estimators = analysis.estimator.split("+")
        is_named = set(estimators) <= set(ESTIMATORS) - {"auto", analysis.method}
        how = size_text(analysis, analysis.runs, analysis.n) + f", {' and '.join(estimators)}" * is_named
        yield Heading(f"The study: {how}" + " (more with --verbose)" * (not self.verbose))
        yield from map(Paragraph, study_sentences(analysis, self.advice, self.verbose))
