"""Shapley effects from one random order of the factors in each block: k + 1 runs, however large k is.

Row j of a block redraws the first j factors of its order, given A's values of the rest. Half its squared distance
from A estimates E[Var(Y | the rest)], and each factor is credited with the increase that it brings.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sensa.arrays import Array
from sensa.data.guide import REGRESSION, Guide, IdleRule, IndexKind, Proof
from sensa.intervals.bootstrap import Terms, bootstrap
from sensa.methods.common.base import (
    VARIANCE,
    Evidence,
    Findings,
    History,
    Label,
    Layout,
    Method,
    ratio,
    stages,
    standardised,
)
from sensa.methods.common.control_variate import NAME, ControlVariate
from sensa.methods.common.samplers import draw_states, factor_masks, unit_points
from sensa.methods.common.variance.indices import best_findings

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem
    from sensa.surrogate.control.crossfit import CrossFit
    from sensa.surrogate.control.forms import Form

_CHUNK_CELLS = 2_000_000


def _blocks(problem: Problem, sampler: str, sizes: list[int], seed: int | list[int]) -> tuple[Array, Array]:
    """Return the inputs, (blocks, rows, inputs), and the step at which each factor is redrawn in each block."""
    masks = np.array(list(factor_masks(problem).values()))
    factors, inputs = masks.shape
    u = unit_points(sampler, 2 * inputs + factors, sizes, seed)
    a, b = (draw_states(problem, half, sizes) for half in np.hsplit(u[:, : 2 * inputs], 2))
    turns = u[:, 2 * inputs :].argsort(axis=1).argsort(axis=1)
    turn_of_input = turns[:, masks.argmax(axis=0)]
    x = np.empty((len(u), factors + 1, inputs))
    x[:, 0] = problem.values(a)
    step = max(1, _CHUNK_CELLS // max([inputs, *(len(tied.members) ** 2 for tied in problem.dependences)]))
    for part in (slice(start, start + step) for start in range(0, len(u), step)):
        for turn in range(factors):
            x[part, turn + 1] = problem.values(problem.take(b[part], a[part], turn_of_input[part] > turn))
    return x, turns


def _block_rows(problem: Problem) -> int:
    if problem.spec.method.replicates > 1:
        raise problem.spec.source.error(
            ("method", "replicates"), "shapley cannot repeat its runs; use name: surrogate with shapley: true"
        )
    return len(problem.spec.factors) + 1


def _build(problem: Problem, history: History) -> tuple[Array, Layout]:
    settings = problem.spec.method
    x, turns = _blocks(problem, settings.sampler, stages(history), settings.seed)
    return x, {"inputs": problem.names, "turns": turns.tolist()}


def _marginal_contributions(turns: Array, y: Array) -> Array:
    """Return the increase in the conditional variance that each factor brings: (blocks, factors)."""
    return np.take_along_axis(np.diff((y - y[:, :1]) ** 2 / 2, axis=1), turns, axis=1)


def fresh_blocks(problem: Problem, count: int, seed: list[int]) -> tuple[Array, Callable[[Array], Array]]:
    """Return the inputs of an independent design, and the function that gives its terms."""
    x, turns = _blocks(problem, "sobol", [count], seed)
    return x, functools.partial(_marginal_contributions, turns)


class ShapleyEffects:
    """The estimator of Shapley effects, with or without a control variate."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.labels: list[Label] = [*(("shapley", (name,)) for name in evidence.manifest.factors), VARIANCE]
        self.parents = np.arange(evidence.manifest.block_rows) - 1
        self.turns = np.array(evidence.manifest.layout["turns"])[evidence.blocks]
        self.control_variate = ControlVariate(evidence, self)

    def __call__(self, raw: Array) -> Findings:
        y, unit = standardised(raw)
        findings = best_findings(self.control_variate, self._plain_findings, y)
        findings.unit = unit
        return findings

    def _plain_findings(self, y: Array) -> Findings:
        draws = bootstrap(Terms(self.terms(y), self.combine), self.evidence.resampler, self.evidence.confidence)
        return Findings(list(self.labels), draws, "jansen")

    def terms(self, y: Array) -> Array:
        return _marginal_contributions(self.turns, y)

    @staticmethod
    def combine(means: Array) -> Array:
        variance = means.sum(axis=-1, keepdims=True)
        return np.concatenate([ratio(means, variance), variance], axis=-1)

    def differences(self, y: Array, g: Array, fit: CrossFit) -> Array:
        return self.terms(y) - self.terms(g)

    def exact_terms(self, form: Form) -> None:
        return None

    def fresh_blocks(self, count: int, seed: list[int]) -> tuple[Array, Callable[[Array], Array]]:
        return fresh_blocks(self.evidence.problem, count, seed)


GUIDE = Guide(
    kinds=(
        IndexKind(
            "shapley",
            "Shapley effect",
            "The factor's fair share of the variance, with interactions and dependence split among those involved.",
        ),
        *REGRESSION,
    ),
    ranked_by="shapley",
    tables=(("shapley",),),
    bars=("shapley",),
    opening=(
        "The variance of {output} is driven by {leaders}.",
        "Shapley effects sum to 1: what interactions and dependence bring is shared among the factors involved.",
    ),
    idle=IdleRule(Proof.SHARE, ("shapley",)),
)
METHOD = Method(
    default_n=1024,
    block_rows=_block_rows,
    build=_build,
    settings=("sampler", "replicates"),
    block_layout=("turns",),
    estimate=ShapleyEffects,
    guide=GUIDE,
    estimators=("auto", "jansen", NAME),
)
