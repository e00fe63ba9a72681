"""One matrix of factors by outputs."""

from dataclasses import dataclass
from typing import NamedTuple

from sensa.advice.conclusions import Advice
from sensa.data.analysis import Analysis, Records, index_scale
from sensa.presentation.amounts import labelled
from sensa.presentation.outcomes import span_text, span_title
from sensa.presentation.ranking import ranked_factors, split_at_top, summed
from sensa.presentation.reading import percent

_MOST_COLUMNS = 8


class Cell(NamedTuple):
    text: str
    shade: float | None = None  # from 0 to 1; None for plain text


class Row(NamedTuple):
    name: str
    cells: list[Cell]


@dataclass(frozen=True)
class Matrix:
    caption: str
    headers: list[str]
    shown: list[Row]
    rest: list[Row]
    text_columns: int = 1  # those before the shaded ones


def matrix_of(analysis: Analysis, advice: Advice, top: int | None) -> Matrix | None:
    """Return a matrix with a column for each output, or a row if they are many. A single output has none."""
    by_output = analysis.by_output()
    explained = {
        name: conclusion for name, conclusion in advice.outputs.items() if conclusion and not conclusion.is_blank
    }
    summaries = analysis.headline_outputs
    if len(summaries) < 2 or (not explained and len(summaries) <= _MOST_COLUMNS):
        return None
    driving = {record.label for conclusion in explained.values() for record in conclusion.drivers}
    ranking = sorted(advice.ranking, key=lambda name: name not in driving)
    is_wide = len(summaries) > _MOST_COLUMNS
    factors, others = split_at_top(ranking, top or (_MOST_COLUMNS if is_wide else None))
    names = [*factors, *[f"{len(others):,} more, summed"] * bool(others)]
    sets = [*([name] for name in factors), *[others] * bool(others)]
    cells = {
        summary.output: _cells(analysis, by_output[summary.output] if summary.output in explained else None, sets)
        for summary in summaries
    }
    scale = ", as a share of the largest for that output" if analysis.guide.has_units else ""
    caption = f"Each cell is a factor's {analysis.ranked_by}{scale}. The darker it is, the more the factor matters."
    if not is_wide:
        rows = [Row(name, list(row)) for name, *row in zip(names, *cells.values(), strict=True)]
        return Matrix(caption, ["", *cells], rows, [])
    rows = []
    for summary in summaries:
        conclusion = explained.get(summary.output)
        leader = conclusion.drivers[0].label if conclusion and conclusion.drivers else ""
        row = [Cell(span_text(summary)), Cell(leader), *cells[summary.output]]
        rows.append(Row(labelled(summary.output, summary.unit), row))
    return Matrix(caption, ["", span_title(summaries), "led by", *names], *split_at_top(rows, None), text_columns=3)


def _cells(analysis: Analysis, records: Records | None, sets: list[list[str]]) -> list[Cell]:
    """Return the sum of the indices of each set of factors. `records` is None where the runs show nothing."""
    if records is None:
        return [Cell("n/a", 0.0)] * len(sets)
    scale = index_scale(ranked_factors(analysis, records), analysis.guide)
    shares = [(summed(records[analysis.ranked_by, (name,)] for name in names) or 0) / scale for names in sets]
    return [Cell(percent(share), min(max(share, 0), 1)) for share in shares]
