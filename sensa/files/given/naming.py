"""Names for the columns of tables that have no header, or one made of numbers."""

from collections.abc import Sequence

import numpy as np

from sensa.arrays import Array
from sensa.errors import SensaError
from sensa.files.given.source import Field, Source
from sensa.spec.schema import Spec
from sensa.text.phrases import counted, listing

_ROWS_COMPARED = 50


def declared_outputs(spec: Spec | None) -> list[str]:
    return list(spec.model.outputs) if spec and spec.model else []


def with_numeric_header(source: Source, expected_rows: int | None = None) -> Source:
    """Read the table again if its first row, such as `run,2020,2021`, is a header that was taken for data."""
    if source.table.has_header or source.table.numbered_headings or len(source) < 3:
        return source
    first, *others = np.transpose([field.numbers[:_ROWS_COMPARED] for field in source.fields])
    is_number = np.isfinite(first)
    if not is_number.any() or not _could_be_headings(first[is_number]):
        return source
    if np.mean([_could_be_headings(row[is_number]) for row in others]) >= 0.5:
        return source
    has_word_over_numbers = any(field.is_word[0] and not field.is_word[1:].any() for field in source.fields)
    begins_with_ids = not is_number[0] and source.fields[0].is_unique and not source.fields[0].has_fractions
    has_row_too_many = is_number.sum() > 1 and len(source) - 1 == expected_rows
    if not (has_word_over_numbers or (begins_with_ids and len(source) != expected_rows) or has_row_too_many):
        return source
    source.table.use_first_row_as_header()
    return Source(source.table, source.missing)


def _could_be_headings(numbers: Array) -> bool:
    """Whether the numbers rise, and are whole or evenly spaced, as years and times of output are."""
    steps = np.diff(numbers)
    is_even = len(steps) > 1 and np.allclose(steps, steps[0])
    return bool(np.all(steps > 0) and (is_even or np.all(numbers == np.round(numbers))))


def name_bare_columns(data: Source, results: Source | None, spec: Spec | None) -> list[str]:
    """Name the columns of files without a header, and return notes on that.

    The spec names them in its order. Without one they are x1, x2... and y, or keep pandas' headings 0, 1, 2...
    """
    notes = []
    if not data.table.has_header:
        headings = _numbered_headings(data)
        if spec and results:
            name_bare_inputs(data, spec)
        elif spec:
            outputs = declared_outputs(spec) or _numbered("y", max(1, len(data.unnamed) - len(spec.varying)))
            name_bare_inputs(data, spec, outputs)
        elif results:
            data.name_columns(_numbered("x", len(data.unnamed)))
        elif headings:
            data.name_columns(list(headings.values()))
        else:
            raise SensaError(f"{data.name}: it has no header. Add a first line that names the columns.")
        for field, heading in headings.items():
            field.alias = heading
        if renamed := [f"{heading} is {field.name}" for field, heading in headings.items() if heading != field.name]:
            notes.append(f"Of the columns of {data.name}, {listing(renamed, 3)}.")
    if results and not results.table.has_header:
        width, declared, headings = len(results.unnamed), declared_outputs(spec), _numbered_headings(results)
        if len(declared) == width:
            results.name_columns(declared)
        elif len(headings) > 1:
            for field, heading in headings.items():
                field.name, field.alias = heading, f"y{heading}"
        else:
            results.name_columns(_numbered("y", width))
    return notes


def _numbered_headings(source: Source) -> dict[Field, str]:
    """Return the heading of each unnamed column, in a file that has pandas' default header."""
    headings = source.table.numbered_headings
    return {field: headings[field.position] for field in source.unnamed} if headings else {}


def name_bare_inputs(data: Source, spec: Spec, outputs: Sequence[str] = ()) -> None:
    """Name the columns after the spec's inputs, with or without its constants, and then the outputs."""
    width = len(data.unnamed)
    for inputs in (spec.varying, list(spec.inputs), spec.columns):
        if width == len(inputs) + len(outputs):
            data.name_columns([*inputs, *outputs])
            return
    raise SensaError(
        f"{data.name}: {counted(width, 'column')} and no header, where the spec has "
        f"{listing([*spec.varying, *outputs])}. Is it the right file? If so, add a first line that names the columns."
    )


def _numbered(letter: str, count: int) -> list[str]:
    return [letter] if count == 1 else [f"{letter}{i + 1}" for i in range(count)]
