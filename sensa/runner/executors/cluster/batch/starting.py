"""Starting a scheduler in this process, and the first of its batch jobs."""

import logging
import os
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

import dask_jobqueue
from distributed import Security

from sensa.data.run_options import RunOptions
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.reporting import Reporter
from sensa.runner.executors.cluster.batch.allowance import Allowance
from sensa.runner.executors.cluster.batch.executor import BatchExecutor, Size
from sensa.runner.executors.cluster.batch.fleet import Fleet
from sensa.runner.executors.cluster.batch.settings import Settings
from sensa.runner.executors.cluster.batch.submitting import Submitter
from sensa.runner.executors.cluster.batch.systems import SYSTEMS, BatchError
from sensa.runner.executors.cluster.batch.walltime import clock
from sensa.runner.executors.cluster.security import LOOPBACK, new_credentials, without_web_pages
from sensa.runner.executors.cluster.tasks import Tasks, close_with, connect
from sensa.runner.executors.cluster.worker import Order
from sensa.runner.prepare.recipe import Recipe
from sensa.spec.cluster import Cluster
from sensa.text.phrases import counted


def on_batch_jobs(
    recipe: Recipe, options: RunOptions, section: Cluster, reporter: Reporter, opened: ExitStack
) -> BatchExecutor:
    """Return an executor on the jobs that the spec's `cluster` section describes."""
    folder = Path(recipe.runs_dir).with_suffix(".jobs")
    settings = Settings(section, folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        cluster = _start_scheduler(section.kind, settings, _security(settings, folder, opened))
        close_with(opened, cluster)
        tasks = Tasks(connect(opened, cluster), Order(recipe))
        submitter = Submitter(cluster, section.kind, folder, settings.logs)
        fleet = Fleet(cluster, submitter, reporter)
        opened.callback(fleet.close)
        fleet.add()
    except (BatchError, OSError, ValueError, TypeError, RuntimeError) as error:
        raise SensaError(
            f"Cannot set up the Dask cluster: {str(error).strip()}\nCheck the spec's cluster section."
        ) from None
    close_with(opened, tasks)
    size = Size(section.jobs, submitter.threads, options.jobs)
    reporter.note(
        f"Keeping up to {counted(size.jobs, 'batch job')} of {counted(size.threads, 'core')}, with "
        f"{_limit(section, submitter.walltime)}. Their logs are in {settings.logs}."
    )
    if settings.dashboard_port:
        reporter.note(f"The dashboard is at http://{LOOPBACK}:{cluster.scheduler.http_server.port}/status")
    if not settings.is_encrypted:
        reporter.warn(
            Diagnostic(
                "insecure-cluster",
                "With `security: false`, whoever can reach this cluster's ports can run commands as you.",
            )
        )
    return BatchExecutor(tasks, fleet, size, Allowance(submitter.walltime), reporter, opened)


def _security(settings: Settings, folder: Path, opened: ExitStack) -> Security | None:
    if not settings.is_encrypted:
        return None
    if isinstance(files := settings.get("security"), dict):
        return Security(**files | {"require_encryption": True})
    if shared := settings.get("shared_temp_directory"):
        return new_credentials([Path(os.path.expandvars(shared)).expanduser()], opened)
    return new_credentials([folder, Path.home()], opened)


def _start_scheduler(kind: str, settings: Settings, security: Security | None) -> Any:
    arguments = {"silence_logs": logging.CRITICAL} | settings.arguments()
    with nullcontext() if settings.dashboard_port else without_web_pages():
        return getattr(dask_jobqueue, SYSTEMS[kind].cluster_class)(security=security, **arguments)


def _limit(section: Cluster, walltime: float | None) -> str:
    if walltime is None:
        return "no wall time that sensa knows of"
    hint = "" if section.walltime or "walltime" in section.options else " (cluster.walltime sets it)"
    return f"a wall time of {clock(walltime)}{hint}"
