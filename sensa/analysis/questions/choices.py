"""Sweeping a choice: the outputs' quantiles and the chances along it, and where the spec's rules hold."""

import contextlib
import dataclasses
import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from sensa.analysis.outcomes.events import threshold_key
from sensa.analysis.questions.conditioning import Conditioned
from sensa.analysis.questions.fits import Fits
from sensa.analysis.questions.what_if import Settings
from sensa.data.analysis import Analysis
from sensa.data.answers import Allowed, Choice, Estimate, SweepPoint
from sensa.data.outcomes import Quantile
from sensa.data.results import series_of
from sensa.diagnostics import Diagnostic, without_codes
from sensa.errors import SensaError
from sensa.inputs.marginals import Finite
from sensa.inputs.target import Target
from sensa.spec.schema import Check
from sensa.text.phrases import listing, suggestion

_STEPS, _BISECTIONS = 20, 3
_MOST_LEVELS = 64
_POINTS = 2**14
_MOST_OUTPUTS = 12
_ENDS = 0.005  # the quantiles at which the sweep of an unbounded choice ends
_BISECTIONS_OF_AN_END = 12


@dataclass(frozen=True)
class _Rule:
    """Bounds on the chance of a threshold, or on a quantile of some outputs."""

    check: Check
    threshold: str | None = None
    outputs: tuple[str, ...] = ()

    def __str__(self) -> str:
        check, form = self.check, "{:g}"
        if self.threshold:
            subject, scale, form = f"the chance of {self.threshold}", 100, "{:g}%"
        else:
            subject, scale = f"the {100 * (check.quantile or 0):g}% quantile of {check.output or 'each output'}", 1
        bounds = [("at least", check.min), ("at most", check.max)]
        words = [f"{word} {form.format(scale * bound)}" for word, bound in bounds if bound is not None]
        return f"{subject} is {' and '.join(words)}"

    def slack(self, low: float, high: float) -> float:
        """Return how far an interval is inside the bounds, or outside them if negative."""
        least, most = self.check.min, self.check.max
        return min(math.inf if least is None else low - least, math.inf if most is None else most - high)

    def is_unconfirmed(self, quantile: Quantile) -> bool:
        """Whether the rule bounds a tail that lies too far out for the runs to confirm."""
        return quantile.rests_on_fit and (self.check.max if quantile.level > 0.5 else self.check.min) is not None


