"""Sobol' indices of independent factors."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from sensa.data.guide import SOBOL_INDICES
from sensa.methods.common.base import Method
from sensa.methods.common.samplers import factor_masks, refuse_split_dependence, replicates_of
from sensa.methods.common.variance.indices import ESTIMATORS, VarianceIndices
from sensa.methods.common.variance.plan import build_with_replicates, plan_rows
from sensa.methods.common.variance.stochastic import allowing_for_noise

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem


def _block_rows(problem: Problem) -> int:
    """Return the runs in one pick-freeze block. Raises SpecError if the factors are not independent."""
    spec = problem.spec
    subsets = {f"the subset [{', '.join(names)}]": problem.mask(spec.members(names)) for names in spec.method.subsets}
    refuse_split_dependence(problem, factor_masks(problem) | subsets)
    return len(plan_rows(problem)["rows"]) * replicates_of(problem)


METHOD = Method(
    default_n=1024,
    block_rows=_block_rows,
    build=build_with_replicates,
    settings=("sampler", "order", "subsets", "replicates"),
    base_rows=2,
    estimate=functools.partial(allowing_for_noise, VarianceIndices),
    guide=SOBOL_INDICES,
    estimators=ESTIMATORS,
)
