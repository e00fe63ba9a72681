"""The options that name a table of the user's own runs, and opening what they name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from sensa.cli.messages import Messages, ignore_codes
from sensa.cli.options import FILE, choice, together
from sensa.files.given.options import TABLE_METHODS, TableOptions

if TYPE_CHECKING:
    from sensa.data.runs import Runs


def _needs_data(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    if value and not context.params.get("data"):
        raise click.UsageError(f"{parameter.opts[0]} is for a table of runs: name one with --data.")
    return value


options = together(
    click.option(
        "--data",
        type=FILE,
        is_eager=True,
        help="Analyse this table of runs, CSV or .xlsx. --select names its outputs, or --results a table of them.",
    ),
    click.option(
        "--inputs",
        multiple=True,
        metavar="A,B",
        callback=_needs_data,
        help="The columns of --data that are inputs.  [default: the spec's, or all that are no outputs]",
    ),
    click.option(
        "--ignore", multiple=True, metavar="A,B", callback=_needs_data, help="Columns of --data to leave out."
    ),
    click.option(
        "--id",
        metavar="COLUMN",
        callback=_needs_data,
        help="The column of --data that names the runs. It joins --data and --results.",
    ),
    click.option(
        "--along",
        metavar="COLUMN",
        callback=_needs_data,
        help="The column of steps, where --data has a row for each run and step. The outputs are then series.",
    ),
    click.option(
        "--missing", multiple=True, metavar="VALUE", help='A value such as -9999 that means "none"; may be repeated.'
    ),
    click.option(
        "--method",
        type=choice(*TABLE_METHODS),
        callback=_needs_data,
        help="For --data. surrogate fits the runs, and gives total indices too.  [default: given-data]",
    ),
)


def open_data(given: dict[str, Any]) -> Runs:
    """Open the runs in --data."""
    from sensa.spec.loading import load_spec
    from sensa.study.state.given import open_table

    if given["design"]:
        raise click.UsageError("--data holds the inputs, so it takes no --design.")
    is_named = click.get_current_context().get_parameter_source("spec") is not click.core.ParameterSource.DEFAULT
    spec = load_spec(given["spec"]) if is_named or given["spec"].exists() else None
    ignore_codes(spec.ignore_warnings if spec else ())
    columns = given["select"], given["inputs"], given["ignore"], given["missing"]
    method = given["method"] or TABLE_METHODS[0]
    chosen = TableOptions(*columns, method, given["drop_failed"], id=given["id"], along=given["along"])
    return open_table(given["data"], given["results"], chosen, spec, Messages(), is_named)
