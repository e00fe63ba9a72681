"""Deciding which columns are inputs and which are outputs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sensa.data.results import series_of
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.given.options import TableOptions
from sensa.files.given.rows import counts_rows, is_ascending, is_id, run_columns
from sensa.files.given.source import Field, Source
from sensa.files.given.values import check_numbers_with_units, is_yes_or_no
from sensa.spec.categories import categories_of
from sensa.spec.schema import SEED_INPUT, Spec
from sensa.text.phrases import counted, listing, suggestion
from sensa.text.tables import loosely

_BOOKKEEPING = {"run": "only identifies the rows", "status": "says which runs failed"}
_MOST_CATEGORIES = 200


@dataclass
class Roles:
    inputs: dict[str, Field]
    outputs: dict[str, Field]
    left_out: dict[Field, str]  # each with its reason
    are_inputs_named: bool
    warnings: list[Diagnostic]

    def unused(self) -> dict[str, str]:
        """The names of the columns that were left out, with the reasons."""
        return {field.name or f"column {field.position + 1}": reason for field, reason in self.left_out.items()}

    def summary(self) -> list[str]:
        """Lines that account for every column."""
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.unused().items():
            by_reason.setdefault(reason, []).append(name)
        reasons = "; ".join(f"{listing(names, 20)} ({why})" for why, names in by_reason.items())
        lines = [f"Inputs: {listing(self.inputs, 40)}.", f"Outputs: {listing(self.outputs, 10)}."]
        return [*lines, f"Left out: {reasons}."] if reasons else lines


def declared_outputs(spec: Spec | None) -> list[str]:
    return list(spec.model.outputs) if spec and spec.model else []


def name_bare_columns(data: Source, results: Source | None, spec: Spec | None) -> None:
    """Names the columns of files without a header: after the spec, in its order, or else x1, x2... and y."""
    if not data.table.has_header:
        if spec is None and results is None:
            raise SensaError(f"{data.name}: it has no header. Add a first line that names the columns.")
        if spec is None:
            data.name_columns(_numbered("x", len(data.unnamed)))
        elif results:
            name_bare_inputs(data, spec)
        else:
            outputs = declared_outputs(spec) or _numbered("y", max(1, len(data.unnamed) - len(spec.varying)))
            name_bare_inputs(data, spec, outputs)
    if results and not results.table.has_header:
        width, declared = len(results.unnamed), declared_outputs(spec)
        results.name_columns(declared if len(declared) == width else _numbered("y", width))


def name_bare_inputs(data: Source, spec: Spec, outputs: Sequence[str] = ()) -> None:
    """Names the columns after the spec's inputs, with or without its constants, and then the outputs."""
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


def assign_roles(data: Source, results: Source | None, options: TableOptions, spec: Spec | None) -> Roles:
    """Unless the user or the spec names the inputs, every column of `data` that is no output may be one."""
    sources = [data, results] if results else [data]
    ignored = named_fields(options.ignore, sources, "--ignore")
    outputs = named_fields(options.select, sources[::-1], "--select")
    inputs = named_fields(options.inputs, sources, "--inputs")
    _refuse_overlap({"--ignore": ignored, "--select": outputs, "--inputs": inputs})
    taken = {*ignored.values(), *outputs.values(), *inputs.values()}
    if spec:
        inputs = _in_terms_of(spec, inputs, data) if inputs else _inputs_of(spec, sources, taken)
    roles = Roles(inputs, outputs, dict.fromkeys(ignored.values(), "--ignore"), bool(inputs or spec), [])
    if not outputs:
        wanted = named_fields(declared_outputs(spec), sources[::-1], "the spec's outputs")
        roles.outputs = {name: field for name, field in wanted.items() if field not in taken}
    _assign_the_rest(roles, data, results, spec)
    for name, field in list(roles.inputs.items()):
        if not (spec and name in categories_of(spec)):
            roles.warnings += check_numbers_with_units(field, roles.are_inputs_named)
        if reason := _why_no_input(field, roles.are_inputs_named):
            roles.left_out[roles.inputs.pop(name)] = reason
            roles.warnings.append(
                Diagnostic("column-left-out", f"Column {name!r} {reason}, so it is not treated as an input.")
            )
    if not roles.outputs:
        reasons = {field: f" ({reason})" for field, reason in roles.left_out.items()}
        names = [field.name + reasons.get(field, "") for field in sources[-1].fields if field.name]
        raise SensaError(
            f"{sources[-1].name}: say which columns are outputs with --select. It has {listing(names, 20)}."
        )
    if not roles.inputs:
        raise SensaError(f"{data.name}: no column is left as an input. {' '.join(roles.warnings)}")
    return roles


