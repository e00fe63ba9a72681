"""The errors that sensa raises on purpose. Each carries the exit status of the command line."""

from collections.abc import Iterable
from dataclasses import dataclass


class SensaError(Exception):
    """Bad usage, a bad spec or a bad file."""

    exit_code = 2


class RunsError(SensaError):
    """Model runs failed or are missing."""

    exit_code = 3


class AttemptError(Exception):
    """Why an attempt at a run gave no outputs. The first line is the reason; any others are the evidence."""


@dataclass(frozen=True)
class SpecProblem:
    file: str
    line: int | None
    key: str
    message: str

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (place, self.key, self.message) if part)


class SpecError(SensaError):
    """Everything that is wrong with a spec."""

    def __init__(self, problems: Iterable[SpecProblem]) -> None:
        self.problems = sorted(dict.fromkeys(problems), key=lambda problem: problem.line or 0)
        lines = [str(problem) for problem in self.problems[:100]]
        if len(self.problems) > 1:
            lines = [f"{len(self.problems)} problems in the spec", *(f"  {line}" for line in lines)]
        super().__init__("\n".join(lines))
