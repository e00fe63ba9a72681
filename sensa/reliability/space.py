"""The inputs as a function of independent standard normal scores, and as features for a Gaussian process."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sensa.arrays import Array
from sensa.inputs.marginals import Marginal
from sensa.inputs.problem import Problem

_GRID = np.linspace(-7, 7, 2801)
_CATEGORY_DISTANCE = 2.0  # in standard deviations of a continuous input


@dataclass(frozen=True)
class Features:
    """Points on two scales, each (points, features). A Gaussian process learns a blend of them for each feature."""

    scores: Array  # each input's normal score
    physical: Array  # each input's value, centred and scaled

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Array | slice) -> "Features":
        return Features(self.scores[rows], self.physical[rows])

    def blend(self, physical_share: Array) -> Array:
        return self.scores + physical_share * (self.physical - self.scores)


class NormalSpace:
    """The Rosenblatt transform from standard normal scores to the inputs, whatever their marginals and dependence."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.dimension = problem, len(problem.names)
        self._tables = [marginal.from_score(_GRID) for marginal in problem.marginals]
        self.is_bounded = np.array([marginal.is_bounded for marginal in problem.marginals])
        widths = [len(marginal.labels) or 1 for marginal in problem.marginals]
        # A model is usually smooth in a bounded input's value, which its normal score would distort.
        self.initial_blend = np.repeat(np.where(self.is_bounded, 1.0, 0.5), widths)

    def states(self, scores: Array) -> Array:
        quantiles = np.clip(ndtr(scores), 1e-13, 1 - 1e-13)
        states = self.problem.draw(quantiles)
        for i in self.problem.independent:
            if (marginal := self.problem.marginals[i]).labels:  # rare categories go into the tail, which is searched
                values, weights = marginal.quadrature
                order = np.argsort(-weights, kind="stable")
                states[:, i] = values[order][np.searchsorted(np.cumsum(weights[order])[:-1], quantiles[:, i])]
        return states

    def values(self, scores: Array) -> Array:
        """Return the varying inputs at these points, (points, inputs)."""
        return self.problem.values(self.states(scores))

    def is_defined(self, x: Array) -> Array:
        """Return whether every derived input has a value at these inputs. Far in the tails, one may not."""
        derived = self.problem.named_values(x, list(self.problem.formulas.derived))
        return np.all([np.ones(len(x), bool), *map(np.isfinite, derived.values())], axis=0)

    def features(self, x: Array) -> Features:
        pairs = list(map(_features_of, self.problem.marginals, self._tables, x.T))
        return Features(*(np.column_stack(scale) for scale in zip(*pairs, strict=True)))


def _features_of(marginal: Marginal, table: Array, x: Array) -> tuple[Array, Array]:
    """Return one input on both scales. `table` holds its values at the scores of `_GRID`."""
    if marginal.labels:
        one_hot = (x[:, None] == np.arange(len(marginal.labels))) * _CATEGORY_DISTANCE / np.sqrt(2)
        return one_hot, one_hot
    if marginal.is_logarithmic and not marginal.is_gaussian:
        x, table = np.log(x), np.log(table)
    far_low, low, median, high, far_high = np.interp([-4, -1, 0, 1, 4], _GRID, table)
    scale = max((high - low) / 2, (far_high - far_low) / 16) or np.ptp(table) or 1.0
    physical = (x - median) / scale
    return physical if marginal.is_discrete else np.interp(x, table, _GRID), physical
