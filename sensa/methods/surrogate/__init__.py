"""Sobol' indices from one small sample, through a model fitted to it. The intervals allow for what the fit misses."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from sensa.data.guide import SOBOL_INDICES, Guide
from sensa.methods import dependent, shapley
from sensa.methods.common.base import Estimator, Evidence, Method
from sensa.methods.common.samplers import PLAIN_REVISION, replicated_sample, replicates_of
from sensa.methods.surrogate.estimands import fewest_runs, is_dependent, planned_rows, wants_shapley

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem


def _block_rows(problem: Problem) -> int:
    """What the analysis would refuse is refused here, before any run is paid for."""
    planned_rows(problem)
    replicates_of(problem)
    fewest_runs(len(problem.names))
    return 1


def _estimator(evidence: Evidence) -> Estimator:
    from sensa.methods.surrogate.estimator import SurrogateIndices  # loads SciPy's optimisers

    return SurrogateIndices(evidence)


def _guide(evidence: Evidence) -> Guide:
    guide = dependent.GUIDE if is_dependent(evidence) else SOBOL_INDICES
    if wants_shapley(evidence):
        kinds = (*guide.kinds, shapley.GUIDE.kinds[0])
        guide = dataclasses.replace(guide, kinds=kinds, tables=(*guide.tables, *shapley.GUIDE.tables))
    return dataclasses.replace(guide, is_fitted=True)


METHOD = Method(
    default_n=128,
    block_rows=_block_rows,
    build=replicated_sample,
    revision=PLAIN_REVISION,
    settings=("sampler", "replicates"),
    analysis_settings=("order", "subsets", "shapley"),
    fewest_blocks=fewest_runs,
    growth=1.5,
    estimate=_estimator,
    guide=dataclasses.replace(SOBOL_INDICES, is_fitted=True),
    guide_for=_guide,
    takes_any_runs=True,
    estimators=("auto", "surrogate"),
    few_blocks=0,
    resamples_blocks=False,
)
