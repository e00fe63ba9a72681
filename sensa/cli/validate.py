"""sensa validate"""

import contextlib
import json
from typing import Any

import click

from sensa.cli import common, options


@click.command("validate")
@options.spec
@click.option("--try", "try_", is_flag=True, help="Run the model on the design's longest, lowest and highest values.")
@options.flag("--once", "Like --try, but make one run only.")
@options.flag("--schema", "Print the JSON Schema of a spec, for editors.")
def command(**given: Any) -> None:
    """Check the spec, and show what it implies.

    --try shows what is run, written and read. It records nothing.

    \b
    Example:
      sensa validate --try
    """
    from sensa.spec.schema import Spec

    if given["schema"]:
        click.echo(json.dumps(Spec.model_json_schema(), indent=2))
        return
    spec, _ = common.spec_and_paths(given)
    from sensa.presentation.preview import inspection_blocks, preview_blocks
    from sensa.study.validate import inspect_spec
    from sensa.study.validate.trial import try_model

    found = inspect_spec(spec)
    common.emit(given, inspection_blocks(found), {"warnings": found.warnings})
    if not (given["try_"] or given["once"]):
        return
    with contextlib.closing(try_model(found, given["once"])) as trials:
        for tried in trials:
            if tried.sections:
                click.echo()
            common.emit(given, preview_blocks(tried), {"warnings": tried.warnings})
            tried.raise_failure()
