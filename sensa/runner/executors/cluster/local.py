"""Dask workers on this machine."""

import logging
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

from distributed import Nanny, Scheduler, Security, SpecCluster

from sensa.data.run_options import RunOptions
from sensa.errors import SensaError
from sensa.reporting import Reporter
from sensa.runner.executors.cluster.executor import DaskExecutor
from sensa.runner.executors.cluster.nanny import nanny_variables, set_variables
from sensa.runner.executors.cluster.security import LOOPBACK, new_credentials, without_web_pages
from sensa.runner.executors.cluster.tasks import close_with, connect
from sensa.runner.executors.cluster.worker import Order
from sensa.runner.executors.cores import usable_cores
from sensa.runner.prepare.recipe import Recipe


def on_local_workers(recipe: Recipe, options: RunOptions, reporter: Reporter, opened: ExitStack) -> DaskExecutor:
    """Start an executor on new worker processes. They use TLS, since a machine's other users can reach loopback."""
    before_nanny = nanny_variables(os.environ)
    opened.callback(set_variables, before_nanny)  # the nannies live in this process
    security = new_credentials([Path(tempfile.gettempdir())], opened)
    try:
        cluster = _start(options.jobs or usable_cores(), security)
        close_with(opened, cluster)
        client = connect(opened, cluster)
    except (OSError, RuntimeError) as error:
        raise SensaError(
            f"Cannot set up the Dask cluster: {str(error).strip()}\nTry --executor local. A Python script that "
            'starts workers must call sensa under `if __name__ == "__main__":`.'
        ) from None
    return DaskExecutor(client, Order(recipe, before_nanny), options.jobs, reporter, opened)


def _start(workers: int, security: Security) -> SpecCluster:
    """Not a LocalCluster, which in older releases opens each worker's HTTP port on every interface."""
    private = {"host": LOOPBACK, "protocol": "tls", "security": security, "dashboard_address": f"{LOOPBACK}:0"}
    worker = private | {"nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    with without_web_pages():
        return SpecCluster(
            scheduler={"cls": Scheduler, "options": private | {"port": 0, "dashboard": False}},
            workers={number: {"cls": Nanny, "options": worker} for number in range(workers)},
            security=security,
            silence_logs=logging.CRITICAL,
        )