def _inputs_of(spec: Spec, sources: Sequence[Source], taken: set[Field]) -> dict[str, Field]:
    """The spec's inputs that have no other role. A table need not hold the seeds of a stochastic model."""
    names = [name for name in spec.varying if name != SEED_INPUT or sources[0].find(name)]
    declared = {name: named_fields([name], sources, "the spec's inputs").popitem()[1] for name in names}
    return {name: field for name, field in declared.items() if field not in taken}


def _in_terms_of(spec: Spec, inputs: dict[str, Field], data: Source) -> dict[str, Field]:
    """The same inputs, in the spec's spelling and order where it has them."""
    declared = {name: field for name in spec.varying for field in data.find(name) if field in inputs.values()}
    return declared | {name: field for name, field in inputs.items() if field not in declared.values()}


def _assign_the_rest(roles: Roles, data: Source, results: Source | None, spec: Spec | None) -> None:
    assigned = {*roles.inputs.values(), *roles.outputs.values(), *roles.left_out}
    takes_outputs = not roles.outputs and (results is not None or roles.are_inputs_named)
    of_spec = {field for name in (spec.columns if spec else ()) for field in data.find(name)}
    joining = list(filter(None, run_columns(data, results))) if results else []
    if not any(map(is_ascending, joining)):  # a count that is shuffled in both files may be an input
        joining = []
    for field in data.fields + (results.fields if results else []):
        if field in assigned:
            continue
        may_be_input = field.source is data and not roles.are_inputs_named
        may_be_output = field.source is (results or data) and takes_outputs and field not in of_spec
        if field in joining:
            roles.left_out[field] = _BOOKKEEPING["run"]
        elif reason := _why_neither(field, data):
            roles.left_out[field] = reason
        elif may_be_input:
            roles.inputs[field.name] = field
        elif may_be_output and (field.is_text or np.isnan(field.numbers).all()) and not is_yes_or_no(field):
            roles.left_out[field] = "holds text" if field.is_text else "is empty"
        elif may_be_output:
            roles.outputs[field.name] = field
        else:
            roles.left_out[field] = "not named as input or output"


def named_fields(names: Iterable[str], sources: Sequence[Source], who: str) -> dict[str, Field]:
    """The columns with these names. An entry that is no column's name may list several, with commas."""
    found: dict[str, Field] = {}
    for name in names:
        fields = next(filter(None, (source.find(name) for source in sources)), [])
        if not fields and "," in name and who != "--select":
            found |= named_fields(filter(None, map(str.strip, name.split(","))), sources, who)
        elif not fields:
            known = [field.name for source in sources for field in source.fields if field.name]
            raise SensaError(f"{sources[0].name}: no column is named {name!r} ({who}); {suggestion(name, known)}")
        found |= {field.name if series_of(field.name) == name else name: field for field in fields}
    return found


def _refuse_overlap(lists: dict[str, dict[str, Field]]) -> None:
    owner: dict[Field, str] = {}
    for option, fields in lists.items():
        for field in fields.values():
            if owner.setdefault(field, option) != option:
                raise SensaError(f"Column {field.name!r} is in both {owner[field]} and {option}. Keep it in one.")


def _why_neither(field: Field, data: Source) -> str | None:
    if loosely(field.name) in _BOOKKEEPING:
        return _BOOKKEEPING[loosely(field.name)]
    if is_id(field):
        return _BOOKKEEPING["run"]
    if not field.name:
        return "has no name"
    return f"is in {data.name} too" if field.source is not data and data.find(field.name) else None


def _why_no_input(field: Field, is_named: bool) -> str | None:
    rows = len(field.numbers)
    if field.is_text:
        distinct, filled = len(set(field.texts)), sum(map(bool, field.texts))
    else:
        known = field.numbers[np.isfinite(field.numbers)]
        distinct, filled = len(np.unique(known)), len(known)
    if not is_named and 0 < filled < rows / 2:
        return f"has a value in only {filled:,} of {rows:,} rows"
    if distinct < 2:
        return "does not vary"
    if field.is_text and distinct > min(_MOST_CATEGORIES, rows // 2):
        return f"has {distinct:,} different texts"
    is_count = not is_named and counts_rows(field) and is_ascending(field)
    return _BOOKKEEPING["run"] if is_count else None
