"""Which indices are wanted of a fit, and the designs on which they are integrated."""

from __future__ import annotations

import copy
import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sensa.arrays import Array
from sensa.errors import SensaError
from sensa.inputs.observed import shared_settings
from sensa.methods import dependent, method_named
from sensa.methods.common.base import VARIANCE, Evidence, Label, Layout
from sensa.methods.common.samplers import factor_masks
from sensa.methods.common.variance.estimand import PickFreeze
from sensa.methods.common.variance.plan import plan_rows
from sensa.methods.shapley import ShapleyEffects, fresh_blocks
from sensa.spec.schema import SEED_INPUT

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem
    from sensa.inputs.target import Target
    from sensa.surrogate.control.forms import Form

_MOST_INPUTS = 200
_FEWEST_RUNS = 12


@dataclass(frozen=True, eq=False)
class Question:
    """A family of indices, as a function of the means of per-block terms. The last label is the variance."""

    labels: list[Label]
    rows: int  # of a block
    draws: int  # the leading rows of a block that are independent draws
    fresh_blocks: Callable[[int, list[int]], tuple[Array, Callable[[Array], Array]]]
    combine: Callable[[Array], Array]
    exact_terms: Callable[[Form], Array] | None = None


def fewest_runs(inputs: int) -> int:
    """Return the fewest runs that can be fitted. Raises SensaError for more inputs than a fit can take."""
    if inputs > _MOST_INPUTS:
        raise SensaError(
            f"The surrogate takes up to {_MOST_INPUTS} inputs, not {inputs:,}. Screen them with the morris method "
            "and `sensa reduce` first, or use the sobol method."
        )
    return max(_FEWEST_RUNS, inputs + 4)


def has_seed(evidence: Evidence) -> bool:
    """Whether the model is random, and its seed is among the inputs."""
    return evidence.problem.spec.is_stochastic and SEED_INPUT in evidence.problem.names


def is_dependent(evidence: Evidence) -> bool:
    """Whether the four dependent indices are due. A design with interactions keeps each dependence in one group."""
    problem = evidence.analysed_problem
    return len(problem.dependences) > len(shared_settings(problem)) and _order(evidence) == 1


def wants_shapley(evidence: Evidence) -> bool:
    spec, source = evidence.problem.spec, evidence.manifest.layout.get("source")
    is_checked = any(check.index == "shapley" for check in spec.checks)
    is_designed_for = bool(source and method_named(source["method"]).guide.kind("shapley"))
    return spec.method.shapley or is_checked or is_designed_for


def _order(evidence: Evidence) -> int | str:
    """Return the order of interactions: the spec's as it is now, since it does not shape the runs, or the design's."""
    return evidence.problem.spec.method.order or evidence.manifest.layout.get("order", 1)


def planned_rows(problem: Problem) -> Layout:
    """Return the rows of an integration design. Raises SpecError if the interactions asked for are not defined."""
    if any(map(problem.splits, factor_masks(problem).values())):
        dependent.METHOD.block_rows(problem)
    return plan_rows(problem)


def questions_for(evidence: Evidence) -> list[Question]:
    """Return the questions: the Sobol' indices, and then the Shapley effects if they are wanted."""
    problem = copy.copy(evidence.analysed_problem)
    settings = problem.spec.method.model_copy(update={"order": _order(evidence)})
    problem.spec = problem.spec.model_copy(update={"method": settings})
    layout, factors = planned_rows(problem), {name: list(members) for name, members in problem.spec.factors.items()}
    manifest = dataclasses.replace(evidence.manifest, layout=layout, factors=factors)
    imagined = dataclasses.replace(evidence, manifest=manifest, load_problem=lambda: problem, target=None)
    sobol = PickFreeze(imagined, with_independent=is_dependent(evidence))
    exact_terms = None if problem.dependences or evidence.target else sobol.exact_terms
    questions = [Question(sobol.labels, len(layout["rows"]), 2, sobol.fresh_blocks, sobol.combine, exact_terms)]
    if wants_shapley(evidence):
        labels: list[Label] = [*(("shapley", (name,)) for name in factors), VARIANCE]
        blocks = functools.partial(fresh_blocks, problem)
        questions.append(Question(labels, len(factors) + 1, 1, blocks, ShapleyEffects.combine))
    target = evidence.target
    return (
        [_with_held_inputs(question, target, evidence.problem.names) for question in questions] if target else questions
    )


def _with_held_inputs(question: Question, target: Target, names: list[str]) -> Question:
    """Return the question with designs that have a column for every input of the runs, held ones included."""

    def blocks(count: int, seed: list[int]) -> tuple[Array, Callable[[Array], Array]]:
        x, terms = question.fresh_blocks(count, seed)
        return target.columns(x, names), terms

    return dataclasses.replace(question, fresh_blocks=blocks)
