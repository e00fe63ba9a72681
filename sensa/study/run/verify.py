"""Repeating a few recorded runs, to notice a change of the model that no fingerprint can see."""

import math
import random
from collections.abc import Iterable, Iterator

from sensa.data.results import OK
from sensa.data.row import Row
from sensa.diagnostics import Diagnostic
from sensa.errors import RunsError
from sensa.runner import Dispatcher, Record
from sensa.study.run.rerun import begin_rerun
from sensa.study.state.recorded import Recorded
from sensa.text.phrases import counted

ROUND_OFF = 1e-9  # of an output's size; sums in parallel differ by less
_KEPT_STATE = " If the function keeps state between calls, new runs will not help; `sensa validate --try` tells."


def rows_to_verify(recorded: Recorded, rows: Iterable[Row], count: int) -> list[Row]:
    """Good runs, one drawn from each of `count` stretches of the design. Each command draws others."""
    if not (count and recorded.ledger.is_proven):
        return []
    if recorded.recipe.is_unseeded:
        recorded.reporter.warn(
            Diagnostic(
                "unverified", "Nothing was verified: a stochastic model repeats a run only if it is given {seed}."
            )
        )
        return []
    view = recorded.ledger.outcomes.view()
    first_runs: dict[int, int] = {}
    for row in rows:
        if view.status(row.key) == OK:
            first_runs.setdefault(row.key, row.run)
    runs, draw = list(first_runs.values()), random.Random(recorded.sessions.commands)
    count = min(count, len(runs))
    chosen = {draw.choice(runs[i * len(runs) // count : (i + 1) * len(runs) // count]) for i in range(count)}
    return [row for row in recorded.rows() if row.run in chosen]


def verify(recorded: Recorded, dispatcher: Dispatcher, rows: list[Row]) -> None:
    """Set all recorded runs aside if one of these gives other values now. Raises RunsError if one fails."""
    repeats = [record for records in dispatcher.runs(iter(rows)) for record in records]
    good = [record for record in repeats if record["status"] == OK]
    difference = next(_differences(recorded, good), None)
    if difference:
        recorded.reporter.warn(
            Diagnostic(
                "model-changed",
                f"{difference} So the model has changed unseen, or is not repeatable, and every run is made again. "
                "`sensa collect --undo-rerun` brings the earlier ones back."
                + (_KEPT_STATE if recorded.recipe.function else ""),
            )
        )
        begin_rerun(recorded, dispatcher.recorder)
        dispatcher.recorder.add(good)
        return
    for record in repeats:
        if record["status"] != OK:
            raise RunsError(
                f"Run {record['run']} succeeded before, but fails now: {record['reason']}\n{record['detail']}\n"
                "The recorded runs are kept, but are not verified. Fix the model, or make them all again with --rerun."
            )
    recorded.reporter.note(f"Verified {counted(len(repeats), 'run')}: the model still gives the recorded values.")


def _differences(recorded: Recorded, repeats: list[Record]) -> Iterator[str]:
    view = recorded.ledger.outcomes.view()
    found = [view.look_up(int(record["key"], 16)) for record in repeats]
    earlier = [values for values in found if isinstance(values, list)]
    for position, column in enumerate(view.columns):
        old = [values[position] for values in earlier]
        size = max((abs(value) for value in old if not math.isnan(value)), default=0.0)
        for record, before in zip(repeats, old, strict=True):
            now = record["outputs"].get(column)
            is_same = math.isnan(before) if now is None else abs(now - before) <= ROUND_OFF * size
            if not is_same:
                yield f"Run {record['run']} gave {column} = {before!r}, but now {'none' if now is None else repr(now)}."
