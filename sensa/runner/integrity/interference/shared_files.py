"""Noticing a file through which one run may get another's values."""

import contextlib
import os
import re
from collections.abc import Callable

from sensa.runner.integrity.interference import inotify
from sensa.runner.integrity.interference.file_events import Traffic
from sensa.runner.integrity.interference.places import Places
from sensa.runner.integrity.interference.stale_outputs import Handovers
from sensa.runner.jobs import DisturbedError, Job, Outcome
from sensa.runner.prepare.recipe import Recipe

_MOST_FILES = 2000
_FOR_PEOPLE = re.compile(r"la(?:te)?st[^/]*$")  # a link to the latest run's file
_READS_EXCUSED = 100  # before a file that someone follows is judged again


def _is_open_elsewhere(path: str, at_a_terminal: bool) -> bool:
    """Whether a program that is no run has the file open, as `tail -f` has. The traffic may then be its own."""
    import psutil

    own = {process.pid for process in psutil.Process().children(recursive=True)}
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            is_stranger = process.pid not in own and (process.terminal() or not at_a_terminal)
            if is_stranger and any(file.path == os.path.realpath(path) for file in process.open_files()):
                return True
    return False


class SharedFiles:
    """Must be told of each run just before it starts and as soon as it has ended, and take reports in between."""

    def __init__(self, recipe: Recipe, scripts: str, has_company: Callable[[], bool] | None) -> None:
        """Raise OSError where files cannot be watched. With company, other processes make runs too."""
        self._recipe, self._has_company, self._places = recipe, has_company, Places(recipe, scripts)
        self._flying: dict[object, Job] = {}
        self._traffic: dict[str, Traffic] = {}  # of the files that were written
        self._used: dict[str, Traffic] = {}  # since a run last ended
        self._links: dict[str, str] = {}  # those that runs have made, by their targets
        self._handovers = Handovers()
        self._ended = self._most_at_once = 0

    def starting(self, run: object, job: Job) -> None:
        if self._recipe.in_own_folder and not self._ended:
            self._places.watch_above_runs()
        self.take_reports()
        self._flying[run] = job
        self._most_at_once = max(self._most_at_once, len(self._flying))

    def take_reports(self) -> None:
        """Book what has happened since the last call on the runs now in flight."""
        written: dict[str, int] = {}
        for folder, name, kind in self._places.events():
            if not self._flying or (kind == inotify.READ and not self._traffic):
                continue
            path = os.path.join(folder, name)
            if kind == inotify.READ and self._links:
                path = self._links.get(os.path.realpath(path), path)
            if path not in self._traffic:
                if kind == inotify.READ or not self._places.could_be_the_models(folder, name):
                    continue
                self._traffic[path] = Traffic(path, self._places.mentions(folder, name), self._ended)
            traffic = self._used[path] = self._traffic[path]
            if kind == inotify.READ:
                traffic.reads.add(frozenset(self._flying))
                self._handovers.read.add(path)
            else:
                written[path] = written.get(path, 0) | kind
                traffic.finished_writes += kind in (inotify.CLOSED_AFTER_WRITING, inotify.MOVED_HERE)
        for path, kinds in written.items():
            self._note_write(self._traffic[path], kinds)

    def _note_write(self, traffic: Traffic, kinds: int) -> None:
        traffic.add_write(kinds, frozenset(self._flying))
        traffic.keys.update(row.key for job in self._flying.values() for row in job.rows)
        self._handovers.written.add(traffic.path)
        if traffic.mentions and os.path.islink(traffic.path) and not _FOR_PEOPLE.search(traffic.path):
            self._links[os.path.realpath(traffic.path)] = traffic.path  # reads are reported of the target

    def ended(self, run: object) -> None:
        """Raise DisturbedError if the runs so far show that they share a file."""
        self.take_reports()
        del self._flying[run]
        self._ended += 1
        for traffic in self._suspects():
            # With no terminal, it could be another shard's run, or a program that a script has set loose.
            if not _is_open_elsewhere(traffic.path, at_a_terminal=bool(traffic.mentions or self._has_company)):
                raise self._error(traffic)
            traffic.reads.fewest_runs = -_READS_EXCUSED
        self._used.clear()
        if len(self._traffic) > _MOST_FILES:  # nearly all are the own files of runs that have ended
            self._traffic = {path: t for path, t in self._traffic.items() if t.mentions or t.writes.fewest_runs > 1}

    def _suspects(self) -> list[Traffic]:
        has_company = self._has_company
        found = [t for t in self._used.values() if t.is_shared(self._ended, may_have_company=has_company is not None)]
        if self._most_at_once == 1:
            return found if found and has_company and has_company() else []
        was_one_wave = not self._flying and self._ended <= self._most_at_once + 1
        return found + [t for t in self._traffic.values() if t.looks_shared()] if was_one_wave else found

    def stale_file(self, outcome: Outcome, has_complained: Callable[[], bool]) -> str | None:
        """The name of an earlier run's file from which the run that has just ended took its outputs, if any."""
        path = self._handovers.stale_file(outcome.job.rows[0], outcome.outputs, has_complained)
        return self._name_of(path) if path and self._most_at_once == 1 else None

    def stale_earlier(self) -> dict[str, list[int]]:
        """The earlier runs that are now seen to have done the same, by the file's name."""
        found = self._handovers.wrongly_excused() if self._most_at_once == 1 else {}
        return {self._name_of(path): runs for path, runs in found.items()}

    def _name_of(self, path: str) -> str:
        return path.removeprefix(self._recipe.spec_dir + os.sep)

    def _error(self, traffic: Traffic) -> DisturbedError:
        name = self._name_of(traffic.path)
        if self._recipe.in_own_folder or os.path.isabs(name):
            remedy = "Keep that file in the run's own folder (use copy in place of link), or put {run} in its name."
        else:
            remedy = (
                "To run in parallel, give each run a folder of its own by listing the model's files under model.copy, "
                "or put {run} in the file's name."
            )
        fault = f"Parallel runs write and read the same file, {name}, so one can get another's values."
        return DisturbedError(fault, remedy, traffic.keys)

    def close(self) -> None:
        self._places.close()
