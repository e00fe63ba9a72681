"""The exact analysis of variance of a full grid. The grid is a single block, so nothing is resampled."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from sensa.arrays import Array
from sensa.data.guide import SOBOL_INDICES, IdleRule, Proof
from sensa.intervals.bootstrap import Draws
from sensa.methods.common.base import VARIANCE, Evidence, Findings, History, Label, Layout, Method, standardised
from sensa.methods.common.variance.plan import interaction_order, subsets_of

if TYPE_CHECKING:
    from sensa.data.design import Manifest
    from sensa.inputs.problem import Problem

_FEW_FACTORS = 6  # up to here, every interaction is given by default
_FEWEST_LEVELS = 3  # two cannot show an effect that is symmetric about the middle


def _levels(problem: Problem, position: int) -> tuple[Array, Array]:
    """Return one input's levels and their weights."""
    from sensa.inputs.marginals import Finite

    spec, name, marginal = problem.spec, problem.names[position], problem.marginals[position]
    levels = spec.method.levels
    stated = levels.get(name) if isinstance(levels, dict) else levels
    if isinstance(marginal, Finite) and not (isinstance(levels, dict) and stated):
        return marginal.quadrature
    if stated is None or marginal.labels:
        raise spec.source.error(
            ("method", "levels"),
            f"a categorical input has its own levels; remove {name} here"
            if marginal.labels
            else f"factorial needs levels for {name}; give a count, as in levels: 5, or values, as in "
            f"levels: {{{name}: [1, 2, 5]}}",
        )
    values = marginal.ppf((np.arange(stated) + 0.5) / stated) if isinstance(stated, int) else np.array(stated)
    if values.min() < marginal.low or values.max() > marginal.high or (marginal.is_integer and any(values % 1)):
        raise spec.source.error(("method", "levels", name), "a level is no value of this input; change either")
    values, counts = np.unique(values, return_counts=True)
    return values, counts / counts.sum()


def _block_rows(problem: Problem) -> int:
    if problem.dependences:
        raise problem.spec.source.error(
            ("method", "name"), "a full grid cannot hold correlations or constraints; use name: dependent"
        )
    return math.prod(len(_levels(problem, i)[0]) for i in range(len(problem.names)))


def _build(problem: Problem, history: History) -> tuple[Array, Layout]:
    spec = problem.spec
    values, weights = zip(*(_levels(problem, i) for i in range(len(problem.names))), strict=True)
    grid = np.stack(np.meshgrid(*values, indexing="ij", copy=False), axis=-1).reshape(1, -1, len(values))
    order = interaction_order(spec, default=_FEW_FACTORS if len(spec.factors) <= _FEW_FACTORS else 2)
    layout = {"inputs": problem.names, "weights": [w.tolist() for w in weights], "order": order}
    return grid, layout | {"subsets": subsets_of(spec)}


class Anova:
    """The estimator of Sobol' indices from the weighted ANOVA decomposition of a grid."""

    def __init__(self, evidence: Evidence) -> None:
        self.layout = evidence.manifest.layout
        self.weights = [np.array(weights) for weights in self.layout["weights"]]
        position = self.layout["inputs"].index
        self.factors = {name: list(map(position, members)) for name, members in evidence.manifest.factors.items()}

    def _averaged(self, y: Array, axes: Iterable[int]) -> Array:
        for axis in axes:
            if y.shape[axis] > 1:
                y = np.expand_dims(np.tensordot(y, self.weights[axis], (axis, 0)), axis)
        return y

    def _mean_square(self, y: Array) -> float:
        return float(self._averaged(y**2, range(y.ndim)).item())

    def _effect(self, y: Array, sets: list[list[int]]) -> float:
        """Return the variance of the ANOVA term that depends on each of the sets and on nothing else."""
        effect = self._averaged(y, set(range(y.ndim)).difference(*sets))
        for inputs in sets:
            effect = effect - self._averaged(effect, inputs)
        return self._mean_square(effect)

    def __call__(self, raw: Array) -> Findings:
        flat, unit = standardised(raw)
        y = flat.reshape([len(weights) for weights in self.weights])
        named = [("S1", (name,), inputs) for name, inputs in self.factors.items()]
        named += [("S_closed", tuple(subset["names"]), subset["inputs"]) for subset in self.layout["subsets"]]
        parts: dict[Label, float] = {(index, names): self._effect(y, [inputs]) for index, names, inputs in named}
        parts |= {("ST", names): self._mean_square(y - self._averaged(y, inputs)) for _, names, inputs in named}
        for size in range(2, self.layout["order"] + 1):
            for names in itertools.combinations(self.factors, size):
                parts[f"S{size}", names] = self._effect(y, [self.factors[name] for name in names])
        variance = self._effect(y, [list(range(y.ndim))])
        shares = np.array(list(parts.values())) / variance
        shares[shares < 1e-28] = 0  # the square of round-off
        return Findings([*parts, VARIANCE], Draws.of(np.r_[shares, variance]), "anova", unit)


def _with_few_levels(manifest: Manifest) -> list[str]:
    """Return the factors with a continuous input for which the grid has too few levels."""
    counts = dict(zip(manifest.layout["inputs"], map(len, manifest.layout["weights"]), strict=True))
    coarse = {c.name for c in manifest.columns if c.kind == "real" and counts.get(c.name, math.inf) < _FEWEST_LEVELS}
    return [name for name, members in manifest.factors.items() if coarse.intersection(members)]


GUIDE = dataclasses.replace(
    SOBOL_INDICES, is_exact=True, idle=IdleRule(Proof.BOUND, ("ST",), too_regular=_with_few_levels)
)
METHOD = Method(
    default_n=1,
    block_rows=_block_rows,
    build=_build,
    settings=("levels", "order", "subsets"),
    base_rows=0,
    estimate=Anova,
    guide=GUIDE,
    few_blocks=0,
)
