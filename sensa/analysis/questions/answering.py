"""Answering from one fit to all runs: the same analysis, under whichever distribution of the inputs is asked for."""

import contextlib
import functools

import numpy as np

from sensa.analysis.analyser import Analyser
from sensa.analysis.questions.choices import Sweep
from sensa.analysis.questions.conditioning import Conditioned
from sensa.analysis.questions.fits import Fits, FitsUnder
from sensa.analysis.questions.scenarios import add_scenario, add_scenarios, parse_by
from sensa.analysis.questions.what_if import Inputs, Settings
from sensa.data.analysis import Analysis
from sensa.data.answers import Choice
from sensa.diagnostics import code_of, without_codes
from sensa.errors import SensaError
from sensa.inputs.marginals import Finite, Marginal
from sensa.inputs.observed import could_be_drawn, observed_marginal
from sensa.inputs.target import Target, stored_value

_MOST_VALUES, _MOST_VALUES_OF_A_CHOICE = 24, 8
_POINTS_FOR_QUANTILES = 2**14
_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


class FitAnswers:
    def __init__(self, analyser: Analyser, inputs: Inputs) -> None:
        self.analyser, self.inputs, self.fits = analyser, inputs, Fits(analyser, inputs)
        self._conditioned: dict[str, Conditioned] = {}

    def answer(self, settings: Settings, observed: dict[str, Marginal] | None = None) -> Analysis:
        """Analyse the fit under these settings, and under the conditions of --given."""
        if self.analyser.options.given:
            return self._shown(self._given(settings).analysis(), settings)
        return self._unconditioned(settings, observed)

    def original(self, stated: Settings, changed: Settings) -> Analysis:
        """Analyse the fit without --set, to compare with.

        The conditions of --given are left out if nothing agrees with them there, or if they were observed at another
        value of a choice.
        """
        if self.analyser.options.given and changed.keys().isdisjoint(self.inputs.choices):
            with contextlib.suppress(SensaError):
                return self.answer(stated)
        return self._unconditioned(stated)

    def _unconditioned(self, settings: Settings, observed: dict[str, Marginal] | None = None) -> Analysis:
        target = self.inputs.target(settings, observed) if settings else None
        warnings = self.fits.coverage_warnings(target)
        analysis = self.analyser.analyse(target)
        if target:  # an output may well stop varying once an input is held, and more runs would not change that
            analysis.warnings = without_codes(analysis.warnings, ["few-runs"])
        if target and analysis.transform == "rank":
            self._add_quantiles(analysis, target)
        analysis.warnings += without_codes(warnings, {"coarse-inputs"} & set(map(code_of, analysis.warnings)))
        analysis.fits = FitsUnder(self.fits, target)
        return self._shown(analysis, settings)

    def _add_quantiles(self, analysis: Analysis, target: Target) -> None:
        """Set the outputs' quantiles, which neither a fit to their ranks nor the runs give under a target."""
        points, levels = self.fits.draw(target, _POINTS_FOR_QUANTILES), self.analyser.options.quantiles
        for summary in analysis.outputs:
            if simulator := self.fits.outputs.get(summary.output):
                summary.quantiles = self.fits.quantiles(
                    simulator.distribution(points, target.changed).quantiles(levels)
                )

    def _shown(self, analysis: Analysis, settings: Settings) -> Analysis:
        held = self.inputs.held_values(settings)
        analysis.held = {name: self.inputs.shown(name, value) for name, value in held.items()}
        return analysis

    def _given(self, settings: Settings) -> Conditioned:
        key = repr(settings)
        if key not in self._conditioned:
            self._conditioned[key] = Conditioned(self.fits, self.inputs.target(settings) if settings else None)
        return self._conditioned[key]

    def sweep_choices(self, analysis: Analysis, settings: Settings) -> list[Choice]:
        """Sweep each choice that has one value here, while the others keep theirs."""
        given = self._given(settings) if self.analyser.options.given else None
        swept = [name for name in self.inputs.choices if name in analysis.held]
        return [Sweep(self.fits, analysis, settings, name, given).choice() for name in swept]

    def add_scenarios(self, analysis: Analysis, settings: Settings, changed: Settings) -> None:
        """Analyse again for some values of the input that --by names, or else of the first choice that is not set."""
        inputs, options = self.inputs, self.analyser.options
        by = options.by or next((name for name in inputs.choices if name not in changed), None)
        if by is None:
            return
        name, texts = parse_by(by, inputs.names)
        inputs.require_varying(name, "--by")
        if name in changed and name in analysis.held:
            raise SensaError(f"--set holds {name} at one value, and --by asks for several. Leave one of them out.")
        marginal = inputs.marginal(name, settings)
        is_tied = inputs.problem.names.index(name) not in inputs.problem.independent
        if marginal.is_discrete and is_tied and not (settings or texts or options.given):
            add_scenarios(analysis, self.analyser, inputs)  # only the runs show the distribution that is left
            return
        values = [stored_value(name, text, marginal.labels, marginal.is_integer) for text in texts]
        analysis.by = name
        swept = next((choice for choice in analysis.choices if choice.input == name), None)
        for value in dict.fromkeys(values or self._usual_values(marginal, swept)):
            shown = inputs.shown(name, value)
            text = shown if isinstance(shown, str) else f"{shown:.15g}"
            analyse = functools.partial(self._scenario, name, value, settings)
            add_scenario(analysis, text, analyse, inputs.names, is_named=bool(values))

    def _scenario(self, name: str, value: float, settings: Settings) -> Analysis:
        within = settings | self.inputs.held_at(name, value)
        if self.analyser.options.given and name in self.inputs.choices:
            # The measurements were made at the present value of the choice, whatever value is considered now.
            return self._shown(self._given(settings).analysis({name: value}), within)
        return self.answer(within, self._observed_within(name, value, within))

    def _usual_values(self, marginal: Marginal, choice: Choice | None) -> list[float]:
        """Return all values of a discrete input, or five of another: even steps of a choice, or else quantiles."""
        low, high, levels = marginal.low, marginal.high, _LEVELS
        if choice:
            swept = [stored_value(choice.input, str(point.value), marginal.labels, False) for point in choice.sweep]
            if marginal.labels or len(swept) <= _MOST_VALUES_OF_A_CHOICE:
                return swept
            low, high = swept[0], swept[-1]
            if marginal.is_bounded:
                first, last = marginal.cdf(np.array([low, high]))
                levels = np.linspace(0 if low == marginal.low else first, last, len(_LEVELS))
        elif isinstance(marginal, Finite) and (marginal.labels or len(marginal.values) <= _MOST_VALUES):
            return marginal.values.tolist()
        values = marginal.ppf(levels)
        if marginal.is_discrete:
            return np.clip(values, low, high).tolist()
        decimals = 1 - np.floor(np.log10(np.gradient(values))).astype(int)  # two digits of the step between them
        return [min(max(round(value, int(d)), low), high) for value, d in zip(values.tolist(), decimals, strict=True)]

    def _observed_within(self, name: str, value: float, settings: Settings) -> dict[str, Marginal]:
        """Return the marginals of a table's undeclared columns, where a scenario's rows clearly have their own."""
        design, problem = self.inputs.design, self.inputs.problem
        rows = design.select([name])[:, 0] == value
        observed = {}
        for other in design.manifest.layout.get("observed", ()):
            x = design.select([other])[rows, 0]
            if other in settings or len(np.unique(x)) < 2:
                continue
            if not could_be_drawn(problem.marginals[problem.names.index(other)], x, len(np.unique(x))):
                observed[other] = observed_marginal(design.manifest.columns[design.manifest.names.index(other)], x)
        return observed
