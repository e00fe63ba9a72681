"""Feeding rows to an executor, and noting what happens around each run."""

import contextlib
import itertools
import math
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from sensa.data.row import Row
from sensa.errors import SensaError
from sensa.runner.integrity.file_events import FileEvents
from sensa.runner.integrity.folder_lock import FolderLock
from sensa.runner.integrity.model_files.inventory import name_of
from sensa.runner.integrity.model_files.watch import ModelChangedError, Watch
from sensa.runner.integrity.surroundings import Surroundings
from sensa.runner.jobs import Executor, Job, Outcome
from sensa.runner.journal.log import Record
from sensa.runner.journal.recorder import Recorder
from sensa.runner.journal.records import run_record
from sensa.runner.prepare.recipe import Recipe
from sensa.runner.process.disk import met_full_disk
from sensa.runner.process.signals import signal_ending_a_log

# A scheduler or a shutdown signals one process after another, and may reach the models a moment before sensa.
_SIGNAL_SPREAD_SECONDS = 0.5
_QUIET_WAIT_SECONDS, _PATIENCE_SECONDS = 3.0, 20.0
_MOST_OVERLAPS = 1000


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
    """Makes the runs of one command. The executor is started with the first."""

    def __init__(
        self,
        recipe: Recipe,
        recorder: Recorder,
        surroundings: Surroundings,
        open_executor: Callable[[], Executor],
        retries: int,
        is_local: bool,
    ) -> None:
        self.recipe, self.recorder, self.retries = recipe, recorder, retries
        self.events = FileEvents(surroundings, recipe.runs_dir, is_local)
        self.lock = FolderLock(recipe.spec_dir)
        self.overlapped: dict[int, None] = {}  # the keys of the first runs that were not alone
        self.must_be_alone = False  # since the model's runs share a file
        self.was_refused_room = False  # so that an audit's runs were not alone
        self._watch, self._open_executor = Watch(recorder.ledger.files), open_executor
        self._executor: Executor | None = None
        self._signals = _StopSignals()
        self._again: deque[Job] = deque()
        self._warned: set[str] = set()
        self._just_ended: deque[tuple[float, float, list[int]]] = deque()  # when, after how long, and the keys

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """End the executor afterwards, and withdraw the runs that an interruption or a fault makes doubtful."""
        with self._signals, contextlib.closing(self.lock), contextlib.closing(self.events):
            try:
                yield
            except KeyboardInterrupt:
                if self._watch.written_once:  # the runs may be of two versions of the model
                    self.recorder.withdraw(self.recorder.keys)
                else:
                    self.recorder.withdraw(self._cut_off())
                    self.settle_named_files()
                raise
            except ModelChangedError as error:
                self.recorder.withdraw(self.recorder.keys if error.is_seen_late else ())
                raise
            finally:
                self.close_executor()

    def close_executor(self) -> None:
        """End the executor and its workers. Another run would start a new one."""
        executor, self._executor = self._executor, None
        if executor:
            executor.cancel()

    def runs(self, rows: Iterator[Row], one_at_a_time: bool = False) -> Iterator[list[Record]]:
        """Yield the records of the rows' runs as they end. Raises KeyboardInterrupt when sensa is told to stop.

        With `one_at_a_time`, other sensa processes in the same folder are asked to wait meanwhile.
        """
        one_at_a_time = one_at_a_time or self.must_be_alone
        self._enter_folder(one_at_a_time)
        flying: dict[int, Job] = {}
        while self._signals.number is None:
            self.lock.look()
            if self.lock.is_asked_to_leave and not flying:
                self._enter_folder(one_at_a_time)
            capacity = 1 if one_at_a_time or not self._executor else self._executor.capacity
            while len(flying) < capacity and not self.lock.is_asked_to_leave and (job := self._next_job(rows)):
                executor = self._executor = self._executor or self._open_executor()
                capacity = 1 if one_at_a_time else executor.capacity
                self._note_start(job, flying)
                executor.submit(job)
            if not (self._executor and flying):
                if self.lock.is_asked_to_leave:
                    continue
                return
            outcomes = self._executor.poll(0.1)
            if self._signals.number is not None:  # a solver may stop cleanly, with its present iterate
                break
            for outcome in outcomes:
                self._note_end(outcome, flying)
            if outcomes:
                yield from self._records(outcomes)
            self.events.keep_up()
            self.recorder.keep_up()
        raise KeyboardInterrupt

    def _enter_folder(self, alone: bool) -> None:
        since, has_told = time.monotonic(), False

        def while_waiting() -> None:
            nonlocal has_told
            if self._signals.number is not None:
                raise KeyboardInterrupt
            if not has_told and time.monotonic() > since + _QUIET_WAIT_SECONDS:
                self.recorder.reporter.note("Waiting for another sensa that runs a model in this folder.")
                has_told = True

        # For the sake of an audit, others are asked to wait only if their runs and these are short.
        is_brief = self.recorder.ledger.seconds_per_run < _PATIENCE_SECONDS and not self.was_refused_room
        self.lock.enter(
            self.must_be_alone or (alone and is_brief),
            while_waiting,
            math.inf if self.must_be_alone else _PATIENCE_SECONDS,
        )
        self.was_refused_room |= alone and self.lock.has_company

    def _next_job(self, rows: Iterator[Row]) -> Job | None:
        if self._again:
            return self._again.popleft()
        batch = list(itertools.islice(rows, self.recipe.model.batch or 1))
        return Job(batch) if batch else None

    def _note_start(self, job: Job, flying: dict[int, Job]) -> None:
        if flying:
            for other in (next(iter(flying.values())), job):
                self._note_overlap(other)
        flying[job.rows[0].key] = job
        self.events.starting(job.rows[0])

    def _note_overlap(self, job: Job) -> None:
        if len(self.overlapped) < _MOST_OVERLAPS:
            self.overlapped[job.rows[0].key] = None

    def _note_end(self, outcome: Outcome, flying: dict[int, Job]) -> None:
        del flying[outcome.job.rows[0].key]
        if self.lock.has_company:
            self.events.runs_in_company += 1
            self._note_overlap(outcome.job)
        written = self.events.ended(outcome.job.rows[0])
        if written and outcome.ending and not outcome.ending.signal:
            outcome.ending = outcome.ending._replace(signal=signal_ending_a_log(written))

    def _records(self, outcomes: list[Outcome]) -> Iterator[list[Record]]:
        """Yield the outcomes' records. A failure on a full disk then stops the study, as it is not the row's fault."""
        durations = [outcome.seconds for outcome in outcomes if outcome.outputs]
        self._note_products(self._watch.look(time.monotonic() - min(durations) if durations else None))
        folder = self.recorder.journal.path.parent if len(durations) < len(outcomes) else None
        starved = [outcome for outcome in outcomes if folder and not outcome.outputs and met_full_disk(outcome, folder)]
        yield [record for outcome in outcomes if outcome not in starved for record in self._settled(outcome)]
        if starved:
            raise SensaError(
                f"Run {starved[0].job.rows[0].run} failed on a full disk or quota. Free some space and run the command "
                "again; finished runs are kept."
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
        if outcome.seconds > _SIGNAL_SPREAD_SECONDS / 2:
            self._note_ending(outcome)
        records, retried = [], []
        ending = self.recorder.ending_id(outcome.ending) if outcome.ending else None
        for row, outputs in zip(rows, outcome.outputs or [outcome.error], strict=True):
            if isinstance(outputs, str) and attempt < self.retries:
                retried.append(row)
            else:
                records.append(run_record(ledger.session, ledger.now(), row, outcome, outputs, ending))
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

    def settle_named_files(self) -> None:
        """Take the named files that changed during too few runs to be judged for the model's own. Audits cover them."""
        if self.recipe.in_own_folder and self._watch.written_once:  # a product is no longer brought to a run's folder
            raise ModelChangedError(self._watch.written_once[0], is_seen_late=True, could_be_product=True)
        self._note_products(self._watch.give_up_suspects())

    def _note_products(self, parts: list[str]) -> None:
        shared = [part for part in parts if self.recipe.in_own_folder and self._watch.existed(part)]
        for part in parts:
            self.recorder.note({"type": "product", "file": name_of(part)})
        if shared:
            self.recorder.withdraw(self.recorder.keys)
            raise SensaError(
                f"The model writes {name_of(shared[0])}, which it found in the spec's folder, so runs would share it. "
                "Run the command again: each run will then write its own. If it is an input, list it under model.link."
            )
