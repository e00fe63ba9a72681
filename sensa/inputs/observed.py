"""The distribution of inputs that sensa did not draw: what their values say of it, and whether a spec agrees."""

import copy

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Column, Design
from sensa.inputs.dependence import Dependence
from sensa.inputs.marginals import Finite, Marginal, build_marginal
from sensa.inputs.problem import Problem
from sensa.spec.distributions import Empirical
from sensa.spec.schema import Spec

_MOST_LEVELS = 12  # with more values, an input is taken to vary between them
_ROUNDING = 1e-3  # of an input's range
_BY_CHANCE = 2.5  # over the root of n: a random sample is further from its distribution once in 100,000 times


class Interpolated(Marginal):
    """A sample's distribution, with straight lines between its values."""

    def __init__(self, values: Array, counts: Array) -> None:
        from scipy.stats import skew

        self._values, self._levels = values, _middle_levels(counts)
        self.low, self.high = float(values[0]), float(values[-1])
        sample = np.repeat(values, counts) / np.abs(values).max()
        self.is_logarithmic = bool(0 < 10 * self.low < self.high and abs(skew(np.log(sample))) < skew(sample) / 2)

    def ppf(self, q: Array) -> Array:
        return np.interp(q, self._levels, self._values)

    def cdf(self, x: Array) -> Array:
        return np.interp(x, self._values, self._levels)


class SharedSettings(Dependence):
    """Inputs that take their values together, as in the rows of a table. They are one factor, and never split."""

    def __init__(self, members: tuple[int, ...], x: Array) -> None:
        self.members = members
        self._settings, counts = np.unique(x, axis=0, return_counts=True)
        self._levels = np.cumsum(counts)[:-1] / len(x)

    def draw(self, u: Array, match_sample: bool) -> Array:
        return self._settings[np.searchsorted(self._levels, u[:, 0], side="right")]

    def at(self, members: tuple[int, ...]) -> "SharedSettings":
        """Return the same dependence, with its inputs at other positions."""
        moved = copy.copy(self)
        moved.members = members
        return moved


def shared_settings(problem: Problem) -> dict[tuple[str, ...], SharedSettings]:
    """Return the problem's dependences of that kind, by the names of their inputs."""
    found = [dependence for dependence in problem.dependences if isinstance(dependence, SharedSettings)]
    return {tuple(problem.names[i] for i in dependence.members): dependence for dependence in found}


def _middle_levels(counts: Array) -> Array:
    return (np.cumsum(counts) - counts / 2) / counts.sum()


def observed_marginal(column: Column, x: Array) -> Marginal:
    """Return the empirical distribution of a column's values."""
    values, counts = np.unique(x, return_counts=True)
    if column.labels or len(values) <= _MOST_LEVELS:
        return Finite(values, counts.astype(float), column.labels)
    return Interpolated(values, counts)


def problem_of(spec: Spec | None, design: Design) -> Problem:
    """Return the joint distribution of a design's inputs. Those listed as `observed` get empirical marginals."""
    manifest = design.manifest
    names, observed = manifest.layout["inputs"], manifest.layout.get("observed", [])
    columns = {column.name: column for column in manifest.columns}
    rows = manifest.layout.get("observed_rows", slice(None))  # those of one scenario
    empirical = {name: observed_marginal(columns[name], design.select([name])[rows, 0]) for name in observed}
    if spec and (manifest.history or spec.varying == names):
        return Problem(spec, empirical)
    # A table may lack some of the spec's inputs, and have others.
    known = {name: build_marginal(spec, name) for name in names if spec and name not in empirical}
    inputs = dict.fromkeys(names, Empirical.model_construct(dist="empirical", file=""))
    groups = {factor: tuple(members) for factor, members in manifest.factors.items() if members != [factor]}
    tied = [[name for name in members if name in names] for members in manifest.layout.get("tied", ())]
    shared = [
        SharedSettings(tuple(map(names.index, members)), design.select(members)[rows])
        for members in tied
        if len(members) > 1
    ]
    return Problem(Spec.model_construct(inputs=inputs, groups=groups), known | empirical, shared)


def distance(marginal: Marginal, x: Array) -> float:
    """Return the Kolmogorov-Smirnov distance between the values and the distribution."""
    values, counts = np.unique(x, return_counts=True)
    gaps = np.abs(marginal.cdf(values) - _middle_levels(counts))
    return float(np.max(gaps if marginal.is_discrete else gaps + counts / len(x) / 2))


def is_outside(marginal: Marginal, x: Array) -> Array:
    """Mark the values that lie beyond the distribution's range by more than rounding."""
    slack = _rounding(marginal, x)
    return (x < marginal.low - slack) | (x > marginal.high + slack)


def is_within(marginal: Marginal, x: Array) -> bool:
    """Whether the distribution can give each of the values, but for rounding."""
    if marginal.is_discrete:
        slack = _rounding(marginal, x)
        return bool(np.all(np.abs(marginal.ppf(marginal.cdf(x - slack)) - x) <= slack))
    return not is_outside(marginal, x).any()


def _rounding(marginal: Marginal, x: Array) -> float:
    return 0.0 if marginal.labels else _ROUNDING * np.ptp(x)


def could_be_drawn(marginal: Marginal, x: Array, draws: float) -> bool:
    """Whether chance and rounding explain the values, which come from `draws` independent draws."""
    heap = 0 if marginal.is_discrete else np.unique(x, return_counts=True)[1].max() / len(x)
    return is_within(marginal, x) and distance(marginal, x) - heap / 2 <= _BY_CHANCE / np.sqrt(draws)
