"""The tables of the ranking index along a series, and as runs are added."""

from sensa.data.analysis import Analysis, Index, OutputSummary, Records
from sensa.presentation.amounts import labelled
from sensa.presentation.document import Grid, number
from sensa.presentation.outcomes import position_text
from sensa.presentation.ranking import ranked_factors, split_at_top

_MOST_POINTS, _FEW_POINTS, _MOST_COLUMNS, _MOST_STEPS = 12, 6, 6, 5


def series_table(
    analysis: Analysis, summary: OutputSummary, by_output: dict[str, Records], top: int | None, verbose: bool
) -> Grid:
    """Tabulate the leading factors at evenly spread points of a series."""
    leaders = ranked_factors(analysis, by_output[summary.output])[: min(top or _MOST_COLUMNS, _MOST_COLUMNS)]
    points = list(analysis.series[summary.output])
    count = min(len(points), _MOST_POINTS if verbose else _FEW_POINTS)
    rows = []
    for step in range(count):
        point = points[round(step * (len(points) - 1) / (count - 1))]
        at_point = [by_output[point][leader.index, leader.factors] for leader in leaders]
        values = [*(record.estimate for record in at_point), max((record.width or 0) / 2 for record in at_point)]
        rows.append([position_text(point), *(number(value, not analysis.guide.has_units) for value in values)])
    part = f"{count} of {len(points)} points" if count < len(points) else "each point"
    title = f"{analysis.ranked_by} at {part}; +/- is the largest half-width"
    headers = [labelled(summary.along or "at", summary.along_unit), *(leader.label for leader in leaders), "+/-"]
    return Grid(headers, rows, "r" + "l" * len(leaders) + "r", title)


def convergence_table(analysis: Analysis, output: str, records: Records, top: int | None) -> Grid:
    """Tabulate the leading factors on the last few prefixes of the design."""
    leaders, _ = split_at_top(ranked_factors(analysis, records), top)
    is_share = not analysis.guide.has_units
    steps = analysis.convergence[-_MOST_STEPS:]
    known = [step.by_output().get(output, {}) for step in steps]
    found = [[at_step.get((leader.index, leader.factors)) for at_step in known] for leader in leaders]

    def cell(record: Index | None) -> str:
        return f"{number(record.estimate, is_share)} ({record.rank or '-'})" if record else ""

    rows = [[leader.label, *map(cell, row)] for leader, row in zip(leaders, found, strict=True)]
    widest = [max((r.width or 0 for r in column if r), default=None) for column in zip(*found, strict=True)]
    rows.append(["(widest)", *(number(width, is_share) + "    " for width in widest)])
    title = f"Convergence: {analysis.ranked_by} (and rank) from the first N base samples"
    return Grid(["factor", *(f"N = {step.n}" for step in steps)], rows, "l" + "r" * len(steps), title)
