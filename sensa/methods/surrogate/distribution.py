"""An output's distribution, from the fit's values on fresh points and its errors on runs with like predictions."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from sensa.arrays import Array
from sensa.data.outcomes import UNSEEN_EVENTS
from sensa.methods.common.base import Findings
from sensa.methods.surrogate.emulator import Emulator
from sensa.methods.surrogate.integration import Link
from sensa.methods.surrogate.integration_design import IntegrationDesign

_FEWEST_NEIGHBOURS, _MOST_WINDOWS = 16, 64
_ERROR_LEVELS = (np.arange(16) + 0.5) / 16
_CLEAR = 3  # standard errors
_TINY = np.finfo(float).tiny


class LocalErrors:
    """The held-out errors, in windows of runs with neighbouring predictions."""

    def __init__(self, emulator: Emulator, independence: float) -> None:
        """`independence` is the share of the runs that count as independent."""
        order = np.argsort(emulator.held_out)
        self._predictions, errors = emulator.held_out[order], (emulator.output.y - emulator.held_out)[order]
        self._size = min(len(order), max(_FEWEST_NEIGHBOURS, len(order) // 6))
        starts = np.unique(np.linspace(0, len(order) - self._size, _MOST_WINDOWS).astype(int))
        windows = errors[starts[:, None] + np.arange(self._size)]
        middles = self._predictions[starts + self._size // 2]
        self._edges = (middles[1:] + middles[:-1]) / 2
        self._quantiles = np.quantile(windows, _ERROR_LEVELS, axis=1, method="hazen").T
        self._spreads = np.sqrt(np.mean(windows**2, axis=1))
        self._independence = independence
        self.neighbours = self._size * independence

    def likely(self, g: Array) -> Array:
        """Equally likely errors of each prediction, along a new last axis."""
        return self._quantiles[np.searchsorted(self._edges, g)]

    def spread(self, g: Array) -> Array:
        """The root mean square error of predictions near each."""
        return self._spreads[np.searchsorted(self._edges, g)]

    def shared(self, g: Array) -> Array:
        """The standard error that predictions near each have in common. Few runs check those in the tails."""
        below = np.searchsorted(self._predictions, g)
        checks = np.minimum(1 + 2 * np.minimum(below, len(self._predictions) - below), self._size)
        return self.spread(g) / np.sqrt(np.maximum(checks * self._independence, 1))


class FittedDistribution:
    """See `Fitted`."""

    def __init__(
        self,
        emulator: Emulator,
        fresh: IntegrationDesign,
        findings_of: Callable[[Link, Array], Findings],
        z: float,
        runs: float,
        unseen: float,
    ) -> None:
        """`runs` counts the independent ones, and `unseen` is a standard error that all predictions share."""
        self._emulator, self._output, self._fresh = emulator, emulator.output, fresh
        self._g = emulator.on(fresh).ravel()
        self._findings_of, self._z, self._runs, self._unseen = findings_of, z, runs, unseen
        self._errors = LocalErrors(emulator, runs / len(emulator.held_out))

    def _raw(self, standard: Array) -> Array:
        return self._output.centre + self._output.unit * standard

    @functools.cached_property
    def _bounds(self) -> tuple[float, float]:
        """An output with one sign in every run keeps it, unless the fit passes 0 by more than its error.

        That of a safety margin does.
        """
        seen, reach = self._output.raw, _CLEAR * self._errors.spread(self._g)
        is_positive = seen.min() > 0 and self._raw(self._g + reach).min() > 0
        is_negative = seen.max() < 0 and self._raw(self._g - reach).max() < 0
        return _TINY if is_positive else -np.inf, -_TINY if is_negative else np.inf

    def _scenarios(self) -> list[Array]:
        """Samples of the output: the likely one, and four with the errors shifted and stretched to their limits."""
        g, errors = self._g, self._errors
        residuals = errors.likely(g)[
            np.arange(len(g)), np.random.default_rng(0).integers(len(_ERROR_LEVELS), size=len(g))
        ]
        shift = self._z * np.hypot(errors.shared(g), self._unseen * np.hypot(1, g))
        stretch = 1 + self._z / np.sqrt(2 * errors.neighbours)
        limits = [g + way * shift + times * residuals for way in (-1, 1) for times in (1 / stretch, stretch)]
        return [self._raw(sample) for sample in (g + residuals, *limits)]

    def _sampling_error(self, chance: Array | float) -> Array:
        return self._z * np.sqrt((chance * (1 - chance) + 1 / len(self._g)) / len(self._g))

    def moments(self) -> tuple[float, float]:
        emulator, output = self._emulator, self._output
        missed = np.clip(1 - np.var(emulator.held_out), 0, emulator.unexplained)
        return output.centre + output.unit * self._g.mean(), output.unit * np.sqrt(self._g.var() + missed)

    def quantiles(self, levels: Sequence[float]) -> Array:
        at = np.array(levels)
        margin = self._sampling_error(at)
        found = np.array([np.quantile(y, np.clip([at, at - margin, at + margin], 0, 1)) for y in self._scenarios()])
        numbers = np.clip([found[0, 0], found[:, 1].min(axis=0), found[:, 2].max(axis=0)], *self._bounds)
        return np.where(np.abs(numbers) > _TINY, numbers, 0.0).T

    def _chance_given(self, inside: Callable[[Array], Array], g: Array) -> Array:
        likely = self._raw(g[..., None] + self._errors.likely(g))
        return np.mean(inside(np.clip(likely, *self._bounds)), axis=-1)

    def chances(self, inside: Callable[[Array], Array]) -> tuple[dict[str, Array], Array]:
        return self._fresh.columns(), self._chance_given(inside, self._g)

    def event(self, inside: Callable[[Array], Array]) -> tuple[Findings, Array]:
        chance_given = functools.partial(self._chance_given, inside)
        estimate = float(chance_given(self._g).mean())
        # The limits do not take the output's sign for granted.
        chances = [estimate, *(float(np.mean(inside(sample))) for sample in self._scenarios())]
        # The poorer the fit, the less it knows of what no run has shown.
        unseen = UNSEEN_EVENTS / self._runs * min(1.0, 2 * np.sqrt(self._emulator.unexplained))
        low = min(chances) - np.hypot(self._sampling_error(min(chances)), unseen * (estimate > 0.5))
        high = max(chances) + np.hypot(self._sampling_error(max(chances)), unseen * (estimate <= 0.5))
        findings = self._findings_of(chance_given, inside(self._output.raw) * 1.0)
        return findings, np.clip([estimate, low, high], 0, 1)
