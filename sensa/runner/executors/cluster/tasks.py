"""Sending jobs to Dask's workers, and taking their outcomes back."""

import contextlib
import functools
import itertools
import pickle
import queue
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future, KilledWorker

from sensa.errors import SensaError
from sensa.runner.executors.cluster.worker import Order, close_order, run_job
from sensa.runner.jobs import Job, Outcome

MOST_LOSSES = 3  # of one job to something outside the model, after which it is tried a last time
QUEUED_PER_THREAD = 2
_CONNECTING_SECONDS, _CLOSING_SECONDS = 15, 10


@dataclass(eq=False)
class Task:
    """A job, from its first try to its outcome."""

    job: Job
    losses: int = 0
    ticket: int = 0  # of its latest try

    def lost(self) -> Outcome:
        """Return the outcome of a job whose workers died."""
        return Outcome(self.job, error="every worker that took this run died", was_killed=True)


def connect(opened: contextlib.ExitStack, address: Any, security: Any = None) -> Client:
    """Return a client of a scheduler's address or of a cluster, which is closed with `opened`."""
    client = Client(address, security=security, timeout=_CONNECTING_SECONDS, set_as_default=False)
    close_with(opened, client)
    return client


def close_with(opened: contextlib.ExitStack, resource: Any) -> None:
    """Have `opened` close a part of a cluster, which may be gone by then."""

    def close() -> None:
        with contextlib.suppress(Exception):
            resource.close()

    opened.callback(close)


class Tasks:
    """The tasks in flight. Each try gives one outcome at most, however often Dask has run it."""

    def __init__(self, client: Client, order: Order) -> None:
        self._client, self._order, self._tickets = client, order, itertools.count(1)
        self._flying: dict[int, tuple[Task, Future]] = {}
        self._arrived: dict[int, bytes] = {}
        self._ended: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._subscribe()

    def _subscribe(self) -> None:
        try:
            self._client.subscribe_topic(self._order.token, self._receive)
        except Exception as error:
            raise lost_scheduler(error) from None

    def _receive(self, event: tuple[float, tuple[int, bytes]]) -> None:
        ticket, outcome = event[1]
        self._arrived[ticket] = outcome
        self._ended.put(ticket)

    def _note_failure(self, ticket: int, sent: Future) -> None:
        if sent.status != "finished":
            self._ended.put(ticket)

    def send(self, task: Task, worker: str | None = None) -> None:
        """To that worker alone, if one is given."""
        task.ticket = ticket = next(self._tickets)
        try:
            sent = self._client.submit(run_job, self._order, ticket, task.job, pure=False, workers=worker)
        except Exception as error:
            raise lost_scheduler(error) from None
        self._flying[ticket] = task, sent
        sent.add_done_callback(functools.partial(self._note_failure, ticket))

    def withdraw(self, task: Task) -> bool:
        """Give up on a task, and return whether it did: one whose outcome has come stays."""
        if task.ticket in self._arrived:
            return False
        _, sent = self._flying.pop(task.ticket)
        sent.cancel()
        return True

    def next_done(self, timeout: float) -> tuple[Task, Outcome] | None:
        """Return a task with its outcome, if one ends in time."""
        try:
            ticket = self._ended.get(timeout=timeout)
        except queue.Empty:
            return None
        outcome = self._arrived.pop(ticket, None)
        if ticket not in self._flying:  # withdrawn, or run twice
            return None
        task, sent = self._flying.pop(ticket)
        return task, pickle.loads(outcome) if outcome else self._failure(task, sent)

    def _failure(self, task: Task, sent: Future) -> Outcome:
        """Return the outcome of a task that lost its workers or its connection. Any other fault is raised."""
        if sent.status != "error":  # Dask connects again by itself, but cancels what was in flight
            self._subscribe()
            return task.lost()
        error = sent.exception()
        if isinstance(error, KilledWorker):
            task.losses = MOST_LOSSES  # Dask has tried as often by itself
            return task.lost()
        if isinstance(error, SensaError):
            raise error
        raise SensaError(
            f"A Dask task failed: {error!r}. Check that the cluster runs and that its workers have this "
            "version of sensa; finished runs are kept."
        )

    def close(self) -> None:
        """End the models that still run."""
        self._client.cancel([sent for _, sent in self._flying.values()])
        self._client.run(close_order, self._order.token, on_error="ignore", callback_timeout=_CLOSING_SECONDS)


def lost_scheduler(error: Exception) -> SensaError:
    return SensaError(f"Lost the Dask scheduler ({error!r}). Start it and run again; finished runs are kept.")
