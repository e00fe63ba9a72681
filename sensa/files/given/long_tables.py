"""Long tables, which have a row for each run and step: noticing one, and turning it into series."""

import copy
import dataclasses
import re
import shlex
from collections.abc import Collection

import numpy as np

from sensa.arrays import Array
from sensa.data.results import point_name
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.given.ids import has_id_heading, only_labels_rows
from sensa.files.given.source import Field, Source
from sensa.files.given.statuses import is_status
from sensa.text import dates
from sensa.text.phrases import counted
from sensa.text.tables import loosely
from sensa.text.units import without_unit

_TIME = re.compile(r"\W*(?:(?:time)?[ _]?steps?|ticks?|t|time|date|hour|day|week|month|year|iter(?:ation)?)\W*")
_JITTER = 1e-11  # of the span of the steps
_FEW_RUNS = 0.2  # a column that changes in no larger share of the runs may be an input with a slip
_FEWEST_STEPS = 10  # where no column names the runs, fewer are more likely the levels of an input


def check_for_steps(source: Source, run: Field | None, settled: Collection[Field]) -> list[Diagnostic]:
    """Refuse a table whose rows are time steps of its runs, and warn of one where they may be.

    `settled` holds the columns to which the user gave a role. If time is among them, the rows count as they are.
    """
    times = [field for field in source.fields if _is_time(field)]
    if any(field in settled for field in times):
        return []
    run = run or _repeated_id(source)
    for field in times:
        try:
            positions = _positions(field)[0]
        except SensaError:
            continue
        labels, option = _run_labels(run, positions), f"--along {shlex.quote(field.name)}"
        runs = counted(labels.max() + 1, "run")
        if run and labels.max() < len(labels) - 1 and _rises_in_each_run(positions, labels):
            raise SensaError(
                f"{source.name}: its {len(source):,} rows are time steps of {runs}, which {run.name!r} names. Add "
                f"{option} to analyse the outputs as series. If {field.name!r} is an input, name it with --inputs."
            )
        if not run and 0 < labels.max() < len(labels) / _FEWEST_STEPS:
            message = (
                f"{source.name}: its rows may be time steps of {runs}, but each is taken for a run. If they are steps, "
                f"add {option}. If {field.name!r} is an input, name it with --inputs."
            )
            return [Diagnostic("long-table", message)]
    return []


def _is_time(field: Field) -> bool:
    if field.is_text:
        return dates.is_date(field.texts[0])
    return bool(_TIME.fullmatch(loosely(without_unit(field.name))))


def _repeated_id(source: Source) -> Field | None:
    labels = (field for field in source.fields if has_id_heading(field) and not field.is_unique)
    return max(labels, key=lambda field: (len(set(field.keys)), only_labels_rows(field)), default=None)


def _positions(step: Field) -> tuple[Array, bool]:
    """Return the steps as numbers, clock times as hours, or dates as days; and whether they are dates."""
    if step.is_text and dates.is_date(step.texts[0]):
        try:
            return np.array(dates.days_of(step.texts)), True
        except dates.DateError as error:
            cause = str(error).partition(";")[0]
            raise SensaError(
                f"{step.source.name}: column {step.name!r}: {cause}. Write dates like 2020-03-01."
            ) from None
    positions = np.array(list(map(dates.clock_hours, step.texts)), dtype=float) if step.is_text else step.numbers
    for row in np.flatnonzero(~np.isfinite(positions))[:1]:
        raise SensaError(
            f"{step.place(row)}: {step.texts[row]!r} is no step. Give each row a number, a time or a date."
        )
    return positions, False


def _run_labels(run: Field | None, positions: Array) -> Array:
    """Number each row's run from 0, in the order of the file. With no id, a run begins where the steps start again."""
    if run is None:
        return np.cumsum(np.r_[0, np.diff(positions) <= 0])
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in run.keys])


def _rises_in_each_run(positions: Array, labels: Array) -> bool:
    order = np.argsort(labels, kind="stable")
    steps = np.diff(positions[order])[np.diff(labels[order]) == 0]
    return bool(np.all(steps >= 0) and np.any(steps > 0))


def as_series(
    source: Source, step: Field, run: Field | None, no_inputs: Collection[Field], may_drop: bool
) -> tuple[Source, list[Diagnostic]]:
    """Return the table with one row for each run, and warnings. A column that changes within runs becomes a series.

    `no_inputs` holds the columns that the user chose as outputs, or left out.
    """
    positions, is_dated = _positions(step)
    positions = _without_jitter(positions)
    run = run or _repeated_id(source)
    labels = _run_labels(run, positions)
    if run is None and 2 * labels.max() >= len(labels):  # the rows may be sorted by step instead of by run
        labels = _labels_from_inputs(source, step, positions, no_inputs)
    if 2 * labels.max() >= len(labels) and (run is None or run.is_unique):
        raise SensaError(
            f"{source.name}: cannot tell which rows are the steps of one run. Name the column that says so with --id. "
            "If each row is a whole run, leave out --along."
        )
    steps, rows, warnings = _shared_steps(step, positions, labels, may_drop)
    _require_one_row_each(source, step, positions, labels)
    first, last = np.unique(labels, return_index=True)[1], np.zeros(labels.max() + 1, dtype=int)
    last[labels] = np.arange(len(labels))
    wide = copy.copy(source)
    wide.lines, wide.fields = source.lines[first], []
    for field in source.fields:
        if field is step:
            continue
        changed = _changed_rows(field, first[labels], may_be_blank=field not in no_inputs)
        if 0 < len(np.unique(labels[changed])) <= _FEW_RUNS * len(first) and not (
            field in no_inputs or is_status(field)
        ):
            message = (
                f"{field.place(changed[0])} differs from the first row of its run, so it is no input, though most "
                "runs keep one value. If it is an input, correct the cell."
            )
            warnings.append(Diagnostic("column-left-out", message))
        if not len(changed):
            wide.fields.append(_at_rows(field, wide, first, field.name, False))
        elif field.is_text:  # such as a status, of which the last counts
            wide.fields.append(_at_rows(field, wide, last, field.name, True))
        elif field.name:
            names = [f"{field.name}[{dates.label_of(at)}]" if is_dated else point_name(field.name, at) for at in steps]
            wide.fields += [_at_rows(field, wide, at, name, True) for at, name in zip(rows.T, names, strict=True)]
    return wide, warnings


