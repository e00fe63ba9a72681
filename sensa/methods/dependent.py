"""Full and independent indices of dependent inputs (Mara, Tarantola and Annoni 2015), on shared base samples."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from sensa.data.guide import CLOSED, REGRESSION, Guide, IdleRule, IndexKind, Proof
from sensa.methods.common.base import Method
from sensa.methods.common.samplers import replicates_of
from sensa.methods.common.variance.indices import ESTIMATORS, VarianceIndices
from sensa.methods.common.variance.plan import build_with_replicates, plan_rows
from sensa.methods.common.variance.stochastic import allowing_for_noise

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem


def _block_rows(problem: Problem) -> int:
    """Return the runs in one pick-freeze block. Raises SpecError if interactions are asked for."""
    if problem.spec.method.order not in (None, 1):
        raise problem.spec.source.error(
            ("method", "order"),
            "pure interactions are not defined for dependent inputs; list the sets of interest in subsets",
        )
    return len(plan_rows(problem)["rows"]) * replicates_of(problem)


GUIDE = Guide(
    kinds=(
        IndexKind("S1", "full first-order index", "The share of the variance that knowing the factor explains."),
        IndexKind(
            "ST",
            "full total index",
            "The share of the variance that involves the factor, also through interactions and through the factors "
            "that move with it.",
        ),
        IndexKind(
            "S1_ind",
            "independent first-order index",
            "The share explained by the part of the factor that the other factors do not predict.",
        ),
        IndexKind(
            "ST_ind",
            "independent total index",
            "The share of the variance that is left when every other factor is known.",
        ),
        CLOSED,
        *REGRESSION,
    ),
    ranked_by="ST",
    tables=(("S1", "ST"), ("S1_ind", "ST_ind")),
    bars=("ST", "S1"),
    opening=(
        "S1 and ST count a factor's effect together with what it shares with the factors it depends on. S1_ind and "
        "ST_ind count only the part that is its own. S1 is the effect alone; ST includes interactions.",
        "The variance of {output} is driven by {leaders} (ST).",
    ),
    idle=IdleRule(Proof.BOUND, ("ST", "ST_ind")),
    figures=("dependence",),
)
METHOD = Method(
    default_n=1024,
    block_rows=_block_rows,
    build=build_with_replicates,
    settings=("sampler", "subsets", "replicates"),
    base_rows=2,
    estimate=functools.partial(
        allowing_for_noise, functools.partial(VarianceIndices, with_independent=True), with_independent=True
    ),
    guide=GUIDE,
    estimators=ESTIMATORS,
)
