"""A user's tables as a design and its results."""

import contextlib
import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Column, Design, Manifest, fingerprint_of
from sensa.data.results import FAILED, OK, PENDING, STATUSES, Results
from sensa.diagnostics import Diagnostic
from sensa.errors import RunsError, SensaError
from sensa.files.given.anomalies import copies_of_outputs, filler_warning, output_among_inputs
from sensa.files.given.ids import key_columns, matching_rows, named_id, order_warning, run_numbers
from sensa.files.given.long_tables import as_series, check_for_steps
from sensa.files.given.misalignment import misalignment_warning
from sensa.files.given.naming import declared_outputs, name_bare_columns, with_numeric_header
from sensa.files.given.options import TABLE_METHODS, TableOptions
from sensa.files.given.roles import SAYS_STATUS, Roles, assign_roles, named_fields
from sensa.files.given.source import Field, Source
from sensa.files.given.statuses import failed_rows
from sensa.files.given.values import input_values, output_values
from sensa.methods.common.clusters import recognised_layout, tied_columns
from sensa.spec.distributions import Categorical
from sensa.spec.schema import SEED_INPUT, Spec
from sensa.text.phrases import counted, id_ranges, listing
from sensa.text.tables import Table

_NETLOGO_RUN = "[run number]"  # begins the header of BehaviorSpace, below six lines of settings
_MOST_FILLERS_NAMED = 5
_ROUNDING = 1e-3  # of a column's range: how far its copy in the other file may be off


@dataclass
class GivenData:
    design: Design
    results: Results
    notes: list[str]  # how the tables were understood


def expected_names(options: TableOptions, spec: Spec | None) -> list[str]:
    """List the names that help to find a table's header."""
    typed = _listed([*options.select, *options.inputs, *options.ignore])
    bookkeeping = filter(None, [options.id, options.along, _NETLOGO_RUN])
    return [*typed, *bookkeeping, *(spec.varying if spec else ()), *declared_outputs(spec)]


def _listed(entries: list[str]) -> list[str]:
    """Return the entries, and the names that they may list with commas."""
    return [*entries, *(part.strip() for entry in entries for part in entry.split(","))]


def table_of(given: object, name: str, expected: Sequence[str]) -> Table:
    """Open the table in a file, or in a pandas frame or anything that makes one. `name` is for messages."""
    if isinstance(given, str | os.PathLike):
        _refuse_netlogo_spreadsheet(Path(given))
        return Table.from_file(Path(given), expected)
    import pandas as pd

    frame = pd.DataFrame(given)
    is_named = any(isinstance(column, str) for column in frame.columns)
    has_ids = any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame)))
    # With no names, the header is pandas' own, which the reader knows only beside the index.
    text = frame.to_csv(index=has_ids or not is_named)
    table = Table.from_text(text, name, [column for column in frame.columns if isinstance(column, str)])
    table.numbered_headings = ()  # the columns of an array have no headings that the user sees
    return table


def _refuse_netlogo_spreadsheet(path: Path) -> None:
    """Refuse the other layout of BehaviorSpace, which has a column for each run, with a message that names it."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        head = file.read(4096)
        if b"BehaviorSpace" in head and re.search(rb'^"\[run number]","1",', head, re.MULTILINE):
            raise SensaError(f"{path}: this is BehaviorSpace's spreadsheet output. Choose its table output instead.")


def describes(spec: Spec, table: Table, holds_outputs: bool) -> bool:
    """Whether the table has a column for each of the spec's inputs, or as many columns if it has no header."""
    if table.has_header:
        return all(table.find(name, with_unit=True) is not None for name in spec.varying if name != SEED_INPUT)
    outputs = len(declared_outputs(spec)) or 1
    return table.names.count("") == len(spec.varying) + holds_outputs * outputs


