"""Deciding which columns are inputs and which are outputs."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sensa.data.results import series_of
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.given.ids import KeyColumns, counts_in_order, may_be_an_input, only_labels_rows
from sensa.files.given.naming import declared_outputs
from sensa.files.given.options import TableOptions
from sensa.files.given.replicate_columns import replicate_columns
from sensa.files.given.source import Field, Source
from sensa.files.given.statuses import failed_rows, is_status, reads_as_status
from sensa.files.given.values import check_numbers_with_units, is_yes_or_no
from sensa.spec.categories import categories_of
from sensa.spec.schema import SEED_INPUT, Spec
from sensa.text.phrases import listing, suggestion

# Reasons for leaving a column out.
_IDENTIFIES, SAYS_STATUS = "only identifies the rows", "says which runs failed"
_IS_CONSTANT = "does not vary"
_NETLOGO_STEP = "[step]"  # in a table of final values, the step at which each run ended
_MOST_CATEGORIES = 200


@dataclass
class Roles:
    inputs: dict[str, Field]
    outputs: dict[str, Field]
    left_out: dict[Field, str]  # each with its reason
    are_inputs_named: bool
    warnings: list[Diagnostic]

    def unused(self) -> dict[str, str]:
        """Return the names of the columns that were left out, with the reasons."""
        return {field.heading or f"column {field.position + 1}": reason for field, reason in self.left_out.items()}

    def summary(self) -> list[str]:
        """Return lines that account for every column."""
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.unused().items():
            by_reason.setdefault(reason, []).append(name)
        reasons = "; ".join(f"{listing(names, 20)} ({why})" for why, names in by_reason.items())
        outputs = dict.fromkeys(field.heading if field.changes_in_run else name for name, field in self.outputs.items())
        lines = [f"Inputs: {listing(self.inputs, 40)}.", f"Outputs: {listing(outputs, 10)}."]
        return [*lines, f"Left out: {reasons}."] if reasons else lines


def assign_roles(
    data: Source, results: Source | None, keys: KeyColumns, options: TableOptions, spec: Spec | None
) -> Roles:
    """Give each column its role. Unless the inputs are named, every column of `data` that is no output may be one."""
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
    _assign_the_rest(roles, data, results, _ids_among(keys, options), spec)
    if not roles.are_inputs_named:
        columns = {
            name: np.array(field.texts) if field.is_text else field.numbers for name, field in roles.inputs.items()
        }
        for name in replicate_columns(columns):
            roles.left_out[roles.inputs.pop(name)] = "tells replicates apart"
    _check_inputs(roles, spec)
    if not roles.outputs:
        reasons = {field: f" ({reason})" for field, reason in roles.left_out.items()}
        names = dict.fromkeys(field.heading + reasons.get(field, "") for field in sources[-1].fields if field.name)
        raise SensaError(
            f"{sources[-1].name}: say which columns are outputs with --select. It has {listing(names, 20)}."
        )
    if not roles.inputs:
        raise SensaError(f"{data.name}: no column is left as an input. {' '.join(roles.summary()[2:])}".strip())
    return roles


def _ids_among(keys: KeyColumns, options: TableOptions) -> list[Field]:
    """List the key columns that are mere ids. Another number that tells the runs apart may be an input."""
    fields = list(filter(None, keys))
    are_ids = options.id is not None or any(field.is_word.any() or counts_in_order(field) for field in fields)
    return fields if are_ids else []


def _inputs_of(spec: Spec, sources: Sequence[Source], taken: set[Field]) -> dict[str, Field]:
    """Find the spec's inputs that have no other role. A table need not hold the seeds of a stochastic model."""
    names = [name for name in spec.varying if name != SEED_INPUT or sources[0].find(name)]
    declared = {name: named_fields([name], sources, "the spec's inputs").popitem()[1] for name in names}
    return {name: field for name, field in declared.items() if field not in taken}


def _in_terms_of(spec: Spec, inputs: dict[str, Field], data: Source) -> dict[str, Field]:
    """Return the same inputs, in the spec's spelling and order where it has them."""
    declared = {name: field for name in spec.varying for field in data.find(name) if field in inputs.values()}
    return declared | {name: field for name, field in inputs.items() if field not in declared.values()}


