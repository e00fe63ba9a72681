"""The tables of an analysis, for the terminal, Markdown and the report alike."""

from collections.abc import Iterator

from sensa.data.analysis import Analysis, OutputSummary, Records
from sensa.presentation.document import Block
from sensa.presentation.ranking import has_indices
from sensa.presentation.tables.factors import factor_tables
from sensa.presentation.tables.sets import set_tables
from sensa.presentation.tables.trends import convergence_table, series_table


def index_tables(
    analysis: Analysis, summary: OutputSummary, by_output: dict[str, Records], top: int | None, verbose: bool = True
) -> Iterator[Block]:
    """Yield the tables of the indices of one output, whole series or threshold."""
    records = by_output[summary.output]
    if (summary.is_event or not verbose) and not has_indices(records):
        return
    yield from factor_tables(analysis, summary, records, top)
    yield from set_tables(analysis, summary, records, verbose)
    if summary.aggregate_of:
        yield series_table(analysis, summary, by_output, top, verbose)
    if analysis.convergence:
        yield convergence_table(analysis, summary.output, records, top)
