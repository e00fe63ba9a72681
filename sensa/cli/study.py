"""sensa study"""

import contextlib
import dataclasses
import functools
from typing import Any

import click

from sensa.cli import analysis_options, common, options, run_options
from sensa.cli.messages import Messages
from sensa.errors import SensaError


def _share(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    with contextlib.suppress(ValueError):
        share = float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
        if 0 < share <= 1:
            return share
    raise click.BadParameter("write a share above 0 and up to 100%, as in 20% or 0.2")


@click.command("study", cls=run_options.RunningCommand)
@options.spec
@run_options.sampling
@run_options.running
@analysis_options.estimating
@analysis_options.further_indices
@analysis_options.verbose
@click.option(
    "--until-width", type=options.ABOVE_ZERO, metavar="W", help="Grow the design until every interval is narrower."
)
@click.option("--focus", multiple=True, metavar="THRESHOLD", help="Choose runs, in rounds, to settle this chance.")
@click.option(
    "--until-error", callback=_share, metavar="SHARE", help="Stop when the chance is known to this.  [default: 20%]"
)
@click.option(
    "--max-runs", type=click.IntRange(1), metavar="N", help="The budget.  [default: 1000000; with --focus, 200 more]"
)
@options.flag("--dry-run", "Write the design, show what would be run, and run nothing.")
@options.study_files
@options.formats("table", "json", "csv", "markdown")
@options.output()
def command(**given: Any) -> None:
    """Sample, run and analyze in one step.

    \b
    Examples:
      sensa study --until-width 0.05 --max-runs 20000
      sensa study --focus 'stress > 350' --max-runs 80
    """
    spec, paths = common.spec_and_paths(given)
    from sensa.advice.growth import Goal
    from sensa.data.options import AnalysisOptions
    from sensa.data.run_options import RunOptions, SampleOptions
    from sensa.presentation.preview import preview_blocks
    from sensa.study.run import plan_run
    from sensa.study.study import first_design, run_study

    running, analysing = (
        common.options_from(given, RunOptions),
        common.options_from(given | {"seed": 0}, AnalysisOptions),
    )
    sampling, messages = common.options_from(given, SampleOptions), Messages()
    if given["focus"]:
        from sensa.study.focus import FocusGoal
        from sensa.study.focused_study import run_focused, starting_design

        if given["until_width"]:
            raise SensaError("--until-width and --focus are two different goals. Give one, and then the other.")
        target = FocusGoal.of(given["focus"], given["until_error"], given["max_runs"], sampling.n)
        sampling = dataclasses.replace(sampling, n=sampling.n if given["max_runs"] else None)
        design = starting_design(spec, paths, target, sampling, running, messages)
        finish = functools.partial(run_focused, spec, design, paths, target)
    else:
        if given["until_error"]:
            raise SensaError("--until-error is about the chance of a threshold. Name that with --focus.")
        goal = Goal.of(given["until_width"], given["max_runs"])
        design = first_design(spec, paths, goal, sampling, running, messages)
        finish = functools.partial(run_study, spec, design, paths, goal)
    if given["dry_run"]:
        common.emit({}, preview_blocks(plan_run(spec, design, paths, running, messages)))
    else:
        common.emit_analysis(given, finish(running, analysing, messages))
