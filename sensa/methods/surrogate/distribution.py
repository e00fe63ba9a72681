"""An output's distribution, from a fit's predictions at a sample of points and its errors on held-out runs."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.data.outcomes import UNBOUNDED, UNSEEN_EVENTS, Bounds
from sensa.methods.common.heaps import find_heaps
from sensa.methods.surrogate.emulator import Emulator
from sensa.methods.surrogate.training_runs import TrainingRuns

Condition = Callable[[Array], Array]  # whether each value of the output meets a threshold
_FEWEST_NEIGHBOURS, _MOST_WINDOWS = 16, 64
_ERROR_LEVELS = (np.arange(16) + 0.5) / 16
_FEWEST_BESIDE_A_JUMP, _LEAST_JUMP = 3, 0.5  # runs on each side, and standard deviations
_RUNS_ALONG_AN_EDGE = 3
_CLEAR = 3  # standard errors
_TINY = np.finfo(float).tiny


class FitErrors:
    """What the held-out runs show of a fit's errors, in windows of runs with neighbouring predictions.

    Predictions and errors are standardised, as the emulator's are.
    """

    def __init__(self, emulator: Emulator, runs: TrainingRuns, nearby: Array | slice = slice(None)) -> None:
        """`nearby` are the runs that stand for the distribution that is analysed."""
        self.output, self.held_out, self.unexplained = emulator.output, emulator.held_out, emulator.unexplained
        errors = self.output.y - self.held_out
        # The variance that the predictions lack. A fit that overshoots has that of its errors already.
        lacking = np.var(self.output.y[nearby]) - np.var(self.held_out[nearby])
        self.missed_variance = float(np.clip(lacking, 0, np.mean(errors[nearby] ** 2)))
        self.independent_runs = runs.clusters.effective_rows(errors)
        self._independence = self.independent_runs / len(errors)
        order = np.argsort(self.held_out)
        self._predictions = self.held_out[order]
        self._size = min(len(order), max(_FEWEST_NEIGHBOURS, len(order) // 6))
        starts = np.unique(np.linspace(0, len(order) - self._size, _MOST_WINDOWS).astype(int))
        windows = errors[order][starts[:, None] + np.arange(self._size)]
        middles = self._predictions[starts + self._size // 2]
        self._edges = (middles[1:] + middles[:-1]) / 2
        self._quantiles = np.quantile(windows, _ERROR_LEVELS, axis=1, method="hazen").T
        self._spreads = np.sqrt(np.mean(windows**2, axis=1))
        self.neighbours = self._size * self._independence
        raw = self.output.raw
        unrelated = raw[np.unique(runs.clusters.labels, return_index=True)[1]]
        outcomes = self.raw(self.held_out[:, None] + self.likely(self.held_out))
        self.heaps = find_heaps(raw, unrelated, outcomes, runs.has_heaps(self.output.y))

    @functools.cached_property
    def edge_error(self) -> float:
        """The standard error of the chance of a regime that ends at a jump or a heap; 0 for an output with neither.

        Errors along such an edge are rare and large, so the windows say little of them. The edge may be off by
        several runs' worth of chance, even where every held-out run falls on its proper side.
        """
        ordered = np.sort(self.output.y)
        side = _FEWEST_BESIDE_A_JUMP
        gaps = np.diff(ordered)[side - 1 : len(ordered) - side]
        around = ordered[2 * side - 1 :] - ordered[: len(ordered) - 2 * side + 1] - gaps
        jumps = gaps[(gaps > _LEAST_JUMP) & (gaps > around)]
        if not (len(jumps) or self.heaps):
            return 0.0
        misplaced = np.sum(np.abs(self.output.y - self.held_out) > jumps.min() / 2) if len(jumps) else 0
        return float(np.sqrt((misplaced + _RUNS_ALONG_AN_EDGE) / len(ordered) / self.independent_runs))

    def raw(self, standard: Array) -> Array:
        """Convert standardised values to the output's own units."""
        return self.output.centre + self.output.unit * standard

    def outcomes(self, standard: Array) -> Array:
        """Convert standardised values to those that the output can take, in its own units."""
        return self.heaps.snapped(self.raw(standard)) if self.heaps else self.raw(standard)

    def likely(self, predictions: Array) -> Array:
        """Return equally likely errors of each prediction, along a new last axis."""
        return self._quantiles[np.searchsorted(self._edges, predictions)]

    def drawn(self, predictions: Array, rng: np.random.Generator) -> Array:
        """Return one of the likely errors of each prediction, at random."""
        levels = rng.integers(len(_ERROR_LEVELS), size=predictions.shape)
        return self._quantiles[np.searchsorted(self._edges, predictions), levels]

    def spread(self, predictions: Array) -> Array:
        """Return the root mean square error of predictions near each."""
        return self._spreads[np.searchsorted(self._edges, predictions)]

    def shared(self, predictions: Array) -> Array:
        """Return the standard error that predictions near each have in common. Few runs check those in the tails."""
        below = np.searchsorted(self._predictions, predictions)
        checks = np.minimum(1 + 2 * np.minimum(below, len(self._predictions) - below), self._size)
        return self.spread(predictions) / np.sqrt(np.maximum(checks * self._independence, 1))


