"""One attempt at a job: its folder, its clock and its outcome, whether the model is a command or a function."""

import contextlib
import itertools
import math
import os
import re
import shutil
import signal
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path

from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.outputs import LOGS, OutputReader
from sensa.outputs.capture import Capture
from sensa.runner.integrity.model_files.inventory import State
from sensa.runner.integrity.originals import Originals
from sensa.runner.jobs import Job, Outcome
from sensa.runner.prepare.launch import furnish, plan_launch
from sensa.runner.prepare.links import PRIVATE, Links
from sensa.runner.prepare.recipe import Recipe
from sensa.runner.process.background import Leftovers, Names, sources_of
from sensa.runner.process.children import Child, Parent
from sensa.runner.process.conditions import conditions_of
from sensa.runner.process.endings import Ending, EndingReader
from sensa.runner.process.exit_status import termination_of
from sensa.runner.process.signals import FATAL, BashReports, signal_ending_a_log, signal_noted_in
from sensa.spec.outputs import STREAMS

_FILE_CLOCK_LAG = 0.01  # files are stamped by a coarser clock
_MOST_LOGS = 40
KILL_REMEDY = (
    "SIGKILL often means that memory ran out; then lower -j.\n"
    "If the program had done its work, hide the notice: { program || true; } 2>/dev/null"
)


