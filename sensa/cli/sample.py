"""sensa sample"""

import dataclasses
from typing import Any

import click

from sensa.cli import common, options, run_options
from sensa.cli.messages import Messages
from sensa.errors import SensaError


@click.command("sample")
@options.spec
@run_options.sampling
@options.flag("--replace-failed", "Draw new Morris trajectories in place of those with a failed run.")
@click.option(
    "--focus",
    multiple=True,
    metavar="THRESHOLD",
    help="With --extend, choose one round of runs to settle this chance; -n is then the total number of runs.",
)
@options.study_files
@options.output("Write the design to this file.")
def command(**given: Any) -> None:
    """Write the design: the rows to run.

    \b
    Examples:
      sensa sample -n 256
      sensa sample --extend
      sensa sample --extend --focus 'stress > 350'
    """
    spec, paths = common.spec_and_paths(given)
    from sensa.data.run_options import SampleOptions
    from sensa.study import sample

    target, chosen, messages = given["output"] or paths.design, common.options_from(given, SampleOptions), Messages()
    if given["focus"] and (not chosen.extend or given["replace_failed"]):
        raise SensaError("--focus chooses runs from the results so far. Use it with --extend, or use `sensa study`.")
    if not (chosen.extend or given["replace_failed"]):
        sample.sample_to_file(spec, dataclasses.replace(paths, design=target), chosen, messages)
        return
    paths = dataclasses.replace(paths, design=given["design"] or (target if target.exists() else paths.design))
    design = sample.stored_design(spec, paths.design, chosen, messages)
    if target != paths.design:
        sample.make_way_for_copy(design, dataclasses.replace(paths, design=target), chosen.force, messages)
    if given["replace_failed"]:
        sample.replace_failed(spec, design, paths, target, messages)
    elif given["focus"]:
        from sensa.study.focused_study import write_round

        write_round(spec, design, paths, given["focus"], chosen.n, target, messages)
    else:
        sample.extend_file(spec, design, chosen.n, target, messages)
