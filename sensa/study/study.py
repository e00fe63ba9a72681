"""Sampling, running and analysing in one go."""

import dataclasses

from sensa.advice.growth import Goal, first_size, grow_until
from sensa.data.analysis import Analysis
from sensa.data.design import Design
from sensa.data.options import AnalysisOptions
from sensa.data.run_options import RunOptions, SampleOptions
from sensa.data.runs import Runs
from sensa.designs.building import matches_spec
from sensa.files.design import read_manifest_alone
from sensa.files.paths import StudyPaths
from sensa.methods.common.base import stages
from sensa.reporting import SILENT, Reporter
from sensa.runner import model_of
from sensa.spec.schema import Spec
from sensa.study.run import rows_to_run, run_design
from sensa.study.sample import extend_file, sample_to_file, stored_design
from sensa.study.state.fit_store import analyze_study
from sensa.study.state.opening import open_results
from sensa.study.state.recorded import Recorded


def first_design(
    spec: Spec, paths: StudyPaths, goal: Goal | None, options: SampleOptions, running: RunOptions, reporter: Reporter
) -> Design:
    """Write the design that a study starts with, and return it."""
    model_of(spec)
    if options.extend:
        design = stored_design(spec, paths.design, options, reporter)
        is_size_given = options.n or (spec.method.n or 0) > design.manifest.blocks
        if not is_size_given and _is_extension_unfinished(spec, design, paths, running):
            reporter.note(f"The extension to n = {design.manifest.blocks} is unfinished, so it goes on.")
            return design
        return extend_file(spec, design, options.n, paths.design, reporter)
    if goal:
        asked = options.applied_to(spec)
        size = (not options.force and _size_so_far(asked, paths)) or first_size(asked, goal.max_runs)
        options = dataclasses.replace(options, n=size)
    return sample_to_file(spec, paths, options, reporter, may_extend=True)


def _is_extension_unfinished(spec: Spec, design: Design, paths: StudyPaths, running: RunOptions) -> bool:
    """Return whether runs are still to be made among the rows that the design last grew by."""
    manifest = design.manifest
    sizes = stages(manifest.history)
    if len(sizes) < 2:
        return False
    recorded = Recorded(spec, design, paths, SILENT)
    if recorded.ledger.changes and not recorded.ledger.is_proven:  # they wait because the model has changed
        return False
    first_new_run = (manifest.blocks - sizes[-1]) * manifest.block_rows
    return any(row.run >= first_new_run for row in rows_to_run(recorded, running))


def run_study(
    spec: Spec,
    design: Design,
    paths: StudyPaths,
    goal: Goal | None,
    running: RunOptions,
    options: AnalysisOptions,
    reporter: Reporter,
) -> Analysis:
    """Run and analyse the design. With a goal, grow it until the goal is met."""

    def analyse(design: Design) -> Analysis:
        nonlocal running
        run_design(spec, design, paths, running, reporter)
        running = dataclasses.replace(running, rerun=False, retry_failed=False, verify=0, accept_change=False)
        runs = Runs(spec, design, open_results(spec, design, paths))
        return analyze_study(runs, options, paths.results.parent, reporter)

    running = dataclasses.replace(running, allow_failures=running.allow_failures or options.drop_failed)
    if goal is None:
        return analyse(design)
    return grow_until(goal, design, lambda old, n: extend_file(spec, old, n, paths.design, reporter), analyse, reporter)


def _size_so_far(spec: Spec, paths: StudyPaths) -> int | None:
    """Return the size of the spec's stored design, if any, so that a study continues where it stopped."""
    manifest = read_manifest_alone(paths.design)
    return manifest.blocks if manifest and matches_spec(spec, manifest) else None
