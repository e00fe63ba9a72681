"""Models as tasks on Dask workers. Workers need sensa, and must see the spec's folder at the same path."""

from contextlib import ExitStack

from sensa.data.run_options import RunOptions
from sensa.errors import SensaError
from sensa.reporting import Reporter
from sensa.runner.jobs import Executor
from sensa.runner.prepare.recipe import Recipe
from sensa.spec.cluster import Cluster


def dask_executor(recipe: Recipe, options: RunOptions, batch: Cluster | None, reporter: Reporter) -> Executor:
    """Return an executor on a running scheduler, on batch jobs or on local workers, as the options and the spec say."""
    try:
        with ExitStack() as opened:  # the executor takes over what is opened, unless it cannot be made
            return _open(recipe, options, batch, reporter, opened)
    except ImportError as error:
        raise SensaError(
            f"--executor dask needs the cluster extra ({error.name} is missing). "
            "In sensa's clone: pip install '.[cluster]'"
        ) from None


def _open(
    recipe: Recipe, options: RunOptions, batch: Cluster | None, reporter: Reporter, opened: ExitStack
) -> Executor:
    """Open one kind of cluster, importing only what it needs: a running scheduler needs no dask-jobqueue."""
    if options.scheduler:
        from sensa.runner.executors.cluster.running import on_running_scheduler

        return on_running_scheduler(recipe, options, reporter, opened)
    if batch is None:
        from sensa.runner.executors.cluster.local import on_local_workers

        return on_local_workers(recipe, options, reporter, opened)
    from sensa.runner.executors.cluster.batch.starting import on_batch_jobs

    return on_batch_jobs(recipe, options, batch, reporter, opened)
