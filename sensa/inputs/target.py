"""The distribution that a question is about, where it is not the one that the runs were drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from sensa.arrays import Array
from sensa.errors import SensaError, SpecError
from sensa.inputs.copula import GaussianCopula
from sensa.inputs.marginals import EDGE, Finite, Marginal, build_marginal
from sensa.inputs.observed import shared_settings
from sensa.inputs.problem import Problem
from sensa.spec.distributions import Constant, Distribution
from sensa.spec.expressions import Expression
from sensa.spec.fields import to_number
from sensa.spec.schema import Spec
from sensa.text.phrases import listing, suggestion


@dataclass(frozen=True)
class Target:
    """The inputs that still vary, and the values of those that are held. A category is held as its position."""

    problem: Problem
    held: dict[str, float]
    changed: tuple[str, ...]  # the inputs that are held or have another distribution, directly or through a dependence

    def columns(self, x: Array, names: list[str]) -> Array:
        """Return the values of these inputs, (..., names), from those of the varying ones, (..., varying)."""
        if names == self.problem.names:
            return x
        full = np.empty((*x.shape[:-1], len(names)))
        for place, name in enumerate(names):
            full[..., place] = self.held[name] if name in self.held else x[..., self.problem.names.index(name)]
        return full

    def draw(self, u: Array, names: list[str]) -> Array:
        """Return the values of these inputs from points in the unit cube, which has an axis for each varying input."""
        return self.columns(self.problem.values(self.problem.draw(u)), names)


def target_of(
    problem: Problem, settings: Mapping[str, Distribution], observed: Mapping[str, Marginal] | None = None
) -> Target:
    """Return the problem with some inputs held at a value, and others given another distribution.

    Another distribution acts as an edit of the spec would, so correlations stay. A value is a condition: inputs that
    depend on the held one get their conditional distribution. `observed` are further marginals to replace.
    """
    marginals = dict(zip(problem.names, problem.marginals, strict=True)) | dict(observed or {})
    spec, held = problem.spec, {}
    for name, declared in settings.items():
        if isinstance(declared, Constant):
            held[name] = stored_value(name, declared.value, marginals[name].labels, marginals[name].is_integer)
        else:
            spec = spec.with_input(name, declared)
            marginals[name] = _new_marginal(spec, name, marginals[name])
    shared = [tied for names, tied in shared_settings(problem).items() if settings.keys().isdisjoint(names)]
    try:
        varying = problem if spec is problem.spec and not observed else Problem(spec, marginals, shared)
        conditional = _conditioned(varying, held) if held else varying
    except SpecError as error:
        fault = error.problems[0]
        raise SensaError(f"With {listing(settings)} set, {fault.key} cannot be sampled: {fault.message}") from None
    tied = [[problem.names[i] for i in dependence.members] for dependence in problem.dependences]
    followers = [name for names in tied if not settings.keys().isdisjoint(names) for name in names]
    return Target(conditional, held, tuple(dict.fromkeys([*settings, *followers, *(observed or ())])))


def stored_value(name: str, text: str, labels: tuple[str, ...], is_integer: bool) -> float:
    """Return a value of an input as a design stores it. Raises SensaError for one that the input cannot have."""
    if labels:
        for position, label in enumerate(labels):
            if text == label or _is_same_number(text, label):
                return float(position)
        raise SensaError(f"{name} has no category {text!r}; {suggestion(text, labels)}")
    try:
        value = to_number(text)
    except ValueError as error:
        raise SensaError(f"{name}: {error}.") from None
    if is_integer and not value.is_integer():
        raise SensaError(f"{name} takes whole numbers, and {text} is none. Round it.")
    return value


def _is_same_number(first: str, second: str) -> bool:
    try:
        return to_number(first) == to_number(second)
    except ValueError:
        return False


def _new_marginal(spec: Spec, name: str, old: Marginal) -> Marginal:
    """Return an input's new distribution, with its values stored as the old one stores them."""
    try:
        new = build_marginal(spec, name)
    except ValueError as error:
        raise SensaError(f"--set {name}: {error}.") from None
    if isinstance(new, Finite) and (new.labels or old.labels):
        texts = [new.labels[int(value)] if new.labels else f"{value:.15g}" for value in new.values]
        values = np.array([stored_value(name, text, old.labels, old.is_integer) for text in texts])
        order = np.argsort(values)
        return Finite(values[order], new.weights[order], old.labels, old.is_integer)
    if old.labels or (old.is_integer and not new.is_integer):
        kind = "categorical" if old.labels else "integer"
        raise SensaError(f"--set {name}: the runs have it as {kind}. Give a value, or use dist: {kind}.")
    return new


