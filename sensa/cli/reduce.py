"""sensa reduce"""

import shlex
from typing import Any

import click

from sensa.cli import analysis_options, common, options
from sensa.cli.messages import Messages, say
from sensa.diagnostics import Diagnostic


@click.command("reduce")
@analysis_options.analysing
@click.option(
    "--keep", type=click.IntRange(1), metavar="K", help="How many factors stay.  [default: all but the fixable]"
)
@options.flag("--confirm", "Write the two-group Sobol' study that verifies the screening.")
@options.output("Write the spec to this file.  [default: <spec stem>.reduced.yaml or .confirm.yaml]")
@options.flag("--force", "Overwrite a different file.")
def command(**given: Any) -> None:
    """Write the follow-up spec after a screening.

    The factors that can be fixed for every output are set to typical values. With --keep, the leading K stay, and
    a warning says what fixing the others costs.

    \b
    Example:
      sensa reduce --keep 5 -o next.yaml
    """
    from sensa.advice.deciding import advise
    from sensa.data.options import AnalysisOptions
    from sensa.data.runs import Runs
    from sensa.methods.common.recommended import FITTED
    from sensa.presentation.reading import cost_sentences, fixing_sentences
    from sensa.study.init import write_new_files
    from sensa.study.reduce import follow_up, with_joint_losses
    from sensa.text.commands import path_argument

    spec, design, results, analysis = common.analysed(given)
    assert spec is not None
    common.warn_all(analysis.warnings)
    advice, is_confirming = advise(analysis), given["confirm"]
    target = given["output"] or given["spec"].with_suffix(".confirm.yaml" if is_confirming else ".reduced.yaml")
    following = follow_up(spec, advice, given["keep"], is_confirming, target, Messages())
    write_new_files(target.parent, {target.name: following.text}, given["force"])
    if not is_confirming:
        say(" ".join(fixing_sentences(analysis, advice)))
        chosen = common.options_from(given, AnalysisOptions)
        costed = with_joint_losses(
            Runs(spec, design, results), chosen, common.fits_folder(given), analysis, following.fixed
        )
        common.warn_all(Diagnostic("unsafe-to-fix", cost) for cost in cost_sentences(costed, advice, following.fixed))
    if not (is_confirming or given["keep"] or following.fixed):
        common.warn_all([Diagnostic("nothing-fixed", "Every factor stays. To fix some anyway, give --keep.")])
    cheaper = "" if is_confirming or analysis.guide.is_fitted else f"\nFor fewer runs, add --method {FITTED}."
    say(f"Wrote {target}. Next: sensa study {shlex.quote(path_argument(target))}{cheaper}")
