"""Models as child processes of this one, watched from a single thread."""

import contextlib
import time

from sensa.errors import AttemptError, SensaError
from sensa.runner.executors.workers.call import Call
from sensa.runner.executors.workers.pool import WorkerPool
from sensa.runner.jobs import Job, Outcome
from sensa.runner.prepare.recipe import Recipe
from sensa.runner.process.attempt import Attempt, Workplace
from sensa.runner.process.command_attempt import Commands
from sensa.runner.process.process_tree import Guard, end_trees

_LOOK_AROUND_SECONDS = 0.02


class LocalExecutor:
    def __init__(self, recipe: Recipe, capacity: int) -> None:
        self.capacity, self._workplace, self._guard = capacity, Workplace(recipe), Guard()
        self._parent = self._workplace.parent
        self._workers = WorkerPool(self._parent, recipe.function, recipe.spec_dir) if recipe.function else None
        self._running: list[Attempt] = []
        self._finished: list[Outcome] = []
        self._next_look = self._pause = 0.0

    def submit(self, job: Job) -> None:
        attempt = Call(self._workplace, job, self._workers) if self._workers else Commands(self._workplace, job)
        try:
            attempt.start()
        except AttemptError as error:
            self._settle(attempt, attempt.failure(str(error)))
            return
        self._running.append(attempt)
        self._running[0].was_alone = attempt.was_alone = len(self._running) == 1

    def poll(self, timeout: float) -> list[Outcome]:
        end = time.monotonic() + timeout
        while not self._finished and (now := time.monotonic()) < end:
            is_time_to_look = now >= self._next_look
            if is_time_to_look:
                self._next_look = now + _LOOK_AROUND_SECONDS
                self._guard.watch([attempt.child.pid for attempt in self._running])
            else:
                self._wait()
            for attempt in [attempt for attempt in self._running if is_time_to_look or attempt.has_news]:
                self._look_at(attempt)
        finished, self._finished = self._finished, []
        return finished

    def _wait(self) -> None:
        """Wait for output or an exit. Pipes close just before their process can be reaped, so pauses start short."""
        if not any(attempt.has_news for attempt in self._running):
            self._pause = 0.0
            self._parent.listen(_LOOK_AROUND_SECONDS)
            return
        self._pause = min(2 * self._pause + 2e-5, _LOOK_AROUND_SECONDS)
        if self._pause < 1e-3:
            time.sleep(self._pause)
        self._parent.listen(self._pause if self._pause >= 1e-3 else 0)

    def _look_at(self, attempt: Attempt) -> None:
        try:
            outcome = attempt.look(time.monotonic())
        except SensaError:  # the attempt has cleared up after itself
            self._running.remove(attempt)
            raise
        if outcome:
            self._running.remove(attempt)
            self._settle(attempt, outcome)

    def _settle(self, attempt: Attempt, outcome: Outcome) -> None:
        self._workplace.links.check()
        if attempt.tripped_over_a_copy(outcome):
            self._workplace.links.give_up_copies()
            attempt.discard()
            self.submit(attempt.job)
        else:
            self._finished.append(outcome)

    def cancel(self) -> None:
        if self._running:  # all at once, so that their seconds of grace do not add up
            children = [attempt.child for attempt in self._running]
            end_trees([child.pid for child in children], [pipe for child in children for pipe in child.pipes])
        while self._running:
            self._running.pop().abandon()
        if self._workers:
            self._workers.close()
        with contextlib.suppress(SensaError):  # saves what a run that was cut off has overwritten
            self._workplace.links.check()
        self._workplace.originals.close()
        self._guard.close()
