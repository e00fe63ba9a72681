"""Options that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from sensa import choices

Decorator = Callable[[Any], Any]
FILE = click.Path(path_type=Path, dir_okay=False)
FOLDER = click.Path(path_type=Path, file_okay=False)
DEFAULT_SPEC = Path("sensa.yaml")
ABOVE_ZERO = click.FloatRange(0, min_open=True)


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def choice(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


def flag(name: str, text: str) -> Decorator:
    return click.option(name, is_flag=True, help=text)


def output(text: str = "Write to this file, not to standard output.", kind: click.Path = FILE) -> Decorator:
    return click.option("-o", "--output", type=kind, metavar="FILE", help=text)


def formats(*names: str) -> Decorator:
    return click.option(
        "--format", "format_", type=choice(*names), default=names[0], show_default=True, help="How to print."
    )


def _shard(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    found = re.fullmatch(r"([0-9]{1,9})/([1-9][0-9]{0,8})", text)
    if not found or int(found[1]) > int(found[2]):
        raise click.BadParameter("write I/N, with I from 1 to N or from 0 to N - 1, as in 3/8")
    return int(found[1]), int(found[2])


spec = click.argument("spec", type=FILE, default=DEFAULT_SPEC)
directory = click.option(
    "--dir", "directory", type=FOLDER, metavar="DIR", help="The study's folder.  [default: <spec stem>.out]"
)
design = click.option("--design", type=FILE, help="The design to read.")
results = click.option("--results", type=FILE, help="The results file; its journal lies beside it.")
study_files = together(directory, design, results)
shard = click.option(
    "--shard", callback=_shard, metavar="I/N", help="Run one of N shares of the rows, with its own journal."
)
allow_stale = flag("--allow-stale", "Accept results from before a change to the model or the inputs.")
data = click.option("--data", type=FILE, help="Analyse this table of inputs and outputs; --select names the outputs.")

sampling = together(
    click.option("-n", type=click.IntRange(1), help="Base samples, or trajectories."),
    click.option("--seed", type=click.IntRange(0), help="The design's seed."),
    click.option("--method", type=choice(*choices.METHODS), help="In place of the spec's."),
    flag("--extend", "Grow the design to -n (by default, to twice its size), keeping every run."),
    flag("--force", "Replace a different design even if it has runs."),
)
running = together(
    click.option("-j", "--jobs", type=click.IntRange(1), help="Runs at a time.  [default: one for each core]"),
    click.option(
        "--timeout", type=ABOVE_ZERO, metavar="SECONDS", help="End an attempt that takes longer.  [default: none]"
    ),
    click.option("--retries", type=click.IntRange(0), help="Further attempts at a run that fails."),
    flag("--retry-failed", "Run the rows again that failed earlier."),
    flag("--allow-failures", "Never stop early, and exit with 0 though some runs fail."),
    flag("--rerun", "Run every row again."),
    click.option("--executor", type=choice(*choices.EXECUTORS), help="Where runs happen.  [default: local]"),
    click.option("--scheduler", metavar="ADDRESS", help="A running Dask scheduler, or its scheduler file."),
)
estimating = together(
    click.option("--select", multiple=True, metavar="OUTPUT", help="Only this output; may be repeated."),
    click.option(
        "--estimator",
        type=choice(*choices.ESTIMATORS),
        default="auto",
        show_default=True,
        help="auto uses the control variate where it gains.",
    ),
    click.option("--bootstrap", type=int, default=1000, show_default=True, metavar="B", help="Resamples."),
    click.option("--confidence", type=float, default=0.95, show_default=True, help="Of the intervals."),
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
    flag("--drop-failed", "Leave out every block with a failed or missing run."),
)
bootstrap_seed = click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="The bootstrap's seed."
)
further_indices = together(
    flag("--convergence", "Also analyse growing prefixes of the design."),
    flag("--regression", "Add SRC and SRRC, with R squared."),
    click.option(
        "--fix", multiple=True, metavar="FACTOR", help="Give the error of fixing these factors; may be repeated."
    ),
)
analysing = together(spec, study_files, estimating, bootstrap_seed, allow_stale)
