"""sensa analyze"""

from typing import Any

import click

from sensa.cli import analysis_options, common, given_data, options


@click.command("analyze")
@analysis_options.analysing
@analysis_options.further_indices
@analysis_options.verbose
@given_data.options
@options.formats("table", "json", "csv", "markdown")
@options.output()
def command(**given: Any) -> None:
    """Print the indices with their intervals.

    --design may also name a Sobol' or Morris sample that SALib wrote.

    \b
    Examples:
      sensa analyze --format json -o baseline.json
      sensa analyze --data runs.csv --select yield
    """
    common.emit_analysis(given, common.analysed(given)[-1])
