"""--given: keeping the input values that agree with conditions on the outputs, by rejection sampling on the fit.

The sampling is repeated for several realisations of the fit's error, whose scatter gives the intervals.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from sensa.analysis.outcomes.events import Event, events_of
from sensa.analysis.outcomes.measuring import add_measuring
from sensa.analysis.questions.conditional_indices import GUIDE, first_order_findings
from sensa.analysis.questions.fits import Fits, FitsUnder
from sensa.analysis.records import to_records
from sensa.analysis.series import Aggregate
from sensa.analysis.summaries import add_labels, unit_of
from sensa.arrays import Array
from sensa.data.analysis import Analysis, OutputSummary
from sensa.data.answers import Estimate, Given, NarrowedInput
from sensa.data.design import Design
from sensa.data.results import find_series
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.inputs.target import Target
from sensa.intervals.bootstrap import normal_quantile
from sensa.intervals.resampler import Resampler
from sensa.methods.common.base import Findings
from sensa.spec.expressions import Expression, ExpressionError
from sensa.spec.schema import SEED_INPUT
from sensa.surrogate.predictor import Points
from sensa.text.phrases import listing

_REALISATIONS = 13
_BATCH, _MOST_BATCHES, _MOST_CELLS = 2**14, 64, 20_000_000
_WANTED, _FEWEST = 6000, 100  # points that agree
_BLURRED, _UNRESOLVED = 0.6, 0.1  # the share of those points that still agree under another draw of the error
_FEWEST_ON_A_SIDE = 50  # points, for the indices of a threshold


class Conditioned:
    """The draws of the inputs that agree with the conditions, under each realisation of the fit's error."""

    def __init__(self, fits: Fits, target: Target | None) -> None:
        self.fits, self.target, self.options = fits, target, fits.analyser.options
        if self.options.transform or self.options.regression or self.options.fix or self.options.convergence:
            raise SensaError("--given does not go with --transform, --regression, --fix or --convergence.")
        self._is_stochastic = bool(fits.inputs.spec and fits.inputs.spec.is_stochastic)
        varying = (target or fits.inputs).problem.names
        self._uncertain = [name for name in varying if not (self._is_stochastic and name == SEED_INPUT)]
        if not self._uncertain:
            raise SensaError("--given narrows the uncertain inputs, and here there is none. Leave it out.")
        self.z = normal_quantile(self.options.confidence)
        self.warnings = [*fits.sample_warnings(), *fits.coverage_warnings(target)]
        self._on_inputs, self._on_outputs = self._conditions()
        self._named = [point for event in self._on_outputs for points in event.outputs.values() for point in points]
        fits.including(self._needed(self._named))  # fitted together, the points of a series share their work
        self._region = 1.0
        self._region = max(float(self._agreeing(fits.draw(target, _BATCH), 0, 1)[0].mean()), 1 / _BATCH)
        self._sample()
        self._require_enough()

    def _conditions(self) -> tuple[list[Expression], list[Event]]:
        """Return the conditions that name only inputs, and the others."""
        whole, on_inputs, on_outputs = self.fits.analyser.whole, [], []
        names = set(whole.design.manifest.names).difference(whole.results.outputs)
        for text in self.options.given:
            try:
                condition = Expression(text, names)
            except ExpressionError:
                condition = None
            if condition and condition.is_condition and condition.names:
                on_inputs.append(condition)
                continue
            try:
                on_outputs += events_of([text], whole.design, whole.results)
            except SensaError as error:
                raise SensaError(str(error).replace("Threshold", "--given", 1)) from None
        return on_inputs, on_outputs

    def _input_columns(self, points: Points) -> dict[str, Array]:
        """Return the inputs as conditions see them: categories by name, and derived inputs too."""
        problem, manifest = self.fits.inputs.problem, self.fits.inputs.design.manifest
        if set(manifest.names) <= set(points.names):
            return Design(manifest, lambda: points.select(manifest.names)).arrays()
        return Design(manifest, lambda: problem.table(points.x)).arrays()

    def _realised(self, name: str, points: Points, batch: int, count: int = _REALISATIONS) -> Array:
        # Outputs err independently of one another, but each shares its error among all batches.
        return self.fits.including([name])[name].realisations(
            points, count, (zlib.crc32(name.encode()), batch), self._region
        )

    def _met(self, event: Event, outputs: Mapping[str, Array], points: Points) -> Array:
        """Return (realisations, points): whether the event happens."""
        inputs = self._input_columns(points) if event.inputs else {}
        named = [point for series in event.outputs.values() for point in series]
        rows = range(len(outputs[named[0]]))
        return np.array([event.holds({name: outputs[name][row] for name in named}, inputs) for row in rows])

    def _agreeing(self, points: Points, batch: int, count: int) -> tuple[Array, dict[str, Array]]:
        """Return which points agree, (count, points), and the outputs that decided it."""
        outputs = {name: self._realised(name, points, batch, count) for name in self._named}
        agrees = np.ones((count, len(points.x)), dtype=bool)
        for condition in self._on_inputs:
            agrees &= condition.evaluate(self._input_columns(points)) != 0
        for event in self._on_outputs:
            agrees &= self._met(event, outputs, points)
        return agrees, outputs

    def _sample(self) -> None:
        """Draw batches until enough points agree, or a refusal is certain. Keep those that agree in any realisation."""
        x, masks, deciding = [], [], []
        cost = len(self.fits.inputs.names) + _REALISATIONS * len(self._named)
        batches = max(2, min(_MOST_BATCHES, _MOST_CELLS // (_BATCH * cost)))
        for batch in range(batches):
            points = self.fits.draw(self.target, _BATCH, batch)
            agrees, outputs = self._agreeing(points, batch, _REALISATIONS)
            kept = agrees.any(axis=0)
            x.append(points.x[kept])
            masks.append(agrees[:, kept])
            deciding.append({name: values[:, kept] for name, values in outputs.items()})
            self.tried = (batch + 1) * _BATCH
            count = sum(mask[0].sum() for mask in masks)
            most_in_all = (np.sqrt(count) + 2.5) ** 2 * batches / (batch + 1)  # a generous Poisson bound
            is_unresolved = count >= 3 * _FEWEST and self._stability(np.hstack(masks)) < _UNRESOLVED
            if count >= _WANTED or most_in_all < _FEWEST or is_unresolved:
                break
        self.points, self.masks = Points(points.names, np.vstack(x)), np.hstack(masks)
        self._deciding = {name: np.hstack([part[name] for part in deciding]) for name in self._named}
        self._reach = {name: np.quantile(values[0], [0, 1]) for name, values in outputs.items()}

    def _stability(self, masks: Array) -> float:
        """Return the share of the agreeing points that still agree under another draw of the fit's error."""
        # The scatter of a stochastic model is real, and no error of the fit.
        return 1.0 if self._is_stochastic else float(masks[1:, masks[0]].mean())

    def _require_enough(self) -> None:
        conditions, count = listing(self.options.given), int(self.masks[0].sum())
        if count < _FEWEST:
            reaches = [f"{name} from {low:.4g} to {high:.4g}" for name, (low, high) in self._reach.items()]
            raise SensaError(
                f"{'Too few' if count else 'No'} input values agree with {conditions}: "
                f"{count} of {self.tried:,} draws. "
                + (f"The fit gives {listing(reaches, 4)}. " if reaches else "")
                + "Loosen the condition, or check the inputs' ranges and the model."
            )
        stable = self._stability(self.masks)
        if stable >= _BLURRED:
            return
        message = f"The fit's error is large beside the range that {conditions} leaves"
        if stable < _UNRESOLVED:
            raise SensaError(f"{message}, so it cannot tell which input values agree. Loosen that, or add runs.")
        blurred = f"{message}, so the inputs are narrowed less than they could be. More runs would sharpen this."
        self.warnings.append(Diagnostic("blurred-condition", blurred))

    def _outcomes(self, names: Iterable[str], swapped: Mapping[str, float]) -> tuple[Points, dict[str, Array]]:
        """Return the kept points with some inputs at other values, and the outputs there in each realisation."""
        is_same = all(self.target and self.target.held.get(name) == value for name, value in swapped.items())
        if swapped and self._is_stochastic:  # a choice is made for the next outcome, which has noise of its own
            is_same = False
        points, known = (self.points, self._deciding) if is_same else (self.points.with_values(swapped), {})
        unused_batch = _MOST_BATCHES  # the scatter of an earlier one would repeat what made the points agree
        return points, {
            name: known[name] if name in known else self._realised(name, points, unused_batch) for name in names
        }

    def _interval(self, statistic: Callable[[int], Array], below: Array | float, above: Array | float) -> Array:
        """Return (estimate, low, high) of a statistic of a realisation. `below` and `above` are sampling errors."""
        values = np.array([statistic(row) for row in range(_REALISATIONS) if self.masks[row].any()])
        error = self.z * np.sqrt(np.mean((values[1:] - values[0]) ** 2, axis=0))
        return np.array([values[0], values[0] - np.hypot(error, below), values[0] + np.hypot(error, above)])

    def _share_error(self, share: Array | float, size: int) -> Array:
        return self.z * np.sqrt(share * (1 - share) / size) + self.z**2 / size

    def _quantiles(self, values: Array) -> Array:
        """Return (levels, 3) for the values, (realisations, points), among the points that agree."""
        levels, likely = np.array(self.options.quantiles), values[0, self.masks[0]]
        margin = self._share_error(levels, len(likely))
        middle, low, high = np.quantile(likely, np.clip([levels, levels - margin, levels + margin], 0, 1))
        found = self._interval(
            lambda row: np.quantile(values[row, self.masks[row]], levels), middle - low, high - middle
        )
        return np.clip(found, values[self.masks].min(), values[self.masks].max()).T

    def _share(self, is_met: Array) -> Array:
        """Return (estimate, low, high) of the share of the agreeing points that meet something."""
        error = self._share_error(is_met[0, self.masks[0]].mean(), int(self.masks[0].sum()))
        return np.clip(self._interval(lambda row: is_met[row, self.masks[row]].mean(), error, error), 0, 1)

    def _needed(self, outputs: Iterable[str]) -> list[str]:
        named = [point for event in self.fits.analyser.events for points in event.outputs.values() for point in points]
        return list(dict.fromkeys([*outputs, *named]))

    def summary(self, swapped: Mapping[str, float], names: list[str]) -> tuple[dict[str, Array], dict[str, Array]]:
        """Return these outputs' quantiles and each threshold's chance, with some inputs moved to other values."""
        points, outputs = self._outcomes(self._needed(names), swapped)
        chances = {event.name: self._share(self._met(event, outputs, points)) for event in self.fits.analyser.events}
        return {name: self._quantiles(outputs[name]) for name in names}, chances

    def analysis(self, swapped: Mapping[str, float] | None = None) -> Analysis:
        """Return the ranges, chances and first-order indices among the input values that agree."""
        analysis, whole = self._empty_analysis(), self.fits.analyser.whole
        points, outputs = self._outcomes(self._needed(self.fits.outputs), swapped or {})
        findings = {}
        for name in self.fits.outputs:
            summary, findings[name] = self._add(analysis, name, outputs[name])
            summary.unexplained = self.fits.outputs[name].unexplained
            summary.quantiles = self.fits.quantiles(self._quantiles(outputs[name]))
            summary.lowest, summary.highest = map(float, np.quantile(outputs[name][0, self.masks[0]], [0, 1]))
            add_labels(summary, whole)
        for name, members in find_series(self.fits.outputs).items():
            self._add_series(analysis, name, [findings[point] for point in members])
        for event in self.fits.analyser.events:
            self._add_event(analysis, event, self._met(event, outputs, points))
        add_measuring(analysis)
        analysis.given = self._given(analysis)
        analysis.fits = FitsUnder(self.fits, self.target, Points(points.names, points.x[self.masks[0]]))
        return analysis

    def _empty_analysis(self) -> Analysis:
        inputs, options = self.fits.inputs, self.options
        factors = {name: [name] for name in self._uncertain}
        units = {name: unit for name in inputs.names if (unit := unit_of(name, inputs.spec, inputs.design.manifest))}
        runs, method = len(self.fits.analyser.batches.usable[0].blocks), inputs.design.manifest.method
        return Analysis(
            *(method, method, runs, runs, options.confidence, options.interval, options.bootstrap, factors),
            units=units,
            warnings=list(self.warnings),
            guide=GUIDE,
            uncovered=self.fits.analyser.uncovered,
            question=self.fits.question(),
        )

    def _add(self, analysis: Analysis, name: str, values: Array, varies: bool = True) -> tuple[OutputSummary, Findings]:
        """Add the summary and the indices of an output or an indicator, given as (realisations, points)."""
        likely, names = values[0, self.masks[0]], list(analysis.factors)
        resampler = Resampler(analysis.n, self.options.bootstrap, self.options.seed)
        is_category = [bool(self.fits.inputs.marginal(name).labels) for name in names]
        x = self.points.select(names)
        findings = first_order_findings(
            names, x, is_category, values * varies, self.masks, resampler, analysis.estimator
        )
        summary = OutputSummary(name, analysis.estimator, float(likely.mean()), float(likely.std()))
        summary.n = summary.runs = analysis.runs
        analysis.outputs.append(summary)
        analysis.indices += to_records(name, findings, self.options, findings.labels[:-1])
        return summary, findings

    def _add_series(self, analysis: Analysis, name: str, points: list[Findings]) -> None:
        aggregate = Aggregate()
        for findings in points:
            aggregate.add(findings)
        if name not in self.fits.outputs and (whole := aggregate.findings()):
            summary = OutputSummary(
                name, analysis.estimator, aggregate_of=len(points), n=analysis.n, runs=analysis.runs
            )
            add_labels(summary, self.fits.analyser.whole)
            analysis.outputs.append(summary)
            analysis.indices += to_records(name, whole, self.options, whole.labels[:-1])

    def _add_event(self, analysis: Analysis, event: Event, is_met: Array) -> None:
        likely = is_met[0, self.masks[0]]
        has_two_sides = min(likely.sum(), (~likely).sum()) >= _FEWEST_ON_A_SIDE
        summary, _ = self._add(analysis, event.name, is_met * 1.0, has_two_sides)
        summary.is_event = True
        analysis.thresholds.append(self.fits.chance(event, self._share(is_met)))

    def _given(self, analysis: Analysis) -> Given:
        prior, narrowed = self.fits.draw(self.target, _BATCH).columns(), []
        for name in analysis.factors:
            values = np.broadcast_to(self.points.select([name]).T, self.masks.shape)
            if labels := self.fits.inputs.marginal(name).labels:
                shares = {label: Estimate(*map(float, self._share(values == i))) for i, label in enumerate(labels)}
                before = {label: float(np.mean(prior[name] == i)) for i, label in enumerate(labels)}
                narrowed.append(NarrowedInput(name, [], [], shares, before))
            else:
                exact = np.quantile(prior[name], self.options.quantiles)[:, None] * np.ones(3)
                after = self.fits.quantiles(self._quantiles(values))
                narrowed.append(NarrowedInput(name, after, self.fits.quantiles(exact)))
        error = self._share_error(self.masks[0].sum() / self.tried, self.tried)
        chance = np.clip(self._interval(lambda row: self.masks[row].sum() / self.tried, error, error), 0, 1)
        return Given(list(self.options.given), float(chance[0]), float(chance[1]), float(chance[2]), narrowed)
