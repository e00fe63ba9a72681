"""The analysis of a design with chosen rows.

Chosen runs are no sample of the inputs, so the ordinary analysis sees only the sampled ones. The thresholds that runs
were chosen for are then answered by a fit to all runs.
"""

import dataclasses
import math
import shlex
from collections.abc import Callable, Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from sensa.analysis.focus.indices import ESTIMATOR, event_records, revise_output
from sensa.analysis.focus.input_profile import InputProfile
from sensa.analysis.outcomes.events import Event, events_of, threshold_key
from sensa.analysis.outcomes.measuring import add_measuring
from sensa.analysis.outcomes.moments import has_distribution, row_weights
from sensa.analysis.preparation import selected_columns
from sensa.analysis.provenance import provenance
from sensa.analysis.question import with_events
from sensa.analysis.records import savage_scores
from sensa.analysis.regions import failure_regions
from sensa.data.analysis import Analysis, Index, OutputSummary
from sensa.data.design import Design, sampled_part
from sensa.data.options import AnalysisOptions
from sensa.data.outcomes import Chance
from sensa.data.results import PENDING, STATUSES, Results
from sensa.diagnostics import Diagnostic, without_codes
from sensa.errors import RunsError
from sensa.inputs.problem import Problem
from sensa.reliability.estimate import ChanceEstimate
from sensa.reliability.limit_state import Observations
from sensa.reliability.space import NormalSpace
from sensa.spec.fingerprint import spec_changes
from sensa.spec.schema import Spec
from sensa.text.phrases import counted, id_ranges, listing

_MIN_RUNS = 8
_MAX_RANGES = 5

Analyse = Callable[[Spec | None, Design, Results, AnalysisOptions], Analysis]


def analyze_focused(
    spec: Spec | None, design: Design, results: Results, options: AnalysisOptions, analyse_sample: Analyse
) -> Analysis:
    """Analyse the sampled runs with `analyse_sample`, and add the focused thresholds from all runs."""
    sample, focus = sampled_part(design, results), design.manifest.focus
    is_what_if = options.settings or options.given or options.by
    if spec is None or is_what_if or spec.choices or spec_changes(spec, design.manifest.inputs):
        analysis = analyse_sample(spec, *sample, options)
        text = f"The runs chosen for {listing(focus)} serve only the inputs as sampled, and are left out here."
        unused = [Diagnostic("chosen-runs-unused", text)]
        analysis.warnings += without_codes(unused, spec.ignore_warnings if spec else ())
        return analysis
    keys = set(map(threshold_key, focus))
    stated = [text for text in (*spec.thresholds, *options.thresholds) if threshold_key(text) in keys]
    analysis = analyse_sample(
        spec.model_copy(update={"thresholds": [text for text in spec.thresholds if text not in stated]}),
        *sample,
        dataclasses.replace(options, thresholds=tuple(text for text in options.thresholds if text not in stated)),
    )
    space, selected = NormalSpace(Problem(spec)), set(selected_columns(results, options.select, spec))
    estimates = {
        event: estimate_chance(space, design, results, event, options.confidence)
        for event in events_of([*stated, *focus], design, results)
        if event.name in options.thresholds or not options.select or selected.issuperset(event.columns)
    }
    warnings = list(_pending_warning(design, results))
    with threadpool_limits(1):
        warnings += _revise_outputs(analysis, list(estimates.values()), options)
        for event, estimate in estimates.items():
            _add_event(analysis, design, event, estimate, options)
            warnings += _warnings(event, estimate, design, results)
    analysis.question = with_events(analysis.question, list(estimates), results.outputs)
    add_measuring(analysis)
    if len(headlines := [summary.output for summary in analysis.headline_outputs]) > 1:
        analysis.savage_scores = savage_scores(analysis.indices, headlines)
    analysis.provenance |= provenance(spec, design, results, options)
    analysis.warnings += without_codes(warnings, spec.ignore_warnings)
    return analysis


def estimate_chance(
    space: NormalSpace, design: Design, results: Results, event: Event, confidence: float
) -> ChanceEstimate:
    """Fit the event's outputs to all finished runs. Raise RunsError if too few of them have a result."""
    manifest, has_result = design.manifest, np.isfinite(event.indicator)
    if has_result.sum() < _MIN_RUNS:
        raise RunsError(
            f"Only {counted(int(has_result.sum()), 'run')} of {len(design):,} can tell whether {event.name} holds, "
            f"and --focus needs {_MIN_RUNS}. Make the runs with `sensa run`, or add some with `sensa sample --extend`."
        )
    scores = np.full((len(design), space.dimension), np.nan)
    for step in manifest.chosen:
        scores[step["first_run"] :][: len(step["scores"])] = step["scores"]
    is_draw = np.zeros(len(design), bool)
    is_draw[design.sampled_runs] = np.tile((row_weights(manifest) > 0) & has_distribution(manifest), manifest.blocks)
    is_made = results.codes != STATUSES.index(PENDING)
    runs = Observations(
        condition=event.condition,
        x=design.select(space.problem.names)[is_made],
        outputs={name: y[is_made] for name, y in event.values.items() if name not in event.inputs},
        indicator=event.indicator[is_made],
        scores=scores[is_made],
        is_draw=(is_draw & has_result)[is_made],
    )
    with threadpool_limits(1):
        return ChanceEstimate(space, runs, confidence, manifest.seed)


