"""sensa status"""

from typing import Any

import click

from sensa.cli import common, options
from sensa.cli.messages import Messages


@click.command("status")
@options.spec
@options.formats("table", "json", "csv", "markdown")
@options.study_files
@options.output()
def command(**given: Any) -> None:
    """Count done, failed and pending runs, and say why runs failed.

    \b
    Example:
      sensa status --format json
    """
    from sensa.presentation.status import status_blocks
    from sensa.study.state.opening import open_design
    from sensa.study.status import current_tally

    spec, paths = common.spec_and_paths(given)
    tally = current_tally(spec, open_design(spec, paths.design), paths, Messages())
    common.emit(given, status_blocks(tally), tally.to_dict(), records="statuses")
