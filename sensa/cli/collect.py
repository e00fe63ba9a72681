"""sensa collect"""

from typing import Any

import click

from sensa.cli import common, options
from sensa.cli.messages import Messages


@click.command("collect")
@options.spec
@options.flag("--reparse", "Read the outputs again from kept run folders, by the spec's present rules.")
@options.flag("--undo-rerun", "Go back to the runs from before the latest --rerun, or failed --verify.")
@options.flag("--allow-failures", "Exit with 0 though some runs failed.")
@options.study_files
@options.output("Write the results to this file.")
def command(**given: Any) -> None:
    """Write the results from whatever is recorded, all shards included.

    \b
    Example:
      sensa collect --reparse
    """
    from sensa.study.collect import CollectOptions, collect
    from sensa.study.state.opening import open_design

    spec, paths = common.spec_and_paths(given)
    design = open_design(spec, paths.design)
    collect(spec, design, paths, given["output"], common.options_from(given, CollectOptions), Messages())
