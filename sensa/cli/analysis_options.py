"""The options of the commands that analyse."""

import click

from sensa import choices
from sensa.cli.options import Decorator, choice, flag, spec, study_files, together

allow_stale = flag("--allow-stale", "Accept results from before a change to the model or the inputs.")
select = click.option("--select", multiple=True, metavar="OUTPUT", help="Only this output; may be repeated.")
confidence = click.option("--confidence", type=float, default=0.95, show_default=True, help="Of the intervals.")
drop_failed = flag("--drop-failed", "Leave out every block with a failed or missing run.")
estimating = together(
    select,
    click.option(
        "--estimator",
        type=choice(*choices.ESTIMATORS),
        default="auto",
        show_default=True,
        help="auto uses the control variate where it gains.",
    ),
    click.option("--bootstrap", type=int, default=1000, show_default=True, metavar="B", help="Resamples."),
    confidence,
    click.option(
        "--interval",
        type=choice(*choices.INTERVALS),
        default="percentile",
        show_default=True,
        help="The kind of bootstrap interval.",
    ),
    click.option(
        "--resampling",
        type=choice(*choices.RESAMPLINGS),
        default="random",
        show_default=True,
        help="How resamples are drawn.",
    ),
    click.option("--transform", type=choice(*choices.TRANSFORMS), help="Analyse the outputs' ranks or logarithms."),
    drop_failed,
)
thresholds = click.option(
    "--threshold",
    "thresholds",
    multiple=True,
    metavar="CONDITION",
    help="Give the chance of an event such as 'y > 3', and what drives it; may be repeated.",
)


def _settings(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, object]:
    if not texts:
        return {}
    from sensa.spec.settings import parse_settings

    return parse_settings(texts)


def settings(text: str) -> Decorator:
    return click.option("--set", "settings", multiple=True, metavar="INPUT=VALUE", callback=_settings, help=text)


questions = together(
    settings("What if the input had this value, or this distribution, as in 'k={min: 1, max: 2}'; may be repeated."),
    click.option("--by", metavar="INPUT[=A,B]", help="Analyse again for some values of this input, or for these."),
    click.option(
        "--given",
        multiple=True,
        metavar="CONDITION",
        help="Keep only the input values that agree with this, as in 'abs(T - 61) < 2'; may be repeated.",
    ),
)
top = click.option(
    "--top",
    type=click.IntRange(1),
    metavar="K",
    help="Show the K leading factors and sum up the rest; JSON and CSV hold all.  [default: all of up to 20, else 15]",
)
verbose = flag("--verbose", "Show every table and remark, and each warning by itself.")
bootstrap_seed = click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="The bootstrap's seed."
)
further_indices = together(
    thresholds,
    questions,
    top,
    flag("--convergence", "Also analyse growing prefixes of the design."),
    flag("--regression", "Add SRC and SRRC, with R squared."),
    click.option(
        "--fix", multiple=True, metavar="FACTOR", help="Give the error of fixing these factors; may be repeated."
    ),
)
analysing = together(spec, study_files, estimating, bootstrap_seed, allow_stale)
