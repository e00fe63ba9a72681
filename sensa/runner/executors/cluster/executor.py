"""An executor on workers that sensa does not look after: Dask chooses one for each run."""

import time
from contextlib import ExitStack

from distributed import Client

from sensa.reporting import Reporter
from sensa.runner.executors.cluster.tasks import MOST_LOSSES, QUEUED_PER_THREAD, Task, Tasks, close_with, lost_scheduler
from sensa.runner.executors.cluster.worker import Order
from sensa.runner.jobs import Job, Outcome

_COUNTING_SECONDS = 1.0


class DaskExecutor:
    def __init__(self, client: Client, order: Order, most: int | None, reporter: Reporter, opened: ExitStack) -> None:
        self._client, self._most, self._reporter = client, most, reporter
        self._tasks = Tasks(client, order)
        self._threads, self._next_count = 1, 0.0
        close_with(opened, self._tasks)
        self._opened = opened.pop_all()

    @property
    def capacity(self) -> int:
        if time.monotonic() > self._next_count:
            self._count_threads()
        return self._most or QUEUED_PER_THREAD * max(1, self._threads)

    def _count_threads(self) -> None:
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise lost_scheduler(error) from None
        if self._threads and not threads:
            self._reporter.note("The Dask scheduler has no workers. Waiting for one.")
        self._threads, self._next_count = threads, time.monotonic() + _COUNTING_SECONDS

    def submit(self, job: Job) -> None:
        self._tasks.send(Task(job))

    def poll(self, timeout: float) -> list[Outcome]:
        done = self._tasks.next_done(timeout)
        if done is None:
            return []
        task, outcome = done
        if outcome.was_killed and task.losses < MOST_LOSSES:
            task.losses += 1
            self._tasks.send(task)
            return []
        return [outcome]

    def cancel(self) -> None:
        self._opened.close()
