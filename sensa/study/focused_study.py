"""`sample --focus` and `study --focus`: rounds of chosen runs in a study's folder."""

import dataclasses
import math
import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from sensa.analysis.focus.assembly import chance_of, estimate_chance
from sensa.analysis.outcomes.events import Event, events_of
from sensa.data.analysis import Analysis
from sensa.data.design import Design
from sensa.data.options import AnalysisOptions
from sensa.data.run_options import RunOptions, SampleOptions
from sensa.data.runs import Runs
from sensa.designs.building import planned_size
from sensa.designs.focusing import starting_size
from sensa.diagnostics import Diagnostic, without_codes
from sensa.errors import SensaError
from sensa.files.design import read_manifest_alone, write_design
from sensa.files.paths import StudyPaths
from sensa.inputs.problem import Problem
from sensa.reliability.space import NormalSpace
from sensa.reporting import SILENT, Reporter
from sensa.runner import model_of
from sensa.spec.expressions import ExpressionError
from sensa.spec.schema import Spec
from sensa.spec.thresholds import read_threshold
from sensa.study.focus import (
    DEFAULT_ERROR,
    FocusGoal,
    add_round,
    choose_round,
    reason_to_stop,
    require_focusable,
    round_size,
)
from sensa.study.run import rows_to_run, run_design
from sensa.study.sample import sample_to_file, stored_design
from sensa.study.state.fit_store import analyze_study
from sensa.study.state.opening import open_results
from sensa.study.state.recorded import Recorded
from sensa.text.phrases import counted, listing

_DEFAULT_CHOSEN_RUNS = 200  # that one command adds if it has no budget
_MIN_ROUNDS = 5  # into which a budget is divided, however many workers there are


def write_round(
    spec: Spec,
    design: Design,
    paths: StudyPaths,
    focus: Sequence[str],
    total: int | None,
    target: Path,
    reporter: Reporter,
) -> None:
    """Write the design with one more round of chosen rows to `target`."""
    grown = design
    if total != len(design):  # or else the command is being repeated, as by make
        grown = choose_round(spec, design, open_results(spec, design, paths), focus, total)
    write_design(grown, target)
    added = f"{counted(len(grown) - len(design), 'run')} chosen for {listing(focus)}"
    reporter.note(f"Extended {target}: {added}, {len(grown):,} in all.")


def starting_design(
    spec: Spec, paths: StudyPaths, goal: FocusGoal, options: SampleOptions, running: RunOptions, reporter: Reporter
) -> Design:
    """Return the study's stored design. If it has none, write a sample that leaves most of the budget to choose."""
    model_of(spec)
    _require_readable(spec, goal.thresholds)
    manifest = read_manifest_alone(paths.design)
    if not options.extend and (options.force or manifest is None):
        method, n = starting_size(spec, options.method, options.n, goal.max_runs)
        require_focusable(spec, method)
        options = dataclasses.replace(options, method=method, n=n)
        _require_affordable(math.prod(planned_size(Problem(options.applied_to(spec)))), goal)
        return sample_to_file(spec, paths, options, reporter)
    design = stored_design(spec, paths.design, options, reporter)
    require_focusable(spec, design.manifest.method)
    if any(True for _ in rows_to_run(Recorded(spec, design, paths, SILENT), running)):
        _require_affordable(len(design), goal)
    return design


def run_focused(
    spec: Spec,
    design: Design,
    paths: StudyPaths,
    goal: FocusGoal,
    running: RunOptions,
    options: AnalysisOptions,
    reporter: Reporter,
) -> Analysis:
    """Run the design, and add rounds of chosen runs until each chance is settled or the budget is spent."""
    space, budget = NormalSpace(Problem(spec)), goal.max_runs or len(design) + _DEFAULT_CHOSEN_RUNS
    workers = min(running.jobs or os.cpu_count() or 1, (budget - len(design)) // _MIN_ROUNDS)
    # A run that fails in the tail is a finding, and no reason to stop.
    in_the_tails = dataclasses.replace(running, allow_failures=True)
    is_tolerant = design.manifest.chosen or options.drop_failed
    run_design(spec, design, paths, in_the_tails if is_tolerant else running, reporter)
    in_the_tails = dataclasses.replace(in_the_tails, rerun=False, retry_failed=False, verify=0, accept_change=False)
    while True:
        results = open_results(spec, design, paths)
        events = events_of(list(goal.thresholds), design, results)
        estimates = {event: estimate_chance(space, design, results, event, options.confidence) for event in events}
        unsettled = []
        for event, estimate in estimates.items():
            chance = chance_of(event, estimate)
            reason = reason_to_stop(spec, design, chance, estimate, goal, options.confidence)
            reporter.note(
                f"At {counted(len(design), 'run')} the chance of {event.name} is {chance.probability:.3g} "
                f"({chance.low:.3g} to {chance.high:.3g}). {reason or ''}".rstrip()
            )
            unsettled += [] if reason else [event]
        if not unsettled or len(design) >= budget:
            break
        count = min(round_size(spec, len(unsettled), workers), budget - len(design))
        design = add_round(design, unsettled, [estimates[e] for e in unsettled], count, goal.error or DEFAULT_ERROR)
        write_design(design, paths.design)
        try:
            run_design(spec, design, paths, in_the_tails, _WithoutNotes(reporter))
        except KeyboardInterrupt:
            reporter.note("The chosen rows and all finished runs are kept. The same command goes on from here.")
            raise
    options = dataclasses.replace(options, thresholds=(*options.thresholds, *goal.thresholds))
    analysis = analyze_study(Runs(spec, design, results), options, paths.results.parent, reporter)
    short = [_out_of_budget(event, budget, goal.error) for event in unsettled if goal.error]
    if short:  # these replace the analysis's advice to go on
        analysis.warnings = without_codes(analysis.warnings, ["focus-unsettled"])
    analysis.warnings += without_codes(short, spec.ignore_warnings)
    return analysis


class _WithoutNotes(Reporter):
    """Passes on warnings and progress. A round has one line of its own, in place of the runner's notes."""

    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter

    def warn(self, message: Diagnostic) -> None:
        self._reporter.warn(message)

    def start(self, task: str, total: int, done: int = 0) -> None:
        self._reporter.start(task, total, done)

    def advance(self, count: int = 1, failed: int = 0) -> None:
        self._reporter.advance(count, failed)

    def finish(self) -> None:
        self._reporter.finish()


def _out_of_budget(event: Event, budget: int, error: float) -> Diagnostic:
    command = f"sensa study --focus {shlex.quote(event.name)} --max-runs {budget + max(40, budget // 2)}"
    return Diagnostic(
        "focus-unsettled",
        f"The budget of {counted(budget, 'run')} ended before the chance of {event.name} was confirmed to within "
        f"{100 * error:g}%. To go on, use `{command}`.",
    )


def _require_affordable(rows: int, goal: FocusGoal) -> None:
    if goal.max_runs and rows > goal.max_runs:
        raise SensaError(
            f"The design needs {counted(rows, 'run')}, which is over the budget of {goal.max_runs:,}. Raise the "
            "budget, or start from a small sample with --force and no -n."
        )


def _require_readable(spec: Spec, thresholds: Sequence[str]) -> None:
    """Refuse a faulty threshold before any run is paid for. That takes declared outputs."""
    for text in thresholds if spec.model and spec.model.outputs else ():
        try:
            read_threshold(text, spec.model.outputs if spec.model else (), spec.columns)
        except ExpressionError as error:
            raise SensaError(f"--focus {text!r}: {error}") from None
