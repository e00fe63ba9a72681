"""Reading the user's question from the spec: which outputs count, and which rules are to be decided."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from sensa.analysis.outcomes.events import Event, threshold_key
from sensa.analysis.population import Population
from sensa.arrays import Array
from sensa.data.question import DependentSet, Limit, Question
from sensa.data.results import series_of
from sensa.methods.common.base import Evidence
from sensa.spec.output_checks import output_formulas
from sensa.spec.schema import SEED_INPUT, Check, Spec

_UNMEASURABLE_ROLES = ("choice", "variability")
_LEAST_EIGENVALUE = 1e-6
_DRAWS = 2048


def question_of(population: Population, events: list[Event], evidence: Evidence) -> Question:
    """Return what the spec and the thresholds ask."""
    spec, outputs = population.spec, population.results.outputs
    if spec is None:
        return with_events(Question(), events, outputs)
    formulas = output_formulas(spec.model.outputs, spec.columns) if spec.model else {}
    named = {check.output for check in spec.checks}
    unmeasurable = {name for name, declared in spec.inputs.items() if declared.role in _UNMEASURABLE_ROLES}
    question = Question(
        spec,
        helpers=frozenset(name for formula in formulas.values() for name in formula.outputs if name not in named),
        limits=_quantile_limits(spec, outputs),
        rules=len(spec.checks),
        has_index_rules=any(not (check.event or check.quantile) for check in spec.checks),
        unmeasurable=frozenset(unmeasurable | ({SEED_INPUT} if spec.is_stochastic else set())),
        dependent_sets=_dependent_sets(evidence) if spec.is_dependent else (),
    )
    return with_events(question, events, outputs)


def with_events(question: Question, events: list[Event], outputs: Sequence[str]) -> Question:
    """Return the question with these thresholds too, and the rules on them. `outputs` are those of the results."""
    behind, limits = dict(question.outputs_behind), dict(question.limits)
    for event in events:
        behind[event.name] = frozenset(series_of(outputs[column]) for column in event.columns)
        key = threshold_key(event.name)
        checks = question.spec.checks if question.spec else ()
        limits[event.name] = [limit_of(check) for check in checks if threshold_key(check.event or "") == key]
    return dataclasses.replace(question, outputs_behind=behind, limits=limits)


def limit_of(check: Check) -> Limit:
    """Return the range that a rule allows."""
    low, high = -math.inf if check.min is None else check.min, math.inf if check.max is None else check.max
    return Limit(low, high, check.quantile)


def _quantile_limits(spec: Spec, outputs: Sequence[str]) -> dict[str, list[Limit]]:
    checks = [check for check in spec.checks if check.quantile]
    return {
        name: [limit_of(check) for check in checks if check.output in (None, name, series_of(name))] for name in outputs
    }


def _dependent_sets(evidence: Evidence) -> tuple[DependentSet, ...]:
    problem, rng = evidence.analysed_problem, np.random.default_rng(0)
    found = []
    for dependence in problem.dependences:
        x = dependence.values(dependence.draw(rng.random((_DRAWS, len(dependence.members))), False))
        found.append(DependentSet(frozenset(problem.names[i] for i in dependence.members), _overlap(x)))
    return tuple(found)


def _overlap(x: Array) -> float:
    """Return the least C with Var(f) <= C * sum of E Var(f | all inputs but one), for every function f of the columns.

    Under a normal copula, 1 / C is the smallest eigenvalue of the precision matrix scaled to a unit diagonal: the
    spectral gap of the Gibbs sampler. For any other dependence this is an approximation.
    """
    scores = ndtri((x.argsort(axis=0).argsort(axis=0) + 0.5) / len(x))
    correlations = np.atleast_2d(np.corrcoef(scores.T))
    precision = np.linalg.inv(correlations + _LEAST_EIGENVALUE * np.eye(len(correlations)))
    scale = np.sqrt(np.diag(precision))
    return float(1 / max(np.linalg.eigvalsh(precision / np.outer(scale, scale))[0], _LEAST_EIGENVALUE))
