"""Noticing a run that gives an earlier run's answer, from a file that it failed to write afresh.

So does a sound run that reuses a mesh, and differs from the last only in inputs without effect. But a cache is
rewritten only when one of its own inputs changes.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from sensa.data.row import Row

_AT_THE_START = frozenset({-1})  # stands for whatever makes the first run build a cache


@dataclass
class _History:
    """Of one file. Inputs go by their columns."""

    rewritten_for: set[frozenset[int]] = field(default_factory=set)  # the inputs that had changed each time
    kept_for: frozenset[int] = frozenset()  # those that changed in the excused runs
    excused: list[int] = field(default_factory=list)
    is_cache: bool = False  # it was read without being written, and the outputs were new

    def could_be_cache(self, kept_for: frozenset[int]) -> bool:
        """Whether each rewriting followed a change of some other input than these."""
        return all(changed - kept_for for changed in self.rewritten_for)


class Handovers:
    """Follows runs that are made one at a time."""

    def __init__(self) -> None:
        self.read: set[str] = set()  # by the present run
        self.written: set[str] = set()
        self._files: dict[str, _History] = {}
        self._last_row: Row | None = None
        self._last_outputs: object = None

    def stale_file(self, row: Row, outputs: object, has_complained: Callable[[], bool]) -> str | None:
        """End a run. Gives a file that it only read, though others write it, if it also repeats the last outputs."""
        read, written, self.read, self.written = self.read, self.written, set(), set()
        last, self._last_row = self._last_row, row
        if not (outputs and read):
            return None
        changed = _changed_inputs(last, row) if last and self._last_outputs else _AT_THE_START
        for path in sorted((read - written) & self._files.keys()):
            file = self._files[path]
            file.is_cache |= outputs != self._last_outputs
            if file.is_cache:
                continue
            was_built_once = file.rewritten_for == {_AT_THE_START}
            if (not was_built_once and has_complained()) or not file.could_be_cache(file.kept_for | changed):
                return path
            file.kept_for |= changed
            file.excused.append(row.run)
        self._files = {path: file for path, file in self._files.items() if path in read}
        for path in read & written:
            self._files.setdefault(path, _History()).rewritten_for.add(changed)
        self._last_outputs = outputs
        return None

    def wrongly_excused(self) -> dict[str, list[int]]:
        """The runs that read a file which has just turned out to be no cache."""
        found = {}
        for path, file in self._files.items():
            if file.excused and not (file.is_cache or file.could_be_cache(file.kept_for)):
                found[path], file.excused = file.excused, []
        return found


def _changed_inputs(last: Row, row: Row) -> frozenset[int]:
    pairs = zip(last.cells, row.cells, strict=True)
    return frozenset(column for column, (before, now) in enumerate(pairs) if before != now)
