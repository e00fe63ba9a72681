"""Feeding rows to an executor, and passing on each outcome that can be trusted."""

import contextlib
import itertools
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from sensa.data.row import Row
from sensa.errors import SensaError
from sensa.runner.integrity.model_files.inventory import name_of
from sensa.runner.integrity.model_files.watch import CLOCK_TICK, ModelChangedError, Watch
from sensa.runner.jobs import DisturbedError, Executor, Job, Outcome
from sensa.runner.journal.log import Record
from sensa.runner.journal.recorder import Recorder
from sensa.runner.journal.records import run_record
from sensa.runner.prepare.recipe import Recipe
from sensa.runner.process.disk import met_full_disk

# A scheduler or a shutdown signals one process after another, and may reach the models a moment before sensa.
_SIGNAL_SPREAD_SECONDS = 0.5


class _StopSignals:
    """Notes a signal to stop instead of acting on it, so that it cannot fall between a run's end and its record."""

    def __init__(self) -> None:
        self.number: int | None = None
        self.time = 0.0
        self._previous: dict[int, Any] = {}

    def _note(self, number: int, _: object) -> None:
        if self.number is None:
            self.number, self.time = number, time.monotonic()

    def __enter__(self) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                    self._previous[number] = signal.signal(number, self._note)

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)


class Dispatcher:
    def __init__(self, recipe: Recipe, recorder: Recorder, watch: Watch, executor: Executor, retries: int) -> None:
        self.recipe, self.recorder, self.watch, self.executor, self.retries = recipe, recorder, watch, executor, retries
        self._signals = _StopSignals()
        self._again: deque[Job] = deque()
        self._warned: set[str] = set()
        self._good_row: Row | None = None
        self._just_ended: deque[tuple[float, float, list[int]]] = deque()  # when, after how long, and the keys

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """End the executor afterwards, and withdraw the runs that an interruption or a fault makes doubtful."""
        recorder = self.recorder
        with self._signals, contextlib.ExitStack() as cleanup:
            cleanup.callback(self.executor.cancel)
            try:
                yield
                self._question_suspects()
            except KeyboardInterrupt:
                products = self.watch.suspects(writes=2)
                may_be_mixed = products != self.watch.suspects()
                recorder.withdraw(recorder.keys if may_be_mixed else self._cut_off())
                self._note_products(products)
                raise
            except DisturbedError as error:
                recorder.withdraw(error.keys)
                raise
            except ModelChangedError as error:
                recorder.withdraw(recorder.keys if error.is_seen_late else ())
                raise

    def _question_suspects(self) -> None:
        """A file that changed just once may be the model's or the user's. One more run, not recorded, shows which."""
        if self._good_row and self.watch.suspects() != self.watch.suspects(writes=2):
            time.sleep(2 * CLOCK_TICK)
            list(self.runs(iter([self._good_row])))
        self._note_products(self.watch.suspects())

    def runs(self, rows: Iterator[Row]) -> Iterator[list[Record]]:
        """Yield the records of the rows' runs as they end. Raises KeyboardInterrupt when sensa is told to stop."""
        executor, flying = self.executor, 0
        while self._signals.number is None:
            while flying < executor.capacity and (job := self._next_job(rows)):
                executor.submit(job)
                flying += 1
            if not flying:
                return
            outcomes = executor.poll(0.1)
            if self._signals.number is not None:  # a solver may stop cleanly, with its present iterate
                break
            flying -= len(outcomes)
            if outcomes:
                yield from self._records(outcomes)
            self.recorder.keep_up()
        raise KeyboardInterrupt

    def _next_job(self, rows: Iterator[Row]) -> Job | None:
        if self._again:
            return self._again.popleft()
        batch = list(itertools.islice(rows, self.recipe.model.batch or 1))
        return Job(batch) if batch else None

    def _records(self, outcomes: list[Outcome]) -> Iterator[list[Record]]:
        """Yield the outcomes' records. A failure on a full disk then stops the study, as it is not the row's fault."""
        self._look_at_files(outcomes)
        folder = self.recorder.journal.path.parent
        starved = [outcome for outcome in outcomes if not outcome.outputs and met_full_disk(outcome, folder)]
        yield [record for outcome in outcomes if outcome not in starved for record in self._settled(outcome)]
        if starved:
            raise SensaError(
                f"Run {starved[0].job.rows[0].run} failed on a full disk or quota. Free some space and give the same "
                "command again; finished runs are kept."
            )

    def _settled(self, outcome: Outcome) -> list[Record]:
        """Return the records of the rows that need no further attempt."""
        rows, attempt = outcome.job
        ledger = self.recorder.ledger
        for warning in outcome.all_warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self.recorder.reporter.warn(warning)
        if not outcome.outputs and len(rows) > 1:  # halving finds the rows at fault, and saves the others
            half = len(rows) // 2
            self._again.extendleft([Job(rows[half:], attempt), Job(rows[:half], attempt)])
            return []
        if outcome.outputs:
            self._good_row = rows[0]
        if outcome.seconds > _SIGNAL_SPREAD_SECONDS / 2:
            self._note_ending(outcome)
        records, retried = [], []
        for row, outputs in zip(rows, outcome.outputs or [outcome.error], strict=True):
            if isinstance(outputs, str) and attempt < self.retries:
                retried.append(row)
            else:
                records.append(run_record(ledger.session, ledger.now(), row, outcome, outputs))
        if retried:
            self._again.append(Job(retried, attempt + 1))
        return records

    def _note_ending(self, outcome: Outcome) -> None:
        """Forget the endings that no signal can be blamed for any more."""
        now = time.monotonic()
        self._just_ended.append((now, outcome.seconds, [row.key for row in outcome.job.rows]))
        while self._just_ended[0][0] < (self._signals.time or now) - _SIGNAL_SPREAD_SECONDS:
            self._just_ended.popleft()

    def _cut_off(self) -> list[int]:
        """Return the keys of the runs that a signal may have ended before it reached sensa. Ctrl-C ends none."""
        if self._signals.number in (None, signal.SIGINT):
            return []
        return [
            key
            for ended, seconds, keys in self._just_ended
            if self._signals.time - ended < min(_SIGNAL_SPREAD_SECONDS, seconds / 2)
            for key in keys
        ]

    def _look_at_files(self, outcomes: list[Outcome]) -> None:
        durations = [outcome.seconds for outcome in outcomes if outcome.outputs]
        self._note_products(self.watch.look(time.monotonic() - min(durations) if durations else None))

    def _note_products(self, parts: list[str]) -> None:
        stated = self.recorder.ledger.fingerprint.parts
        shared = [part for part in parts if self.recipe.in_own_folder and part in stated]
        for part in parts:
            self.recorder.note_product(part, is_news=self.watch.existed(part) and not shared)
        if shared:
            self.recorder.withdraw(self.recorder.keys)
            raise SensaError(
                f"The model writes {name_of(shared[0])}, which it found in the spec's folder, so runs would share it. "
                "Run the command again: each run will then write its own."
            )
