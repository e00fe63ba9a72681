"""Which files runs read and write, as Linux reports it. This only nominates runs for an audit, and decides nothing.

The reports are in order, but do not name the process. So the first run to end is taken to have written first.
"""

import contextlib
import itertools
import os
import re
import time
from dataclasses import dataclass, field

from sensa.data.row import Row
from sensa.runner.integrity import inotify
from sensa.runner.integrity.surroundings import Surroundings, public_folders

_MOST_WATCHES, _MOST_FILES, _MOST_CYCLES, _MOST_WRITERS = 800, 20_000, 100, 64
_CROWDED = 1.3  # times the events that a run has on average, beyond which a cycle holds those of several
_FEW_READS = 0.8  # of the usual reads for each write. With fewer, the next write came before the last writer had read
_EAGER_RUNS = 200  # if none of these writes a file, reports are read only now and then
_SECONDS_BETWEEN_LOOKS = 0.05
_READS = inotify.READ | inotify.CLOSED_AFTER_READING
_BYTECODE = re.compile(r"__pycache__/([^.]+)\.[^/]*pyc$")


@dataclass
class Cycle:
    """Some writes to a file and the reads that follow them. Runs that take turns have a cycle each."""

    writers: list[Row] = field(default_factory=list)
    writes: int = 0
    reads: int = 0  # that have ended
    is_read: bool = False


@dataclass
class FileUse:
    """What has happened to one file while runs were in flight."""

    witnesses: set[int]  # the keys of the runs that were in flight at every write. If there is one, it may own the file
    reads: int = 0
    writes: int = 0
    is_reused: bool = False  # read by a run that started after the last write
    is_open: bool = False  # for writing
    first_readers: list[int] = field(default_factory=list)
    only_read_by: list[int] = field(default_factory=list)  # runs that were alone, and read it without writing it
    at_last_write: frozenset[int] = frozenset()
    cycles: list[Cycle] = field(default_factory=list)
    unclaimed: list[tuple[Cycle, frozenset[int]]] = field(default_factory=list)  # writes, with the runs then in flight