def _conditioned(problem: Problem, held: dict[str, float]) -> Problem:
    """Return the distribution of the other inputs, given the held values."""
    marginals = dict(zip(problem.names, problem.marginals, strict=True))
    spec = problem.spec
    for hook in spec.conditionals:
        if tied := [name for name in hook.inputs if name in held]:
            raise SensaError(
                f"{listing(tied)} cannot be held at a value, because {hook.file} ties it to other inputs. "
                "Use --given with a narrow range of it instead."
            )
    for name, value in held.items():
        text = marginals[name].labels[int(value)] if marginals[name].labels else repr(value)
        spec = spec.with_input(name, Constant(dist="constant", value=text))
    subsets = tuple(names for names in spec.method.subsets if spec.members(names) <= set(spec.varying))
    method = spec.method.model_copy(update={"subsets": subsets})
    spec = spec.with_sections(correlations=None, constraints=_open_constraints(problem, held), method=method)
    copulas = []
    for dependence in problem.dependences:
        if isinstance(dependence, GaussianCopula):
            names = [problem.names[i] for i in dependence.members]
            free, correlation = _conditional_copula(names, dependence, held)
            marginals |= free
            if len(free) > 1:
                members = tuple(map(spec.varying.index, free))
                copulas.append(GaussianCopula(members, list(free.values()), correlation, iman_conover=False))
    untouched = [item for item in shared_settings(problem).items() if held.keys().isdisjoint(item[0])]
    shared = [tied.at(tuple(map(spec.varying.index, names))) for names, tied in untouched]
    return Problem(spec, marginals, [*copulas, *shared])


def _open_constraints(problem: Problem, held: dict[str, float]) -> tuple[str, ...]:
    """Return the constraints that still involve a varying input. The held values must satisfy the others."""
    remaining = []
    for text in problem.spec.constraints:
        rule = Expression(text, problem.spec.columns)
        if not set(problem.formulas.inputs_of(rule)) <= set(held):
            remaining.append(text)
        elif not problem.formulas.evaluate(rule, {name: np.array(value) for name, value in held.items()}):
            raise SensaError(f"The values of {listing(held)} break the constraint {text!r}. Choose others.")
    return tuple(remaining)


def _conditional_copula(
    names: list[str], copula: GaussianCopula, held: dict[str, float]
) -> tuple[dict[str, Marginal], Array]:
    """Return the marginals and the correlation of a copula's free members, given the scores of the held ones."""
    marginals = dict(zip(names, copula.marginals, strict=True))
    is_held = np.array([name in held for name in names])
    if is_held.all():
        return {}, np.zeros((0, 0))
    if not is_held.any():
        return marginals, copula.correlation
    scores = np.array([_normal_score(name, marginals[name], held[name]) for name in names if name in held])
    between = copula.correlation[np.ix_(~is_held, is_held)]
    slopes = between @ np.linalg.inv(copula.correlation[np.ix_(is_held, is_held)])
    covariance = copula.correlation[np.ix_(~is_held, ~is_held)] - slopes @ between.T
    means, sds = slopes @ scores, np.sqrt(np.diag(covariance))
    free = [name for name in names if name not in held]
    shifted = {name: _shifted(marginals[name], mean, sd) for name, mean, sd in zip(free, means, sds, strict=True)}
    return shifted, covariance / np.outer(sds, sds)


def _normal_score(name: str, marginal: Marginal, value: float) -> float:
    if marginal.is_discrete:
        raise SensaError(
            f"{name} is discrete and correlated with other inputs, so it cannot be held at a value. "
            f"Use --by {name}, or --given with a condition on it."
        )
    level = float(marginal.cdf(np.array([value]))[0])
    if not 0 < level < 1:
        raise SensaError(
            f"{name} is correlated with other inputs, which have no distribution where it is {value:g}, at or beyond "
            "the end of its range. Give a value inside the range."
        )
    return float(ndtri(level))


def _shifted(marginal: Marginal, mean: float, sd: float) -> Marginal:
    if not isinstance(marginal, Finite):
        return ShiftedScores(marginal, mean, sd)
    edges = ndtr((ndtri(np.clip(np.r_[0, np.cumsum(marginal.weights)], 0, 1)) - mean) / sd)
    return Finite(marginal.values, np.diff(edges), marginal.labels, marginal.is_integer)


class ShiftedScores(Marginal):
    """A marginal whose normal scores have another mean and standard deviation."""

    def __init__(self, base: Marginal, mean: float, sd: float) -> None:
        self.base, self.mean, self.sd = base, mean, sd
        self.low, self.high, self.is_integer = base.low, base.high, base.is_integer
        self.is_logarithmic, self.is_gaussian = base.is_logarithmic, base.is_gaussian

    def from_score(self, z: Array) -> Array:
        return self.base.from_score(self.mean + self.sd * z)

    def ppf(self, q: Array) -> Array:
        return self.from_score(ndtri(np.clip(q, EDGE, 1 - EDGE)))

    def cdf(self, x: Array) -> Array:
        return ndtr((ndtri(np.clip(self.base.cdf(x), EDGE, 1 - EDGE)) - self.mean) / self.sd)