def _assign_the_rest(roles: Roles, data: Source, results: Source | None, ids: list[Field], spec: Spec | None) -> None:
    assigned = {*roles.inputs.values(), *roles.outputs.values(), *roles.left_out}
    has_series = any(field.changes_in_run for field in data.fields)
    takes_outputs = not roles.outputs and (results is not None or roles.are_inputs_named or has_series)
    of_spec = {field for name in (spec.columns if spec else ()) for field in data.find(name)}
    for field in data.fields + (results.fields if results else []):
        if field in assigned:
            continue
        may_be_input = field.source is data and not roles.are_inputs_named and not field.changes_in_run
        may_be_output = field.source is (results or data) and takes_outputs and field not in of_spec
        if reason := _IDENTIFIES if field in ids else _why_neither(field, data):
            roles.left_out[field] = reason
            if reason == _IDENTIFIES and may_be_input and field not in ids and may_be_an_input(field):
                roles.warnings.append(_left_out_warning(field.name, reason))
        elif may_be_input:
            roles.inputs[field.name] = field
        elif may_be_output and (field.is_text or np.isnan(field.numbers).all()) and not is_yes_or_no(field):
            roles.left_out[field] = "holds text" if field.is_text else "is empty"
        elif may_be_output:
            roles.outputs[field.name] = field
        else:
            roles.left_out[field] = "changes within a run" if field.changes_in_run else "not named as input or output"


def _check_inputs(roles: Roles, spec: Spec | None) -> None:
    """Leave out the inputs whose content shows that they are none, and warn of doubtful ones."""
    for name, field in list(roles.inputs.items()):
        if field.changes_in_run:
            raise SensaError(
                f"{field.source.name}: the input {field.heading!r} changes within a run. Leave it out, or name the "
                "column that tells the runs apart with --id."
            )
        if not (spec and name in categories_of(spec)):
            roles.warnings += check_numbers_with_units(field, roles.are_inputs_named)
        if reason := _why_no_input(field, roles.are_inputs_named):
            roles.left_out[roles.inputs.pop(name)] = reason
            if reason != _IS_CONSTANT or roles.are_inputs_named:  # most programs write their fixed settings too
                roles.warnings.append(_left_out_warning(name, reason))
        elif not roles.are_inputs_named and reads_as_status(field):
            _settle_status(roles, name, field)


def _left_out_warning(name: str, reason: str) -> Diagnostic:
    message = f"Column {name!r} {reason}, so it is not treated as an input."
    if reason == _IDENTIFIES:
        message += f" Confirm that with --id {shlex.quote(name)}, or name it with --inputs."
    return Diagnostic("column-left-out", message)


def _settle_status(roles: Roles, name: str, field: Field) -> None:
    """Take a column of `ok` and `failed` for a status if just those runs lack outputs. Otherwise ask."""
    outputs = [output.numbers for output in roles.outputs.values() if output.source is field.source]
    if outputs and np.array_equal(failed_rows(field)[0], np.isnan(outputs).any(axis=0)):
        roles.left_out[roles.inputs.pop(name)] = SAYS_STATUS
        return
    message = (
        f"Column {name!r} seems to say which runs failed, but is taken as an input. If it does, head it `status`. "
        "If it is an input, name it with --inputs."
    )
    roles.warnings.append(Diagnostic("unknown-status", message))


def named_fields(names: Iterable[str], sources: Sequence[Source], who: str) -> dict[str, Field]:
    """Find the columns with these names. An entry that is no column's name may list several, with commas."""
    found: dict[str, Field] = {}
    for name in names:
        aliased = [[field for field in source.fields if field.alias == name] for source in sources]
        matches = (source.find(name) or fields for source, fields in zip(sources, aliased, strict=True))
        fields = next(filter(None, matches), [])
        if not fields and "," in name and who != "--select":
            found |= named_fields(filter(None, map(str.strip, name.split(","))), sources, who)
        elif not fields:
            known = [field.heading for source in sources for field in source.fields if field.name]
            raise SensaError(f"{sources[0].name}: no column is named {name!r} ({who}); {suggestion(name, known)}")
        for field in fields:
            is_point = len(fields) > 1 or (series_of(field.name) == name)
            found[name + field.name.removeprefix(series_of(field.name)) if is_point else name] = field
    return found


def _refuse_overlap(lists: dict[str, dict[str, Field]]) -> None:
    owner: dict[Field, str] = {}
    for option, fields in lists.items():
        for field in fields.values():
            if owner.setdefault(field, option) != option:
                raise SensaError(f"Column {field.name!r} is in both {owner[field]} and {option}. Keep it in one.")


def _why_neither(field: Field, data: Source) -> str | None:
    if is_status(field):
        return SAYS_STATUS
    if only_labels_rows(field):
        return _IDENTIFIES
    if field.name == _NETLOGO_STEP:
        return "counts the steps of each run"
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
        return _IS_CONSTANT
    if field.is_text and distinct > min(_MOST_CATEGORIES, rows // 2):
        return f"has {distinct:,} different texts"
    return _IDENTIFIES if not is_named and counts_in_order(field) else None
