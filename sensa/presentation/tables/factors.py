"""The ranked table of one output's factors."""

import itertools
from collections.abc import Iterator

from sensa.data.analysis import Analysis, Index, OutputSummary, Records, index_scale
from sensa.data.guide import Guide, Proof
from sensa.presentation.document import Block, Grid, Paragraph, bar, interval, number
from sensa.presentation.ranking import original_records, ranked_factors, split_at_top, summed
from sensa.text.phrases import listing

_LEVEL = 0.05
_REGRESSION = ("src", "srrc")
_TOTAL_OF_SD = "ST_sd"
_SHARES_OF_VARIANCE = ("S1", "ST", "S1_ind", "ST_ind")


def cells(record: Index | None, guide: Guide) -> list[str]:
    """Return the estimate and its interval as text."""
    if record is None:
        return ["", ""]
    share = guide.is_share(record.index)
    return [number(record.estimate, share), "" if guide.is_exact else interval(record.low, record.high, share)]


def factor_tables(analysis: Analysis, summary: OutputSummary, records: Records, top: int | None) -> Iterator[Block]:
    """Yield a table for each of the guide's sets of indices that the records hold."""
    present = {analysis.ranked_by, *(record.index for record in records.values() if record.estimate is not None)}
    for wanted in [*analysis.guide.tables, _REGRESSION]:
        indices = [index for index in wanted if index in present]
        if indices:
            table = _FactorTable(analysis, summary, records, indices)
            yield table.grid(top)
            yield from table.cut_but_significant(top)
    if any(record.probable_error is not None for record in records.values()):
        rows = [
            [leader.label, *(number(records[index, leader.factors].probable_error) for index in ("S1", "ST"))]
            for leader in split_at_top(ranked_factors(analysis, records), top)[0]
        ]
        yield Grid(["factor", "S1", "ST"], rows, "lrr", "Probable errors (exceeded half the time)")


class _FactorTable:
    def __init__(self, analysis: Analysis, summary: OutputSummary, records: Records, indices: list[str]) -> None:
        self.analysis, self.guide, self.summary, self.indices = analysis, analysis.guide, summary, indices
        self.ranked = ranked_factors(analysis, records)
        of_scatter = [records.get((_TOTAL_OF_SD, leader.factors)) for leader in self.ranked]
        if _TOTAL_OF_SD in indices and all(of_scatter):  # the ranks are those of the mean
            self.ranked = sorted(filter(None, of_scatter), key=lambda record: -(record.estimate or 0))
        self.columns = {index: [records.get((index, leader.factors)) for leader in self.ranked] for index in indices}
        self.original = original_records(analysis, summary.output) if self.guide.ranked_by in indices else {}
        self.tested = {
            index for index, column in self.columns.items() if any(r and r.p_value is not None for r in column)
        }

    def grid(self, top: int | None) -> Grid:
        level = "" if self.guide.is_exact else f"{100 * self.analysis.confidence:g}% interval"
        headers = ["# ", "factor"]
        for index in self.indices:
            headers += [index, level, *["p"] * (index in self.tested)]
        count = len(split_at_top(self.ranked, top)[0])
        rows = [*map(self._row, range(count)), *self._rest_rows(count), *self._floor_rows()]
        if self.original:
            headers.append(f"{self.guide.ranked_by} was")
            before = [self.original.get((leader.index, leader.factors)) for leader in self.ranked[:count]]
            rows = [[*row, cells(record, self.guide)[0]] for row, record in itertools.zip_longest(rows, before)]
        align = "rl" + "r" * (len(headers) - 2)
        barred = next((index for index in self.indices if index.removesuffix("_ind") == self.guide.ranked_by), None)
        if barred:
            scale = index_scale(self.ranked, self.guide)
            bars = [bar((record and record.estimate or 0) / scale) for record in self.columns[barred][:count]]
            rows = [[*row, bars[place] if place < count else ""] for place, row in enumerate(rows)]
            headers, align = [*headers, ""], align + "b"
        fits = ", ".join(f"{index} {number(value)}" for index, value in (self.summary.r_squared or {}).items())
        return Grid(headers, rows, align, f"Regression. R squared: {fits}" if self.indices[0] == "src" else "")

    def _row(self, place: int) -> list[str]:
        leader = self.ranked[place]
        neighbours = {other.label for other in self.ranked[max(0, place - 1) : place + 2]}
        is_tied = bool(neighbours & set(leader.tied_with or ()))
        row = [f"{leader.rank or ''}{'=' if is_tied else ' '}", leader.label]
        for index, column in self.columns.items():
            record = column[place]
            row += cells(record, self.guide)
            if index in self.tested:
                row.append(_p_text(record.p_value if record else None))
        return row

    def _plain_row(self, label: str, values: dict[str, float | None]) -> list[str]:
        row = ["", label]
        for index in self.indices:
            text = number(values[index], self.guide.is_share(index)) if index in values else ""
            row += [text, "", *[""] * (index in self.tested)]
        return row

    def _rest_rows(self, count: int) -> Iterator[list[str]]:
        rest = {index: column[count:] for index, column in self.columns.items()}
        others = len(self.ranked) - count
        if not others:
            return
        can_be_summed = (*_SHARES_OF_VARIANCE, self.guide.ranked_by)
        if sums := {index: summed(column) for index, column in rest.items() if index in can_be_summed}:
            yield self._plain_row(f"({others:,} more, summed)" if others > 1 else "(1 more)", sums)
        if others > 1 or not sums:
            largest = {
                index: max((r.estimate for r in column if r and r.estimate is not None), key=abs, default=None)
                for index, column in rest.items()
            }
            yield self._plain_row("(their largest)" if sums else f"(largest of {others:,} more)", largest)

    def cut_but_significant(self, top: int | None) -> Iterator[Paragraph]:
        """Name the factors beyond the top whose p-value is small, even allowing for how many were tested."""
        count = len(split_at_top(self.ranked, top)[0])
        for index in self.tested:
            cut = [record for record in self.columns[index][count:] if record and record.p_value is not None]
            names = [record.label for record in cut if (record.p_value or 0) * len(self.ranked) < _LEVEL]
            if names:
                yield Paragraph(f"Beyond these, {index} shows an effect of {listing(names)}.")

    def _floor_rows(self) -> Iterator[list[str]]:
        if not self.guide.idle or self.guide.idle.proof is not Proof.FLOOR or self.summary.aggregate_of:
            return
        floors = {
            index: [record.noise_floor for record in column if record and record.noise_floor is not None]
            for index, column in self.columns.items()
        }
        if any(floors.values()):
            yield self._plain_row("(noise floor)", {index: max(values) for index, values in floors.items() if values})


def _p_text(p_value: float | None) -> str:
    if p_value is None:
        return ""
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
