"""sensa compare"""

from typing import Any

import click

from sensa.cli import common, options


@click.command("compare")
@click.argument("old", type=options.FILE)
@click.argument("new", type=options.FILE)
@click.option("--spec", type=options.FILE, default=options.DEFAULT_SPEC, show_default=True, help="The study's spec.")
@options.directory
@options.design
@options.estimating
@options.bootstrap_seed
@options.formats("table", "json", "csv", "markdown")
@options.output()
def command(**given: Any) -> None:
    """Show what changed between two results files of one design.

    \b
    Example:
      sensa compare before.csv sensa.out/results.csv
    """
    from sensa.checks.comparison import compare_results
    from sensa.data.options import AnalysisOptions
    from sensa.presentation.checks import comparison_blocks
    from sensa.study.opening import open_design, open_results

    spec, paths = common.spec_and_paths(given)
    beside = given["new"].with_name(paths.design.name)
    is_found = given["design"] or given["directory"] or paths.design.exists()
    design = open_design(spec, paths.design if is_found or not beside.exists() else beside)
    old, new = (open_results(spec, design, given[side], of_any_model=True) for side in ("old", "new"))
    comparison = compare_results(spec, design, old, new, common.options_from(given, AnalysisOptions))
    common.emit(given, comparison_blocks(comparison), comparison.to_dict())
