"""What goes to an executor, and what comes back."""

import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from sensa.data.row import Row
from sensa.diagnostics import Diagnostic
from sensa.runner.process.endings import Ending


class Job(NamedTuple):
    """One invocation of the model: a row, or a batch of them."""

    rows: list[Row]
    attempt: int = 0


@dataclass
class Outcome:
    """The result of one attempt at a job."""

    job: Job
    # For each row its outputs, or why it has none. Empty where the attempt failed as a whole.
    outputs: list[dict[str, float] | str] = field(default_factory=list)
    error: str = ""
    timed_out: bool = False
    was_killed: bool = False  # from outside, so that another try may well succeed
    finished: bool = False  # every command ended well, whether or not the outputs could be read
    ending: Ending | None = None  # of a success
    unmet_condition: str = ""  # the digest of the `require` or `fail_if` that failed it
    command: str = ""
    stdout: str = ""  # the end of it
    stderr: str = ""
    folder: str | None = None  # where it is kept
    seconds: float = 0.0
    warnings: list[Diagnostic] = field(default_factory=list)

    @property
    def all_warnings(self) -> list[Diagnostic]:
        """The warnings about the attempt, and those about how its outputs were read."""
        return [*self.warnings, *(text for values in self.outputs for text in getattr(values, "warnings", ()))]

    def failure_detail(self, error: str) -> str:
        """Describe a failure in full: the command, the evidence in `error`, the ends of the streams and the folder."""
        heading, _, evidence = error.partition("\n")[2].partition("\n")
        sections = {"command:": self.command, heading: evidence, "standard error ends:": self.stderr}
        if heading.startswith("standard output"):
            sections["standard output ends:"] = evidence
        elif not (self.stderr or evidence):
            sections["standard output ends:"] = self.stdout
        sections["kept in:"] = self.folder or ""
        return "\n".join(f"{title}\n{textwrap.indent(body, '    ')}" for title, body in sections.items() if body)


class Executor(Protocol):
    """Something that runs jobs and returns their outcomes."""

    @property
    def capacity(self) -> int:
        """How many jobs may be in flight."""

    def submit(self, job: Job) -> None: ...

    def poll(self, timeout: float) -> list[Outcome]: ...

    def cancel(self) -> None:
        """End all jobs in flight, and the executor."""