class FittedDistribution:
    """The moments, quantiles and chances of an output over any plain sample of points, with intervals."""

    def __init__(
        self,
        errors: FitErrors,
        predictions: Array,
        z: float,
        unseen: float = 0.0,
        bounds: Bounds = UNBOUNDED,
        knows_tails: bool = True,
    ) -> None:
        """`predictions` are the emulator's standardised values at independent or quasi-random draws of the inputs.

        Intervals reach `z` standard errors. `unseen` is a further standard error that all predictions share, as a
        share of the output's sd. The output cannot pass `bounds`. `knows_tails` is False where the distributions of
        the inputs were themselves taken from the runs.
        """
        self._errors, self._predictions, self._z = errors, predictions.ravel(), z
        self._unseen, self._bounds, self._knows_tails = unseen, bounds, knows_tails

    @functools.cached_property
    def _likely_bounds(self) -> Bounds:
        """The declared bounds, narrowed to the output's sign.

        An output with one sign in every run keeps it, unless the fit passes 0 by more than its error, as that of a
        safety margin does.
        """
        errors, predictions = self._errors, self._predictions
        seen, reach = errors.output.raw, _CLEAR * errors.spread(predictions)
        is_positive = seen.min() > 0 and errors.raw(predictions + reach).min() > 0
        is_negative = seen.max() < 0 and errors.raw(predictions - reach).max() < 0
        low, high = self._bounds
        return max(low, _TINY) if is_positive else low, min(high, -_TINY) if is_negative else high

    @functools.cached_property
    def samples(self) -> Array:
        """(5, points): a likely outcome at each point, then four with the errors shifted and stretched to their limits.

        The limits do not take the output's sign for granted.
        """
        errors, predictions = self._errors, self._predictions
        residuals = errors.drawn(predictions, np.random.default_rng(0))
        shared = errors.shared(predictions)
        if not errors.heaps:  # a shift would move a heap as a whole; see `_level_error`
            shared = np.hypot(shared, self._unseen * np.hypot(1, predictions))
        stretch = 1 + self._z / np.sqrt(2 * errors.neighbours)
        limits = [way * self._z * shared + times * residuals for way in (-1, 1) for times in (1 / stretch, stretch)]
        return np.clip(errors.outcomes(predictions + np.array([residuals, *limits])), *self._bounds)

    def _level_error(self, share: Array | float) -> Array:
        """Return how far a share of the points may be from the true chance, beyond what the samples' limits show."""
        size, z = len(self._predictions), self._z
        sampling = z * np.sqrt(share * (1 - share) / size + (z / size / 2) ** 2) + z**2 / size / 2  # Wilson's
        of_a_count = np.sqrt(share * (1 - share) / self._errors.independent_runs)
        sampling = np.hypot(sampling, z * np.minimum(self._errors.edge_error, of_a_count))
        if not self._errors.heaps:
            return sampling
        # The error that all predictions share moves the chance as it would that of a normal output.
        score = ndtri(np.clip(share, 1e-12, 1 - 1e-12))
        return np.hypot(sampling, z * self._unseen * np.hypot(1, score) * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi))

    def moments(self) -> tuple[float, float]:
        """Return the mean and the standard deviation."""
        errors = self._errors
        mean = np.clip(errors.raw(self._predictions.mean()), *self._bounds)
        return float(mean), float(errors.output.unit * np.sqrt(self._predictions.var() + errors.missed_variance))

    def quantiles(self, levels: Sequence[float]) -> Array:
        """Return (levels, 3): each quantile's estimate, low and high."""
        at = np.array(levels)
        margin = self._level_error(at)
        places = np.rint(np.clip([at, at - margin, at + margin], 0, 1) * (len(self._predictions) - 1)).astype(int)
        found = np.sort(self.samples, axis=1)[:, places]
        numbers = np.clip([found[0, 0], found[:, 1].min(axis=0), found[:, 2].max(axis=0)], *self._likely_bounds)
        return np.where(np.abs(numbers) > _TINY, numbers, 0.0).T

    def chance_given(self, inside: Condition, predictions: Array) -> Array:
        """Return the chance that the output meets the condition where the fit makes each of these predictions."""
        outcomes = self._errors.outcomes(predictions[..., None] + self._errors.likely(predictions))
        return np.mean(inside(np.clip(outcomes, *self._likely_bounds)), axis=-1)

    def chances(self, inside: Condition) -> Array:
        """Return the chance that the output meets the condition at each point."""
        return self.chance_given(inside, self._predictions)

    def chance(self, inside: Condition) -> Array:
        """Return the chance that the output meets the condition, as (estimate, low, high)."""
        errors, estimate = self._errors, float(self.chances(inside).mean())
        shares = [estimate, *np.mean(inside(self.samples), axis=1)]
        # The poorer the fit, the less it knows of what no run has shown.
        doubt = min(1.0, 2 * np.sqrt(errors.unexplained)) if self._knows_tails else 1.0
        unseen = UNSEEN_EVENTS / errors.independent_runs * doubt
        low = min(shares) - np.hypot(self._level_error(min(shares)), unseen * (estimate > 0.5))
        high = max(shares) + np.hypot(self._level_error(max(shares)), unseen * (estimate <= 0.5))
        reach = self._z * self._error_of_sorting(inside) if errors.heaps else 0.0
        return np.clip([estimate, min(low, estimate - reach), max(high, estimate + reach)], 0, 1)

    def _error_of_sorting(self, inside: Condition) -> float:
        """Return the standard error of a chance that follows from how the fit sorts the held-out runs.

        Even where it sorts them all correctly, the edge of the event may lie anywhere between two runs.
        """
        errors = self._errors
        is_met = inside(errors.output.raw)
        misses = np.sum((is_met - self.chance_given(inside, errors.held_out)) ** 2)
        has_edge = is_met.any() and not is_met.all()
        return float(np.sqrt((misses + has_edge) / len(is_met) / errors.independent_runs))
