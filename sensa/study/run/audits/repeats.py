"""Repeating recorded runs one at a time, and judging whether they still give the same values."""

import enum
import itertools
import math
import shutil
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from sensa.data.results import OK, series_of
from sensa.data.row import Row
from sensa.data.run_options import Spent
from sensa.runner import Dispatcher, Record
from sensa.study.state.recorded import Recorded

FREE_SECONDS, FREE_SHARE = 60.0, 0.05  # repeats are made unasked while they cost less than either; of the study's time
ROUND_OFF = 1e-9  # of an output's size
# Of an output's spread. A smaller difference is round-off; the finer limit holds where a change is expected.
_NOISE, _FINE = 1e-3, 1e-4
_STEADY = 0.01  # two repeats agree if they differ by this share of their difference from the record
_FEW_DIGITS = 3  # values as short as this may agree by chance
_CLOCK_SEED_SECONDS = 1.05  # a model may seed its random numbers with the time, in whole seconds
_SAMPLED_RUNS = 2000

Values = Mapping[str, float | None]


class Finding(enum.Enum):
    NONE = "no run was repeated"
    AGREE = "the repeats give the recorded values"
    DIFFER = "a run steadily gives other values"
    NOISY = "two repeats of one run differ"
    UNSURE = "a run gives other values, but a second repeat cannot tell why"
    FAILED = "a repeat failed"


@dataclass
class Verdict:
    finding: Finding = Finding.NONE
    evidence: str = ""  # a sentence
    row: Row | None = None  # the last one repeated
    records: list[Record] = field(default_factory=list)  # one good repeat of each row
    noisy_outputs: list[str] = field(default_factory=list)


def is_coarse(value: float | None, digits: int = _FEW_DIGITS) -> bool:
    """Whether a value has so few digits that unrelated runs may well share it."""
    return value is None or math.isnan(value) or float(f"{value:.{digits}g}") == value


