"""Choosing the recorded runs that are likeliest to show a fault when they are repeated."""

import itertools
import os
import random
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from sensa.data.row import Row
from sensa.runner import Dispatcher
from sensa.study.run.repeats import is_coarse
from sensa.study.state.doubts import odd_runs
from sensa.study.state.recorded import Recorded

_CANDIDATES, _SUSPECTS = 500, 10
_ROUND_DIGITS = 5  # a limit or a mark such as -9999, which many runs may give, has no more


def rows_of(recorded: Recorded, keys: Iterable[int]) -> list[Row]:
    """Return the design's first row with each of these keys, in the keys' order."""
    rows: dict[int, Row | None] = dict.fromkeys(keys)
    missing = len(rows)
    for row in recorded.rows() if rows else ():
        if row.key in rows and rows[row.key] is None:
            rows[row.key], missing = row, missing - 1
            if not missing:
                break
    return [row for row in rows.values() if row is not None]


def _sound_values(recorded: Recorded, rows: Iterable[Row]) -> dict[int, tuple[Row, list[float]]]:
    """Return the good runs among these with their values, by key. One that ended oddly would prove nothing."""
    view, odd = recorded.ledger.outcomes.view(), {key for group in odd_runs(recorded.ledger) for key in group.keys}
    found = ((row, view.look_up(row.key)) for row in rows if row.key not in odd)
    return {row.key: (row, values) for row, values in found if isinstance(values, list)}


def _distinct(rows: Iterable[Row]) -> list[Row]:
    return list({row.key: row for row in rows}.values())


def for_changes(
    recorded: Recorded,
    changed_files: Collection[str] = (),
    readers: Iterable[int] = (),
    among: Iterable[int] | None = None,
) -> list[Row]:
    """Order good runs for an audit of the model.

    First come those that seem to use a changed file; then the highest and the lowest output, since many changes act at
    one end; then other categories; then the rest, in an order that differs for each command.
    """
    draw, readers = random.Random(recorded.sessions.commands), list(readers)
    keys = list(recorded.ledger.outcomes.packed if among is None else among)
    keys = keys if len(keys) <= _CANDIDATES else draw.sample(keys, _CANDIDATES)
    runs = _sound_values(recorded, rows_of(recorded, [*readers, *keys]))
    rows = [row for row, _ in runs.values()]
    draw.shuffle(rows)
    labels = {row.key: recorded.recipe.labels.intersection(row.cells) for row in rows}
    words = {
        word
        for name in changed_files
        for word in (*re.split(r"[\W_]", name), *os.path.splitext(os.path.basename(name)))
    }
    named = [row for row in rows if labels[row.key] & words][:1]
    by_output = sorted(rows, key=lambda row: next((value for value in runs[row.key][1] if value == value), 0.0))
    chosen = _distinct([*named, *(runs[key][0] for key in readers if key in runs), *by_output[-1:], *by_output[:1]])
    seen = {label for row in chosen for label in labels[row.key]}
    return _distinct([*chosen, *sorted(rows, key=lambda row: -len(labels[row.key] - seen))])


def _columns_that_differ(one: Row, other: Row) -> set[int]:
    return {column for column, (a, b) in enumerate(zip(one.cells, other.cells, strict=True)) if a != b}


def _overwritten(races: list[list[Row]]) -> list[Row]:
    """Order the runs whose write was replaced before it was read.

    The file may hold any one input, so each next run is the one that differs from its successor in the most columns
    that have been tried least. Who wrote when is not sure, so runs of other races come first, and successors follow.
    """
    pairs = [
        (row, _columns_that_differ(row, writers[-1]), race)
        for race, writers in enumerate(races)
        for row in writers[:-1]
    ]
    tried_columns, tried_races, rows = Counter[int](), Counter[int](), list[Row]()
    while pairs and len(rows) < _SUSPECTS:
        best = max(pairs, key=lambda pair: (sum(0.5 ** tried_columns[c] for c in pair[1]), -tried_races[pair[2]]))
        pairs.remove(best)
        tried_columns.update(best[1])
        tried_races[best[2]] += 1
        rows.append(best[0])
    return rows + [writers[-1] for writers in races]


def twins(recorded: Recorded, dispatcher: Dispatcher) -> Iterator[Row]:
    """Yield overlapping runs that have the very same outputs, though none of their inputs is the same."""
    packed = recorded.ledger.outcomes.packed
    pairs = [
        pair for pair in itertools.pairwise(dispatcher.overlapped) if packed.get(pair[0], 0) == packed.get(pair[1])
    ]
    runs = _sound_values(recorded, rows_of(recorded, itertools.chain(*pairs)))
    varying = {name for members in recorded.design.manifest.factors.values() for name in members}
    for first, second in pairs:
        is_telling = first in runs and second in runs and not all(is_coarse(v, _ROUND_DIGITS) for v in runs[first][1])
        if is_telling and len(_columns_that_differ(runs[first][0], runs[second][0])) >= len(varying):
            yield from (runs[first][0], runs[second][0])


def for_sharing(recorded: Recorded, dispatcher: Dispatcher) -> list[Row]:
    """Order the runs that overlapped for an audit.

    First come twins, then runs whose write was replaced, then the first two, which started together.
    """
    overwritten = _overwritten([writers for _, writers in dispatcher.events.races(also_elsewhere=True)])
    keys = list(dispatcher.overlapped)
    others = rows_of(recorded, [*keys[:2], *keys[len(keys) // 2 :][:8], *keys[2:10]])
    suspects = [*twins(recorded, dispatcher), *overwritten]
    sound, failures = _sound_values(recorded, [*suspects, *others]), recorded.ledger.outcomes.failures
    failed = [row for row in overwritten if row.key in failures and not failures[row.key].was_killed]
    odd = [row for row in overwritten if row.key not in sound and recorded.ledger.has_succeeded(row.key)]
    return _distinct([*(failed + odd)[:1], *(row for row in [*suspects, *others] if row.key in sound)])
