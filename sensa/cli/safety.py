"""What is refused for every command before it starts: numbers that are none, and writing over what is needed."""

import functools
import math
from pathlib import Path
from typing import Any

import click

# The commands whose -o is a table of the study, and the option that names the same table.
_TABLE_WRITTEN = {"sample": "design", "run": "results", "collect": "results"}
_OUTPUTS = ("output", "junit")
_MAY_BE_INFINITE = ("timeout",)


def guarded(command: click.Command) -> click.Command:
    """Return the command, with these checks before its body."""
    body = command.callback
    assert body is not None

    @functools.wraps(body)
    def checked(**given: Any) -> None:
        _require_numbers(command, given)
        _protect_files(command.name or "", given)
        body(**given)

    command.callback = checked
    return command


def _require_numbers(command: click.Command, given: dict[str, Any]) -> None:
    for parameter in command.params:
        value = given.get(parameter.name or "")
        is_odd = isinstance(value, float) and not math.isfinite(value)
        if is_odd and not (value == math.inf and parameter.name in _MAY_BE_INFINITE):
            raise click.BadParameter(f"give a finite number, not {value}", param=parameter)


def _protect_files(command: str, given: dict[str, Any]) -> None:
    paths = {name: value for name, value in given.items() if isinstance(value, Path)}
    tables = ("design", "results") if command == "study" else (_TABLE_WRITTEN.get(command, ""),)
    kinds = {name: name for name in tables} | {name: _TABLE_WRITTEN.get(command) for name in _OUTPUTS}
    written = {name: kind for name, kind in kinds.items() if name in paths}
    if written:
        from sensa.study.state.protection import refuse_overwriting

        refuse_overwriting(paths, written)
