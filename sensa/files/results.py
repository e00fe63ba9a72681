"""Reading a results file, sensa's own or anyone's, and joining it to the design by `run`."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Design
from sensa.data.results import FAILED, OK, PENDING, STATUSES, Results, series_of
from sensa.diagnostics import Diagnostic
from sensa.errors import RunsError, SensaError
from sensa.files.resaved import ColumnReader, require_same_values, run_ids
from sensa.text.numbers import is_number
from sensa.text.phrases import counted, id_ranges, listing
from sensa.text.tables import Chunk, Table, loosely
from sensa.text.tables.cells import is_value

_CODES = {status: code for code, status in enumerate(STATUSES)}
_SPELLINGS = (
    _CODES | dict.fromkeys(("", "success", "done"), _CODES[OK]) | dict.fromkeys(("fail", "error"), _CODES[FAILED])
)


def read_results(path: Path, design: Design, declared: Sequence[str] = (), missing: Sequence[float] = ()) -> Results:
    """Read a results file and join it to the design.

    `declared` are the spec's outputs, which name the columns of a file without a header. `missing` lists the codes
    for no value.
    """
    if not path.exists():
        raise RunsError(f"{path}: no results yet. Use `sensa run`, `sensa collect` after shards, or --results.")
    table = Table.from_file(path, ["run", "status", *declared, *design.manifest.names])
    return join_results(table, design, declared, missing)


def join_results(table: Table, design: Design, declared: Sequence[str], missing: Sequence[float] = ()) -> Results:
    """Return the table's outputs in the order of the design's rows."""
    return _Join(table, design, declared, missing).results()


class _Join:
    def __init__(self, table: Table, design: Design, declared: Sequence[str], missing: Sequence[float]) -> None:
        self.table, self.design, self.missing, self.warnings = table, design, missing, list(table.warnings)
        self.run, self.status = table.find("run"), table.find("status")
        self.head = [row for _, row in itertools.islice(table.rows(), 200)]
        spelled = {loosely(name): name for name in declared}
        self.inputs = [
            ColumnReader(table, position, column)
            for column in design.manifest.columns
            if loosely(column.name) not in spelled
            and (position := table.find(column.name)) not in (None, self.run, self.status)
            and position is not None
        ]
        taken = {self.run, self.status, *(reader.position for reader in self.inputs)}
        if self.inputs and not any(name and i not in taken for i, name in enumerate(table.names)):
            taken, self.inputs = {self.run, self.status}, []  # an output that has the name of an input
        if self.run is None:
            self._look_for_unnamed_ids()
        if table.has_header:
            named = {i: name for i, name in enumerate(table.names) if name and i not in taken}
            self.outputs = {
                i: name if name in declared else spelled.get(loosely(name), name) for i, name in named.items()
            }
            self._drop_text_columns(declared)
        else:
            used = [i for i in range(len(table.names)) if i != self.run and any(row[i].strip() for row in self.head)]
            made_up = ["y"] if len(used) == 1 else [f"y{i + 1}" for i in range(len(used))]
            self.outputs = dict(zip(used, declared if len(declared) == len(used) else made_up, strict=True))
        if not self.outputs:
            raise SensaError(f"{table.source}: it has no column of outputs. Give `run`, and a column for each output.")
        if absent := [
            name for name in declared if name not in {*self.outputs.values(), *map(series_of, self.outputs.values())}
        ]:
            self.warnings.append(
                Diagnostic(
                    "missing-output",
                    f"{table.source} has no column for {listing(absent)}, which the spec lists as output.",
                )
            )

    def _look_for_unnamed_ids(self) -> None:
        """Refuse an unnamed first column that numbers the rows out of order, as ignoring it would mismatch them."""
        table = self.table
        if len(table.names) < 2 or table.names[0] or not all(is_number(row[0]) for row in self.head):
            return
        ids = np.array(table.column(0))
        ordered = np.sort(ids)
        is_count = len(ids) and ordered[0] in (0, 1) and np.array_equal(ordered, ordered[0] + np.arange(len(ids)))
        if is_count and not (table.has_header and np.array_equal(ids, ordered)):
            raise SensaError(
                f"{table.source}: its first column has no name but seems to number the runs. "
                "Head it `run` (counting from 0), or remove it."
            )

    def _drop_text_columns(self, declared: Sequence[str]) -> None:
        for i, name in list(self.outputs.items()):
            cells = [row[i] for row in self.head if row[i].strip()]
            if cells and name not in declared and len(self.outputs) > 1 and not any(map(is_value, cells)):
                self.warnings.append(
                    Diagnostic(
                        "column-left-out", f"{self.table.source}: column {name!r} holds text, so it is not analysed."
                    )
                )
                del self.outputs[i]

    def _codes(self, chunk: Chunk) -> Array:
        if self.status is None:
            return np.zeros(len(chunk[0]), dtype=np.int8)
        cells = chunk[1][self.status]
        codes = {cell: _SPELLINGS.get(cell.strip().lower()) for cell in set(cells)}
        if unknown := [cell for cell in cells if codes[cell] is None] if None in codes.values() else []:
            raise SensaError(
                f"{self.table.source}:{chunk[0][cells.index(unknown[0])]}: unknown status {unknown[0]!r}. "
                f"Use {listing(STATUSES)}, or remove the column."
            )
        return np.array([codes[cell] for cell in cells], dtype=np.int8)

    def results(self) -> Results:
        table, rows, count = self.table, len(self.design), 0
        self.values, self.codes = np.full((rows, len(self.outputs)), np.nan), np.full(rows, _CODES[PENDING], np.int8)
        self.lines, self.repeated = np.zeros(rows, dtype=int), list[int]()
        inputs = np.zeros((rows, len(self.inputs)))
        for chunk in table.chunks():
            count += len(chunk[0])
            if self.run is None and count > rows:
                continue
            runs = (
                np.arange(count - len(chunk[0]), count) if self.run is None else run_ids(table, chunk, self.run, rows)
            )
            codes = self._codes(chunk)
            values = np.transpose([table.numbers(chunk, i) for i in self.outputs])
            values[~np.isfinite(values) | np.isin(values, self.missing) | (codes != _CODES[OK])[:, None]] = np.nan
            codes[(codes == _CODES[OK]) & np.isnan(values).all(axis=1)] = _CODES[FAILED]
            self._store(runs, values, codes, np.array(chunk[0]))
            for i, reader in enumerate(self.inputs):
                inputs[runs, i] = reader.read(chunk)
        if self.run is None:
            self._accept_order(count)
        if self.inputs:
            exact = self.design.select([reader.column.name for reader in self.inputs])
            require_same_values(self.inputs, inputs, exact, self.lines, "These results belong to another design.")
        if self.repeated:
            self.warnings.append(
                Diagnostic(
                    "repeated-run",
                    f"{table.source} repeats run {id_ranges(sorted(set(self.repeated)))}; each counts once.",
                )
            )
        return Results(list(self.outputs.values()), self.values, self.codes, self.warnings)

    def _store(self, runs: Array, values: Array, codes: Array, lines: Array) -> None:
        is_first = np.zeros(len(runs), dtype=bool)
        is_first[np.unique(runs, return_index=True)[1]] = True
        is_first &= self.lines[runs] == 0
        new = runs[is_first]
        self.values[new], self.codes[new], self.lines[new] = values[is_first], codes[is_first], lines[is_first]
        for i in np.flatnonzero(~is_first):
            run = runs[i]
            if np.any(np.abs(self.values[run] - values[i]) > 0):
                raise SensaError(
                    f"{self.table.source}:{lines[i]}: run {run} is on line {self.lines[run]} too, with conflicting "
                    "values. Remove the duplicate that is wrong."
                )
            self.repeated.append(run)
            if codes[i] == _CODES[OK]:
                self.values[run], self.codes[run] = np.fmax(self.values[run], values[i]), codes[i]

    def _accept_order(self, count: int) -> None:
        source, rows = self.table.source, len(self.design)
        if count != rows:
            raise SensaError(
                f"{source}: it has no `run` column, and {counted(count, 'row')} for the design's {rows:,} runs. "
                "Add the column, or give one line for each run, with NA for a failed one."
            )
        self.warnings.append(
            Diagnostic(
                "assumed-row-order",
                f"{source} has no `run` column, so its rows are assumed to be in the design's order.",
            )
        )
