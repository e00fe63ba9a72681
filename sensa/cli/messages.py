"""Notes, warnings and progress, all on standard error."""

import math
import os
import sys
import time
from collections.abc import Iterable
from typing import Any

import click

from sensa.diagnostics import Diagnostic, code_of
from sensa.reporting import Reporter
from sensa.text.commands import pasteable
from sensa.text.phrases import printable

_IGNORED_KEY = "sensa.ignore_warnings"
_COLOURS = {"error": "red", "warning": "yellow"}
_SECONDS_BEFORE_BAR, _SECONDS_BETWEEN_LINES = 0.5, 30.0


def _is_lively() -> bool:
    return sys.stderr.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def say(message: str, kind: str = "") -> None:
    label = f"{kind}: " if kind else ""
    if kind and _is_lively():
        label = click.style(label, fg=_COLOURS[kind], bold=True)
    click.echo(label + printable(pasteable(message)), err=True)


def ignore_codes(codes: Iterable[str]) -> None:
    """Hide the warnings with these codes until the command ends."""
    click.get_current_context().meta[_IGNORED_KEY] = frozenset(codes)


def ignored_codes() -> frozenset[str]:
    context = click.get_current_context(silent=True)
    return context.meta.get(_IGNORED_KEY, frozenset()) if context else frozenset()


class Messages(Reporter):
    """A progress bar on a terminal; in a log, a line now and then."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._due = math.inf
        self._warned: set[str] = set()

    def note(self, message: str) -> None:
        say(message)

    def warn(self, message: Diagnostic) -> None:
        if message not in self._warned and code_of(message) not in ignored_codes():
            self._warned.add(message)
            say(f"{message} [{code_of(message)}]", "warning")

    def start(self, task: str, total: int, done: int = 0) -> None:
        self._task, self._total, self._done, self._done_before, self._failed = task, total, done, done, 0
        self._started = time.monotonic()
        self._due = self._started + (_SECONDS_BEFORE_BAR if _is_lively() else _SECONDS_BETWEEN_LINES)

    def advance(self, count: int = 1, failed: int = 0) -> None:
        self._done, self._failed = self._done + count, self._failed + failed
        self.detail("")

    def detail(self, text: str) -> None:
        if (now := time.monotonic()) < self._due:
            return
        state = f"{self._done:,}/{self._total:,}" + (f", {self._failed:,} failed" if self._failed else "")
        if self._done > self._done_before:
            left = round((now - self._started) * (self._total - self._done) / (self._done - self._done_before))
            state += f", {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left"
        if text:
            state += f", {text} ({now - self._started:.0f} s)"
        if _is_lively():
            self._draw(state)
        else:
            say(f"{self._task}: {state}")
        self._due = now + (0.1 if _is_lively() else _SECONDS_BETWEEN_LINES)

    def _draw(self, state: str) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress

            columns = self._task, BarColumn(), "{task.description}"
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
            self._row = self._bar.add_task(state, total=self._total)
            self._bar.start()
        self._bar.update(self._row, completed=self._done, description=state, refresh=True)

    def finish(self) -> None:
        self._due = math.inf
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
