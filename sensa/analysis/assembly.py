"""Filling an analysis with the records of a population, batch by batch."""

import dataclasses
import math

from sensa.analysis.batches import Batch
from sensa.analysis.diagnostics import merged_warnings, output_warnings
from sensa.analysis.estimation import Estimated, Estimation
from sensa.analysis.failures import widened_for_region
from sensa.analysis.noise import NoiseAssembly
from sensa.analysis.outcomes.agreement import without_repeats
from sensa.analysis.outcomes.chances import chance_warnings, estimate_event, event_ranges
from sensa.analysis.outcomes.events import Event
from sensa.analysis.outcomes.measuring import add_measuring
from sensa.analysis.population import Population
from sensa.analysis.question import question_of
from sensa.analysis.records import approximations, savage_scores, to_records
from sensa.analysis.summaries import add_labels, add_spread, summarise, unit_of
from sensa.analysis.support import support_of
from sensa.data.analysis import Analysis, Index, OutputSummary
from sensa.data.options import AnalysisOptions
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.methods.common.base import Findings, Label
from sensa.reporting import Reporter

_MOST_RANGES = 5
_WORTH_A_RANGE = 0.2  # of the leading index


class Assembly:
    """Builds an analysis batch by batch. The first batch sets its size and its guide."""

    def __init__(
        self, population: Population, batches: list[Batch], options: AnalysisOptions, suits_surrogate: bool
    ) -> None:
        self.population, self.batches, self.options = population, batches, options
        self.suits_surrogate = suits_surrogate
        self._first = self._estimation(batches[0], options)
        self._analysis = self._empty_analysis()
        self._noise = NoiseAssembly(self._analysis, options)
        self._raised_by: dict[Diagnostic, list[str]] = {}  # each warning's outputs
        if options.fix and not self._first.guide.has_independent_totals:
            raise SensaError(
                "--fix needs the total indices of independent factors: use the sobol, surrogate or factorial method."
            )

    def _estimation(self, batch: Batch, options: AnalysisOptions) -> Estimation:
        population = self.population
        suits = self.suits_surrogate and batch.covers_inputs and options.transform != "rank"
        outputs = len(batch.columns) + len(batch.events)
        return Estimation(population.spec, population.design, batch.blocks, outputs, options, suits, population.target)

    def _empty_analysis(self) -> Analysis:
        estimation, options, manifest = self._first, self.options, self.population.design.manifest
        blocks = len(estimation.evidence.blocks)
        one_by_one = {name: [name] for name in manifest.layout["inputs"]}
        factors = manifest.factors if estimation.method.has_groups else one_by_one
        if target := self.population.target:
            factors = {name: list(members) for name, members in target.problem.spec.factors.items()}
        units = {name: unit_of(name, self.population.spec, manifest) for name in one_by_one}
        events = [event for batch in self.batches for event in batch.events]
        return Analysis(
            method=manifest.method,
            estimator=options.estimator,
            runs=int(self.population.within.sum()) if self.population.is_grid else blocks * manifest.block_rows,
            n=blocks,
            confidence=options.confidence,
            interval=options.interval,
            resamples=options.bootstrap,
            factors={name: members for name, members in factors.items() if members != [self.population.held]},
            transform=options.transform,
            units={name: unit for name, unit in units.items() if unit},
            guide=estimation.guide,
            question=question_of(self.population, events, estimation.evidence),
        )

    def analysis(self, order: list[str], reporter: Reporter) -> Analysis:
        """Return the analysis, with the outputs in this order. A series as a whole follows its last point."""
        analysis = self._analysis
        reporter.start("Analysing", sum(len(batch.columns) + len(batch.events) for batch in self.batches))
        try:
            for batch in self.batches:
                self._add_batch(batch, reporter)
        finally:
            reporter.finish()
        if len(self.batches) > 1:
            _put_in_order(analysis, order)
        add_measuring(analysis)
        names = [summary.output for summary in analysis.outputs]
        analysis.warnings = without_repeats(merged_warnings(self._raised_by, names))
        fewest = min(summary.n for summary in analysis.outputs)
        if fewest < self._first.method.few_blocks:
            analysis.warnings.append(
                Diagnostic(
                    "few-runs",
                    f"With n = {fewest} the intervals themselves are unreliable. "
                    "Add runs with `sensa sample --extend`.",
                )
            )
        _name_estimators(analysis, self.options.estimator)
        headlines = [summary.output for summary in analysis.headline_outputs]
        if len(headlines) > 1:
            analysis.savage_scores = savage_scores(analysis.indices, headlines)
        return analysis

    def _add_batch(self, batch: Batch, reporter: Reporter) -> None:
        try:
            estimation = self._first if batch is self.batches[0] else self._estimation(batch, self.options)
        except SensaError as error:  # too few blocks for the method
            if self.options.needs_every_output:
                raise
            self._analysis.left_out += batch.names
            for name in batch.names:
                self._warn(name, [Diagnostic("not-analysed", f"{{outputs}}: not analysed. {error}")])
            return
        results, known = self.population.results, dict[str | None, Findings]()
        column_of = {results.outputs[column]: column for column in batch.columns}
        deciding = {event.quantity.name for event in batch.events if event.quantity}
        for estimated in estimation.of_outputs(results, batch.columns):
            name = estimated.output
            summary, records = self._add(estimated, estimation, batch)
            add_labels(summary, self.population)
            if not estimated.points:
                values = results.values[:, column_of[name]]
                self._warn(name, add_spread(summary, values, estimated.findings.fitted, self.population, self.options))
            if name in deciding and not estimated.points and not self.options.transform:
                known[name] = estimated.findings
            guide, resamples = estimation.guide, self.options.bootstrap
            self._warn(name, list(output_warnings(estimated, records, guide, summary.resampling_error, resamples)))
            reporter.advance(not estimated.points)
        if batch.events and self.options.transform:
            estimation = self._estimation(batch, dataclasses.replace(self.options, transform=None))
        for event in batch.events:
            self._add_event(event, estimation, batch, known)
            reporter.advance(1)

    def _add_event(self, event: Event, estimation: Estimation, batch: Batch, known: dict[str | None, Findings]) -> None:
        """Add one threshold. `known` holds the findings of the outputs that decide events, so none is fitted twice."""
        event = event.with_margin() if self.population.target else event
        quantity, of_quantity = event.quantity, None
        if quantity:
            of_quantity = known.get(quantity.name) or estimation.of_output(event.name, quantity.values).findings
        estimated, chance = estimate_event(event, self.population, estimation, of_quantity)
        summary, records = self._add(estimated, estimation, batch)
        summary.is_event, chance.at_any_point = True, event.is_on_a_series
        summary.mean, summary.sd = chance.probability, math.sqrt(chance.probability * (1 - chance.probability))
        has_indices = any(record.rank for record in records)
        if has_indices and (chance.from_fit or (self.population.weights.any() and not chance.is_scarce)):
            fitted = of_quantity.fitted if of_quantity and chance.from_fit else None
            chance.ranges = event_ranges(event, self.population, self._leading_inputs(records), fitted)
        self._analysis.thresholds.append(chance)
        self._warn(event.name, chance_warnings(event, chance, has_indices, self.population))

    def _leading_inputs(self, records: list[Index]) -> list[str]:
        ranked = sorted((record for record in records if record.rank), key=lambda record: record.rank or 0)
        leading = [r for r in ranked if (r.estimate or 0) >= _WORTH_A_RANGE * (ranked[0].estimate or 0)]
        inputs = [name for record in leading for name in self._analysis.factors[record.label]]
        return inputs[:_MOST_RANGES]

    def _add(self, estimated: Estimated, estimation: Estimation, batch: Batch) -> tuple[OutputSummary, list[Index]]:
        """Adds one output's records and summary, and returns them."""
        analysis, output, options = self._analysis, estimated.output, self.options
        findings = estimated.findings
        if self.population.held and self.population.held not in analysis.factors:
            findings = _without(findings, self.population.held)
        if batch.uncovered and estimation.guide.is_fitted:
            findings = widened_for_region(findings, batch.uncovered)
        ranked: list[Label] = [(analysis.ranked_by, (name,)) for name in analysis.factors]
        records = to_records(output, findings, options, ranked)
        summary = summarise(estimated, estimation)
        summary.support = support_of(estimated, analysis.guide, self.population.design.manifest)
        analysis.indices += records
        analysis.outputs.append(summary)
        if analysis.guide.has_independent_totals:
            errors = approximations(findings, list(analysis.factors), options.fix)
            analysis.approximations += to_records(output, errors, options, [])
        self._warn(output, findings.warnings + self._noise.add(estimated, estimation, batch, summary, records))
        return summary, records

    def _warn(self, output: str, warnings: list[Diagnostic]) -> None:
        for warning in warnings:
            self._raised_by.setdefault(warning, []).append(output)


def _without(findings: Findings, factor: str) -> Findings:
    kept = [i for i, (_, factors) in enumerate(findings.labels) if factor not in factors]
    return dataclasses.replace(findings, labels=[findings.labels[i] for i in kept], draws=findings.draws.select(kept))


def _put_in_order(analysis: Analysis, order: list[str]) -> None:
    place = {name: float(position) for position, name in enumerate(order)}
    for name, points in analysis.series.items():
        place.setdefault(name, max(place[point] for point in points) + 0.5)
    analysis.outputs.sort(key=lambda summary: place[summary.output])
    analysis.indices.sort(key=lambda record: place[record.output])
    analysis.thresholds.sort(key=lambda chance: place[chance.threshold])


def _name_estimators(analysis: Analysis, asked: str) -> None:
    used = {name for summary in analysis.outputs if summary.estimator for name in summary.estimator.split("+")}
    analysis.estimator = "+".join(sorted(used)) or asked
    if asked == "control-variate" and used - {asked}:
        message = "No surrogate could be fitted to some outputs, which got the plain estimator."
        analysis.warnings.append(Diagnostic("control-variate", message))
