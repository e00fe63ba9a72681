"""What has happened to one file while runs were in flight, and whether that shows them to share it.

The system does not say which process used a file. But a run's own file is used only during that run, so a file is
shared if no single run was in flight at all its writes, nor at all its reads.
"""

import os
import re
from collections.abc import Set
from dataclasses import dataclass, field

from sensa.runner.integrity.interference import inotify

_REPLACED = inotify.MOVED_AWAY | inotify.MOVED_HERE | inotify.CREATED | inotify.DELETED
_APPENDS = re.compile(r""">>|\btee +-a|['"]a[bt+]?['"]|append""", re.IGNORECASE)
_TAKES_LATEST = re.compile(r"\b(?:tail|grep|awk|sed|cat)\b|\[-1\]")
_TAKES_OTHER = re.compile(r">>|\btee\b|\bwc\b|\b(?:grep +-\w*[cq]|tail +-[fF])|\bgrep\b[^|]*\$[\w{]")


@dataclass
class Witnesses:
    """Counts the fewest runs that can have caused a series of events."""

    events: int = 0
    fewest_runs: int = 0
    _present_throughout: Set[object] = frozenset()

    def add(self, flying: Set[object]) -> None:
        self.events += 1
        self._present_throughout &= flying
        if not self._present_throughout:
            self.fewest_runs += 1
            self._present_throughout = flying


@dataclass
class Traffic:
    path: str
    mentions: list[str]  # the lines of the model's scripts that name the file
    first_run: int  # how many runs had ended at its first write
    writes: Witnesses = field(default_factory=Witnesses)
    reads: Witnesses = field(default_factory=Witnesses)
    keys: set[int] = field(default_factory=set)  # of the rows in flight at a write
    finished_writes: int = 0
    _rewrites: float = 0.0
    _state: tuple[int, int] | None = None

    def add_write(self, kinds: int, flying: Set[object]) -> None:
        """A file that only ever grows is a log. The same size again is weak evidence: a write may be under way."""
        try:
            found = os.lstat(self.path)
            before, self._state = self._state, (found.st_size, found.st_mtime_ns)
        except OSError:
            before = self._state = None
        if kinds & _REPLACED and self.writes.events:
            self._rewrites += 1
        elif before and self._state and before != self._state and self._state[0] <= before[0]:
            self._rewrites += 1 if self._state[0] < before[0] else 0.5
        self.writes.add(flying)

    def is_shared(self, runs_ended: int, may_have_company: bool) -> bool:
        """A name that no script holds needs more proof: it may be the user's, or a run's of another process."""
        users = min(self.writes.fewest_runs, self.reads.fewest_runs)
        rewrites = self._rewrites if self._rewrites >= self.writes.events / 8 else 0
        if self.mentions:
            return users >= 2 and (rewrites >= 1 or self._is_searched_for_values())
        is_written_by_most = len(self.keys) >= (runs_ended - self.first_run) / 2
        return users >= (6 if may_have_company else 2) and rewrites >= 2 and is_written_by_most

    def _is_searched_for_values(self) -> bool:
        """Whether the scripts take the latest entry of this log, and not a count or a run's own lines."""
        name = os.path.basename(self.path)
        commands = [part for line in self.mentions for part in re.split(r";|&&|\|\|", line) if name in part]
        return any(_TAKES_LATEST.search(part) and not _TAKES_OTHER.search(part) for part in commands)

    def looks_shared(self) -> bool:
        """For runs that were all in flight at once, and so leave no proof: a fixed name, written and read twice."""
        is_log = any(map(_APPENDS.search, self.mentions)) and not self._is_searched_for_values()
        return bool(self.mentions) and not is_log and min(self.finished_writes, self.reads.events) >= 2
