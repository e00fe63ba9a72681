"""The command line: one small module for each command. Their bodies import what they need, so that it starts fast."""

import click

from sensa.cli import (
    analyze,
    check,
    collect,
    compare,
    init,
    plot,
    predict,
    reduce,
    report,
    run,
    sample,
    status,
    study,
    validate,
)
from sensa.cli.endings import Commands
from sensa.cli.safety import guarded
from sensa.cli.suggestions import with_suggestions
from sensa.version import __version__


@click.group("sensa", cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="sensa")
def main() -> None:
    """Find out which inputs of your simulator matter.

    \b
    Example:
      sensa init && sensa sample && sensa run && sensa analyze

    SPEC defaults to sensa.yaml, and a study's files to the folder <spec stem>.out beside it.

    Exit status: 0 success; 1 a check failed; 2 bad usage, spec or file; 3 model runs failed or are missing;
    130 interrupted.
    """


_STUDY = (init, validate, sample, run, status, collect, analyze, study)
for _module in (*_STUDY, predict, reduce, check, compare, report, plot):
    main.add_command(with_suggestions(guarded(_module.command)))