class Repeater:
    """Makes repeats within the budget of one call. `rows` is the number of runs in the study, or in the shard."""

    def __init__(self, recorded: Recorded, dispatcher: Dispatcher, spent: Spent, rows: int) -> None:
        self._recorded, self._dispatcher, self._spent, self._rows = recorded, dispatcher, spent, rows
        self._scales: dict[str, float] = {}
        self._noisy: set[str] = set()

    @property
    def _seconds_each(self) -> float:
        return self._recorded.ledger.seconds_per_run * (self._recorded.recipe.model.batch or 1)

    @property
    def allowance(self) -> int:
        """How many more repeats this call may make unasked."""
        model, seconds = self._recorded.recipe.model, self._seconds_each
        budget = max(FREE_SECONDS, FREE_SHARE * seconds * self._rows / (model.batch or 1)) - self._spent.seconds
        return max(0, min(model.audit - self._spent.runs, int(budget / max(seconds, 1e-6))))

    def examine(
        self, rows: Iterable[Row], noisy: set[str], has_cause: bool, is_asked: bool = False, may_confirm: bool = True
    ) -> Verdict:
        """Repeat these rows until one differs. `has_cause` says that something was seen which would explain that."""
        verdict, tolerance = Verdict(), _FINE if has_cause else _NOISE
        self._noisy, self._scales = noisy, self._measure_scales()
        for row in rows:
            if not (is_asked or self.allowance):
                break
            began, before = time.monotonic(), self._recorded_values(row)
            verdict.row, first = row, self._repeat(row, is_asked)
            if fault := self._fault_of(first):
                if before is None:
                    continue
                verdict.finding, verdict.evidence = Finding.FAILED, f"Run {row.run} succeeded before, but {fault}"
                break
            verdict.records.append(first)
            if before is None:
                verdict.finding, verdict.evidence = Finding.DIFFER, f"Run {row.run} failed, but succeeds when alone."
                break
            gaps = {name: gap for name, gap in self._gaps(before, first["outputs"]).items() if gap > tolerance}
            if not gaps:
                verdict.finding = Finding.AGREE
                continue
            second = None
            if is_asked or (may_confirm and self.allowance):
                time.sleep(max(0.0, began + _CLOCK_SEED_SECONDS - time.monotonic()))
                second = self._repeat(row, is_asked)
            self._judge(verdict, before, gaps, None if second is None or self._fault_of(second) else second, has_cause)
            if verdict.finding is not Finding.AGREE:
                break
        return verdict

    def _judge(
        self, verdict: Verdict, before: Values, gaps: dict[str, float], second: Record | None, has_cause: bool
    ) -> None:
        """Decide what it means that the latest repeat differs from its record in these columns."""
        first = verdict.records[-1]
        values, run = first["outputs"], first["run"]
        wobble = self._gaps(values, second["outputs"]) if second else {}
        steady = [name for name, gap in gaps.items() if wobble.get(name, 0.0) <= min(_NOISE, _STEADY * gap)]
        noisy = [
            name
            for name in gaps | wobble
            if name not in steady and max(gaps.get(name, 0), wobble.get(name, 0)) > _NOISE
        ]
        is_repeatable = second is not None or verdict.finding is Finding.AGREE
        proven = [
            name for name in steady if (is_repeatable and not is_coarse(values.get(name))) or (has_cause and not noisy)
        ]
        verdict.noisy_outputs = sorted({self._output_of(name) for name in noisy} - set(map(self._output_of, proven)))
        if not (steady or noisy):
            verdict.finding = Finding.AGREE
            return
        column = (proven or noisy or steady)[0]
        verdict.finding = Finding.DIFFER if proven else Finding.NOISY if noisy else Finding.UNSURE
        verdict.evidence = f"Run {run} gave {column} = {_shown(before, column)}, but now gives {_shown(values, column)}"
        verdict.evidence += f" and then {_shown(second['outputs'], column)}." if second and column in noisy else "."

    def _repeat(self, row: Row, is_asked: bool) -> Record:
        (record,) = itertools.chain.from_iterable(self._dispatcher.runs(iter([row]), one_at_a_time=True))
        if not is_asked:
            self._spent.runs += 1
            self._spent.seconds += record["seconds"]
        if record["status"] == OK and "folder" in record:  # the recorded run has one already
            shutil.rmtree(self._recorded.paths.runs / record.pop("folder"), ignore_errors=True)
        return record

    def _fault_of(self, record: Record) -> str:
        if record["status"] != OK:
            return f"fails now: {record['reason']}\n{record['detail']}"
        ending = self._recorded.sessions.endings.get(record.get("ending", ""))
        is_usual = record.get("ending") in self._recorded.ledger.outcomes.keys_by_ending()
        return f"is ended by {ending.signal} now." if ending and ending.signal and not is_usual else ""

    def _recorded_values(self, row: Row) -> Values | None:
        view = self._recorded.ledger.outcomes.view()
        found = view.look_up(row.key)
        if not isinstance(found, list):
            return None
        return {column: None if math.isnan(value) else value for column, value in zip(view.columns, found, strict=True)}

    def _output_of(self, column: str) -> str:
        return column if column in self._recorded.recipe.model.outputs else series_of(column)

    def _measure_scales(self) -> dict[str, float]:
        """Return each output's interquartile range among the recorded runs; for a series, that of its widest point."""
        view, scales = self._recorded.ledger.outcomes.view(), dict[str, float]()
        most = max(8, _SAMPLED_RUNS * 50 // max(50, len(view.columns)))
        rows = [found for key in itertools.islice(view.packed, most) if isinstance(found := view.look_up(key), list)]
        for column, cells in zip(view.columns, zip(*rows, strict=True), strict=False):
            if values := sorted(value for value in cells if not math.isnan(value)):
                spread = (values[3 * len(values) // 4] - values[len(values) // 4]) or values[-1] - values[0]
                floor, output = ROUND_OFF / _FINE * abs(values[len(values) // 2]), self._output_of(column)
                scales[output] = max(scales.get(output, 0.0), spread, floor)
        return scales

    def _gaps(self, one: Values, other: Values) -> dict[str, float]:
        """Return the columns that differ, each with the difference as a share of its output's spread."""
        gaps = {}
        for column in {**one, **other}:
            a, b, output = one.get(column), other.get(column), self._output_of(column)
            if a != b and output not in self._noisy:
                scale = self._scales.get(output)
                gaps[column] = math.inf if a is None or b is None or not scale else abs(a - b) / scale
        return gaps


def _shown(values: Values, column: str) -> str:
    value = values.get(column)
    return "none" if value is None else f"{value:.9g}"
