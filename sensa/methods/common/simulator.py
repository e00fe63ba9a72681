"""A fitted output as a stand-in for the model, which can be asked about any points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.inputs.target import Target
from sensa.surrogate.predictor import ConstantPredictor, Points, Predictor


class Distribution(Protocol):
    """An output's distribution over a sample of points, with the fit's error in the intervals."""

    def quantiles(self, levels: Sequence[float]) -> Array:
        """Return (levels, 3): each quantile's estimate, low and high."""

    def chance(self, inside: Callable[[Array], Array]) -> Array:
        """Return the chance that the output meets a condition, as (estimate, low, high)."""


class Simulator(Protocol):
    @property
    def predictor(self) -> Predictor | ConstantPredictor: ...

    @property
    def unexplained(self) -> float | None:
        """The share of the runs' variance that the fit misses on held-out runs."""

    def coverage_warnings(self, points: Points, target: Target) -> list[Diagnostic]:
        """Warn where the target's points leave the runs, and raise SensaError where they lie far outside them."""

    def within(self, bounds: tuple[float, float]) -> Simulator:
        """Return it for an output that cannot pass these bounds."""

    def cross_validation(self) -> tuple[Array, Array]:
        """Return the output in each run, and its prediction by a fit that did not see that run."""

    def distribution(self, points: Points, changed: tuple[str, ...]) -> Distribution:
        """Return the output's distribution over points whose `changed` inputs are not distributed as in the runs."""

    def realisations(self, points: Points, count: int, seed: tuple[int, int] = (0, 0), region: float = 1.0) -> Array:
        """Return (count, points): what the model may give at the points, for all that the runs show.

        The first row has the fit's scatter alone. Each other row also has its own draw of the errors that the points
        share, which only the first number of `seed` decides.
        `region` is the share of the runs' distribution that the points stand for.
        """


@dataclass(frozen=True)
class ConstantOutput:
    """The simulator, and the distribution, of an output that is the same in every run."""

    value: float
    unexplained = None

    def coverage_warnings(self, points: Points, target: Target) -> list[Diagnostic]:
        return []

    @property
    def predictor(self) -> ConstantPredictor:
        return ConstantPredictor(self.value)

    def within(self, bounds: tuple[float, float]) -> ConstantOutput:
        return self

    def cross_validation(self) -> tuple[Array, Array]:
        return np.array([self.value]), np.array([self.value])

    def distribution(self, points: Points, changed: tuple[str, ...]) -> ConstantOutput:
        return self

    def realisations(self, points: Points, count: int, seed: tuple[int, int] = (0, 0), region: float = 1.0) -> Array:
        return np.full((count, len(points.x)), self.value)

    def quantiles(self, levels: Sequence[float]) -> Array:
        return np.full((len(levels), 3), self.value)

    def chance(self, inside: Callable[[Array], Array]) -> Array:
        return np.full(3, float(inside(np.array([self.value]))[0]))
