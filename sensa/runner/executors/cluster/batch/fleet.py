"""Keeping jobs in the queue: which have workers, which have ended, and when to give up."""

import re
import time
from collections import Counter, defaultdict
from typing import Any

from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.reporting import Reporter
from sensa.runner.executors.cluster.batch.submitting import BatchJob, Submitter
from sensa.runner.executors.cluster.batch.systems import BatchError
from sensa.text.phrases import counted, listing

_FIRST_LOOK_SECONDS, _LAST_LOOK_SECONDS = 2.0, 30.0  # between looks at the queue, doubling after a submission
_QUIET_SECONDS, _REMINDER_SECONDS = 10.0, 600.0  # before waiting is mentioned, and again
_BLIND_SECONDS = 300.0  # with no worker and no answer from the queue
_PAUSE_SECONDS = 5.0  # before another job, for each that has just failed
_MOST_FAILURES = 3
_MOST_ABSENCES = 2  # a new job may not be listed at once
_REMEDY = "Fix that, or the spec's cluster section, and run the command again; finished runs are kept."


class Fleet:
    """A job fails if it is refused, or ends before its worker connects."""

    def __init__(self, cluster: Any, submitter: Submitter, reporter: Reporter) -> None:
        self.jobs: list[BatchJob] = []
        self._cluster, self._submitter, self._reporter = cluster, submitter, reporter
        self._failures: list[str] = []  # since a job last worked
        self._next_submission = self._next_look = 0.0
        self._look_seconds = _FIRST_LOOK_SECONDS
        self._worked_at = self._answered_at = self._told_at = time.monotonic()
        self._queue_error = self._told = ""

    def add(self) -> None:
        """Submit a job. Raises BatchError if it is refused."""
        self.jobs.append(self._submitter.submit())
        self._look_seconds = _FIRST_LOOK_SECONDS
        self._next_look = min(self._next_look, time.monotonic() + _FIRST_LOOK_SECONDS)

    def grow(self, wanted: int) -> None:
        """By one job at a time, so that runs are recorded in between."""
        is_due = len(self._failures) < _MOST_FAILURES and time.monotonic() >= self._next_submission
        if is_due and len(self.jobs) < wanted:
            try:
                self.add()
            except BatchError as error:
                self._fail(f"A batch job was refused: {error}")

    def end(self, job: BatchJob) -> None:
        self.jobs.remove(job)
        self._submitter.cancel(job)
        if job.connected:
            self._failures.clear()

    def close(self) -> None:
        while self.jobs:
            self.end(self.jobs[-1])  # the newest first, lest it start in the place of an older one

    def look(self) -> None:
        """Bring each job's workers and state up to date. A job that had workers and has none now is lost."""
        self._find_workers()
        if time.monotonic() >= self._next_look:
            self._ask_queue()
            self._tell()
            self._next_look = time.monotonic() + self._look_seconds
            self._look_seconds = min(2 * self._look_seconds, _LAST_LOOK_SECONDS)

    def check(self) -> None:
        """Raise SensaError if waiting is of no use."""
        if len(self._failures) >= _MOST_FAILURES and not self.jobs:
            count = len(self._failures)
            raise SensaError(f"{count} batch jobs in a row failed, so sensa stopped.\n{self._failures[-1]}\n{_REMEDY}")
        if self._queue_error and time.monotonic() > max(self._worked_at, self._answered_at) + _BLIND_SECONDS:
            last = f"{self._submitter.describe_end(self.jobs[-1])}\n" if self.jobs else ""
            raise SensaError(
                f"No worker has connected, and the queue cannot be asked why: {self._queue_error}\n{last}{_REMEDY}"
            )

    def _find_workers(self) -> None:
        now = time.monotonic()
        found: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for address, worker in list(self._cluster.scheduler_info["workers"].items()):
            job_name = str(worker["name"]).partition("-")[0]
            found[job_name][address] = worker["nthreads"]
        for job in self.jobs:
            job.workers = {} if self._is_over(job) else found[job.name]
            if job.workers:
                self._worked_at, self._told = now, ""
            if job.workers and not job.connected:
                job.started, job.connected = job.started or now, now
                self._failures.clear()

    def _is_over(self, job: BatchJob) -> bool:
        """Whether the queue says that the job has ended. It knows of a dead node minutes before Dask does."""
        if job.absences:
            return job.absences >= _MOST_ABSENCES and bool(job.state or not job.connected)
        return bool(re.match(self._submitter.system.over, job.state))

    def _ask_queue(self) -> None:
        try:
            clusters = {job.cluster for job in self.jobs} or {""}
            queues = {cluster: self._submitter.system.queue(cluster) for cluster in clusters}
        except BatchError as error:
            self._queue_error = str(error)
            return
        self._queue_error, self._answered_at = "", time.monotonic()
        for job in list(self.jobs):
            states = queues[job.cluster]
            job.absences = 0 if job.id in states else job.absences + 1
            job.state = states.get(job.id, job.state).replace(" (None)", "")
            if job.connected:
                continue
            is_running = re.match(self._submitter.system.running, job.state)
            job.started = (job.started or time.monotonic()) if is_running else None
            if self._is_over(job):
                self._fail(f"A batch job brought no worker. {self._submitter.describe_end(job)}")
                self.end(job)

    def _fail(self, report: str) -> None:
        if not self._failures:
            self._reporter.warn(Diagnostic("batch-job-failed", report))
        self._failures.append(report)
        self._next_submission = time.monotonic() + _PAUSE_SECONDS * min(len(self._failures), _MOST_FAILURES)

    def _tell(self) -> None:
        """Say what the queue is doing, while there is no worker."""
        now = time.monotonic()
        if not self.jobs or now < self._worked_at + _QUIET_SECONDS:
            return
        states = Counter(job.state or "not listed" for job in self.jobs)
        news = self._queue_error or listing(f"{counted(count, 'job')} {state}" for state, count in states.items())
        if news != self._told or now > self._told_at + _REMINDER_SECONDS:
            self._told, self._told_at = news, now
            self._reporter.note(f"Waiting for a worker: {news}.")
