"""The chance of a focused event as a function of one input."""

import dataclasses

import numpy as np
from scipy.special import ndtr

from sensa.analysis.outcomes.event_ranges import event_range
from sensa.analysis.outcomes.measuring import chance_once_known
from sensa.data.design import Column
from sensa.data.outcomes import ChanceOnceKnown, EventRange
from sensa.reliability.estimate import ChanceEstimate

_EDGES = np.linspace(-7, 7, 1401)  # of the bins, in normal scores


class InputProfile:
    """Weighted values of one input, each marked as inside or outside the event."""

    def __init__(self, estimate: ChanceEstimate, column: Column) -> None:
        problem, sample, self._column = estimate.limit_state.space.problem, estimate.sample, column
        position = problem.names.index(column.name)
        is_rare = sample.band[1] < 0
        x, weights, rare_weights = sample.x[:, position], sample.weights, sample.weights[is_rare]
        # The number of plain random draws that would give the chance as precisely
        self._draws = rare_weights.sum() / (rare_weights @ rare_weights)
        if not any(position in tied.members and tied.reshapes_marginals for tied in problem.dependences):
            # The marginal gives the exact mass of each bin, which no sample does far in a tail.
            middles = problem.marginals[position].from_score((_EDGES[1:] + _EDGES[:-1]) / 2)
            values, which = np.unique(middles, return_inverse=True)
            masses = np.bincount(which, np.diff(ndtr(_EDGES)))
            rare = np.bincount(np.searchsorted((values[1:] + values[:-1]) / 2, x[is_rare]), rare_weights, len(values))
            x, weights, is_rare = np.tile(values, 2), np.r_[rare, masses - rare], np.repeat([True, False], len(values))
        self._x, self._weights = x, weights
        self._indicator = (is_rare != estimate.limit_state.is_complement) * 1.0

    def event_range(self) -> EventRange | None:
        found = event_range(self._column, self._x, self._indicator, self._weights)
        return found and dataclasses.replace(found, chance_inside=min(found.chance_inside, 1.0))

    def chance_once_known(self) -> ChanceOnceKnown:
        column, weights = self._column, self._draws * np.maximum(self._weights, 0)
        return chance_once_known(column.name, self._x, self._indicator, weights, bool(column.labels), is_exact=False)
