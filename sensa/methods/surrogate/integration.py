"""The indices of a fit itself, by quasi-Monte Carlo integration until its error is small beside the fit's error."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.methods.surrogate.calibration import CALIBRATION
from sensa.methods.surrogate.emulator import Emulator
from sensa.methods.surrogate.integration_design import SCRAMBLES, IntegrationDesign, IntegrationDesigns
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.surrogate.control.basis import Dictionary

Link = Callable[[Array], Array]  # a function of the output, such as the chance of an event given its prediction
_TINY = 1e-150
_OBSERVED_MODES = 6


@dataclass(frozen=True)
class Integral:
    """The indices of a function, from its values on one design."""

    design: IntegrationDesign
    plain_terms: Callable[[], Array]  # (blocks, terms), of the standardised function
    estimate: Array  # for each label
    error: Array  # its standard error

    @classmethod
    def of(cls, design: IntegrationDesign, plain_terms: Array) -> "Integral":
        """Average the terms of all blocks."""
        return cls.of_scrambles(design, _by_scramble(plain_terms), lambda: plain_terms)

    @classmethod
    def of_scrambles(cls, design: IntegrationDesign, means: Array, plain_terms: Callable[[], Array]) -> "Integral":
        """Average the scrambles' mean terms. Their scatter gives the standard error."""
        combine, mean = design.question.combine, means.mean(axis=0)
        error = CALIBRATION.integration * _propagated(
            combine, mean, (means - mean) / np.sqrt(SCRAMBLES * (SCRAMBLES - 1))
        )
        return cls(design, plain_terms, np.nan_to_num(combine(mean)), error)

    @property
    def largest_error(self) -> float:
        return float(self.error[:-1].max())


def _by_scramble(terms: Array) -> Array:
    return terms.reshape(SCRAMBLES, -1, terms.shape[1]).mean(axis=1)


class _QuadraticForm:
    """A function of some weights that is linear plus quadratic in them, found once from a few of its values."""

    def __init__(self, function: Callable[[Array], Array], size: int) -> None:
        units = np.eye(size)
        ahead, behind = (np.array([function(sign * unit) for unit in units]) for sign in (1, -1))
        self._pairs = np.triu_indices(size)
        products = [
            (ahead[i] + behind[i]) / 2 if i == j else function(units[i] + units[j]) - ahead[i] - ahead[j]
            for i, j in zip(*self._pairs, strict=True)
        ]
        self._coefficients = np.array([*(ahead - behind) / 2, *products])

    def __call__(self, weights: Array) -> Array:
        return np.tensordot(np.r_[weights, np.outer(weights, weights)[self._pairs]], self._coefficients, axes=1)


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
    linked = link or (lambda values: values)

    def pilot_draws(function: Emulator) -> Array:
        return linked(function.on(pilot))[:, : designs.question.draws]

    unit = max(pilot_draws(emulator).std(), _TINY)

    def plain_terms(design: IntegrationDesign, function: Emulator, scale: float) -> Array:
        return design.terms((linked(function.on(design)) - pilot_draws(function).mean()) / scale)

    def plain(design: IntegrationDesign, function: Emulator, scale: float) -> Array:
        return _by_scramble(plain_terms(design, function, scale))

    def controlled(design: IntegrationDesign, function: Emulator, scale: float) -> Array:
        assert exact_terms
        centre = pilot_draws(function).mean()
        exact = exact_terms(function.control(pilot, dictionary()).shifted(-centre).scaled(1 / scale))
        sampled = _by_scramble(design.terms((function.control_on(design) - centre) / scale))
        return plain(design, function, scale) + exact - sampled

    def integral(design: IntegrationDesign, means: Callable[[IntegrationDesign, Emulator, float], Array]) -> Integral:
        terms = functools.partial(plain_terms, design, emulator, unit)
        if emulator.shared is None or link:
            return Integral.of_scrambles(design, means(design, emulator, unit), terms)
        # The terms are quadratic in the fits' weights, so a few sums of the fits give those of every point of a series.
        key = design, means.__name__
        if key not in emulator.shared:
            emulator.shared[key] = _QuadraticForm(
                lambda weights: means(design, dataclasses.replace(emulator, weights=weights), 1.0), len(emulator.fits)
            )
        return Integral.of_scrambles(design, emulator.shared[key](emulator.weights / unit), terms)

    found, best_means = integral(pilot, plain), plain
    if exact_terms and found.largest_error > tolerance:
        better = integral(pilot, controlled)
        if better.largest_error < found.largest_error:
            found, best_means = better, controlled
    if found.largest_error <= tolerance:
        return found
    larger = designs.larger((found.largest_error / tolerance) ** 1.5, emulator.cost)
    return found if larger is pilot else integral(larger, best_means)


def error_from_marginals(integral: Integral, runs: TrainingRuns, observed: list[str]) -> Array:
    """Return each index's standard error due to taking these inputs' distributions from the runs themselves.

    A sample misjudges the mean of each mode by about one over the root of its size, and the terms follow the modes.
    """
    design, rows = integral.design, []
    terms = integral.plain_terms()
    mean = terms.mean(axis=0)
    centred = terms - mean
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
