"""Waiting for what a model left running, as that may still be writing the outputs."""

import contextlib
import glob
import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from sensa.diagnostics import Diagnostic
from sensa.errors import AttemptError
from sensa.runner.prepare import dakota
from sensa.runner.process.children import Child
from sensa.runner.process.conditions import conditions_of
from sensa.runner.process.process_tree import end_trees, family_of, files_written_by, is_group_alive, working_in
from sensa.spec.model import Model
from sensa.spec.outputs import STREAMS
from sensa.text.phrases import listing

IDLE_SECONDS = 5.0  # without work, after which a leftover is taken for a server
MOST_SECONDS = 30.0
_BUSY_SHARE = 0.02  # of a core
_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 0.25  # between looks. Most leftovers are filters, which end at once
_REMEDY = "If it writes results, make the model wait for it; if not, make the model end it."

Names = tuple[str, ...]


class Sources(NamedTuple):
    """What the outputs are read from."""

    streams: set[str]
    files: list[str]  # patterns

    def paths_in(self, folder: str | None) -> list[str]:
        names = (name for pattern in self.files for name in (pattern, *glob.glob(pattern, root_dir=folder)))
        return [os.path.realpath(os.path.join(folder or "", name)) for name in names]

    def is_being_written(self, folder: str | None, pids: Iterable[int]) -> bool:
        """Whether one of these processes has one of the files open for writing."""
        return bool(self.files) and not files_written_by(pids).isdisjoint(self.paths_in(folder))


def sources_of(model: Model) -> Sources:
    names = {rule.source for rule in model.outputs.values() if rule.expr is None}
    names.update(source for condition in conditions_of(model) for source in condition.sources)
    files = [*names.difference(STREAMS), *([dakota.RESULTS] if model.protocol else [])]
    return Sources(names.intersection(STREAMS), files)


class _Observation(NamedTuple):
    names: Names
    cpu_seconds: float
    is_expected_to_write: bool  # it has an output file open
    is_pausing: bool  # a script is in a short `sleep`, and will go on
    has_bare_sleep: bool


class Leftovers:
    """What is still alive of one command, or of one call of a function."""

    def __init__(self, child: Child, sources: Sources, folder: str | None, feeds_next: bool, idle: set[Names]) -> None:
        """`idle` holds the leftovers that earlier runs have waited for in vain, and is added to."""
        self.child, self.sources, self.folder, self.feeds_next, self.idle = child, sources, folder, feeds_next, idle
        self.warnings: list[Diagnostic] = []
        self._since = self._next_look = self._quiet_since = self._cpu_seconds = 0.0
        self._written: object = None

    def may_write(self, now: float) -> bool:
        """Whether to wait longer. Raises AttemptError once a writer has been waited for in vain."""
        if not self._may_exist():
            return False
        if not self._since:
            self._since = self._quiet_since = now
            self._next_look = now + _FIRST_PAUSE
        if now < self._next_look:
            return True
        self._next_look = now + min(now - self._since, _LONGEST_PAUSE)
        seen = self._look()
        is_unseen_writer = self._holds_a_stream() and not seen.has_bare_sleep  # as under another user's id
        is_known_idler = seen.names in self.idle and not seen.is_expected_to_write
        if is_known_idler or not (seen.names or is_unseen_writer):
            return False
        return self._is_worth_waiting(seen, now)

    def _may_exist(self) -> bool:
        """Whether leftover processes may exist. Called for every run, so it must be cheap."""
        if self._holds_a_stream():
            return True
        if not (self.sources.files or self.feeds_next):
            return False
        return bool(self.child.pipes) or is_group_alive(self.child.pid) or bool(self._processes_in_folder())

    def _holds_a_stream(self) -> bool:
        return any(stream in self.sources.streams for stream in self.child.pipes.values())

    def _processes_in_folder(self) -> list[int]:
        return working_in(self.folder, self.child.pid) if self.folder else []

    def _is_worth_waiting(self, seen: _Observation, now: float) -> bool:
        written = self._written_so_far()
        if written != self._written or abs(seen.cpu_seconds - self._cpu_seconds) > _BUSY_SHARE * IDLE_SECONDS:
            self._written, self._cpu_seconds, self._quiet_since = written, seen.cpu_seconds, now
        is_at_work = seen.is_expected_to_write or now < self._quiet_since + IDLE_SECONDS
        if (is_at_work or seen.is_pausing) and now < self._since + MOST_SECONDS:
            return True
        end_trees([self.child.pid], self.child.pipes)
        what = listing(dict.fromkeys(seen.names)) or "a process"
        if is_at_work:
            raise AttemptError(f"the model left {what} at work {MOST_SECONDS:g} s after its end\nremedy:\n{_REMEDY}")
        self.idle.add(seen.names)
        self.warnings.append(
            Diagnostic(
                "leftover-process",
                f"The model leaves {what} running. As that stays idle, sensa ends it and reads the outputs. {_REMEDY}",
            )
        )
        return False

    def _written_so_far(self) -> list[int]:
        states = [len(self.child.sinks[stream].buffer) for stream in sorted(self.sources.streams)]
        for path in self.sources.paths_in(self.folder):
            with contextlib.suppress(OSError):
                states.append(os.stat(path).st_mtime_ns)
        return states

    def _look(self) -> _Observation:
        import psutil

        family = {process.pid for process in family_of([self.child.pid], self.child.pipes)}
        names, cpu_seconds, is_pausing, has_bare_sleep = [], 0.0, False, False
        pids = family.union(self._processes_in_folder())
        for pid in pids:
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(pid)
                is_visitor = pid not in family and process.terminal()  # someone who looks around in the folder
                if is_visitor or process.status() == psutil.STATUS_ZOMBIE:
                    continue
                if process.name() != "sleep":
                    names.append(process.name())
                    cpu_seconds += sum(process.cpu_times()[:4])
                elif process.ppid() in pids:
                    is_pausing |= _is_short_sleep(process.cmdline())
                else:
                    has_bare_sleep = True
        is_writing = self.sources.is_being_written(self.folder, pids)
        return _Observation(tuple(sorted(names)), cpu_seconds, is_writing, is_pausing, has_bare_sleep)


def _is_short_sleep(command: list[str]) -> bool:
    found = re.fullmatch(r"(\d*\.?\d+)s?", command[-1] if command else "")
    return found is not None and float(found[1]) < MOST_SECONDS
