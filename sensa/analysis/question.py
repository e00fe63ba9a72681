"""Reading the user's question from the spec: which outputs count, and which rules are to be decided."""

import math

import numpy as np
from scipy.special import ndtri

from sensa.analysis.events import Event, threshold_key
from sensa.analysis.population import Population
from sensa.arrays import Array
from sensa.data.question import DependentSet, Limit, Question
from sensa.data.results import series_of
from sensa.methods.common.base import Evidence
from sensa.spec.output_checks import output_formulas
from sensa.spec.schema import SEED_INPUT, Spec

_UNMEASURABLE_ROLES = ("choice", "variability")
_LEAST_EIGENVALUE = 1e-6
_DRAWS = 2048


def question_of(population: Population, events: list[Event], evidence: Evidence) -> Question:
    """Return what the spec and the thresholds ask."""
    spec, outputs = population.spec, population.results.outputs
    behind = {event.name: frozenset(series_of(outputs[column]) for column in event.columns) for event in events}
    if spec is None:
        return Question(outputs_behind=behind)
    formulas = output_formulas(spec.model.outputs, spec.columns) if spec.model else {}
    named = {check.output for check in spec.checks}
    roles = {name: getattr(declared, "role", None) for name, declared in spec.inputs.items()}
    unmeasurable = {name for name, role in roles.items() if role in _UNMEASURABLE_ROLES}
    return Question(
        helpers=frozenset(name for formula in formulas.values() for name in formula.outputs if name not in named),
        outputs_behind=behind,
        limits=_limits(spec, events, list(outputs)),
        unmeasurable=frozenset(unmeasurable | ({SEED_INPUT} if spec.is_stochastic else set())),
        dependent_sets=_dependent_sets(evidence) if spec.is_dependent else (),
    )


def _limits(spec: Spec, events: list[Event], outputs: list[str]) -> dict[str, list[Limit]]:
    limits: dict[str, list[Limit]] = {}
    for check in spec.checks:
        if check.event:
            names = [event.name for event in events if threshold_key(event.name) == threshold_key(check.event)]
        else:
            names = [name for name in outputs if check.quantile and check.output in (None, name, series_of(name))]
        low, high = -math.inf if check.min is None else check.min, math.inf if check.max is None else check.max
        for name in names:
            limits.setdefault(name, []).append(Limit(low, high, check.quantile))
    return limits


def _dependent_sets(evidence: Evidence) -> tuple[DependentSet, ...]:
    problem, rng = evidence.analysed_problem, np.random.default_rng(0)
    found = []
    for dependence in problem.dependences:
        x = dependence.values(dependence.draw(rng.random((_DRAWS, len(dependence.members))), False))
        found.append(DependentSet(frozenset(problem.names[i] for i in dependence.members), _overlap(x)))
    return tuple(found)


def _overlap(x: Array) -> float:
    """Return the least C with Var(f) <= C * sum of E Var(f | all inputs but one), for every function f of the columns.

    Under a normal copula, 1 / C is the smallest eigenvalue of the precision matrix scaled to a unit diagonal (Amit
    1996, on the Gibbs sampler). For any other dependence this is an approximation.
    """
    scores = ndtri((x.argsort(axis=0).argsort(axis=0) + 0.5) / len(x))
    correlations = np.atleast_2d(np.corrcoef(scores.T))
    precision = np.linalg.inv(correlations + _LEAST_EIGENVALUE * np.eye(len(correlations)))
    scale = np.sqrt(np.diag(precision))
    return float(1 / max(np.linalg.eigvalsh(precision / np.outer(scale, scale))[0], _LEAST_EIGENVALUE))
