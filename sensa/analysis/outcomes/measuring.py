"""What it would gain to measure an input: the spread that would remain, and how far a chance could move."""

import math

import numpy as np
from scipy.special import expit, ndtri, xlogy

from sensa.arrays import Array
from sensa.data.analysis import Analysis
from sensa.data.outcomes import ChanceOnceKnown, SpreadOnceKnown

_ENDS = (0.05, 0.95)
_MOST_BINS = 100
_MOST_FREE_LEVELS = 24
_KNOTS = (2, 3, 5, 9, 17)
_RIDGE = 1e-4  # keeps the log-odds finite where the event is certain
_MOST_STEPS = 50


def add_measuring(analysis: Analysis) -> None:
    """Set `after_measuring` of each output, and take from that of each threshold what cannot be measured.

    Knowing a factor leaves the share 1 - S1 of the variance on average, whether or not the inputs are independent.
    """
    unmeasurable, by_output = analysis.question.unmeasurable, analysis.by_output()
    factors = {name: members for name, members in analysis.factors.items() if unmeasurable.isdisjoint(members)}
    for summary in analysis.outputs:
        if summary.is_event or not summary.sd or analysis.transform == "rank":
            continue
        records = (by_output.get(summary.output, {}).get(("S1", (name,))) for name in factors)
        found = [
            SpreadOnceKnown(r.label, *(_remaining(summary.sd, share) for share in (r.estimate, r.high, r.low)))
            for r in records
            if r and r.estimate is not None and r.low is not None and r.high is not None
        ]
        summary.after_measuring = sorted(found, key=lambda spread: spread.sd)
    inputs = {name for members in analysis.factors.values() for name in members} - unmeasurable
    for chance in analysis.thresholds:
        chance.after_measuring = [found for found in chance.after_measuring if found.input in inputs]


def _remaining(sd: float, first_order: float) -> float:
    return sd * math.sqrt(1 - min(max(first_order, 0.0), 1.0))


def chance_once_known(
    name: str, x: Array, chances: Array, weights: Array, is_category: bool, is_exact: bool
) -> ChanceOnceKnown:
    """Return the 5% and 95% quantiles of P(event | x), from the chance or the indicator of the event at each x.

    The weights sum to the number of independent points. On an exact grid, nothing is smoothed.
    """
    level = np.unique(x, return_inverse=True)[1]
    mass = np.bincount(level, weights)
    middles = (np.cumsum(mass) - mass / 2) / mass.sum()
    if len(mass) > _MOST_BINS and not (is_category or is_exact):
        level = np.unique((middles * _MOST_BINS).astype(int), return_inverse=True)[1][level]
        mass = np.bincount(level, weights)
        middles = (np.cumsum(mass) - mass / 2) / mass.sum()
    rates = np.bincount(level, weights * chances) / mass
    if not is_exact:
        # Chances between 0 and 1 scatter less than an indicator does, so each tells more.
        mean = np.average(chances, weights=weights)
        dispersion = max(np.average((chances - mean) ** 2, weights=weights) / max(mean * (1 - mean), 1e-300), 0.01)
        rates = _smoothed(rates, mass / dispersion, None if is_category else ndtri(middles))
    order = np.argsort(rates)
    cumulative = np.cumsum(mass[order]) / mass.sum()
    # Where an end falls just between two bins of a continuous input, it lies halfway between their rates.
    places = np.searchsorted(cumulative, np.add.outer(_ENDS, [-1e-3, 1e-3]))
    low, high = rates[order][places].mean(axis=1) if len(mass) == _MOST_BINS else rates[order][places[:, 0]]
    return ChanceOnceKnown(name, float(low), float(high))


def _smoothed(rates: Array, trials: Array, scores: Array | None) -> Array:
    """Return the rates by the best of several binomial models: one rate, logistic splines, or a rate for each level.

    The Bayesian information criterion chooses, so that an input without an effect gets one rate. `scores` are the
    levels' normal scores, and None for categories.
    """
    overall = np.full(len(rates), np.average(rates, weights=trials))
    penalty = math.log(max(trials.sum() * min(overall[0], 1 - overall[0]), math.e**2))

    def criterion(fitted: Array, parameters: int) -> float:
        fitted = np.clip(fitted, 1e-12, 1 - 1e-12)
        return -2 * float(trials @ (xlogy(rates, fitted) + xlogy(1 - rates, 1 - fitted))) + penalty * parameters

    models = [(overall, 1)]
    if scores is None or len(rates) <= _MOST_FREE_LEVELS:
        models.append((rates, len(rates)))
    for count in _KNOTS:
        if scores is not None and count < len(rates):
            knots = scores[np.linspace(0, len(scores) - 1, count).round().astype(int)]
            basis = np.column_stack([np.interp(scores, knots, hat) for hat in np.eye(count)])
            models.append((_logistic_fit(basis, rates, trials, overall[0]), count))
    return min(models, key=lambda model: criterion(*model))[0]


def _logistic_fit(basis: Array, rates: Array, trials: Array, start: float) -> Array:
    """Fit a logistic regression by damped Newton steps, and return its rates. The basis sums to 1 in each row."""
    start = min(max(start, 1e-12), 1 - 1e-12)
    coefficients = np.full(basis.shape[1], math.log(start / (1 - start)))
    for _ in range(_MOST_STEPS):
        fitted = expit(basis @ coefficients)
        gradient = basis.T @ (trials * (rates - fitted)) - _RIDGE * coefficients
        curvature = (basis.T * (trials * fitted * (1 - fitted))) @ basis + _RIDGE * np.eye(len(coefficients))
        step = np.linalg.solve(curvature, gradient)
        reach = max(2.0, np.abs(coefficients).max() / 2)
        coefficients += step * min(1.0, reach / max(np.abs(step).max(), 1e-300))
        if gradient @ step < 1e-2:
            break
    return expit(basis @ coefficients)
