"""The indices of a fit itself, by sampling it until that error is small beside the fit's own."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.methods.surrogate.emulator import Emulator
from sensa.methods.surrogate.integration_design import SCRAMBLES, Fresh, FreshDesigns
from sensa.methods.surrogate.training_runs import Runs
from sensa.surrogate.control.basis import Dictionary

Link = Callable[[Array], Array]  # a function of the output, such as the chance of an event given its prediction
_CAUTION = 1.6  # the scatter of so few scrambles understates the error, and more so for a long tail
_TINY = 1e-150
_OBSERVED_MODES = 6


@dataclass(frozen=True)
class Integral:
    fresh: Fresh
    plain_terms: Array  # (blocks, terms), of the standardised function
    estimate: Array  # for each label
    error: Array  # its standard error

    @classmethod
    def of(cls, fresh: Fresh, plain_terms: Array, correction: Array | float = 0.0) -> "Integral":
        """The scatter of the scrambles gives the error."""
        combine, terms = fresh.question.combine, plain_terms + correction
        mean, parts = terms.mean(axis=0), terms.reshape(SCRAMBLES, -1, terms.shape[1]).mean(axis=1)
        error = _CAUTION * _propagated(combine, mean, (parts - mean) / np.sqrt(SCRAMBLES * (SCRAMBLES - 1)))
        return cls(fresh, plain_terms, np.nan_to_num(combine(mean)), error)

    @property
    def largest_error(self) -> float:
        return float(self.error[:-1].max())


def _propagated(combine: Callable[[Array], Array], mean: Array, errors: Array) -> Array:
    """The standard error of each index, from rows E such that E'E is the covariance of the mean terms."""
    shifts = 1e3 * np.nan_to_num(combine(mean + 1e-3 * errors) - combine(mean))
    return np.sqrt((shifts**2).sum(axis=0))


def integrate(
    emulator: Emulator, link: Link | None, designs: FreshDesigns, tolerance: float, dictionary: Callable[[], Dictionary]
) -> Integral:
    """The indices of link(emulator). Its variance is given relative to that on the pilot design."""
    pilot, exact_terms = designs.pilot, None if link else designs.question.exact_terms
    link = link or (lambda values: values)
    draws = link(emulator.on(pilot))[:, : designs.question.draws]
    centre, unit = draws.mean(), max(draws.std(), _TINY)

    def plain(fresh: Fresh) -> Integral:
        return Integral.of(fresh, fresh.terms((link(emulator.on(fresh)) - centre) / unit))

    found, integral_on = plain(pilot), plain
    if exact_terms and found.largest_error > tolerance:
        control = emulator.control(pilot, dictionary())
        exact = exact_terms(control.shifted(-centre).scaled(1 / unit))

        def controlled(fresh: Fresh) -> Integral:
            own, of_control = (emulator.on(fresh) - centre) / unit, (emulator.control_on(fresh) - centre) / unit
            return Integral.of(fresh, fresh.terms(own), exact - fresh.terms(of_control))

        better = controlled(pilot)
        if better.largest_error < found.largest_error:
            found, integral_on = better, controlled
    if found.largest_error <= tolerance:
        return found
    larger = designs.larger((found.largest_error / tolerance) ** 1.5, emulator.cost)
    return found if larger is pilot else integral_on(larger)


def error_from_marginals(integral: Integral, runs: Runs, observed: list[str]) -> Array:
    """The standard error of each index that comes of taking these inputs' distributions from the runs themselves.

    A sample misjudges the mean of each mode by about one over the root of its size, and the terms follow the modes.
    """
    fresh, rows = integral.fresh, []
    mean = integral.plain_terms.mean(axis=0)
    centred = integral.plain_terms - mean
    for place in (runs.names.index(name) for name in observed if name in runs.names):
        modes, column = runs.modes.inputs[place], runs.x[:, place]
        count = None if runs.marginals[place].labels else _OBSERVED_MODES
        values = fresh.x[:, [0, -1] if fresh.question.draws == 1 else [0, 1], runs.inputs[place]]
        drawn = np.sum([modes.at(own)[:, :count] for own in values.T], axis=0)
        draws = runs.clusters.units_of(column).max() + 1
        rows.append(drawn.T @ centred / len(centred) * np.sqrt(_irregularity(column) / draws))
    if not rows:
        return np.zeros(len(integral.estimate))
    return _propagated(fresh.question.combine, mean, np.vstack(rows))


def _irregularity(column: Array) -> float:
    """1 for a random sample, and less for a stratified one, whose neighbouring gaps are more alike."""
    values = np.unique(column)
    if len(values) < 48:
        return 1.0
    gaps = np.diff(values[::6])
    return float(np.clip(np.median(np.abs(np.diff(np.log(gaps)))) / 0.3, 0.0, 1.0)) ** 2
