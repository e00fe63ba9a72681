"""sensa plot"""

from pathlib import Path
from typing import Any

import click

from sensa.choices import PLOTS
from sensa.cli import analysis_options, common, given_data, options
from sensa.cli.messages import Messages


@click.command("plot")
@analysis_options.analysing
@analysis_options.thresholds
@analysis_options.questions
@analysis_options.top
@click.option(
    "--kind",
    multiple=True,
    type=options.choice(*PLOTS),
    help="Only this figure; may be repeated.  [default: all that suit]",
)
@click.option("--format", "format_", type=options.choice("png", "svg", "pdf"), help="Of the files.  [default: png]")
@given_data.options
@options.output(
    "An image file for one figure, or a folder for all.  [default: plots in the study's folder]",
    click.Path(path_type=Path),
)
def command(**given: Any) -> None:
    """Draw figures as PNG, SVG or PDF.

    \b
    Examples:
      sensa plot
      sensa plot --kind scatter --select cost -o cost.svg
    """
    from sensa.data.runs import Runs
    from sensa.presentation.plots import is_image, require_report_extra, save_plots

    require_report_extra()
    target = given["output"] or common.home_folder(given) / "plots"
    wants_prefixes = "convergence" in given["kind"] or not (given["kind"] or is_image(target))
    spec, design, results, analysis = common.analysed(given, convergence=wants_prefixes)
    runs = Runs(spec, design, results)
    written = save_plots(runs, analysis, given["kind"], given["top"], target, given["format_"], Messages())
    common.warn_all(analysis.warnings)
    click.echo("\n".join(map(str, written)))
