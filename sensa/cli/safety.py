"""What is refused for every command before it starts: numbers that are none, and writing over what is needed."""

import contextlib
import functools
import math
import time
from pathlib import Path
from typing import Any

import click

# The commands whose -o is a table of the study, and the option that names the same table.
_TABLE_WRITTEN = {"sample": "design", "run": "results", "collect": "results"}
_OUTPUTS = ("output", "junit")
_FILE_CLOCK_LAG = 0.05
_MAY_BE_INFINITE = ("timeout",)


def guarded(command: click.Command) -> click.Command:
    """Return the command, with these checks before its body, and a note afterwards of the files that it wrote."""
    body = command.callback
    assert body is not None

    @functools.wraps(body)
    def checked(**given: Any) -> None:
        _require_numbers(command, given)
        _protect_files(command.name or "", given)
        began = time.time() - _FILE_CLOCK_LAG
        try:
            body(**given)
        finally:
            _remember_written(given, began)

    command.callback = checked
    return command


def _require_numbers(command: click.Command, given: dict[str, Any]) -> None:
    for parameter in command.params:
        value = given.get(parameter.name or "")
        is_odd = isinstance(value, float) and not math.isfinite(value)
        if is_odd and not (value == math.inf and parameter.name in _MAY_BE_INFINITE):
            raise click.BadParameter(f"give a finite number, not {value}", param=parameter)


def _remember_written(given: dict[str, Any], began: float) -> None:
    """Tell the study which files are sensa's own, so that a report beside the spec never costs a run."""
    if not isinstance(given.get("spec"), Path) or not given["spec"].name:
        return
    from sensa.runner import remember_written

    targets = [given[name] for name in _OUTPUTS if isinstance(given.get(name), Path)]
    with contextlib.suppress(OSError):
        files = [file for path in targets for file in (path.iterdir() if path.is_dir() else [path])]
        written = [file for file in files if file.is_file() and file.stat().st_mtime > began]
        results = given.get("results")
        remember_written(
            results.parent if results else given.get("directory") or given["spec"].with_suffix(".out"), written
        )


def _protect_files(command: str, given: dict[str, Any]) -> None:
    paths = {name: value for name, value in given.items() if isinstance(value, Path)}
    tables = ("design", "results") if command == "study" else (_TABLE_WRITTEN.get(command, ""),)
    kinds = {name: name for name in tables} | {name: _TABLE_WRITTEN.get(command) for name in _OUTPUTS}
    written = {name: kind for name, kind in kinds.items() if name in paths}
    if written:
        from sensa.study.state.protection import refuse_overwriting

        refuse_overwriting(paths, written)
