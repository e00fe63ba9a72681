"""The part that runs on a Dask worker."""

import os
import pickle
import threading
import time
from dataclasses import dataclass, field

from distributed import get_worker

from sensa.errors import SensaError
from sensa.runner.executors.cluster.nanny import Variables, nanny_variables, set_variables, without_nanny
from sensa.runner.executors.local import LocalExecutor
from sensa.runner.jobs import Executor, Job, Outcome
from sensa.runner.prepare.recipe import Recipe

_IDLE_SECONDS = 60.0  # after which executors are ended, since a sensa that is killed cannot ask for it
_CLOSING_SECONDS = 5.0
_LINGER_SHARE, _MOST_LINGER_SECONDS = 0.05, 0.3


@dataclass(frozen=True)
class Order:
    """What all tasks of one `sensa run` share."""

    recipe: Recipe
    before_nanny: Variables | None = None
    token: str = field(default_factory=lambda: os.urandom(8).hex())


class _Session:
    """One order's executors on this worker. They outlive their tasks, so that a Python model stays loaded."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._idle: list[Executor] = []
        self._busy, self._is_closed = 0, False
        self._expiry = threading.Timer(_IDLE_SECONDS, self._end_idle)
        self._worker_variables = nanny_variables(os.environ)
        self._model_variables: Variables = {}

    def run(self, order: Order, job: Job) -> Outcome | None:
        """None if the session is closed first."""
        with self._changed:
            if self._is_closed:
                return None
            self._model_variables = self._model_variables or without_nanny(order.before_nanny)
            set_variables(self._model_variables)
            executor = self._idle.pop() if self._idle else LocalExecutor(order.recipe, 1)
            self._busy += 1
        outcomes: list[Outcome] = []
        try:
            executor.submit(job)
            while not outcomes and not self._is_closed:
                outcomes = executor.poll(0.1)
        finally:
            if not outcomes:
                executor.cancel()
            self._put_back(executor if outcomes else None)
        return outcomes[0] if outcomes else None

    def _put_back(self, executor: Executor | None) -> None:
        with self._changed:
            self._busy -= 1
            if executor:
                self._idle.append(executor)
            self._expiry.cancel()
            self._expiry = threading.Timer(_IDLE_SECONDS, self._end_idle)
            self._expiry.daemon = True
            self._expiry.start()
            self._changed.notify_all()

    def _end_idle(self) -> None:
        with self._changed:
            while self._idle:
                self._idle.pop().cancel()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.wait_for(lambda: not self._busy, _CLOSING_SECONDS)
            self._end_idle()
            set_variables(self._worker_variables)


_sessions: dict[str, _Session] = {}
_sessions_lock = threading.Lock()


def _session(token: str) -> _Session:
    with _sessions_lock:
        if token not in _sessions:
            _sessions[token] = _Session()
        return _sessions[token]


def run_job(order: Order, ticket: int, job: Job) -> None:
    """Send the outcome as an event, on the worker's own connection: the scheduler may be unable to open another."""
    if not os.path.isdir(order.recipe.spec_dir):
        raise SensaError(
            f"A worker cannot see {order.recipe.spec_dir}. Put the study on a file system that all workers share."
        )
    outcome = _session(order.token).run(order, job)
    if outcome:
        # A batch system that ends a job may signal the model a moment before the worker. What a model prints
        # when it is cut short must die with the worker, and not pass for a result.
        time.sleep(min(_LINGER_SHARE * outcome.seconds, _MOST_LINGER_SECONDS))
        get_worker().log_event(order.token, (ticket, pickle.dumps(outcome)))


def close_order(token: str) -> None:
    """End the order's models on this worker."""
    _session(token).close()
