"""Making runs, and stopping as soon as it is plain that more would be wasted."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

from sensa.data.results import OK
from sensa.data.row import Row
from sensa.errors import RunsError
from sensa.runner import Dispatcher, Record
from sensa.text.phrases import counted

# The rows of a block share most of their values, so one bad point can fail them all.
_EARLY_FAILURES, _EARLY_BLOCKS, _EARLY_FAILURES_ANYWHERE = 8, 3, 24


@dataclasses.dataclass
class RunMaker:
    dispatcher: Dispatcher
    block_rows: int
    stops_early: bool

    def __post_init__(self) -> None:
        self._recorder, self._ledger = self.dispatcher.recorder, self.dispatcher.recorder.ledger
        self._first_failures: list[Record] = []
        self._sent: set[int] = set()
        self._examples: dict[int, tuple[int, int]] = {}  # for each layout of columns, a run and its key

    def make(self, rows: Iterator[Row], wants_pause: Callable[[], bool]) -> bool:
        """Run and record each distinct row, and return whether it has paused before the last.

        Raises RunsError if the first runs all fail, or runs disagree.
        """
        self._has_paused = False
        for records in self.dispatcher.runs(self._distinct(rows, wants_pause)):
            self._recorder.add(records)
            if self.stops_early:
                self._check_start(records)
                self._check_units(records)
                self._check_positions(records)
        return self._has_paused

    def _distinct(self, rows: Iterator[Row], wants_pause: Callable[[], bool]) -> Iterator[Row]:
        for row in rows:
            if row.key in self._sent:
                self._recorder.reporter.advance()
                continue
            self._sent.add(row.key)
            yield row
            if wants_pause():
                self._has_paused = True
                return

    def _check_start(self, records: list[Record]) -> None:
        if self._ledger.is_proven:
            return
        failures = self._first_failures = self._first_failures + records
        blocks = {record["run"] // self.block_rows for record in failures}
        is_widespread = len(blocks) >= _EARLY_BLOCKS or len(failures) >= _EARLY_FAILURES_ANYWHERE
        if len(failures) >= _EARLY_FAILURES and is_widespread:
            first = failures[0]
            raise RunsError(
                f"The first {len(failures)} runs all failed, so sensa stopped.\n"
                f"Run {first['run']}: {first['reason']}\n{first['detail']}\n"
                "Fix the model and run again (`sensa validate --try` runs one row), or go on regardless with "
                "--allow-failures."
            )

    def _check_units(self, records: list[Record]) -> None:
        """Stop if a good run has other units than the rest, which the ledger counts as a failure."""
        for record in records:
            key = int(record["key"], 16)
            if record["status"] == OK and not self._ledger.has_succeeded(key):
                reason = self._ledger.outcomes.failures[key].reason
                raise RunsError(f"The runs disagree on a unit, so sensa stopped. In run {record['run']}, {reason}.")

    def _check_positions(self, records: list[Record]) -> None:
        """Stop if runs give a series at different positions. A new layout may be the majority, so check all."""
        outcomes, known = self._ledger.outcomes, len(self._examples)
        for record in records:
            if record["status"] == OK:
                key = int(record["key"], 16)
                self._examples.setdefault(outcomes.layout_of(key), (record["run"], key))
        for run, key in self._examples.values() if len(self._examples) > known else ():
            if found := outcomes.disagreement(key):
                raise _disagreement(run, *found)


def _disagreement(run: int, output: str, found: Sequence[str], usual: Sequence[str]) -> RunsError:
    if (output,) in (found, usual):
        return RunsError(
            f"{output} is one number in some runs and a series in others, so sensa stopped at run {run}. Have "
            "the model give the same in each, or name one number with a regex. If an earlier release made the first "
            f"runs, it took only the first of several numbers after `{output} =`; --rerun reads them all."
        )
    odd = next(column for column in (*found, *usual) if column not in found or column not in usual)
    here, there = ("with", "without") if odd in found else ("without", "with")
    return RunsError(
        f"The runs disagree on the positions of {output}, so sensa stopped: run {run} has "
        f"{counted(len(found), 'point')} {here} {odd}, and others have {len(usual):,} {there} it. Choose the positions "
        "with `at: [...]`, or one number with `reduce`; the runs so far still count. To treat such runs as failed, "
        "use --allow-failures."
    )
