"""From a design and its results to an analysis."""

import contextlib
import dataclasses

from threadpoolctl import threadpool_limits

from sensa.analysis.assembly import Assembly
from sensa.analysis.batches import Batch, sort_into_batches
from sensa.analysis.events import Event, events_of, threshold_key
from sensa.analysis.failures import uncovered_regions
from sensa.analysis.moments import no_sample
from sensa.analysis.population import Population
from sensa.analysis.preparation import selected_columns
from sensa.analysis.provenance import general_warnings, provenance
from sensa.analysis.scenarios import split_by
from sensa.analysis.single_runs import design_for, state_sizes
from sensa.data.analysis import Analysis
from sensa.data.design import Design, Manifest
from sensa.data.options import AnalysisOptions
from sensa.data.results import Results
from sensa.data.runs import Runs
from sensa.diagnostics import Diagnostic, without_codes
from sensa.errors import SensaError
from sensa.methods import method_named
from sensa.methods.common.base import Method
from sensa.reporting import SILENT, Reporter
from sensa.spec.fingerprint import spec_changes
from sensa.spec.schema import Spec
from sensa.spec.thresholds import inputs_behind
from sensa.text.phrases import listing

_MOST_PREFIXES = 6


def analyze_results(
    spec: Spec | None, design: Design, results: Results, options: AnalysisOptions, reporter: Reporter = SILENT
) -> Analysis:
    """Return every index of the chosen outputs and thresholds, with intervals and warnings."""
    analysis = _analyze(spec, design_for(options.estimator, design), results, options, reporter)
    state_sizes(analysis, design.manifest, results)
    for part in (analysis, *analysis.scenarios.values()):
        part.warnings = without_codes(part.warnings, spec.ignore_warnings if spec else ())
    return analysis


def _analyze(
    spec: Spec | None, design: Design, results: Results, options: AnalysisOptions, reporter: Reporter
) -> Analysis:
    manifest, method = design.manifest, method_named(design.manifest.method)
    whole = Population.of(Runs(spec, design, results))
    columns = selected_columns(results, options.select)
    events, unanswered = _events(whole, columns, options)
    scenarios = split_by(options.by, whole) if options.by else {}
    batches = sort_into_batches(design, results, columns, events, options)
    order = [*(results.outputs[column] for column in columns), *(event.name for event in events)]
    changes = spec_changes(spec, manifest.inputs) if spec else []
    if options.estimator == "control-variate" and changes:
        raise SensaError(
            "The control variate needs the spec that the design was sampled from. Choose another estimator."
        )
    if method.guide.is_fitted and changes:
        raise SensaError(
            f"The design was sampled before a change to {listing(changes)}. To fit these runs under the spec as it is "
            f"now, give its files as --data and --results, with --method {manifest.method}."
        )

    def analyse(population: Population, used: list[Batch], progress: Reporter) -> Analysis:
        # The matrices are small: more threads gain nothing, and on a busy machine they stall one another.
        with threadpool_limits(1):
            return Assembly(population, used, options, suits_surrogate=not changes).analysis(order, progress)

    analysis = analyse(whole, batches.usable, reporter)
    analysis.dropped_blocks = manifest.blocks - len(batches.usable[-1].blocks)
    analysis.left_out += batches.left_out
    analysis.unanalysed = _unanalysed(whole, columns, events)
    analysis.uncovered = uncovered_regions(design, results, [c for batch in batches.usable for c in batch.columns])
    # A surrogate's expectation is over the spec's whole distribution, and takes the outputs as fixed numbers.
    suits_surrogate = all(batch.covers_inputs for batch in batches.usable) and options.transform != "rank"
    general = general_warnings(spec, design, options, changes, suits_surrogate)
    estimation_warnings = analysis.warnings
    analysis.warnings = [*results.warnings, *batches.warnings, *general, *unanswered, *estimation_warnings]
    analysis.provenance = provenance(spec, design, results, options)
    if options.convergence and not analysis.guide.is_exact:
        steps = []
        for size in _prefix_sizes(method, manifest, analysis.n):
            with contextlib.suppress(SensaError):  # the first rows of a sorted table may be too alike to analyse
                steps.append(analyse(whole, _prefix(batches.usable, size), SILENT))
        analysis.convergence = [*steps, dataclasses.replace(analysis, convergence=[])]
    analysis.by = options.by
    for value, scenario in scenarios.items():
        try:
            within = analysis.scenarios[value] = analyse(scenario, _within(scenario, batches.usable), reporter)
            within.uncovered = analysis.uncovered
            notes = [warning for warning in within.warnings if warning not in estimation_warnings]
        except SensaError as error:
            notes = [Diagnostic("not-analysed", f"not analysed. {error}")]
            analysis.unanalysed[f"the scenario {options.by} = {value}"] = set(manifest.names)
        analysis.warnings += [note.reworded(f"Where {options.by} = {value}: {note}") for note in notes]
    return analysis


