"""Trajectories and radial stars: each row moves one factor."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.base import History, Layout, stages
from sensa.methods.common.samplers import factor_masks, refuse_split_dependence, unit_points
from sensa.methods.morris.selection import most_spread, squared_distances

if TYPE_CHECKING:
    from sensa.data.design import Manifest
    from sensa.inputs.marginals import Marginal
    from sensa.inputs.problem import Problem

REVISION = 2
_DEFAULT_LEVELS = 4
# Revision 1 always stepped on the grid, and chose among candidates unasked. Its stored designs go on in that way.
_DEFAULT_CANDIDATES = 500
_FEW_TRAJECTORIES = 50
_DEFAULT_POINTS = 30_000  # among all candidates: the work grows with its square


def block_rows(problem: Problem) -> int:
    """Return the runs in a trajectory: a starting point, and one for each factor."""
    source, settings = problem.spec.source, problem.spec.method
    levels = settings.levels or _DEFAULT_LEVELS
    if not isinstance(levels, int) or levels % 2:
        raise source.error(("method", "levels"), "morris needs one even number, so that all levels are equally likely")
    if settings.design == "radial" and (settings.levels or settings.candidates):
        raise source.error(("method", "design"), "a radial design has no levels or candidates; remove them")
    refuse_split_dependence(problem, factor_masks(problem))
    return len(problem.spec.factors) + 1


class _Moves:
    """For each block, every input's quantile before and after its move, and every factor's turn."""

    def __init__(self, problem: Problem, revision: int) -> None:
        self.problem, self.settings, self.revision = problem, problem.spec.method, revision
        self.masks = np.array(list(factor_masks(problem).values()))
        self.is_radial = self.settings.design == "radial"
        wants_grid = bool(self.settings.levels or self.settings.candidates) or revision == 1
        self.is_on_grid = wants_grid and not self.is_radial

    def on_grid(self, count: int, rng: np.random.Generator) -> list[Array]:
        """Draw the moves of Morris (1991): between levels, always by half their number."""
        problem, (factors, inputs) = self.problem, self.masks.shape
        levels = self.settings.levels if isinstance(self.settings.levels, int) else _DEFAULT_LEVELS
        before = rng.integers(levels, size=(count, inputs))
        after = (before + levels // 2) % levels
        # A discrete input lies anywhere in its stratum, so that each of its values can be reached.
        offsets = np.where([m.is_discrete for m in problem.marginals], rng.random((count, inputs)), 0.5)
        on_ends = np.array([m.is_bounded and not m.is_discrete for m in problem.marginals])
        on_ends &= np.isin(np.arange(inputs), problem.independent)
        quantiles = [np.where(on_ends, level / (levels - 1), (level + offsets) / levels) for level in (before, after)]
        return [*quantiles, rng.random((count, factors)).argsort(axis=1)]

    def free(self, u: Array) -> list[Array]:
        """Return moves off the grid. Their lengths vary, so that no period or symmetry of the model can match them."""
        factors, inputs = self.masks.shape
        before, reach, order = np.hsplit(u, [inputs, 2 * inputs])
        turns = np.tile(np.arange(factors), (len(u), 1)) if self.is_radial else order.argsort(axis=1)
        return [before, (before + 0.25 + reach / 2) % 1, turns]  # never a tiny step, which would magnify noise

    def rows(self, before: Array, after: Array, turns: Array) -> Array:
        turn_of_input = turns[:, None, self.masks.argmax(axis=0)]
        row = np.arange(-1, len(self.masks))[:, None]
        return np.where(
            turn_of_input == row if self.is_radial else turn_of_input <= row, after[:, None], before[:, None]
        )

    def selected(self, count: int, rng: np.random.Generator) -> list[Array]:
        """Draw trajectories on the grid, keeping the most spread if candidates are wanted."""
        wanted = self.settings.candidates or 0
        if not wanted and self.revision == 1 and count <= _FEW_TRAJECTORIES:
            wanted = min(_DEFAULT_CANDIDATES, _DEFAULT_POINTS // (len(self.masks) + 1))
        candidates = self.on_grid(max(count, wanted), rng)
        if len(candidates[0]) == count:
            return candidates
        kept = most_spread(squared_distances(self.rows(*candidates)), count)
        return [part[kept] for part in candidates]

    def replay(self, history: History) -> list[Array]:
        """Return the moves of a design after each extension and replacement in its history."""
        factors, inputs = self.masks.shape
        dimensions = 2 * inputs + (0 if self.is_radial else factors)
        rngs = [np.random.default_rng([self.settings.seed, number]) for number in range(len(history))]
        if self.is_on_grid:
            grown = [
                self.selected(step["grow"], rng) for step, rng in zip(history, rngs, strict=True) if "grow" in step
            ]
            moves = [np.concatenate(parts) for parts in zip(*grown, strict=True)]
        else:
            moves = self.free(unit_points("sobol", dimensions, stages(history), self.settings.seed))
        for step, rng in zip(history, rngs, strict=True):
            if blocks := step.get("replace"):
                count = len(blocks)
                fresh = self.on_grid(count, rng) if self.is_on_grid else self.free(rng.random((count, dimensions)))
                for old, new in zip(moves, fresh, strict=True):
                    old[blocks] = new
        return moves


def _discrete_step(marginal: Marginal, start: Array, end: Array, upward: Array) -> Array:
    """Return a discrete input's value after its step. A step that would not change it goes to the next value."""
    values = getattr(marginal, "values", None)
    if values is None:
        return end
    position = np.searchsorted(values, start)
    upward = (position == 0) | (upward & (position < len(values) - 1))
    return np.where(end == start, values[position + np.where(upward, 1, -1)], end)


def build(problem: Problem, history: History) -> tuple[Array, Layout]:
    """Return the inputs as (blocks, rows, inputs), and each factor's turn and step in each block."""
    moves = _Moves(problem, history[0].get("revision", 1))
    before, after, turns = moves.replay(history)
    start, end = (problem.values(problem.draw(u)) for u in (before, after))
    steps = after - before
    for i in problem.independent:
        if (marginal := problem.marginals[i]).is_discrete:
            end[:, i] = _discrete_step(marginal, start[:, i], end[:, i], steps[:, i] > 0)
            steps[:, i] = marginal.cdf(end[:, i]) - marginal.cdf(start[:, i])
    per_factor = [
        steps[:, mask][:, 0] if mask.sum() == 1 else np.abs(steps[:, mask]).mean(axis=1) for mask in moves.masks
    ]
    layout = {"inputs": problem.names, "radial": moves.is_radial, "turns": turns.tolist()}
    return moves.rows(start, end, turns), layout | {"steps": np.transpose(per_factor).tolist()}


def with_fixed_step(manifest: Manifest) -> list[str]:
    """Return the factors that always move by the same step: all of them on a grid, as in other tools' samples."""
    settings, history = manifest.settings, manifest.history
    is_free = bool(history) and history[0].get("revision", 1) > 1
    is_free &= not (settings.get("levels") or settings.get("candidates"))
    return [] if is_free or manifest.layout["radial"] else list(manifest.factors)
