"""The indices of a fit itself, by quasi-Monte Carlo integration until its error is small beside the fit's error."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.methods.surrogate.emulator import Emulator
from sensa.methods.surrogate.integration_design import SCRAMBLES, IntegrationDesign, IntegrationDesigns
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.surrogate.control.basis import Dictionary

Link = Callable[[Array], Array]  # a function of the output, such as the chance of an event given its prediction
_CAUTION = 1.6  # the scatter of so few scrambles understates the error, and more so for a long tail
_TINY = 1e-150
_OBSERVED_MODES = 6


@dataclass(frozen=True)
class Integral:
    design: IntegrationDesign
    plain_terms: Array  # (blocks, terms), of the standardised function
    estimate: Array  # for each label
    error: Array  # its standard error

    @classmethod
    def of(cls, design: IntegrationDesign, plain_terms: Array, correction: Array | float = 0.0) -> "Integral":
        """Average the terms. The scatter between the scrambles gives the standard error."""
        combine, terms = design.question.combine, plain_terms + correction
        mean, parts = terms.mean(axis=0), terms.reshape(SCRAMBLES, -1, terms.shape[1]).mean(axis=1)
        error = _CAUTION * _propagated(combine, mean, (parts - mean) / np.sqrt(SCRAMBLES * (SCRAMBLES - 1)))
        return cls(design, plain_terms, np.nan_to_num(combine(mean)), error)

    @property
    def largest_error(self) -> float:
        return float(self.error[:-1].max())


def _propagated(combine: Callable[[Array], Array], mean: Array, errors: Array) -> Array:
    """Return each index's standard error (the delta method), from rows E where E'E is the mean terms' covariance."""
    shifts = 1e3 * np.nan_to_num(combine(mean + 1e-3 * errors) - combine(mean))
    return np.sqrt((shifts**2).sum(axis=0))


def integrate(
    emulator: Emulator,
    link: Link | None,
    designs: IntegrationDesigns,
    tolerance: float,
    dictionary: Callable[[], Dictionary],
) -> Integral:
    """Integrate the indices of link(emulator). Its variance is given relative to that on the pilot design."""
    pilot, exact_terms = designs.pilot, None if link else designs.question.exact_terms
    link = link or (lambda values: values)
    draws = link(emulator.on(pilot))[:, : designs.question.draws]
    centre, unit = draws.mean(), max(draws.std(), _TINY)

    def plain(design: IntegrationDesign) -> Integral:
        return Integral.of(design, design.terms((link(emulator.on(design)) - centre) / unit))

    found, integral_on = plain(pilot), plain
    if exact_terms and found.largest_error > tolerance:
        control = emulator.control(pilot, dictionary())
        exact = exact_terms(control.shifted(-centre).scaled(1 / unit))

        def controlled(design: IntegrationDesign) -> Integral:
            of_fit, of_control = (emulator.on(design) - centre) / unit, (emulator.control_on(design) - centre) / unit
            return Integral.of(design, design.terms(of_fit), exact - design.terms(of_control))

        better = controlled(pilot)
        if better.largest_error < found.largest_error:
            found, integral_on = better, controlled
    if found.largest_error <= tolerance:
        return found
    larger = designs.larger((found.largest_error / tolerance) ** 1.5, emulator.cost)
    return found if larger is pilot else integral_on(larger)


def error_from_marginals(integral: Integral, runs: TrainingRuns, observed: list[str]) -> Array:
    """Return each index's standard error due to taking these inputs' distributions from the runs themselves.

    A sample misjudges the mean of each mode by about one over the root of its size, and the terms follow the modes.
    """
    design, rows = integral.design, []
    mean = integral.plain_terms.mean(axis=0)
    centred = integral.plain_terms - mean
    for place in (runs.names.index(name) for name in observed if name in runs.names):
        modes, column = runs.modes.inputs[place], runs.x[:, place]
        count = None if runs.marginals[place].labels else _OBSERVED_MODES
        values = design.x[:, [0, -1] if design.question.draws == 1 else [0, 1], runs.inputs[place]]
        drawn = np.sum([modes.at(sample)[:, :count] for sample in values.T], axis=0)
        draws = runs.clusters.units_of(column).max() + 1
        rows.append(drawn.T @ centred / len(centred) * np.sqrt(_irregularity(column) / draws))
    if not rows:
        return np.zeros(len(integral.estimate))
    return _propagated(design.question.combine, mean, np.vstack(rows))


def _irregularity(column: Array) -> float:
    """Return 1 for a random sample, and less for a stratified one, whose neighbouring gaps are more alike."""
    values = np.unique(column)
    if len(values) < 48:
        return 1.0
    gaps = np.diff(values[::6])
    return float(np.clip(np.median(np.abs(np.diff(np.log(gaps)))) / 0.3, 0.0, 1.0)) ** 2