def read_given_data(table: Table, results_table: Table | None, options: TableOptions, spec: Spec | None) -> GivenData:
    """Read the runs in one table of inputs and outputs, or in one table of each."""
    data = with_numeric_header(Source(table, options.missing))
    results = with_numeric_header(Source(results_table, options.missing), len(data)) if results_table else None
    notes = name_bare_columns(data, results, spec)
    warnings = [*table.warnings, *(results_table.warnings if results_table else ())]
    data, *others = _with_one_row_for_each_run([data, results] if results else [data], options, spec, warnings)
    results = others[0] if others else None
    keys = key_columns(data, results, options.id)
    roles = assign_roles(data, results, keys, options, spec)
    notes, warnings = notes + roles.summary(), roles.warnings + warnings
    rows = {data: np.arange(len(data))}  # each run's row in each table, or -1
    if results:
        rows[results], how = matching_rows(data, results, keys)
        notes.append(f"The rows of {data.name} and {results.name} are matched {how}.")
        _require_same_inputs(roles, results, rows[results])
    codes = _statuses(roles, rows, warnings)
    y = _outputs(roles, rows, codes)
    columns, x = _inputs(roles, rows, spec, warnings)
    is_category = [bool(column.labels) for column in columns]
    if results:
        misaligned = misalignment_warning(x, is_category, y, results, rows[results], data.name)
        warnings += misaligned or order_warning(results, keys)
    kept = _rows_with_every_input(roles, x, data, options.drop_failed, warnings)
    if len(kept) < len(x):
        x, y, codes = x[kept], y[kept], codes[kept]
    warnings += _number_warnings(columns, x, list(roles.outputs), y)
    if not roles.are_inputs_named:
        warnings += copies_of_outputs(roles) or output_among_inputs(roles, x, is_category)
    manifest = _manifest(options.method, columns, x, roles, spec)
    ids, id_name = run_numbers(data, keys[0])
    outcomes = Results(list(roles.outputs), y, codes, warnings, ids=ids[kept], id_name=id_name)
    return GivenData(Design(manifest, lambda: x), outcomes, notes)


def _with_one_row_for_each_run(
    sources: list[Source], options: TableOptions, spec: Spec | None, warnings: list[Diagnostic]
) -> list[Source]:
    """Turn the tables that have the column of --along into series. Without that option, check that none needs it."""
    runs = named_id(sources, options.id) if options.id is not None else [None] * len(sources)
    if options.along is None:
        settled = [*options.inputs, *options.ignore, *(spec.varying if spec else ())]
        for source, run in zip(sources, runs, strict=True):
            warnings += check_for_steps(source, run, _fields_named(settled, source))
        return sources
    named_fields([options.along], sources, "--along")  # raises if no table has it
    reshaped = []
    for source, run in zip(sources, runs, strict=True):
        for step in source.find(options.along)[:1]:
            no_inputs = _fields_named([*options.select, *options.ignore, *declared_outputs(spec)], source)
            source, found = as_series(source, step, run, no_inputs, options.drop_failed)
            warnings += found
        reshaped.append(source)
    return reshaped


def _fields_named(entries: list[str], source: Source) -> set[Field]:
    return {field for name in _listed(entries) for field in source.find(name)}


def _require_same_inputs(roles: Roles, results: Source, rows: Array) -> None:
    """Check the match of the rows against any inputs that the results repeat."""
    runs = np.flatnonzero(rows >= 0)
    for field in roles.inputs.values():
        for copy in results.find(field.name):
            if copy is field or copy in roles.outputs.values() or field.is_text:
                continue
            slack = _ROUNDING * np.nanmax(np.abs(field.numbers))
            for run in runs[np.abs(copy.numbers[rows[runs]] - field.numbers[runs]) > slack][:1]:
                raise SensaError(
                    f"{copy.place(rows[run])} is {copy.texts[rows[run]]}, but {field.texts[run]} on line "
                    f"{field.source.lines[run]} of {field.source.name}. Are these the same runs, in the same order?"
                )


def _statuses(roles: Roles, rows: dict[Source, Array], warnings: list[Diagnostic]) -> Array:
    codes = np.full(len(next(iter(rows))), STATUSES.index(OK))
    for source, source_rows in rows.items():
        for status in source.fields:
            if roles.left_out.get(status) == SAYS_STATUS:
                failed, status_warnings = failed_rows(status)
                codes[failed[source_rows]] = STATUSES.index(FAILED)
                warnings += status_warnings
        codes[source_rows < 0] = STATUSES.index(PENDING)
    return codes


def _outputs(roles: Roles, rows: dict[Source, Array], codes: Array) -> Array:
    """Return the outputs, (runs, outputs), and mark a run that lacks a value as failed in `codes`."""
    good = codes == STATUSES.index(OK)
    y = np.full((len(codes), len(roles.outputs)), np.nan)
    for place, field in enumerate(roles.outputs.values()):
        y[good, place] = output_values(field, rows[field.source][good])
    codes[good & np.isnan(y).any(axis=1)] = STATUSES.index(FAILED)
    return y


