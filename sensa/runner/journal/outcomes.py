"""The outcome of each row, by its key. Values are packed, for a study may have millions."""

import math
import struct
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sensa.data.results import FAILED, OK, PENDING, series_of
from sensa.data.tally import Failure

_OTHER_POSITIONS = Failure(FAILED, "a series has other positions than in most runs; give fixed ones with `at`")

Layout = tuple[str, ...]  # the columns that a run gave
Places = list[int | None]  # where each column of the table is among them


class Outcomes:
    def __init__(self, outputs: list[str]) -> None:
        self.outputs = outputs
        self.failures: dict[int, Failure] = {}
        self.packed: dict[int, bytes] = {}
        self._layouts: dict[Layout, int] = {}
        self._columns: list[dict[str, Layout]] = []  # for each layout, the columns of each output
        self._endings: dict[str | None, int] = {}  # a number for each id
        self._counts: Counter[int] = Counter()

    def add(self, key: int, values: Mapping[str, float | None], ending: str | None = None) -> None:
        numbers = [value for value in values.values() if value is not None]
        if len(numbers) < len(values):  # an output that is wholly undefined has no positions to compare
            values = self._without_undefined(values)
            numbers = [math.nan if value is None else value for value in values.values()]
        layout = tuple(values)
        if layout not in self._layouts:
            self._layouts[layout] = len(self._layouts)
            self._columns.append(self._by_output(layout))
        self.forget(key)
        self._counts[self._layouts[layout]] += 1
        ending_number = self._endings.setdefault(ending, len(self._endings))
        self.packed[key] = struct.pack(f"<ii{len(numbers)}d", self._layouts[layout], ending_number, *numbers)

    def _without_undefined(self, values: Mapping[str, float | None]) -> dict[str, float | None]:
        return {column: value for column, value in values.items() if value is not None or column not in self.outputs}

    def _by_output(self, layout: Layout) -> dict[str, Layout]:
        columns: dict[str, list[str]] = {}
        for column in layout:
            columns.setdefault(column if column in self.outputs else series_of(column), []).append(column)
        return {output: tuple(names) for output, names in columns.items()}

    def layout_of(self, key: int) -> int:
        """Return a number that the good runs with the same columns share."""
        return int(struct.unpack_from("<i", self.packed[key])[0])

    def keys_by_ending(self) -> dict[str | None, Collection[int]]:
        """Group the good runs by the id of their ending, which is None for those of earlier releases."""
        if len(self._endings) == 1:
            return dict.fromkeys(self._endings, self.packed.keys()) if self.packed else {}
        ids = list(self._endings)
        groups: dict[str | None, Any] = defaultdict(list)
        for key, packed in self.packed.items():
            groups[ids[struct.unpack_from("<ii", packed)[1]]].append(key)
        return dict(groups)

    def forget(self, key: int) -> None:
        if key in self.packed:
            self._counts[self.layout_of(key)] -= 1
            del self.packed[key]
        self.failures.pop(key, None)

    def _usual_columns(self) -> dict[str, Layout]:
        """For each output, the columns that most runs gave."""
        votes: dict[str, Counter[Layout]] = {output: Counter() for output in self.outputs}
        for layout, count in (+self._counts).items():
            for output, columns in self._columns[layout].items():
                votes[output][columns] += count
        return {output: counts.most_common(1)[0][0] if counts else (output,) for output, counts in votes.items()}

    def disagreement(self, key: int) -> tuple[str, Layout, Layout] | None:
        """Find an output for which this run has other columns than most; return it with both sets of columns."""
        if len(self._layouts) == 1:
            return None
        usual = self._usual_columns()
        for output, columns in self._columns[self.layout_of(key)].items():
            if set(columns) != set(usual[output]):
                return output, columns, usual[output]
        return None

    def view(self) -> "View":
        usual = self._usual_columns()
        columns = [column for names in usual.values() for column in names]
        places: list[Places | None] = []
        for layout, by_output in zip(self._layouts, self._columns, strict=True):
            fits = all(set(names) == set(usual[output]) for output, names in by_output.items())
            positions = {column: position for position, column in enumerate(layout)}
            places.append(list(map(positions.get, columns)) if fits else None)
        return View(columns, places, self.packed, self.failures)


@dataclass(frozen=True)
class View:
    """The recorded runs as rows of one table. Its columns are those that most runs gave."""

    columns: list[str]
    places: list[Places | None]
    packed: dict[int, bytes]
    failures: dict[int, Failure]

    def look_up(self, key: int) -> list[float] | Failure | None:
        """Return the row's values, with NaN where an output is undefined; its failure; or None if it is pending."""
        packed = self.packed.get(key)
        if packed is None:
            return self.failures.get(key)
        layout, _, *values = struct.unpack(f"<ii{len(packed) // 8 - 1}d", packed)
        places = self.places[layout]
        if places is None:
            return _OTHER_POSITIONS
        return [math.nan if place is None else values[place] for place in places]

    def status(self, key: int) -> str:
        found = self.look_up(key)
        return PENDING if found is None else found.status if isinstance(found, Failure) else OK
