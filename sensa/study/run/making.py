"""Making runs, and stopping as soon as it is plain that more would be wasted."""

import dataclasses
from collections.abc import Iterator

from sensa.data.results import OK
from sensa.data.row import Row
from sensa.errors import RunsError
from sensa.runner.dispatch import Dispatcher
from sensa.runner.journal.log import Record
from sensa.runner.journal.outcomes import Layout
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
        self._examples: dict[int, tuple[int, int]] = {}  # for each layout of columns, a run and its key

    def make(self, rows: Iterator[Row]) -> None:
        """Runs and records each distinct row. Raises RunsError if the first all fail, or runs disagree."""
        for records in self.dispatcher.runs(self._distinct(rows)):
            self._recorder.add(records)
            if self.stops_early:
                self._check_start(records)
                self._check_units(records)
                self._check_positions(records)

    def _distinct(self, rows: Iterator[Row]) -> Iterator[Row]:
        sent: set[int] = set()
        for row in rows:
            if row.key in sent:
                self._recorder.reporter.advance()
            else:
                sent.add(row.key)
                yield row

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
                "Mend the model and run again (`sensa validate --try` runs one row), or go on regardless with "
                "--allow-failures."
            )

    def _check_units(self, records: list[Record]) -> None:
        """The ledger counts a good run as failed where its units are not those of the others."""
        for record in records:
            key = int(record["key"], 16)
            if record["status"] == OK and not self._ledger.has_succeeded(key):
                reason = self._ledger.outcomes.failures[key].reason
                raise RunsError(f"The runs disagree on a unit, so sensa stopped. In run {record['run']}, {reason}.")

    def _check_positions(self, records: list[Record]) -> None:
        """Runs that end together can outvote an earlier one, so each new layout has all of them checked again."""
        outcomes, known = self._ledger.outcomes, len(self._examples)
        for record in records:
            if record["status"] == OK:
                key = int(record["key"], 16)
                self._examples.setdefault(outcomes.layout_of(key), (record["run"], key))
        for run, key in self._examples.values() if len(self._examples) > known else ():
            if found := outcomes.disagreement(key):
                raise _disagreement(run, *found)


def _disagreement(run: int, output: str, own: Layout, usual: Layout) -> RunsError:
    if (output,) in (own, usual):
        return RunsError(
            f"{output} is one number in some runs and a series in others, so sensa stopped at run {run}. Have "
            "the model give the same in each, or name one number with a regex. If an earlier release made the first "
            f"runs, it took only the first of several numbers after `{output} =`; --rerun reads them all."
        )
    odd = next(column for column in (*own, *usual) if column not in own or column not in usual)
    here, there = ("with", "without") if odd in own else ("without", "with")
    return RunsError(
        f"The runs disagree on the positions of {output}, so sensa stopped: run {run} has "
        f"{counted(len(own), 'point')} {here} {odd}, and others have {len(usual):,} {there} it. Choose the positions "
        "with `at: [...]`, or one number with `reduce`; the runs so far still count. To treat such runs as failed, "
        "use --allow-failures."
    )
