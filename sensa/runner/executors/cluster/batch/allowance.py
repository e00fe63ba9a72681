"""Whether a job has time for another run."""

import math
import time

from sensa.runner.executors.cluster.batch.submitting import BatchJob

# Of the wall time, kept in hand: a job's start is seen a little late.
_MARGIN_SHARE, _MOST_MARGIN_SECONDS = 0.1, 60.0
_HEADROOM = 1.25  # over the longest run so far


class Allowance:
    def __init__(self, walltime: float | None) -> None:
        self.walltime = walltime or math.inf
        self._margin = min(_MARGIN_SHARE * self.walltime, _MOST_MARGIN_SECONDS)
        self._longest = 0.0

    def observe(self, seconds: float) -> None:
        """Notes that a run took at least so long."""
        self._longest = max(self._longest, seconds)

    def left(self, job: BatchJob) -> float:
        """Return the seconds until sensa ends the job."""
        used = time.monotonic() - job.started if job.started else 0.0
        return self.walltime - self._margin - used

    def is_ending(self, job: BatchJob) -> bool:
        """Whether the wall time is the likely cause of a loss now."""
        return self.left(job) < self._margin

    def is_new(self, job: BatchJob) -> bool:
        """Whether no other job could give a run much more time."""
        return job.connected is not None and time.monotonic() - job.connected < self._margin

    def suffices(self, job: BatchJob) -> bool:
        """Whether the job has time for a run. Each is used for half its time, so one slow run cannot retire all."""
        return self.left(job) > min(_HEADROOM * self._longest, self.walltime / 2)
