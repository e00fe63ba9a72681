"""Hours of a batch system in moments: a simulated queue and clock drive the real executor.

test_slurm.py does the same with real nodes.
"""

import itertools
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from sensa.data.row import Row
from sensa.errors import RunsError
from sensa.runner.executors.cluster.batch import allowance, executor, fleet
from sensa.runner.executors.cluster.batch.submitting import BatchJob
from sensa.runner.executors.cluster.batch.systems import SYSTEMS
from sensa.runner.jobs import Job, Outcome

WALLTIME, STARTUP = 1800, 15


class Site:
    """Stands for the submitter, the Dask cluster, the tasks and the reporter. Its nodes die at the given times."""

    def __init__(self, seconds, queued=60, deaths=()):
        self.seconds, self.queued, self.deaths = seconds, queued, list(deaths)
        self.now, self.ids = time.monotonic(), itertools.count(1)
        self.began, self.starts, self.silent, self.flying = self.now, {}, set(), {}
        self.tries, self.overdue, self.said = Counter(), set(), []
        self.note = self.warn = self.said.append
        self.system = SimpleNamespace(**vars(SYSTEMS["slurm"]), queue=self.queue)

    def submit(self):
        name = str(next(self.ids))
        self.starts[name] = self.now + self.queued
        return BatchJob(name, name, Path())

    def cancel(self, job):
        del self.starts[job.id]

    def queue(self, cluster=""):
        states = {name: "RUNNING" if start <= self.now else "PENDING (Priority)" for name, start in self.starts.items()}
        return states | dict.fromkeys(self.silent, "NODE_FAIL")

    @property
    def scheduler_info(self):
        """Dask goes on listing a dead node's worker."""
        ready = [name for name, start in self.starts.items() if self.now >= start + STARTUP]
        return {"workers": {name: {"name": name, "nthreads": 2} for name in ready}}

    def send(self, task, worker):
        run = task.job.rows[0].run
        self.tries[run] += 1
        self.flying[task] = worker, self.now + self.seconds[run]

    def withdraw(self, task):
        return bool(self.flying.pop(task))

    def next_done(self, timeout):
        self.now += 1
        self.overdue |= {name for name, start in self.starts.items() if self.now > start + WALLTIME}
        if self.deaths and self.now > self.began + self.deaths[0]:
            self.deaths.pop(0)
            self.silent.add(min(self.starts))
        for task, (worker, end) in self.flying.items():
            if end <= self.now and worker not in self.silent:
                del self.flying[task]
                return task, Outcome(task.job, [{"y": 0}], seconds=self.seconds[task.job.rows[0].run])
        return None


@pytest.fixture
def study(monkeypatch):
    def run(site, finished):
        for module in (allowance, executor, fleet):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: site.now))
        size, limit = executor.Size(2, 2, None), allowance.Allowance(WALLTIME)
        batch = executor.BatchExecutor(site, fleet.Fleet(site, site, site), size, limit, site, ExitStack())
        for number in range(len(site.seconds)):
            batch.submit(Job([Row(number, number, [])]))
        while len(finished) < len(site.seconds):
            assert site.now < site.began + 100_000, "it never ends"
            finished += [outcome.job.rows[0].run for outcome in batch.poll(1) if outcome.outputs]
        return sorted(finished)

    return run


@pytest.mark.parametrize("seconds", [100, 500, 1000, 1650])
def test_jobs_retire_before_their_limit_and_no_run_is_cut_short(study, seconds):
    site = Site([seconds] * 80)
    assert study(site, []) == list(range(80))
    assert set(site.tries.values()) == {1} and not site.overdue and next(site.ids) > 3


def test_a_slow_run_that_a_job_cuts_short_gets_a_new_job(study):
    site = Site([100] * 40 + [1500] + [100] * 20)
    assert study(site, []) == list(range(61))
    assert site.tries - Counter(range(61)) == {40: 1} and not site.overdue


def test_a_run_that_cannot_fit_stops_the_study(study):
    site, finished = Site([100] * 10 + [2000] + [100] * 5), []
    with pytest.raises(RunsError, match="Run 10 does not fit into a job's wall time of 00:30:00"):
        study(site, finished)
    assert site.tries[10] == 2 and len(finished) == 15


def test_a_dead_nodes_runs_go_to_others_and_count_once(study):
    site = Site([100] * 40, deaths=[330])
    assert study(site, []) == list(range(40))
    assert sum(site.tries.values()) <= 40 + 2 and any("Lost the worker of job 1" in line for line in site.said)


def test_a_long_wait_in_the_queue_is_reported_and_is_no_error(study):
    site = Site([100], queued=3600)
    assert study(site, []) == [0]
    assert 2 < site.said.count("Waiting for a worker: 1 job PENDING (Priority).") <= len(site.said) < 10
