"""What goes to an executor, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol


class Row(NamedTuple):
    run: int
    key: int  # a digest of the values
    cells: Sequence[str]


class Job(NamedTuple):
    """One invocation of the model: a row, or a batch of them."""

    rows: list[Row]
    attempt: int = 0


class AttemptError(Exception):
    """Why an attempt gave no outputs. The first line is the reason; any others are the evidence."""


@dataclass
class Outcome:
    job: Job
    # For each row its outputs, or why it has none. Empty where the attempt failed as a whole.
    outputs: list[dict[str, float] | str] = field(default_factory=list)
    error: str = ""
    timed_out: bool = False
    was_killed: bool = False  # from outside, so that another try may well succeed
    finished: bool = False  # every command ended well, whether or not the outputs could be read
    command: str = ""
    stdout: str = ""  # the end of it
    stderr: str = ""
    folder: str | None = None  # where it is kept
    seconds: float = 0.0


class Executor(Protocol):
    @property
    def capacity(self) -> int:
        """How many jobs may be in flight."""

    def submit(self, job: Job) -> None: ...

    def poll(self, timeout: float) -> list[Outcome]: ...

    def cancel(self) -> None:
        """Ends all jobs in flight, and the executor."""
