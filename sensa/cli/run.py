"""sensa run"""

from typing import Any

import click

from sensa.cli import common, options, run_options
from sensa.cli.messages import Messages


@click.command("run", cls=run_options.RunningCommand)
@options.spec
@run_options.running
@run_options.shard
@options.flag("--dry-run", "Show what would be run and read, and run nothing.")
@options.study_files
@options.output("Write the results to this file, with the journal beside it.")
def command(**given: Any) -> None:
    """Run the model for the rows not yet done.

    Each finished run is recorded at once, so the same command resumes after any interruption.

    \b
    Examples:
      sensa run -j 8 --timeout 600
      sensa run --shard 3/16
    """
    from sensa.data.run_options import RunOptions
    from sensa.study.run import plan_run, run_design
    from sensa.study.state.opening import open_design

    spec, paths = common.spec_and_paths(given | {"results": given["output"] or given["results"]})
    design, chosen = open_design(spec, paths.design), common.options_from(given, RunOptions)
    if given["dry_run"]:
        from sensa.presentation.preview import preview_blocks

        common.emit({}, preview_blocks(plan_run(spec, design, paths, chosen, Messages())))
    else:
        run_design(spec, design, paths, chosen, Messages())