def _events(whole: Population, columns: list[int], options: AnalysisOptions) -> tuple[list[Event], list[Diagnostic]]:
    """Return the events asked for and the spec's on the chosen outputs, or a warning if the design gives none."""
    design, results = whole.design, whole.results
    declared = list(whole.spec.thresholds) if whole.spec else []
    if not whole.weights.any() and not method_named(design.manifest.method).guide.is_fitted:
        reason = f"{no_sample(design.manifest)}, so they give no chance"
        if options.thresholds:
            raise SensaError(f"{reason} of a threshold. Add --estimator surrogate, or use another method.")
        return [], [Diagnostic("not-analysed", f"{reason} of {listing(declared)}.")] if declared else []
    if options.select:
        declared = [text for text in declared if _concerns(text, whole, columns)]
    return events_of([*declared, *options.thresholds], design, results), []


def _unanalysed(whole: Population, columns: list[int], analysed: list[Event]) -> dict[str, set[str]]:
    """Return the spec's and its checks' other thresholds on these outputs, each with the inputs behind it."""
    spec = whole.spec
    if spec is None:
        return {}
    known = {threshold_key(event.name) for event in analysed}
    texts = [*spec.thresholds, *(check.event for check in spec.checks if check.event)]
    others = [text for text in texts if threshold_key(text) not in known and _concerns(text, whole, columns)]
    return {event.name: inputs_behind(event.inputs, spec) for event in events_of(others, whole.design, whole.results)}


def _concerns(threshold: str, whole: Population, columns: list[int]) -> bool:
    try:
        (event,) = events_of([threshold], whole.design, whole.results)
    except SensaError:  # of a user's table, only the chosen outputs were read
        return False
    return set(event.columns) <= set(columns)


def _prefix_sizes(method: Method, manifest: Manifest, blocks: int) -> list[int]:
    """Return the largest powers of two below the number of blocks."""
    powers = [2**power for power in range((blocks - 1).bit_length())]
    rows = manifest.layout.get("source", {}).get("rows", 1)
    smallest = max(method.smallest_prefix, method.fewest_blocks(len(manifest.layout["inputs"])), 4 * rows)
    return [size for size in powers if size >= smallest][-_MOST_PREFIXES:]


def _prefix(batches: list[Batch], size: int) -> list[Batch]:
    return [dataclasses.replace(batch, blocks=batch.blocks[:size]) for batch in batches if len(batch.blocks) >= size]


def _within(scenario: Population, batches: list[Batch]) -> list[Batch]:
    narrowed = [dataclasses.replace(batch, blocks=scenario.own_blocks(batch.blocks)) for batch in batches]
    usable = [batch for batch in narrowed if len(batch.blocks) >= 2 or scenario.is_grid]
    if not usable:
        raise SensaError("Too few blocks have this value in every run. Add runs with `sensa sample --extend`.")
    return usable
