"""Sampling, running and analysing in one go, and growing the design until its intervals are narrow enough."""

import dataclasses
from collections.abc import Callable

from sensa.data.analysis import Analysis
from sensa.data.design import Design
from sensa.data.options import AnalysisOptions, RunOptions
from sensa.errors import SensaError
from sensa.files.design import read_manifest
from sensa.files.paths import StudyPaths
from sensa.inputs.problem import Problem
from sensa.reporting import Reporter
from sensa.runner.model_files import model_of
from sensa.spec.loading import with_method
from sensa.spec.schema import Spec
from sensa.study.analyzing import analyze_results
from sensa.study.designing import is_same_recipe, planned_size
from sensa.study.opening import open_results
from sensa.study.running import run_design
from sensa.study.sampling import extend_file, sample_to_file

_DEFAULT_BUDGET = 1_000_000
_FIRST_N = {"morris": 10, "given-data": 128}


@dataclasses.dataclass(frozen=True)
class Goal:
    width: float
    max_runs: int

    @classmethod
    def of(cls, width: float | None, max_runs: int | None) -> "Goal | None":
        if max_runs and not width:
            raise SensaError("--max-runs is the budget of --until-width. Give that too, or set the size with -n.")
        return cls(width, max_runs or _DEFAULT_BUDGET) if width else None


def first_size(spec: Spec, max_runs: int) -> int:
    """The spec's n, or a small one; in any case within the budget."""
    wanted = spec.method.n or _FIRST_N.get(spec.method_name, 32)
    _, rows = planned_size(Problem(with_method(spec, n=2)))
    if max_runs < rows * (1 if spec.method_name == "factorial" else 2):
        raise SensaError(f"--max-runs {max_runs:,} is too few: one block of this design is {rows:,} runs. Raise it.")
    return wanted if wanted * rows <= max_runs else 1 << (max_runs // rows).bit_length() - 1


def grow_until(
    goal: Goal,
    design: Design,
    extend: Callable[[Design, int], Design],
    analyse: Callable[[Design], Analysis],
    reporter: Reporter,
) -> Analysis:
    """Doubles the design, which keeps Sobol' points even. The last step takes what is left of the budget."""
    width, max_runs = goal.width, goal.max_runs
    while True:
        analysis, manifest = analyse(design), design.manifest
        widest = analysis.relative_width()
        reporter.note(f"At n = {manifest.blocks} ({len(design):,} runs) the widest interval is {widest:.3g}.")
        # An output that has not varied yet has no intervals, and so none that is narrow.
        is_defined = any(record.estimate is not None for record in analysis.indices) or manifest.blocks >= 256
        if (widest < width and is_defined) or manifest.method == "factorial":
            return analysis
        blocks = min(2 * manifest.blocks, max_runs // manifest.block_rows)
        if blocks <= manifest.blocks:
            analysis.warnings.append(
                f"The budget of {max_runs:,} runs ended before the intervals were narrower than {width:g}: the widest "
                f"is {widest:.3g}. Up to {round(len(design) * (widest / width) ** 2):,} runs may be needed; raise "
                "--max-runs to go on."
            )
            return analysis
        design = extend(design, blocks)


def first_design(
    spec: Spec, paths: StudyPaths, goal: Goal | None, force: bool, extend: bool, reporter: Reporter
) -> Design:
    model_of(spec)
    if extend:
        return extend_file(spec, paths, None, reporter)
    if goal:
        spec = with_method(spec, n=(not force and _size_so_far(spec, paths)) or first_size(spec, goal.max_runs))
    return sample_to_file(spec, paths, force, reporter, may_extend=True)


def run_study(
    spec: Spec,
    design: Design,
    paths: StudyPaths,
    goal: Goal | None,
    running: RunOptions,
    options: AnalysisOptions,
    reporter: Reporter,
) -> Analysis:
    def analyse(design: Design) -> Analysis:
        nonlocal running
        run_design(spec, design, paths, running, reporter)
        running = dataclasses.replace(running, rerun=False, retry_failed=False)
        return analyze_results(spec, design, open_results(spec, design, paths.results), options, reporter)

    running = dataclasses.replace(running, allow_failures=running.allow_failures or options.drop_failed)
    if goal is None:
        return analyse(design)
    return grow_until(goal, design, lambda _, n: extend_file(spec, paths, n, reporter), analyse, reporter)


def _size_so_far(spec: Spec, paths: StudyPaths) -> int | None:
    """A study that has begun goes on from where it is."""
    if not paths.design.is_file():
        return None
    manifest, _ = read_manifest(paths.design)
    return manifest.blocks if is_same_recipe(spec, manifest) else None
