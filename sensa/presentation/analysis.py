"""An analysis as a document."""

from collections.abc import Iterator

from sensa.data.analysis import Analysis, Index, OutputSummary, index_scale
from sensa.presentation.document import Block, Grid, Heading, Paragraph, bar, interval, is_share, number
from sensa.presentation.reading import Records, readings

# Two indices with their intervals fit in 80 columns.
_TABLES: dict[str, list[tuple[str, ...]]] = {
    "dependent": [("S1", "ST"), ("S1_ind", "ST_ind")],
    "morris": [("mu_star",), ("mu", "sigma")],
    "shapley": [("shapley",)],
    "given-data": [("S1", "delta"), ("pawn", "prcc")],
}
_MOST_INTERACTIONS, _MOST_POINTS, _MOST_COLUMNS = 15, 12, 6


def analysis_blocks(analysis: Analysis, with_reading: bool = True) -> Iterator[Block]:
    by_output, words = analysis.by_output(), readings(analysis)
    for summary in analysis.headline_outputs:
        records = by_output[summary.output]
        yield Heading(summary.output, describe(analysis, summary))
        yield from _factor_tables(analysis, summary, records)
        yield from _set_tables(analysis, summary, records)
        if summary.aggregate_of:
            yield _series_table(analysis, summary.output, records, by_output)
        if analysis.convergence:
            yield _convergence_table(analysis, summary.output, records)
        yield from map(Paragraph, words[summary.output] if with_reading else ())
    if scores := analysis.savage_scores:
        yield Heading(
            "All outputs together", "Savage scores, summed over the outputs: a high rank anywhere counts most."
        )
        rows = [
            [str(i), name, f"{score:.2f}", bar(score / max(scores.values()))]
            for i, (name, score) in enumerate(scores.items(), 1)
        ]
        yield Grid(["#", "factor", "score", ""], rows, "rlrb")


def describe(analysis: Analysis, summary: OutputSummary) -> str:
    parts = [f"{analysis.method}, {analysis.runs:,} runs"]
    if analysis.method != "factorial":
        parts[0] += f" (N = {analysis.n:,}), {100 * analysis.confidence:g}% {analysis.interval} intervals"
    if summary.estimator and analysis.method in ("sobol", "dependent", "shapley"):
        fit = (
            f" ({summary.surrogate}; it misses {summary.unexplained:.2g} of the variance)" if summary.surrogate else ""
        )
        parts.append(f"Estimator: {summary.estimator}{fit}")
    if summary.aggregate_of:
        parts.append(
            f"{'Mean' if analysis.method == 'morris' else 'Variance-weighted mean'} of {summary.aggregate_of} points"
        )
    else:
        of = f" of the {analysis.transform}" if analysis.transform else ""
        parts.append(f"Mean{of} {summary.mean or 0:.4g}, sd {summary.sd or 0:.4g}")
    return ". ".join(parts) + "."


def ranked_factors(analysis: Analysis, records: Records) -> list[Index]:
    return sorted(
        (records[analysis.ranked_by, (name,)] for name in analysis.factors), key=lambda record: record.rank or 0
    )


def _cells(record: Index | None, is_exact: bool) -> list[str]:
    if record is None:
        return ["", ""]
    share = is_share(record.index)
    return [number(record.estimate, share), "" if is_exact else interval(record.low, record.high, share)]


def _factor_tables(analysis: Analysis, summary: OutputSummary, records: Records) -> Iterator[Block]:
    ranked, is_exact = ranked_factors(analysis, records), analysis.method == "factorial"
    present = {index for index, _ in records}
    level = "" if is_exact else f"{100 * analysis.confidence:g}% interval"
    for indices in [*_TABLES.get(analysis.method, [("S1", "ST")]), ("src", "srrc")]:
        if not (indices := tuple(index for index in indices if index in present)):
            continue
        barred = next((index for index in indices if index.removesuffix("_ind") == analysis.ranked_by), None)
        rows = []
        for position, leader in enumerate(ranked):
            neighbours = {other.label for other in ranked[max(0, position - 1) : position + 2]}
            rank = f"{leader.rank or ''}{'=' if neighbours & set(leader.tied_with or ()) else ' '}"
            cells = [cell for index in indices for cell in _cells(records.get((index, leader.factors)), is_exact)]
            bars = [bar((records[barred, leader.factors].estimate or 0) / index_scale(ranked))] if barred else []
            rows.append([rank, leader.label, *cells, *bars])
        headers = ["# ", "factor", *(header for index in indices for header in (index, level))] + [""] * bool(barred)
        if floors := [
            max(records[i, r.factors].noise_floor or 0 for r in ranked)
            for i in indices
            if analysis.method == "given-data" and not summary.aggregate_of
        ]:
            rows.append(
                ["", "(noise floor)", *(cell for floor in floors for cell in (number(floor), ""))] + [""] * bool(barred)
            )
        fits = ", ".join(f"{index} {number(value)}" for index, value in (summary.r_squared or {}).items())
        title = f"Regression. R squared: {fits}" if indices[0] == "src" else ""
        yield Grid(headers, rows, "rl" + "rr" * len(indices) + "b" * bool(barred), title)
    if errors := [
        record for record in records.values() if record.probable_error is not None and record.index in ("S1", "ST")
    ]:
        rows = [
            [r.label, *(number(records[index, r.factors].probable_error) for index in ("S1", "ST"))]
            for r in ranked
            if errors
        ]
        yield Grid(["factor", "S1", "ST"], rows, "lrr", "Probable errors (exceeded half the time)")


