"""How long operations tell their caller what happens."""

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

    def finish(self) -> None:
        pass


SILENT = Reporter()


class Warnings(Reporter):
    """Keeps the warnings, for a caller that must not print."""

    def __init__(self) -> None:
        self.given: list[Diagnostic] = []

    def warn(self, message: Diagnostic) -> None:
        self.given.append(message)
