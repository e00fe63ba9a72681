"""Telling the messages which study is in hand, so that the commands that they suggest act on it."""

import functools
from pathlib import Path
from typing import Any

import click

from sensa.cli.options import DEFAULT_SPEC
from sensa.text.commands import StudyArguments, path_argument, suggesting

_STUDY_FILES = ("directory", "design", "results")
_HOW_TO_ANALYSE = ("estimator", "transform", "drop_failed", "allow_stale", "select", "missing")
_TABLE_WRITTEN = {"sample": "design", "run": "results", "collect": "results"}  # by -o


def with_suggestions(command: click.Command) -> click.Command:
    """Return the command, whose messages now name its study in the commands that they suggest."""
    body = command.callback
    assert body is not None

    @functools.wraps(body)
    def wrapped(**given: Any) -> None:
        context = click.get_current_context()
        root, typed = context.find_root(), _typed(context, given)
        commands = root.command.commands if isinstance(root.command, click.Group) else {}
        # The root's context outlives the command, and so still holds when an error is printed.
        root.with_resource(suggesting({name: _arguments(target, typed) for name, target in commands.items()}))
        body(**given)

    command.callback = wrapped
    return command


def _typed(context: click.Context, given: dict[str, Any]) -> dict[str, Any]:
    """Return the parameters that the user gave, as far as they say which runs are meant and how to analyse them."""
    source = click.core.ParameterSource.COMMANDLINE
    typed = {name: value for name, value in given.items() if context.get_parameter_source(name) is source}
    if "output" in typed and (table := _TABLE_WRITTEN.get(context.command.name or "")):
        typed[table] = typed["output"]
    # Options that describe a user's own table mean nothing to the commands that could follow.
    names = ("spec",) if typed.get("data") else ("spec", *_STUDY_FILES, *_HOW_TO_ANALYSE)
    return {name: typed[name] for name in names if name in typed and typed[name] != DEFAULT_SPEC}


def _arguments(target: click.Command, typed: dict[str, Any]) -> StudyArguments:
    spec, options = None, list[tuple[str, ...]]()
    for parameter in target.params:
        if (value := typed.get(parameter.name or "")) is None:
            continue
        flag = max(parameter.opts, key=len)
        if isinstance(parameter, click.Argument):
            spec = path_argument(value)
        elif value is True:
            options.append((flag,))
        else:
            values = value if parameter.multiple else [value]
            options += [(flag, path_argument(one) if isinstance(one, Path) else str(one)) for one in values]
    return StudyArguments(spec, tuple(options))
