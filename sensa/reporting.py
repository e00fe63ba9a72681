"""How long operations tell their caller what happens."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from sensa.diagnostics import Diagnostic


class Reporter:
    """Receives notes, warnings and progress, and drops them. The command line overrides it."""

    def note(self, message: str) -> None:
        pass

    def warn(self, message: Diagnostic) -> None:
        pass

    def start(self, task: str, total: int, done: int = 0) -> None:
        pass

    def advance(self, count: int = 1, failed: int = 0) -> None:
        pass

    def detail(self, text: str) -> None:
        """Say what is going on within one long step."""

    def finish(self) -> None:
        pass


SILENT = Reporter()


_LISTENER: ContextVar[Reporter] = ContextVar("reporter", default=SILENT)


@contextlib.contextmanager
def listening(reporter: Reporter) -> Iterator[None]:
    """Send this reporter the details that numerical code gives through `report_detail`."""
    token = _LISTENER.set(reporter)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def report_detail(text: str) -> None:
    """Say how far a long computation is. It is cheap enough to call in every iteration."""
    _LISTENER.get().detail(text)


class Warnings(Reporter):
    """Keeps the warnings, for a caller that must not print."""

    def __init__(self) -> None:
        self.given: list[Diagnostic] = []

    def warn(self, message: Diagnostic) -> None:
        self.given.append(message)
