"""Loading a spec, and reporting all its problems at once."""

import dataclasses
import os
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sensa import limits
from sensa.errors import SensaError, SpecError, SpecProblem
from sensa.spec.distributions import KINDS
from sensa.spec.fields import Section
from sensa.spec.parameter_table import read_parameter_table
from sensa.spec.references import cross_check
from sensa.spec.schema import Spec
from sensa.spec.source import KeyPath, Source, parse_yaml
from sensa.text.decoding import read_text
from sensa.text.phrases import suggestion

_STAND_IN = {"dist": "uniform", "min": 0, "max": 1}
_SHAPES = {
    **dict.fromkeys(
        ("dict_type", "model_type", "model_attributes_type"), "expected keys with values, as in {key: value}"
    ),
    **dict.fromkeys(("tuple_type", "list_type"), "expected a list, as in [a, b]"),
    "too_long": "the list has too many items; a correlation is [a, b, 0.5] and delimiters are a pair",
}


def load_spec(source: str | os.PathLike[str] | Mapping[str, Any]) -> Spec:
    """Read a spec from a YAML file or a dict. Paths in a dict are relative to the current folder.

    Raises `SpecError` with every problem found.
    """
    if isinstance(source, Mapping):
        origin = Source("spec", Path.cwd())
        return validate(_with_table_read(dict(source), origin), origin, [])
    data, origin, repeated = read_spec_data(Path(source))
    return validate(data, origin, repeated)


def read_spec_data(path: Path) -> tuple[Any, Source, list[SpecProblem]]:
    """Return the spec as plain data, its source, and its repeated keys. A parameter table becomes its inputs."""
    if not path.exists():
        raise SensaError(f"{path}: no such file. Name a spec, or write one with `sensa init`.")
    source = Source(str(path), path.absolute().parent)
    data, repeated = parse_yaml(read_text(path, limits.SPEC_BYTES), source)
    return _with_table_read(data, source), source, repeated


def _with_table_read(data: Any, source: Source) -> Any:
    written = {Spec.key_for(key): key for key in data} if isinstance(data, dict) else {}
    key = written.get("inputs")
    if key is None or not isinstance(data[key], str | os.PathLike):
        return data
    root = data[written["root"]] if "root" in written else None
    path = source.folder / str(root or "") / data[key]
    shown = Path(os.path.relpath(path)) if path.is_relative_to(Path.cwd()) and ".." not in path.parts else path
    try:
        table = read_parameter_table(shown)
    except SensaError as error:
        raise source.error((key,), str(error)) from None
    source.tables.append(path)
    source.warnings.extend(table.warnings)
    source.rows.update({(at, name): (str(shown), line) for name, line in table.lines.items() for at in (key, "inputs")})
    return data | {key: table.inputs}


def with_method(spec: Spec, **changes: Any) -> Spec:
    """Return the spec with some keys of `method` replaced. None leaves a key as it is."""
    changes = {key: value for key, value in changes.items() if value is not None}
    try:
        method = type(spec.method).model_validate(spec.method.model_dump() | changes)
    except ValidationError as error:
        raise SensaError("; ".join(f"{e['loc'][0]}: {_message(e, None)}" for e in error.errors())) from None
    return spec.model_copy(update={"method": method})


def validate(data: Any, source: Source, problems: list[SpecProblem]) -> Spec:
    """Turn plain data into a spec. Raises SpecError with all its problems, and those that are passed in."""
    if not isinstance(data, dict):
        raise source.error((), "a spec is a mapping that starts with `inputs:`; `sensa init` writes an example")
    for key, section in data.items():
        if isinstance(section, dict) and len(section) > limits.INPUTS:
            raise source.error((key,), f"{len(section):,} entries are over the limit of {limits.INPUTS:,}")
    # What fails is cut out and the rest tried again, so that names are checked in the same pass.
    for attempt in range(limits.SPEC_DEPTH):
        try:
            spec = Spec.model_validate(data)
        except ValidationError as error:
            located = [(item, *_locate(item["loc"], data)) for item in error.errors()]
            if attempt == 0:
                problems = problems + [source.problem(path, _message(item, owner)) for item, path, owner in located]
            if len(located) > 1000:
                break
            for _, path, _ in reversed(located):
                data = _without(data, path)
            continue
        spec._source = (
            dataclasses.replace(source, folder=(source.folder / spec.root).resolve()) if spec.root else source
        )
        problems = problems + cross_check(spec)
        if not problems:
            return spec
        break
    raise SpecError(problems)


def _locate(location: KeyPath, data: Any) -> tuple[KeyPath, type[Section] | None]:
    """Translate pydantic's location into the keys that the user wrote, and the section that holds the last one."""
    path: list[str | int] = []
    section: type[Section] | None = Spec
    owner, names_next = section, False
    for part in location:
        if len(path) == 2 and section is None and part in KINDS and location[0] == "inputs":
            section, names_next = KINDS[str(part)], False
            continue
        if part == "[key]":
            continue
        if isinstance(part, str) and section and not names_next:
            owner = section
            fields = {field.alias or name: field for name, field in section.model_fields.items()}
            annotation = fields[part].annotation if part in fields else None
            section = None if part == "inputs" else _section_in(annotation)
            names_next = typing.get_origin(annotation) is dict
            if isinstance(data, dict):
                part = next((key for key in data if owner.key_for(key) == part), part)
        else:
            names_next = False
        path.append(part)
        if isinstance(data, dict):
            data = data.get(part)
        elif isinstance(data, list | tuple) and isinstance(part, int):
            data = data[part] if part < len(data) else None
    return tuple(path), owner


def _section_in(annotation: Any) -> type[Section] | None:
    if typing.get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)


def _message(error: Any, owner: type[Section] | None) -> str:
    key = error["loc"][-1] if error["loc"] else ""
    if error["type"] == "extra_forbidden" and owner:
        return f"unknown key; {suggestion(str(key), owner.known_keys())}"
    if error["type"] == "missing":
        if isinstance(key, int):
            return "the list has too few items; a correlation is [a, b, 0.5] and delimiters are a pair"
        field = owner.model_fields.get(key) if owner else None
        choices = [choice for choice in typing.get_args(field and field.annotation) if isinstance(choice, str)]
        return "is required; add it" + (f" as one of {', '.join(choices)}" if choices else "")
    return _SHAPES.get(error["type"], str(error["msg"]).removeprefix("Value error, "))


def _without(data: Any, path: KeyPath, depth: int = 0) -> Any:
    """Return a copy without the faulty part. A faulty input keeps its name, since others refer to it."""
    if not path or not isinstance(data, dict):
        return data
    key, rest = path[0], path[1:]
    if depth == 0 and rest and Spec.key_for(key) == "inputs" and isinstance(data.get(key), dict):
        return data | {key: data[key] | {rest[0]: _STAND_IN}}
    if rest and isinstance(data.get(key), dict) and rest[0] in data[key]:
        return data | {key: _without(data[key], rest, depth + 1)}
    return {other: value for other, value in data.items() if other != key}