class Sweep:
    """One choice, swept while the other inputs keep their settings. The same points serve every value of it."""

    def __init__(
        self, fits: Fits, analysis: Analysis, settings: Settings, name: str, given: Conditioned | None
    ) -> None:
        self.fits, self.analysis, self.settings, self.name, self.given = fits, analysis, settings, name, given
        self.marginal = fits.inputs.marginal(name)
        self.events = [event for event in fits.analyser.events if analysis.chance(event.name)]
        self.rules = self._rules()
        singles = [name for name in fits.outputs if series_of(name) not in analysis.series][:_MOST_OUTPUTS]
        self.outputs = list(dict.fromkeys([*singles, *(name for rule in self.rules for name in rule.outputs)]))
        self.at, self.target_at = functools.cache(self._at), functools.cache(self._target_at)
        self._leaves_runs = False

    def _rules(self) -> list[_Rule]:
        spec, rules = self.fits.inputs.spec, []
        assert spec is not None
        thresholds = {threshold_key(event.name): event.name for event in self.events}
        for position, check in enumerate(spec.checks):
            if check.event:
                rules.append(_Rule(check, threshold=thresholds[threshold_key(check.event)]))
            elif check.quantile:
                known = self.fits.analyser.whole.results.outputs if check.output else list(self.fits.outputs)
                named = [name for name in known if check.output in (None, name, series_of(name))]
                if not named:
                    hint = suggestion(check.output or "", map(series_of, known))
                    raise spec.source.error(
                        ("checks", position, "output"), f"there is no output '{check.output}'; {hint}"
                    )
                rules.append(_Rule(check, outputs=tuple(named)))
        return rules

    def _target_at(self, value: float) -> Target | None:
        """Return the inputs' distribution at a value, or None if a constraint forbids it or no run is near it."""
        inputs = self.fits.inputs
        try:
            target = inputs.target(self.settings | inputs.held_at(self.name, value))
        except SensaError:
            return None
        with contextlib.suppress(SensaError):
            beyond_runs = without_codes(self.fits.coverage_warnings(target), ["coarse-inputs"])
            if set(beyond_runs) <= set(self.analysis.warnings):
                return target
        self._leaves_runs = True
        return None

    def _at(self, value: float) -> SweepPoint:
        inputs, levels = self.fits.inputs, self.fits.analyser.options.quantiles
        if self.given:
            numbers, chances = self.given.summary({self.name: value}, self.outputs)
        else:
            target, simulators = self.target_at(value), self.fits.including(self.outputs)
            assert target is not None
            points = self.fits.draw(target, _POINTS)
            numbers = {
                name: simulators[name].distribution(points, target.changed).quantiles(levels) for name in self.outputs
            }
            chances = {}
            for event in self.events:
                quantity = event.with_margin().quantity
                assert quantity is not None
                chances[event.name] = (
                    self.fits.of_event(event).distribution(points, target.changed).chance(quantity.inside)
                )
        quantiles = {name: self.fits.quantiles(rows) for name, rows in numbers.items()}
        estimates = {name: Estimate(*map(float, chance)) for name, chance in chances.items()}
        return SweepPoint(inputs.shown(self.name, value), quantiles, estimates)

    def _slacks(self, value: float, surely: bool) -> list[float]:
        """Return the slack of each rule: by the estimate, or by the whole interval."""
        if self.target_at(value) is None:
            return [-math.inf] * sum(len(rule.outputs) or 1 for rule in self.rules)
        point, slacks = self.at(value), []
        for rule in self.rules:
            if rule.threshold:
                found = point.chances[rule.threshold]
                (event,) = (event for event in self.events if event.name == rule.threshold)
                here = self.fits.chance(event, dataclasses.astuple(found))
                slacks.append(rule.slack(*(here.proven if surely else (found.estimate, found.estimate))))
            for name in rule.outputs:
                (quantile,) = (quantile for quantile in point.quantiles[name] if quantile.level == rule.check.quantile)
                low, high = (quantile.low, quantile.high) if surely else (quantile.estimate, quantile.estimate)
                is_open = surely and (self.analysis.uncovered or rule.is_unconfirmed(quantile))
                slacks.append(-math.inf if is_open or low is None or high is None else rule.slack(low, high))
        return slacks

    def _holds(self, value: float, surely: bool) -> bool:
        return self.target_at(value) is not None and min(self._slacks(value, surely), default=0) >= 0

    def _values(self) -> tuple[list[float], bool]:
        """Return the values to sweep, and whether they are all that the choice can take."""
        marginal = self.marginal
        if isinstance(marginal, Finite) and (marginal.labels or len(marginal.values) <= _MOST_LEVELS):
            return marginal.values.tolist(), True
        seen = self.fits.values_in_runs(self.name)
        ends = np.array([marginal.low, marginal.high]) if marginal.is_bounded else np.quantile(seen, [_ENDS, 1 - _ENDS])
        low, high = self._end(float(ends[0]), float(seen.min())), self._end(float(ends[1]), float(seen.max()))
        values = (np.geomspace if marginal.is_logarithmic else np.linspace)(low, high, _STEPS + 1)
        inner = map(self._rounded, values[1:-1], np.diff(values)[:-1])
        return sorted({low, *inner, high}), False

    def _rounded(self, value: float, step: float) -> float:
        """Round a value to a whole number if the choice takes those, or else to three digits of the step."""
        if self.marginal.is_integer:
            return float(round(value))
        return round(float(value), 2 - math.floor(math.log10(step))) if step > 0 else float(value)

    def _end(self, declared: float, seen: float) -> float:
        """Return the end of the sweep: the declared one, the last run's value, or the last value that has an answer."""
        inside = self.fits.inputs.held_values(self.settings)[self.name]
        step = abs(declared - inside)
        if not self.marginal.is_bounded:
            declared = self._rounded(declared, step)
        outside = self._rounded(seen, step)
        for value in (declared, outside):
            if self.target_at(value):
                return value
        for _ in range(_BISECTIONS_OF_AN_END):
            middle = self._rounded((inside + outside) / 2, step)
            inside, outside = (middle, outside) if self.target_at(middle) else (inside, middle)
        return inside

    def _boundary(self, inside: float, outside: float, surely: bool) -> float:
        """Return the last value at which the rules hold, between one where they do and one where they do not."""
        for step in itertools.count():
            middle = float(round((inside + outside) / 2)) if self.marginal.is_integer else (inside + outside) / 2
            if middle in (inside, outside):
                return inside
            if step == _BISECTIONS and not self.marginal.is_integer:
                break
            inside, outside = (middle, outside) if self._holds(middle, surely) else (inside, middle)
        pairs = zip(self._slacks(inside, surely), self._slacks(outside, surely), strict=True)
        share = min((before / (before - after) for before, after in pairs if after < 0), default=0)
        return inside + share * (outside - inside)

    def _allowed(self, values: list[float], is_complete: bool, surely: bool) -> list[Allowed]:
        holds = [self._holds(value, surely) for value in values]
        if self.marginal.labels:
            labels = tuple(self.marginal.labels[int(value)] for value in itertools.compress(values, holds))
            return [Allowed(values=labels)] if labels else []
        ranges = []
        for is_allowed, group in itertools.groupby(range(len(values)), holds.__getitem__):
            places = list(group)
            if is_allowed:
                low, high = values[places[0]], values[places[-1]]
                if not is_complete and places[0] > 0:
                    low = self._boundary(low, values[places[0] - 1], surely)
                if not is_complete and places[-1] < len(values) - 1:
                    high = self._boundary(high, values[places[-1] + 1], surely)
                ranges.append(Allowed(int(low), int(high)) if self.marginal.is_integer else Allowed(low, high))
        return ranges

    def choice(self) -> Choice:
        """Return the sweep. Add a warning to the analysis if it stops short of values that no run is near."""
        values, is_complete = self._values()
        answered = [value for value in values if self.target_at(value)]
        try:
            sweep = [self.at(value) for value in answered]
        except SensaError as error:
            raise SensaError(f"The choice {self.name} cannot be swept. {error}") from None
        allowed, surely = (self._allowed(values, is_complete, surely) for surely in (False, True))
        value, unit = self.analysis.held[self.name], self.analysis.units.get(self.name)
        problem = self.fits.inputs.problem
        if self._leaves_runs and problem.names.index(self.name) in problem.independent:
            self.analysis.warnings.append(self._cut_short(sweep))
        rules = list(map(str, self.rules))
        is_partial = (answered[0], answered[-1]) != (self.marginal.low, self.marginal.high)
        return Choice(self.name, value, is_complete, sweep, rules, allowed, surely, unit, is_partial)

    def _cut_short(self, sweep: list[SweepPoint]) -> Diagnostic:
        first, last = sweep[0].value, sweep[-1].value
        is_category = isinstance(first, str)
        swept = f"over {listing(str(point.value) for point in sweep)}" if is_category else f"from {first:g} to {last:g}"
        return Diagnostic(
            "not-analysed", f"The choice {self.name} is swept only {swept}, as no run is near its other values."
        )
