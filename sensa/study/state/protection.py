"""Keeping a command from writing over a study's own files, or over its input."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from sensa.errors import SensaError
from sensa.files.paths import history_path, meta_path, study_paths
from sensa.runner import ModelFiles
from sensa.spec.distributions import Empirical
from sensa.spec.loading import load_spec
from sensa.spec.schema import Spec

_RECORD = re.compile(r".*\.(?:journal(?:\.[0-9]+-of-[0-9]+)?\.jsonl|history\.jsonl)(?:\.lock)?")
_TITLES = {"design": "the study's design", "results": "the study's results", "spec": "the spec"}
_FIRST_BYTES = 1000


def refuse_overwriting(given: Mapping[str, Path], written: Mapping[str, str | None]) -> None:
    """Raise SensaError if a file that a command is to write is needed for something else.

    `given` holds its paths by option. `written` names those that it writes, each with the kind of table that it gets
    (design or results) or None.
    """
    spec = _spec_if_any(given)
    for option, kind in written.items():
        target = given[option]
        if target.exists() and not target.is_file():  # a folder, or such as /dev/stdout
            continue
        alike = {option, kind, *(name for name in written if kind and written[name] == kind)}
        others = {name: path for name, path in given.items() if name not in alike}
        needed = {os.path.realpath(path): title for path, title in _needed_files(spec, given, others, kind)}
        title = needed.get(os.path.realpath(target)) or _study_file_title(target.resolve(), kind)
        if title:
            raise SensaError(f"{target} is {title}, and would be overwritten. Name another file.")
        if kind and (title := _title_of_note(target, kind, needed)):
            raise SensaError(f"{target} would need {meta_path(target)}, which is {title}. Name another file.")


def _spec_if_any(given: Mapping[str, Path]) -> Spec | None:
    try:
        return load_spec(given["spec"]) if "spec" in given and given["spec"].is_file() else None
    except SensaError:  # which the command reports, if it needs the spec
        return None


def _needed_files(
    spec: Spec | None, given: Mapping[str, Path], others: Mapping[str, Path], kind: str | None
) -> Iterator[tuple[Path, str]]:
    for option, path in others.items():
        yield path, _TITLES.get(option, "another of this command's files")
    if spec is None:
        return
    yield from ((path, "a file that the spec or its model reads") for path in _files_read(spec))
    paths = study_paths(spec, given.get("directory"), given.get("design"), given.get("results"))
    for table, path in (("design", paths.design), ("results", paths.results)):
        if table != kind:
            yield path, _TITLES[table]
            yield meta_path(path), f"the note on {_TITLES[table]}"
    yield history_path(paths.design), "the study's history"


def _files_read(spec: Spec) -> Iterator[Path]:
    names = [declared.file for declared in spec.all_inputs.values() if isinstance(declared, Empirical)]
    names += [hook.file for hook in spec.conditionals]
    others = [spec.correlations.file if spec.correlations else None]
    others += [rule.observed for rule in spec.model.outputs.values()] if spec.model else []
    yield from map(spec.path_of, [*names, *filter(None, others)])
    yield from spec.source.tables
    if spec.model and "." not in map(os.path.normpath, spec.model.depends):  # else earlier reports would count
        with contextlib.suppress(SensaError):
            yield from filter(Path.is_file, ModelFiles(spec).inventory.paths.values())


def _table_kind(note: Path) -> str | None:
    """Return "design" or "results", whichever a .meta.json file describes."""
    try:
        with note.open("rb") as file:
            start = file.read(_FIRST_BYTES)
    except OSError:
        return None
    return "design" if b'"blocks":' in start else "results" if b'"design":' in start else None


def _study_file_title(target: Path, kind: str | None) -> str | None:
    """Describe the file if it belongs to any study, even one that the command does not use."""
    if _RECORD.fullmatch(target.name):
        return "the name of a study's journal"
    if target.name.endswith(".meta.json") and _table_kind(target):
        return "the note on a study's design or results"
    table = _table_kind(meta_path(target)) if target.is_file() and target.suffix == ".csv" else None
    return f"a study's {table}" if table not in (None, kind) else None


def _title_of_note(target: Path, kind: str, needed: Mapping[str, str]) -> str | None:
    """Describe the metadata file beside a table, if it is in use for something else."""
    other = _table_kind(meta_path(target))
    if other not in (None, kind):
        return f"the note on a study's {other}"
    return needed.get(os.path.realpath(meta_path(target)))