def _set_tables(analysis: Analysis, summary: OutputSummary, records: Records) -> Iterator[Block]:
    is_exact = analysis.method == "factorial"

    def grid(title: str, first: str, own: list[Index], names: list[str]) -> Grid:
        rows = [[name, record.index, *_cells(record, is_exact)] for name, record in zip(names, own, strict=True)]
        return Grid([first, "index", "estimate", "" if is_exact else "interval"], rows, "llrr", title)

    pure = [r for r in records.values() if len(r.factors) > 1 and r.index == f"S{len(r.factors)}"]
    if pure:
        largest = sorted(pure, key=lambda record: -(record.estimate or 0))[:_MOST_INTERACTIONS]
        title = "Interactions" + (
            f": the largest {len(largest)} of {len(pure):,} (--format csv has all)" if len(largest) < len(pure) else ""
        )
        yield grid(title, "factors", largest, [record.label for record in largest])
    subsets = [factors for index, factors in records if index == "S_closed"]
    if own := [
        record for subset in subsets for record in records.values() if record.factors == subset and record not in pure
    ]:
        yield grid("Subsets", "factors", own, [record.label for record in own])
    errors = [record for record in analysis.approximations if record.output == summary.output]
    if len(errors) > 1:
        rows = [[_approximation(record), *_cells(record, is_exact)] for record in errors]
        yield Grid(
            ["simplification", "error", ""],
            rows,
            "lrr",
            "Mean squared error of a simpler model, as a share of the variance",
        )
        if any(record.factors for record in errors):
            yield Paragraph(
                "Fixing at a random point costs this on average, and under 5.5 times as much 9 times in 10."
            )


def _approximation(record: Index) -> str:
    if not record.factors:
        return f"drop terms above order {record.index.rpartition('_')[2]}"
    return f"fix {record.label}" + (" (upper bound)" if record.index.endswith("bound") else "")


def _series_table(analysis: Analysis, name: str, records: Records, by_output: dict[str, Records]) -> Grid:
    leaders, points = ranked_factors(analysis, records)[:_MOST_COLUMNS], list(analysis.series[name].items())
    count = min(len(points), _MOST_POINTS)
    shown = [points[round(i * (len(points) - 1) / (count - 1))] for i in range(count)]
    rows = []
    for point, position in shown:
        own = [by_output[point][leader.index, leader.factors] for leader in leaders]
        half = max((record.width or 0) / 2 for record in own)
        rows.append(
            [
                f"{position:g}",
                *(number(value, is_share(analysis.ranked_by)) for value in (*(r.estimate for r in own), half)),
            ]
        )
    part = f" at {count} of {len(points)} points" if count < len(points) else " at each point"
    title = f"{analysis.ranked_by}{part}; +/- is the largest half-width"
    return Grid(["at", *(leader.label for leader in leaders), "+/-"], rows, "r" + "l" * len(leaders) + "r", title)


def _convergence_table(analysis: Analysis, output: str, records: Records) -> Grid:
    leaders, share = ranked_factors(analysis, records), is_share(analysis.ranked_by)
    steps = analysis.convergence[-5:]
    known = [step.by_output().get(output, {}) for step in steps]
    found = [[own.get((leader.index, leader.factors)) for own in known] for leader in leaders]
    rows = [
        [leader.label, *(f"{number(r.estimate, share)} ({r.rank or '-'})" if r else "" for r in row)]
        for leader, row in zip(leaders, found, strict=True)
    ]
    rows.append(
        [
            "(widest)",
            *(
                number(max((r.width or 0 for r in column if r), default=None), share) + "    "
                for column in zip(*found, strict=True)
            ),
        ]
    )
    title = f"Convergence: {analysis.ranked_by} (and rank) from the first N base samples"
    return Grid(["factor", *(f"N = {step.n}" for step in steps)], rows, "l" + "r" * len(steps), title)
