"""Models as child processes of this one, watched from a single thread."""

import os
import select
import time

from sensa.runner.attempt import Attempt
from sensa.runner.jobs import AttemptError, Job, Outcome
from sensa.runner.outputs import OutputReader
from sensa.runner.processes import Guard, end_trees
from sensa.runner.recipe import Recipe

_LOOK_AROUND_SECONDS = 0.02
_MOST_READS_AFTER_EXIT = 32  # more than a pipe holds; a stray child could write for ever


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalExecutor:
    def __init__(self, recipe: Recipe, capacity: int) -> None:
        self.recipe, self.capacity, self.reader = recipe, capacity, OutputReader(recipe.model)
        self._has_folder = recipe.in_own_folder or recipe.model.keep == "all" or recipe.uses("run_dir")
        self._running: list[Attempt] = []
        self._finished: list[Outcome] = []
        self._owner: dict[int, Attempt] = {}
        self._poller, self._guard = select.poll(), Guard()
        self._next_look = self._pause = 0.0

    def submit(self, job: Job) -> None:
        attempt = Attempt(self.recipe, self.reader, job, self._has_folder)
        try:
            attempt.start_next()
        except AttemptError as error:
            self._finished.append(attempt.failure(str(error)))
        else:
            self._follow(attempt)

    def _follow(self, attempt: Attempt) -> None:
        self._running.append(attempt)
        for pipe in attempt.pipes:
            self._owner[pipe] = attempt
            self._poller.register(pipe, select.POLLIN)

    def _close(self, attempt: Attempt, pipe: int) -> None:
        self._poller.unregister(pipe)
        del self._owner[pipe], attempt.pipes[pipe]
        os.close(pipe)

    def poll(self, timeout: float) -> list[Outcome]:
        end = time.monotonic() + timeout
        while not self._finished and (now := time.monotonic()) < end:
            if is_time_to_look := now >= self._next_look:
                self._next_look = now + _LOOK_AROUND_SECONDS
                self._guard.watch([attempt.process.pid for attempt in self._running])
            # Pipes close a moment before their process can be reaped.
            is_ending = any(not attempt.pipes for attempt in self._running)
            self._pause = min(2 * self._pause + 2e-5, _LOOK_AROUND_SECONDS) if is_ending else 0.0
            if self._pause < 1e-3 and is_ending:
                time.sleep(self._pause)
            for pipe, events in self._poller.poll(int(1000 * (self._pause if is_ending else _LOOK_AROUND_SECONDS))):
                attempt = self._owner[pipe]
                if not (events & select.POLLIN and attempt.read(pipe)):
                    self._close(attempt, pipe)
            for attempt in [attempt for attempt in self._running if is_time_to_look or not attempt.pipes]:
                self._look_at(attempt, now)
        finished, self._finished = self._finished, []
        return finished

    def _look_at(self, attempt: Attempt, now: float) -> None:
        if is_late := attempt.process.poll() is None:
            if now < attempt.deadline:
                return
            end_trees([attempt.process.pid], attempt.pipes)
            attempt.process.wait()
        self._running.remove(attempt)
        self._drain(attempt)
        outcome = (
            attempt.failure(f"timed out after {self.recipe.timeout:g} s", True) if is_late else attempt.after_exit()
        )
        if outcome:
            self._finished.append(outcome)
        else:
            self._follow(attempt)

    def _drain(self, attempt: Attempt) -> None:
        for pipe in list(attempt.pipes):
            os.set_blocking(pipe, False)
            try:
                all(attempt.read(pipe) for _ in range(_MOST_READS_AFTER_EXIT))
            except BlockingIOError:
                pass
            finally:
                self._close(attempt, pipe)

    def cancel(self) -> None:
        if self._running:
            end_trees([attempt.process.pid for attempt in self._running], self._owner)
        for attempt in self._running:
            attempt.process.wait()
            attempt.close_pipes()
            attempt.discard()
        self._running.clear()
        self._guard.close()