def _without_jitter(positions: Array) -> Array:
    """Give one value to steps that differ only by rounding errors, as 0.3 and 0.30000000000000004 do."""
    distinct, which = np.unique(positions, return_inverse=True)
    is_new = np.r_[True, np.diff(distinct) > _JITTER * np.ptp(distinct)]
    if is_new.all():
        return positions
    return np.array([float(f"{value:.12g}") for value in distinct[is_new]])[np.cumsum(is_new) - 1][which]


def _labels_from_inputs(source: Source, step: Field, positions: Array, no_inputs: Collection[Field]) -> Array:
    """Number the runs by their inputs' values. If a run would then have a step twice, each row is a run."""
    inputs = [field for field in source.fields if field.name and field is not step and field not in no_inputs]
    numbers: dict[object, int] = {}
    keys = zip(*(field.keys for field in inputs), strict=True)
    labels = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    if not inputs or len(set(zip(labels, positions, strict=True))) < len(labels):
        return np.arange(len(positions))
    return labels


def _require_one_row_each(source: Source, step: Field, positions: Array, labels: Array) -> None:
    """Refuse two rows for one run and step, unless one repeats the other, as some programs repeat their last."""
    order = np.lexsort((positions, labels))
    is_repeat = (np.diff(labels[order]) == 0) & (np.diff(positions[order]) == 0)
    earlier, later = order[:-1][is_repeat], order[1:][is_repeat]
    for field in source.fields if len(later) else ():
        for first, row in zip(earlier, later, strict=True):
            if field.name and field.keys[first] != field.keys[row]:
                raise SensaError(
                    f"{step.place(row)}: this run has step {step.texts[row]} on line {source.lines[first]} too, with "
                    f"another {field.name!r}. Name a column that tells the runs apart with --id."
                )


def _shared_steps(
    step: Field, positions: Array, labels: Array, may_drop: bool
) -> tuple[Array, Array, list[Diagnostic]]:
    """Choose the steps to analyse. Return them, each run's row at each (or -1), and a warning of those left out.

    These are the steps that every run has, or if runs may be dropped, those that at least half of them have.
    """
    steps, columns = np.unique(positions, return_inverse=True)
    runs = labels.max() + 1
    reached = np.bincount(np.unique(columns * runs + labels) // runs)
    is_kept = reached >= (runs / 2 if may_drop else runs)
    if is_kept.sum() < 2:
        raise SensaError(
            f"{step.source.name}: the runs share {counted(int(is_kept.sum()), 'value')} of {step.name!r}, "
            "so they make no series. "
            "Write every run at the same steps. If a few runs ended early, --drop-failed leaves them out."
        )
    rows, used = np.full((runs, is_kept.sum()), -1), np.flatnonzero(is_kept[columns])
    rows[labels[used], (np.cumsum(is_kept) - 1)[columns[used]]] = used
    if is_kept.all():
        return steps, rows, []
    first, last = (step.texts[int(np.argmax(positions == at))] for at in steps[is_kept][[0, -1]])
    message = (
        f"{step.source.name}: of {len(steps):,} values of {step.name!r}, only the {is_kept.sum():,} that "
        f"{'most' if may_drop else 'all'} runs have are analysed ({first} to {last})."
    )
    if not may_drop and np.any(reached[~is_kept] >= runs / 2):
        message += " If the shorter runs failed, --drop-failed leaves them out."
    return steps[is_kept], rows, [Diagnostic("steps-left-out", message)]


def _changed_rows(field: Field, first_of_run: Array, may_be_blank: bool) -> Array:
    """List the rows that differ from their run's first. An input may be written once, with blanks below it."""
    is_blank = np.isnan(field.numbers) & ~field.is_word
    values = np.array(field.texts) if field.is_word.any() else field.numbers
    is_same = (values == values[first_of_run]) | (is_blank & (may_be_blank | is_blank[first_of_run]))
    return np.flatnonzero(~is_same)


def _at_rows(field: Field, source: Source, rows: Array, name: str, changes: bool) -> Field:
    """Return the column's cells in these rows of its table, where -1 stands for a row that is absent."""
    numbers, is_word = np.where(rows >= 0, field.numbers[rows], np.nan), field.is_word[rows] & (rows >= 0)
    return dataclasses.replace(
        field, source=source, name=name, numbers=numbers, is_word=is_word, rows=rows, changes_in_run=changes
    )