class FileEvents:
    """Must be told of each run just before it starts, and as soon as it has ended."""

    def __init__(self, surroundings: Surroundings, runs_dir: str, is_local: bool) -> None:
        self.uses: dict[str, FileUse] = {}
        self.runs = self.latest_start_ns = self._most_at_once = 0
        self.runs_in_company = 0  # of another sensa in the same folder
        self._links: dict[str, FileUse] = {}  # those that runs have made, by their targets
        self._surroundings, self._runs_dir = surroundings, runs_dir
        self._flying: dict[int, Row] = {}  # the first row of each job, oldest first
        self._shared: dict[str, FileUse] = {}
        self._unclaimed: dict[str, FileUse] = {}
        self._just_written: set[str] = set()
        self._read_by_sensa: set[str] = set()
        self._has_writes, self._next_look = False, 0.0
        self._reports: inotify.Inotify | None = None
        with contextlib.suppress(OSError):
            self._reports = inotify.Inotify()
        self._sees_runs = is_local and self._reports is not None
        self._near: set[str] = set()  # the watched folders that are not public
        if self._reports:
            folders = [*surroundings.listing[0], *surroundings.folders_elsewhere()]
            caches = [os.path.join(folder, "__pycache__") for folder in folders]
            for folder in (*folders, *caches, *public_folders(), os.path.dirname(surroundings.home)):
                self._reports.watch(folder)
            self._near = (set(folders) - public_folders()) | {surroundings.home}

    @property
    def is_watching(self) -> bool:
        """Whether the reports cover the runs. Those of runs on other machines do not come."""
        return self._sees_runs or sum(use.reads for use in self.uses.values()) >= max(1, self.runs)

    @property
    def has_rewrites(self) -> bool:
        return bool(self._shared)

    def starting(self, row: Row) -> None:
        if self._has_writes or self.runs < _EAGER_RUNS:
            self.take_reports()
        self._flying[row.key] = row
        self.latest_start_ns, self._most_at_once = time.time_ns(), max(self._most_at_once, len(self._flying))

    def ended(self, row: Row) -> list[str]:
        """Note the end of a run, and return the files that it seems to have written. The caller may read each once."""
        if self._reports and not self.runs:
            self._reports.watch(self._runs_dir)  # for a script that writes ../name
            self._near.add(self._runs_dir)
        if self._has_writes or self.runs < _EAGER_RUNS:
            self.take_reports()
        if not (self._just_written or self._unclaimed):
            del self._flying[row.key]
            self.runs += 1
            return []
        written = [path for path in self._just_written if self._is_owner(row, path)]
        self._just_written.difference_update(written)
        for path, use in list(self._unclaimed.items()):
            self._claim_writes(row, use)
            if not use.unclaimed:
                del self._unclaimed[path]
        self._flying.pop(row.key, None)
        self.runs += 1
        written = [path for path in written if os.path.isfile(path) and not os.path.islink(path)]
        self._read_by_sensa.update(written)
        return written

    def _claim_writes(self, row: Row, use: FileUse) -> None:
        """Put the earliest writes down to a run that has ended: as many as a run makes on average."""
        share = max(1, round(use.writes / (self.runs + len(self._flying))))
        claimed = [write for write in use.unclaimed if row.key in write[1]][:share]
        for cycle, _ in claimed:
            if row not in cycle.writers and len(cycle.writers) < _MOST_WRITERS:
                cycle.writers.append(row)
        others = self._flying.keys() - {row.key}
        use.unclaimed = [w for w in use.unclaimed if not (any(w is c for c in claimed) or others.isdisjoint(w[1]))]

    def _is_owner(self, row: Row, path: str) -> bool:
        """Whether the file is named after this run, or after none in flight."""
        numbers = set(re.findall(r"\d+", path.removeprefix(self._surroundings.home)))
        named = [other for other in self._flying.values() if str(other.run) in numbers]
        return not named or row in named

    def keep_up(self) -> None:
        """Empty the system's queue of reports now and then, so that it does not overflow."""
        if (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _SECONDS_BETWEEN_LOOKS
            self.take_reports()

    def take_reports(self) -> None:
        """Book what has happened since the last call on the runs now in flight."""
        for folder, name, kind in self._reports.events() if self._reports else ():
            path = _BYTECODE.sub(r"\1.py", f"{folder}/{name}") if name.endswith(".pyc") else f"{folder}/{name}"
            if kind & inotify.IS_FOLDER:
                is_likely = folder in self._near or name in self._surroundings.words
                if kind & inotify.CREATED and is_likely and folder != self._runs_dir:
                    self._watch_new(path)
            elif path in self._read_by_sensa and kind & _READS:
                if kind & inotify.CLOSED_AFTER_READING:
                    self._read_by_sensa.remove(path)
            elif self._flying and (use := self.uses.get(path) or self._new_use(folder, path, kind)):
                if kind & _READS:
                    self._note_read(use, kind)
                    if path in self._links:  # reads are reported of the target
                        self._note_read(self._links[path], kind)
                elif not kind & (inotify.DELETED | inotify.MOVED_AWAY):
                    self._note_write(path, use, kind)

    def _new_use(self, folder: str, path: str, kind: int) -> FileUse | None:
        is_near = folder.removesuffix("/__pycache__") in self._near
        if not (is_near or kind & ~_READS or path in self._surroundings.mentioned) or "/__pycache__/" in path:
            return None
        if len(self.uses) >= _MOST_FILES or (folder != self._runs_dir and path in self._surroundings.own_files):
            return None
        return self.uses.setdefault(path, FileUse(set(self._flying)))

    def _watch_new(self, top: str) -> None:
        if self._reports and len(self._reports.folders) < _MOST_WATCHES and top not in self._surroundings.own_files:
            for folder in self._surroundings.list_folder(top)[0]:
                self._reports.watch(folder)
                self._near.add(folder)

    def _note_read(self, use: FileUse, kind: int) -> None:
        if kind & inotify.CLOSED_AFTER_READING or not use.reads:
            use.reads += 1
        use.first_readers = use.first_readers or list(self._flying)[-2:]
        if not use.cycles:
            return
        use.cycles[-1].is_read = True
        use.cycles[-1].reads += bool(kind & inotify.CLOSED_AFTER_READING)
        if use.at_last_write.isdisjoint(self._flying):
            use.is_reused = True
            if len(self._flying) == 1 and use.only_read_by[-1:] != list(self._flying):
                use.only_read_by += self._flying

    def _note_write(self, path: str, use: FileUse, kind: int) -> None:
        is_near = os.path.dirname(path) in self._near
        self._has_writes |= is_near
        if is_near:
            self._just_written.add(path)
        use.at_last_write = frozenset(self._flying)
        use.witnesses &= use.at_last_write
        if use.only_read_by[-1:] == list(self._flying):
            use.only_read_by.pop()
        if not use.is_open:
            self._begin_write(path, use)
        use.is_open = not kind & (inotify.CLOSED_AFTER_WRITING | inotify.MOVED_HERE)
        if kind & (inotify.CREATED | inotify.MOVED_HERE) and os.path.islink(path):
            use.is_open, self._links[os.path.realpath(path)] = False, use

    def _begin_write(self, path: str, use: FileUse) -> None:
        use.writes += 1
        if use.writes == 2:
            self._shared[path] = use
        if not use.cycles or use.cycles[-1].is_read:
            if len(use.cycles) > _MOST_CYCLES:
                use.cycles = sorted(use.cycles, key=lambda cycle: -cycle.writes)[: _MOST_CYCLES // 2]
            use.cycles.append(Cycle())
        use.cycles[-1].writes += 1
        if len(use.unclaimed) < _MOST_WRITERS:
            use.unclaimed.append((use.cycles[-1], use.at_last_write))
            self._unclaimed[path] = use

    def shared_files(self, also_elsewhere: bool = False) -> dict[str, FileUse]:
        """Return the files that run after run has written and read."""
        uses = self._shared.items()
        return {
            path: use
            for path, use in uses
            if self._is_shared(use) and (also_elsewhere or os.path.dirname(path) in self._near)
        }

    def _is_shared(self, use: FileUse) -> bool:
        """One run that was in flight at every write may own the file, unless there is about one write for each run."""
        if min(use.reads, use.writes) < max(2, self.runs / 4):
            return False
        return not use.witnesses or self.runs <= self._most_at_once + 1 or 0.75 <= use.writes / self.runs <= 3

    def races(self, also_elsewhere: bool = False) -> list[tuple[str, list[Row]]]:
        """Return the cycles that hold the events of several runs, each as its file and its likely writers in turn."""
        races = []
        for path, use in self.shared_files(also_elsewhere).items():
            usual = (use.reads + use.writes) / (self.runs + self.runs_in_company)
            for cycle, following in itertools.zip_longest(use.cycles, use.cycles[1:]):
                if cycle.is_read and cycle.writers and cycle.reads + cycle.writes > _CROWDED * usual:
                    is_cut_short = following and cycle.reads * use.writes < _FEW_READS * cycle.writes * use.reads
                    races.append((path, cycle.writers + (following.writers[:1] if is_cut_short else [])))
        return races

    def close(self) -> None:
        if self._reports:
            self._reports.close()
            self._reports = None
