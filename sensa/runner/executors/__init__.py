"""Where attempts run: child processes, Python workers, or a cluster."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sensa.data.run_options import RunOptions
    from sensa.reporting import Reporter
    from sensa.runner.jobs import Executor
    from sensa.runner.prepare.recipe import Recipe
    from sensa.spec.cluster import Cluster


def open_executor(recipe: Recipe, options: RunOptions, cluster: Cluster | None, reporter: Reporter) -> Executor:
    """Start the executor that the options ask for. Each kind is imported only when it is used."""
    if options.is_local:
        from sensa.runner.executors.cores import usable_cores
        from sensa.runner.executors.local import LocalExecutor

        return LocalExecutor(recipe, options.jobs or usable_cores())
    from sensa.runner.executors.cluster import dask_executor

    return dask_executor(recipe, options, cluster, reporter)
