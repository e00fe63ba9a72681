"""A study's runs, sorted for analysis once, and then analysed under any distribution of the inputs."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import TYPE_CHECKING

from sensa.analysis.assembly import Assembly
from sensa.analysis.batches import Batch, sort_into_batches
from sensa.analysis.failures import uncovered_regions
from sensa.analysis.outcomes.events import Event, events_of, threshold_key
from sensa.analysis.outcomes.moments import no_sample
from sensa.analysis.population import Population
from sensa.analysis.preparation import selected_columns
from sensa.analysis.provenance import general_warnings, provenance
from sensa.data.analysis import Analysis
from sensa.data.design import Manifest
from sensa.data.options import AnalysisOptions
from sensa.data.runs import Runs
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.methods import method_named
from sensa.methods.common.base import Method
from sensa.reporting import SILENT, Reporter
from sensa.spec.thresholds import inputs_behind
from sensa.text.phrases import listing

if TYPE_CHECKING:
    from sensa.inputs.target import Target

_MOST_PREFIXES = 6


class Analyser:
    def __init__(self, runs: Runs, options: AnalysisOptions, changes: list[str], reporter: Reporter) -> None:
        """`changes` are the parts of the spec that differ from when the design was sampled."""
        self.options, self.changes, self.reporter = options, changes, reporter
        self.whole, self.method = Population.of(runs), method_named(runs.design.manifest.method)
        self.columns = selected_columns(runs.results, options.select, runs.spec)
        self.events, unanswered = _events(self.whole, self.columns, options)
        self.batches = sort_into_batches(runs.design, runs.results, self.columns, self.events, options)
        usable = self.batches.usable
        self.uncovered = uncovered_regions(runs.design, runs.results, [c for batch in usable for c in batch.columns])
        # A control variate's expectation is over the spec's whole distribution, and takes the outputs as fixed numbers.
        suits_control = all(batch.covers_inputs for batch in usable) and options.transform != "rank"
        general = general_warnings(runs.spec, runs.design, options, changes, suits_control)
        self.warnings = [*runs.results.warnings, *self.batches.warnings, *general, *unanswered]

    def _assembled(self, population: Population, batches: list[Batch], reporter: Reporter) -> Analysis:
        outputs = self.whole.results.outputs
        order = [*(outputs[column] for column in self.columns), *(event.name for event in self.events)]
        analysis = Assembly(population, batches, self.options, not self.changes).analysis(order, reporter)
        analysis.uncovered = self.uncovered
        return analysis

    def under(self, target: Target | None) -> Population:
        return dataclasses.replace(self.whole, target=target) if target else self.whole

    def analyse(self, target: Target | None = None) -> Analysis:
        """Analyse all runs, for the target's distribution of the inputs or else for their own."""
        return self._assembled(self.under(target), self.batches.usable, self.reporter)

    def analyse_part(self, part: Population) -> Analysis:
        """Analyse the runs of one scenario."""
        narrowed = [dataclasses.replace(batch, blocks=part.own_blocks(batch.blocks)) for batch in self.batches.usable]
        usable = [batch for batch in narrowed if len(batch.blocks) >= 2 or part.is_grid]
        if not usable:
            raise SensaError("Too few blocks have this value in every run. Add runs with `sensa sample --extend`.")
        return self._assembled(part, usable, self.reporter)

    def prefixes(self, target: Target | None, blocks: int) -> list[Analysis]:
        """Analyse growing prefixes of the design, all shorter than this many blocks."""
        steps = []
        for size in _prefix_sizes(self.method, self.whole.design.manifest, blocks):
            long_enough = [batch for batch in self.batches.usable if len(batch.blocks) >= size]
            batches = [dataclasses.replace(batch, blocks=batch.blocks[:size]) for batch in long_enough]
            with contextlib.suppress(SensaError):  # the first rows of a sorted table may be too alike to analyse
                steps.append(self._assembled(self.under(target), batches, SILENT))
        return steps

    def complete(self, analysis: Analysis) -> None:
        """Add what holds for the study as a whole: the runs that it lacks, its provenance, and general warnings."""
        whole = self.whole
        analysis.dropped_blocks = whole.design.manifest.blocks - len(self.batches.usable[-1].blocks)
        analysis.left_out += self.batches.left_out
        analysis.unanalysed |= _unanalysed(whole, self.columns, self.events)
        analysis.warnings = [*self.warnings, *analysis.warnings]
        analysis.provenance = provenance(whole.spec, whole.design, whole.results, self.options)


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
