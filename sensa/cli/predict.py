"""sensa predict"""

from typing import Any

import click

from sensa.cli import analysis_options, common, given_data, options
from sensa.cli.messages import Messages


@click.command("predict")
@options.spec
@click.option("--points", type=options.FILE, help="A table with a column for each input, and a row for each point.")
@analysis_options.settings("An input's value at the one point, or at all --points; may be repeated.")
@analysis_options.select
@analysis_options.confidence
@analysis_options.drop_failed
@analysis_options.allow_stale
@options.study_files
@given_data.options
@options.output()
def command(**given: Any) -> None:
    """Predict the outputs at new inputs, from a fit to the runs.

    It writes CSV: the inputs, each output y with y_low and y_high, and `outside`, which is true where no run is near.
    Inputs that are not given stay at their nominal values or medians.

    \b
    Examples:
      sensa predict --set pump=1500 --set depth=20
      sensa predict --points cases.csv -o predicted.csv
    """
    from sensa.data.options import AnalysisOptions
    from sensa.presentation.predictions import outside_warnings, predictions_csv
    from sensa.study.predict import points_in_file
    from sensa.study.state.fit_store import fit_study

    settings, messages = given.pop("settings"), Messages()
    runs = common.runs_to_analyse(given)
    fitted = fit_study(runs, common.options_from(given, AnalysisOptions), common.fits_folder(given), messages)
    x, warnings = points_in_file(fitted, given["points"]) if given["points"] else fitted.points_from({}, [""])
    columns = fitted.columns_at(fitted.with_settings(x, settings), given["confidence"])
    common.write_text(given["output"], predictions_csv(columns))
    common.warn_all([*warnings, *outside_warnings(columns["outside"])])
