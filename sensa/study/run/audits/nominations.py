"""Choosing the recorded runs that are likeliest to show a fault when they are repeated."""

import contextlib
import os
import random
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from sensa.data.row import Row
from sensa.runner import Dispatcher
from sensa.study.run.audits.repeats import is_coarse
from sensa.study.state.recorded import Recorded
from sensa.study.state.standing_warnings import odd_runs

_CANDIDATES, _SUSPECTS, _NEIGHBOURS = 500, 10, 12
_WRONG_ORDER, _NEARLY_SURE = 0.3, 0.9  # rough chances, which only order the suspects
_LIKELY_COLUMN = 100.0  # the weight of an input whose value was found in the shared file
_REAL, _READ_BYTES = re.compile(r"-?\d+\.\d+(?:[eE][-+]?\d+)?"), 100_000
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
    count: int = 0,
) -> list[Row]:
    """Order good runs for an audit of the model.

    First come those that seem to use a changed file; then the highest and the lowest output, since many changes act at
    one end; then other categories; then the rest, in an order that differs for each command.
    """
    draw, readers = random.Random(recorded.sessions.commands), list(readers)
    keys = list(recorded.ledger.outcomes.packed if among is None else among)
    keys = draw.sample(keys, min(len(keys), _CANDIDATES + count))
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


@dataclass(eq=False)
class _Suspect:
    """A run in a race, with the columns in which it differs from its rival, and the chance that it lost."""

    row: Row
    columns: set[int]
    chance: float
    race: list[Row]


def _columns_in(paths: Iterable[str], rows: Iterable[Row]) -> set[int]:
    """Return the columns in which one of these rows has a number that one of these files now holds."""
    held: set[str] = set()
    for path in filter(os.path.isfile, paths):
        with contextlib.suppress(OSError), open(path, "rb") as file:
            held.update(f"{float(number):.3e}" for number in _REAL.findall(file.read(_READ_BYTES).decode("latin-1")))
    cells = ((column, cell) for row in rows for column, cell in enumerate(row.cells) if _REAL.fullmatch(cell))
    return {column for column, cell in cells if f"{float(cell):.3e}" in held}


def _overwritten(races: list[list[Row]], likely_columns: set[int]) -> list[Row]:
    """Order the runs of some races by their chance of showing another's values, if those before them have not.

    All writers but the last lose, though their order is not sure. The file may hold any one input, and a loser shows it
    only if the winner has another value of that.
    """
    suspects = []
    for race in (race for race in races if len(race) > 1):
        suspects += [
            _Suspect(row, _columns_that_differ(row, race[-1]), 1 - _WRONG_ORDER / (len(race) - 1), race)
            for row in race[:-1]
        ]
        suspects.append(_Suspect(race[-1], _columns_that_differ(race[0], race[-1]), _WRONG_ORDER, race))
    untested: dict[int, float] = defaultdict(lambda: 1.0)  # for each column, the chance that sharing would be unseen
    untested.update(dict.fromkeys(likely_columns, _LIKELY_COLUMN))
    rows: list[Row] = []
    while suspects and len(rows) < _SUSPECTS:
        best = max(suspects, key=lambda suspect: suspect.chance * sum(untested[column] for column in suspect.columns))
        rows.append(best.row)
        suspects = [suspect for suspect in suspects if suspect.row != best.row]
        for column in best.columns:
            untested[column] *= 1 - best.chance
        for suspect in suspects:
            if suspect.race is best.race:  # this one has lost, if that one has not
                suspect.chance = _NEARLY_SURE
    return rows + [race[0] for race in races if len(race) == 1]  # the rival is another sensa's run


def twins(recorded: Recorded, dispatcher: Dispatcher, differ_in_all: bool) -> list[tuple[Row, Row]]:
    """Return pairs of runs with the very same outputs, though others that differ in the same inputs have not.

    An input that acts only in part of its range gives such pairs too, and so does a grid. Hardly any
    come by chance with `differ_in_all`, which takes only successive runs that have no input in common.
    """
    packed, factors = recorded.ledger.outcomes.packed, recorded.design.manifest.factors
    keys = [key for key in dispatcher.overlapped if key in packed]
    if len({packed[key] for key in keys}) == len(keys):
        return []
    runs = list(_sound_values(recorded, rows_of(recorded, keys)).values())
    alike, matter = [], set()
    for position, (row, values) in enumerate(runs):
        is_telling = not all(is_coarse(value, _ROUND_DIGITS) for value in values)
        for other, _ in runs[position + 1 : position + (2 if differ_in_all else _NEIGHBOURS)]:
            columns = frozenset(_columns_that_differ(row, other))
            if packed[row.key] != packed[other.key]:
                matter.add(columns)
            elif is_telling:
                alike.append((row, other, columns))
    least = sum(map(len, factors.values())) if differ_in_all else 1
    return [
        (row, other) for row, other, columns in alike if len(columns) >= least and (differ_in_all or columns in matter)
    ]


def for_sharing(recorded: Recorded, dispatcher: Dispatcher) -> list[Row]:
    """Order the runs that overlapped for an audit.

    Runs whose write was replaced and a pair of twins come first, and then the first two runs, which started together.
    """
    races = dispatcher.events.races(also_elsewhere=True)
    latest = rows_of(recorded, list(dispatcher.overlapped)[-_CANDIDATES:])
    overwritten = _overwritten([writers for _, writers in races], _columns_in(dict(races), latest))
    keys = list(dispatcher.overlapped)
    others = rows_of(recorded, [*keys[:2], *keys[len(keys) // 2 :][:8], *keys[2:10]])
    ranks = {row.key: -rank for rank, row in enumerate(reversed(overwritten), 1)}
    pairs = [sorted(pair, key=lambda row: ranks.get(row.key, 0)) for pair in twins(recorded, dispatcher, False)]
    pair = min(pairs, key=lambda pair: ranks.get(pair[0].key, 0), default=[])
    suspects = [*overwritten[:1], *pair[:1], *overwritten[1:2], *pair[1:], *overwritten[2:]]
    sound, failures = _sound_values(recorded, [*suspects, *others]), recorded.ledger.outcomes.failures
    failed = [row for row in overwritten if row.key in failures and not failures[row.key].was_killed]
    odd = [row for row in overwritten if row.key not in sound and recorded.ledger.has_succeeded(row.key)]
    return _distinct([*(failed + odd)[:1], *(row for row in [*suspects, *others] if row.key in sound)])