def chance_of(event: Event, estimate: ChanceEstimate) -> Chance:
    """Return the record of the estimate, without the ranges in which the event happens."""
    runs = estimate.runs
    return Chance(
        event.name,
        *estimate.of_threshold(),
        events=int(np.nansum(runs.indicator)),
        runs=int(np.count_nonzero(~runs.has_failed)),
        from_fit=True,
        at_any_point=event.is_on_a_series,
        rests_on_fit=not estimate.is_confirmed,
        chosen_runs=int(np.count_nonzero(runs.is_chosen & ~runs.has_failed)),
        searched_to=estimate.unsearched,
    )


def _revise_outputs(analysis: Analysis, estimates: list[ChanceEstimate], options: AnalysisOptions) -> list[Diagnostic]:
    """Let the fit to all runs describe the outputs that it covers, where that is better. Return the warnings."""
    by_output = {name: estimate for estimate in estimates for name in estimate.limit_state.output_limits}
    warnings: list[Diagnostic] = []
    for summary in () if options.transform else analysis.outputs:
        if summary.output in by_output:
            warnings += revise_output(summary, by_output[summary.output], analysis, options)
    if all(summary.estimator == ESTIMATOR for summary in analysis.outputs):  # nothing rests on the sample's own fit
        analysis.warnings = without_codes(analysis.warnings, ["few-runs", "poor-fit"])
    return warnings


def _add_event(
    analysis: Analysis, design: Design, event: Event, estimate: ChanceEstimate, options: AnalysisOptions
) -> None:
    """Add the event's chance, indices and summary to the analysis."""
    chance, records = chance_of(event, estimate), event_records(event.name, estimate, analysis, options)
    if estimate.rare_runs and estimate.probability > 0:
        varying = estimate.limit_state.space.problem.names
        profiles = {c.name: InputProfile(estimate, c) for c in design.manifest.columns if c.name in varying}
        ranges = (profiles[name].event_range() for name in _leading_inputs(records, analysis))
        chance.ranges = [found for found in ranges if found]
        chance.after_measuring = [profile.chance_once_known() for profile in profiles.values()]
    sd = math.sqrt(chance.probability * (1 - chance.probability))
    summary = OutputSummary(
        event.name, ESTIMATOR, chance.probability, sd, n=analysis.n, runs=chance.runs, is_event=True
    )
    analysis.outputs.append(summary)
    analysis.thresholds.append(chance)
    analysis.indices += records
    for name in [name for name in analysis.unanalysed if threshold_key(name) == threshold_key(event.name)]:
        del analysis.unanalysed[name]


def _leading_inputs(records: list[Index], analysis: Analysis) -> list[str]:
    ranked = sorted((record for record in records if record.rank), key=lambda record: record.rank or 0)
    leading = [record for record in ranked if (record.estimate or 0) >= 0.2 * (ranked[0].estimate or 0)]
    return [name for record in leading for name in analysis.factors[record.label]][:_MAX_RANGES]


def _pending_warning(design: Design, results: Results) -> Iterator[Diagnostic]:
    if waiting := [run for run in design.manifest.chosen_runs if results.codes[run] == STATUSES.index(PENDING)]:
        text = f"Chosen runs without a result yet are left out: {id_ranges(waiting)}. Make them with `sensa run`."
        yield Diagnostic("chosen-runs-pending", text)


def _warnings(event: Event, estimate: ChanceEstimate, design: Design, results: Results) -> Iterator[Diagnostic]:
    if not estimate.is_confirmed:
        command = f"sensa study --focus {shlex.quote(event.name)}"
        text = f"{event.name}: the runs do not yet confirm the fit that gives its chance. Go on with `{command}`."
        yield Diagnostic("focus-unsettled", text)
    is_made = results.codes != STATUSES.index(PENDING)
    failed = np.flatnonzero(is_made & np.isnan(event.indicator))
    if len(failed):
        columns, runs = design.manifest.columns, np.flatnonzero(is_made)
        regions = failure_regions(columns, design.values[runs], np.isin(runs, failed), runs)
        where = f", mostly at {regions[0]['where']}" if regions else ""
        cause = f"{counted(len(failed), 'run')} gave no result ({id_ranges(failed.tolist())}){where}"
    elif estimate.failing > 0.01 * estimate.probability:
        cause = "a derived input has no value in a part of the tails"
    else:
        return
    if estimate.failing > 0:
        effect = (
            f"That region has a chance of about {estimate.failing:.2g}. It may be part of the event, so the interval "
            "allows for all of it and for none."
        )
    else:
        effect = "They form no region of any weight, so the chance takes the fit's word for them."
    yield Diagnostic("fails-in-tail", f"{event.name}: {cause}. {effect}")