class Workplace:
    """What all the attempts of one executor share."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.parent = recipe, Parent()
        self.reader = OutputReader(recipe.model, recipe.columns, recipe.spec_dir)
        self.has_folders = recipe.in_own_folder or recipe.model.keep == "all" or recipe.uses("run_dir")
        self.links = Links(recipe)
        self.sources = sources_of(recipe.model)
        self.idle_leftovers: set[Names] = set()
        self.bash = BashReports(recipe.model.env.get("BASH_ENV"))
        self.conditions = conditions_of(recipe.model)
        digests = tuple(sorted(condition.digest for condition in self.conditions))
        self.endings = EndingReader(recipe.labels, digests, is_batch=bool(recipe.model.batch))
        self.originals = Originals(recipe)  # last, as the others read the user's files


class Attempt(ABC):
    child: Child  # once it has started

    def __init__(self, workplace: Workplace, job: Job) -> None:
        self.workplace, self.recipe, self.reader, self.job = workplace, workplace.recipe, workplace.reader, job
        self.folder: str | None = None
        if workplace.has_folders:
            self.folder = os.path.join(self.recipe.runs_dir, f"{job.rows[0].run}-{os.urandom(3).hex()}")
        self.streams = self.new_captures()
        self.finished = False  # the model came to its end, whether or not the outputs can be read
        self.was_alone = True  # no other run was in flight meanwhile
        self.warnings: list[Diagnostic] = []
        self.leftovers: Leftovers | None = None  # once the child has done its part
        self._private_copies: dict[str, State] = {}
        self._signals_path = workplace.bash.new_path()
        self.began_at = time.time() - _FILE_CLOCK_LAG
        self.start_clock()

    def new_captures(self) -> dict[str, Capture]:
        captures = {stream: self.reader.capture(stream) for stream in STREAMS}
        for condition in self.workplace.conditions:
            for stream in captures.keys() & condition.sources:
                captures[stream].patterns = [*captures[stream].patterns, condition.pattern]
        return captures

    @property
    def environment(self) -> dict[str, str]:
        """The variables that the model gets beside the inherited ones."""
        return {**self.launch.env, **self.workplace.bash.environment, "SENSA_SIGNALS": self._signals_path}

    def start_clock(self) -> None:
        self.started = time.monotonic()
        self.deadline = self.started + (self.recipe.timeout or math.inf)

    def start(self) -> None:
        """Raise AttemptError if this row cannot be run."""
        try:
            self.launch = plan_launch(self.recipe, self.job, self.folder)
            if self.folder:
                with self.workplace.originals.furnishing(self.folder):
                    furnish(self.folder, self.recipe, self.launch)
                self._private_copies = self.workplace.links.place(self.folder)  # last: nothing is written through one
            self._begin()
        except OSError as error:
            raise self._unprepared(error) from None

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def shown(self) -> str:
        """Return what was run, for the report of a failure."""

    @property
    @abstractmethod
    def has_news(self) -> bool:
        """Whether a look is likely to find the attempt over."""

    @abstractmethod
    def look(self, now: float) -> Outcome | None:
        """Return the outcome, or None while the attempt goes on."""

    def _unprepared(self, error: OSError) -> SensaError:
        """Return the machine's fault and not the row's, so nothing is recorded."""
        self.discard()
        return SensaError(
            f"{error.filename or self.recipe.runs_dir}: cannot prepare run {self.job.rows[0].run}: "
            f"{error.strerror or error}. Fix that and run the command again; finished runs are kept."
        )

    def has_writers(self, now: float, feeds_next: bool = False) -> bool:
        """Whether something that the child left running may yet change what is read. Raises AttemptError at last."""
        if not (self.child.pipes or self.workplace.sources.files or feeds_next):
            return False
        self.child.drain()
        if self.leftovers is None:
            sources, idle = self.workplace.sources, self.workplace.idle_leftovers
            self.leftovers = Leftovers(self.child, sources, self.folder, feeds_next, idle)
        may_write = self.leftovers.may_write(now)
        self.warnings += self.leftovers.warnings
        return may_write

    def finish(self, read: Callable[[], list[dict[str, float] | str]]) -> Outcome:
        """Judge a model that has come to its end, and read its outputs. Raises AttemptError if they cannot be read."""
        reported = self.reported_signals()
        if fatal := next((number for number in reported if number in FATAL), None):
            error = f"a program under the model was killed by {fatal.name}\nremedy:\n{KILL_REMEDY}"
            return self.failure(error, was_killed=fatal == signal.SIGKILL)
        for condition in self.workplace.conditions:
            if violation := condition.violation(self.streams, self.launch.cwd):
                outcome = self.failure(violation, was_killed=self.saw_kill())
                outcome.unmet_condition = condition.digest
                return outcome
        self.finished = True
        outputs = read()
        if self.folder and (fault := self.workplace.originals.bypassed(self.folder)):
            self.finished = False
            return self.failure(fault)
        # A folder is worth keeping where a row or one of its outputs has no value.
        has_gaps = any(isinstance(values, str) or math.isnan(sum(values.values())) for values in outputs)
        return self._closed(Outcome(self.job, outputs, ending=self._ending(reported)), has_gaps)

    def _ending(self, reported: list[signal.Signals]) -> Ending:
        stdout, stderr = self.streams["stdout"].buffer, self.streams["stderr"].buffer
        noted, files = reported[0].name if reported else signal_noted_in(stderr) if stderr else "", []
        if self.folder:
            files = self.workplace.sources.paths_in(self.folder)
            with contextlib.suppress(OSError), os.scandir(self.folder) as entries:
                paths = (entry.path for entry in entries if not entry.is_symlink())
                noted = noted or signal_ending_a_log(itertools.islice(paths, _MOST_LOGS))
        return self.workplace.endings.read(stdout, stderr, files, noted)

    def failure(self, error: str, timed_out: bool = False, was_killed: bool = False, guesses: bool = False) -> Outcome:
        """Return the error's first line gains the model's own reason, if it gave one."""
        headline, newline, evidence = error.partition("\n")
        if reason := self._reason(headline, is_cut_off=timed_out or was_killed, guesses=guesses):
            headline = headline.rstrip(".") + ("; " if ": " in headline else ": ") + str(reason)
        if self.folder:  # its name would keep like failures apart
            headline = headline.replace(self.folder + os.sep, "").replace(self.folder, ".")
        outcome = Outcome(self.job, error=headline + newline + evidence, timed_out=timed_out, was_killed=was_killed)
        return self._closed(outcome, failed=True)

    def _reason(self, known: str, is_cut_off: bool, guesses: bool) -> object:
        from sensa.runner.process import failure_reasons as reasons  # its patterns take time to compile

        if not hasattr(self, "child"):
            return None
        least = reasons.STATED_ERROR if is_cut_off else reasons.ANY_COMPLAINT if guesses else reasons.TROUBLE
        is_shared = not self.recipe.in_own_folder
        logs = reasons.logs_in(self.launch.cwd, self._has_written, depth=0 if is_shared else 2)
        return reasons.find_reason(self.streams, logs, known, least, logs_grow=is_shared)

    def _has_written(self, name: str, state: os.stat_result) -> bool:
        """Whether a file in the model's current folder is this run's work."""
        if self.recipe.in_own_folder:
            source = self.recipe.copies.get(name.partition(os.sep)[0])
            original = source and source.joinpath(*name.split(os.sep)[1:])
            is_as_copied = original and original.is_file() and original.stat().st_size == state.st_size
            return name not in self.launch.files and not is_as_copied
        is_named_for_run = re.search(rf"(?<!\d){self.job.rows[0].run}(?!\d)", name)
        return state.st_mtime > self.began_at and bool(self.was_alone or is_named_for_run)

    def exited(self, status: int) -> Outcome:
        termination = termination_of(status)
        if not termination.is_from_outside and status > 0 and self.saw_kill():
            return self.failure(f"{termination.text}, after a program under the model got SIGKILL", was_killed=True)
        return self.failure(termination.text, was_killed=termination.is_from_outside, guesses=status > 0)

    def reported_signals(self) -> list[signal.Signals]:
        """Return the signals that, as bash reports, have ended programs since the last call."""
        return self.workplace.bash.take(self._signals_path)

    def saw_kill(self) -> bool:
        """Whether a program under the model was killed, which is then the likely cause of a failure."""
        return signal.SIGKILL in self.reported_signals() or signal_noted_in(self.streams["stderr"].buffer) == "SIGKILL"

    def timed_out(self) -> Outcome:
        return self.failure(f"timed out after {self.deadline - self.started:g} s", timed_out=True)

    def _closed(self, outcome: Outcome, failed: bool) -> Outcome:
        outcome.seconds, outcome.finished = time.monotonic() - self.started, self.finished
        is_kept = self.recipe.model.keep == "all" or (failed and self.recipe.model.keep == "failed")
        outcome.warnings = self.warnings
        if self.folder and self._private_copies:
            outcome.warnings += self.workplace.links.settle(self.folder, self._private_copies, is_kept)
        self.workplace.bash.free_paths.append(self._signals_path)
        if failed or is_kept:
            self.reported_signals()  # removes their file
            outcome.command = self.shown()
            outcome.stdout, outcome.stderr = (self.streams[stream].tail() for stream in STREAMS)
        if is_kept and self.folder and os.path.isdir(self.folder):
            outcome.folder = self.folder
            with contextlib.suppress(OSError):  # the outputs are read already, and matter more
                self._write_logs(self.folder)
        else:
            self.discard()
        return outcome

    def _write_logs(self, folder: str) -> None:
        for stream, capture in self.streams.items():
            Path(folder, LOGS[stream]).write_text(capture.text(), encoding="utf-8")

    def tripped_over_a_copy(self, outcome: Outcome) -> bool:
        """Whether it failed on a path beside the private copy of a linked file, where the true one has neighbours."""
        return bool(self._private_copies and outcome.error) and PRIVATE in outcome.error + outcome.stderr

    def abandon(self) -> None:
        """End the attempt with no outcome."""
        self.child.end()
        self.reported_signals()
        self.discard()

    def discard(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)
