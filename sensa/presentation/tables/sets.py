"""The tables of interactions, subsets and simpler models."""

from collections.abc import Iterator

from sensa.data.analysis import Analysis, Index, OutputSummary, Records
from sensa.presentation.document import Block, Grid, Paragraph
from sensa.presentation.tables.factors import cells

_MOST_INTERACTIONS, _FEW_INTERACTIONS = 15, 6


def set_tables(analysis: Analysis, summary: OutputSummary, records: Records, verbose: bool) -> Iterator[Block]:
    """Yield the tables of interactions, subsets and simpler models that the records call for."""
    guide = analysis.guide

    def grid(title: str, shown: list[Index]) -> Grid:
        rows = [[record.label, record.index, *cells(record, guide)] for record in shown]
        return Grid(["factors", "index", "estimate", "" if guide.is_exact else "interval"], rows, "llrr", title)

    pure = [record for record in records.values() if _is_interaction(record)]
    if pure:
        largest = sorted(pure, key=lambda record: -(record.estimate or 0))[
            : _MOST_INTERACTIONS if verbose else _FEW_INTERACTIONS
        ]
        part = f": the largest {len(largest)} of {len(pure):,} (--format csv has all)"
        yield grid("Interactions" + part * (len(largest) < len(pure)), largest)
    subsets = [factors for index, factors in records if index == "S_closed"]
    of_subsets = [r for subset in subsets for r in records.values() if r.factors == subset and not _is_interaction(r)]
    if of_subsets:
        yield grid("Subsets", of_subsets)
    errors = [record for record in analysis.approximations if record.output == summary.output]
    if len(errors) > 1 and (verbose or any(record.factors for record in errors)):
        rows = [[_approximation(record), *cells(record, guide)] for record in errors]
        title = "Mean squared error of a simpler model, as a share of the variance"
        yield Grid(["simplification", "error", ""], rows, "lrr", title)
        if any(record.factors for record in errors):
            yield Paragraph(
                "Fixing at a random point costs this on average, and under 5.5 times as much 9 times in 10."
            )


def _is_interaction(record: Index) -> bool:
    return len(record.factors) > 1 and record.index == f"S{len(record.factors)}"


def _approximation(record: Index) -> str:
    if not record.factors:
        return f"drop terms above order {record.index.rpartition('_')[2]}"
    return f"fix {record.label}" + (" (upper bound)" if record.index.endswith("bound") else "")
