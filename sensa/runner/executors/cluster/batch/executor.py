"""An executor on batch jobs. It chooses each run's worker itself, so that no run starts where time is short."""

import math
import time
from collections import Counter
from contextlib import ExitStack
from typing import NamedTuple

from sensa.errors import RunsError
from sensa.reporting import Reporter
from sensa.runner.executors.cluster.batch.allowance import Allowance
from sensa.runner.executors.cluster.batch.fleet import Fleet
from sensa.runner.executors.cluster.batch.submitting import BatchJob
from sensa.runner.executors.cluster.batch.walltime import clock
from sensa.runner.executors.cluster.tasks import MOST_LOSSES, QUEUED_PER_THREAD, Task, Tasks
from sensa.runner.jobs import Job, Outcome


class Size(NamedTuple):
    jobs: int
    threads: int  # in each job
    most: int | None  # runs in flight


class _Place(NamedTuple):
    job: BatchJob
    worker: str
    since: float
    has_whole_job: bool


class BatchExecutor:
    def __init__(
        self, tasks: Tasks, fleet: Fleet, size: Size, allowance: Allowance, reporter: Reporter, opened: ExitStack
    ) -> None:
        self.capacity = size.most or QUEUED_PER_THREAD * size.jobs * size.threads
        self._tasks, self._fleet, self._size, self._allowance, self._reporter = tasks, fleet, size, allowance, reporter
        self._waiting: list[Task] = []
        self._places: dict[Task, _Place] = {}
        self._cut_short: set[Task] = set()  # by a job's end, so that they wait for a new job
        self._too_long = ""  # why no more runs are started
        self._outcomes: list[Outcome] = []
        self._opened = opened.pop_all()

    def submit(self, job: Job) -> None:
        self._waiting.append(Task(job))

    def poll(self, timeout: float) -> list[Outcome]:
        if self._too_long and not self._places:
            raise RunsError(self._too_long)
        self._fleet.check()
        self._fleet.look()
        self._end_spent_jobs()
        if not self._too_long:
            self._place_waiting()
            needed = math.ceil((len(self._waiting) + len(self._places)) / self._size.threads)
            self._fleet.grow(min(self._size.jobs, needed) if self._waiting else 0)
        if done := self._tasks.next_done(timeout):
            self._settle(*done)
        outcomes, self._outcomes = self._outcomes, []
        return outcomes

    def cancel(self) -> None:
        self._opened.close()

    def _settle(self, task: Task, outcome: Outcome) -> None:
        if outcome.was_killed:
            self._redo(task, outcome)
            return
        del self._places[task]
        self._cut_short.discard(task)
        self._allowance.observe(outcome.seconds)
        self._outcomes.append(outcome)

    def _end_spent_jobs(self) -> None:
        """Those that are lost or out of time. sensa ends them first, lest a model cut short pass for finished."""
        spent = [job for job in self._fleet.jobs if job.connected and self._is_spent(job)]
        for task, place in list(self._places.items()):
            is_stranded = place.job in spent or place.worker not in place.job.workers
            if is_stranded and self._tasks.withdraw(task):
                self._redo(task, task.lost())
        for job in spent:
            if not job.workers and not self._allowance.is_ending(job):
                self._reporter.note(f"Lost the worker of job {job.id}. Its runs in flight go to others.")
            self._fleet.end(job)

    def _is_spent(self, job: BatchJob) -> bool:
        return not job.workers or self._allowance.left(job) <= 0

    def _redo(self, task: Task, failure: Outcome) -> None:
        """Queue a run again, or give it up, after something outside the model has ended it."""
        place = self._places.pop(task)
        if self._allowance.is_ending(place.job):
            seconds = time.monotonic() - place.since
            self._allowance.observe(seconds)
            self._cut_short.add(task)
            if place.has_whole_job:
                self._stop(task, seconds)
        elif task.losses >= MOST_LOSSES:
            self._outcomes.append(failure)
            return
        else:
            task.losses += 1
        self._waiting.insert(0, task)

    def _stop(self, task: Task, seconds: float) -> None:
        rows = task.job.rows
        what = f"The batch of {len(rows)} runs from {rows[0].run}" if len(rows) > 1 else f"Run {rows[0].run}"
        if not self._too_long and self._places:
            self._reporter.note(f"{what} ran out of time. The runs in flight may finish, and no more are started.")
        self._too_long = self._too_long or (
            f"{what} does not fit into a job's wall time of {clock(self._allowance.walltime)}: it had a new job, and "
            f"was not done after {clock(seconds)}. Raise cluster.walltime, or give a --timeout below that time to "
            "count such runs as failed. Finished runs are kept."
        )

    def _place_waiting(self) -> None:
        """Send waiting runs to free workers, and end idle jobs that have time for none of them."""
        busy = Counter(place.worker for place in self._places.values())
        for job in [job for job in self._fleet.jobs if job.workers]:
            for worker, threads in job.workers.items():
                while busy[worker] < threads and self._place_one(job, worker):
                    busy[worker] += 1
            if self._waiting and not any(busy[worker] for worker in job.workers):
                self._fleet.end(job)

    def _place_one(self, job: BatchJob, worker: str) -> bool:
        """Whether a waiting run could be sent there."""
        is_new = self._allowance.is_new(job)
        if not is_new and not self._allowance.suffices(job):
            return False
        task = next((task for task in self._waiting if is_new or task not in self._cut_short), None)
        if task is None:
            return False
        self._waiting.remove(task)
        self._places[task] = _Place(job, worker, time.monotonic(), is_new)
        self._tasks.send(task, worker)
        return True