def _inputs(
    roles: Roles, rows: dict[Source, Array], spec: Spec | None, warnings: list[Diagnostic]
) -> tuple[list[Column], Array]:
    columns, x = [], np.empty((len(next(iter(rows))), len(roles.inputs)))
    for place, (name, field) in enumerate(roles.inputs.items()):
        column, values = input_values(name, field, spec, warnings)
        source_rows = rows[field.source]
        if not column.labels:
            field.require_numbers(source_rows[source_rows >= 0])
        columns.append(column)
        x[:, place] = np.where(source_rows >= 0, values[source_rows], np.nan)
    return columns, x


def _rows_with_every_input(roles: Roles, x: Array, data: Source, may_drop: bool, warnings: list[Diagnostic]) -> Array:
    gaps = ~np.isfinite(x)
    if not gaps.any():
        return np.arange(len(x))
    names = [name for name, is_gap in zip(roles.inputs, gaps.T, strict=True) if is_gap.any()]
    lines = data.lines[gaps.any(axis=1)]
    account = (
        f"{data.name}: {'column' if len(names) == 1 else 'columns'} {listing(map(repr, names))} "
        f"{'has' if len(names) == 1 else 'have'} no value in {counted(len(lines), 'row')} (line {id_ranges(lines)})"
    )
    remedy = f"Fill the cells, or leave the column out with --ignore {shlex.quote(','.join(names[:8]))}"
    if len(lines) == len(x):
        raise RunsError(f"{account}. {remedy}.")
    if not may_drop:
        raise RunsError(f"{account}. {remedy}; if the gaps fall at random, --drop-failed leaves out those rows.")
    warnings.append(
        Diagnostic(
            "rows-left-out",
            f"{account}. Those rows are left out, which biases the indices unless the gaps fall at random.",
        )
    )
    return np.flatnonzero(~gaps.any(axis=1))


def _number_warnings(columns: list[Column], x: Array, outputs: list[str], y: Array) -> list[Diagnostic]:
    numeric = dict(zip(outputs, y.T, strict=True))
    numeric |= {column.name: values for column, values in zip(columns, x.T, strict=True) if not column.labels}
    fillers = list(filter(None, map(filler_warning, numeric, numeric.values())))
    return fillers[:_MOST_FILLERS_NAMED]


def _unit(field: Field) -> str:
    unit = field.source.table.units.get(field.position, "")
    return "" if unit in ("-", "--", "1") else unit


def _undeclared(columns: list[Column], spec: Spec | None) -> list[str]:
    """List the inputs whose distribution only their column can give. A dependence holds for all inputs or none."""
    names = [column.name for column in columns]
    if spec is None or (spec.is_dependent and names != spec.varying):
        return names
    categories = {name: dist.values for name, dist in spec.inputs.items() if isinstance(dist, Categorical)}
    return [
        column.name
        for column in columns
        if column.name not in spec.varying or column.labels != categories.get(column.name, ())
    ]


def _manifest(method: str, columns: list[Column], x: Array, roles: Roles, spec: Spec | None) -> Manifest:
    names = list(roles.inputs)
    # A fit cannot tell the effects of tied inputs apart, so they are one factor.
    tied = [] if spec or method == TABLE_METHODS[0] else [[names[i] for i in found] for found in tied_columns(x)]
    declared = spec.factors if spec else {"+".join(members): tuple(members) for members in tied}
    factors = {factor: [name for name in members if name in names] for factor, members in declared.items()}
    factors = {factor: members for factor, members in factors.items() if members}
    factors |= {name: [name] for name in names if not any(name in members for members in factors.values())}
    if tied:
        factors = dict(sorted(factors.items(), key=lambda item: names.index(item[1][0])))
    units = {name: _unit(field) for name, field in (roles.inputs | roles.outputs).items() if _unit(field)}
    layout = {"inputs": names, "units": units, "observed": _undeclared(columns, spec), "unused": roles.unused()}
    return Manifest(
        method=method,
        seed=0,
        blocks=len(x),
        block_rows=1,
        columns=tuple(columns),
        factors=factors,
        settings={},
        layout=layout | recognised_layout(x) | ({"tied": tied} if tied else {}),
        history=[],
        inputs={},
        fingerprint=fingerprint_of(x, columns),
    )
