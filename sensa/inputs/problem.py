"""A spec's inputs made ready for sampling."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Column
from sensa.errors import SpecError
from sensa.inputs.constraints import build_constrained
from sensa.inputs.dependence import Dependence
from sensa.inputs.formulas import Formulas
from sensa.inputs.hooks import UserConditionals
from sensa.inputs.marginals import Marginal, build_marginal
from sensa.spec.expressions import ExpressionError
from sensa.spec.schema import Spec
from sensa.text.numbers import number_or_text
from sensa.text.phrases import listing


class Problem:
    """The joint distribution of the varying inputs.

    A state is an array (rows, inputs). It holds the values of independent inputs, and each dependence's internal
    coordinates for its members.
    """

    def __init__(
        self, spec: Spec, marginals: Mapping[str, Marginal] | None = None, dependences: Iterable[Dependence] = ()
    ) -> None:
        """Build the distribution. Any `marginals` take the place of the spec's."""
        self.spec, self.names = spec, spec.varying
        self.marginals = _marginals(spec, marginals or {})
        self.formulas = Formulas(spec)
        self.dependences = [*self._dependences(), *dependences]
        tied = {member for dependence in self.dependences for member in dependence.members}
        self.independent = [i for i in range(len(self.names)) if i not in tied]

    def _dependences(self) -> list[Dependence]:
        spec = self.spec
        found = build_constrained(spec, self.marginals, self.formulas)
        if spec.correlations:
            from sensa.inputs.correlations import build_copulas  # loads scipy.optimize and scipy.linalg

            found += build_copulas(spec, spec.correlations, self.marginals)
        for position, hook in enumerate(spec.conditionals):
            members = tuple(map(self.names.index, hook.inputs))
            marginals = [self.marginals[i] for i in members]
            if any(marginal.is_discrete for marginal in marginals):
                raise spec.source.error(
                    ("conditionals", position), "needs continuous inputs; derive a discrete one from them"
                )
            found.append(UserConditionals(members, hook.inputs, marginals, spec.path_of(hook.file)))
        tied = [self.names[member] for dependence in found for member in dependence.members]
        if twice := [name for name in self.names if tied.count(name) > 1]:
            raise spec.source.error(
                ("constraints" if spec.constraints else "conditionals",),
                f"{listing(twice)} can be in only one of correlations, constraints and conditionals; "
                "to combine them, write the joint distribution as conditionals",
            )
        return found

    def mask(self, names: Iterable[str]) -> Array:
        chosen = set(names)
        return np.array([name in chosen for name in self.names])

    def splits(self, mask: Array) -> list[str]:
        """Return the inputs of a dependence that lies partly inside the mask, if there is one."""
        for dependence in self.dependences:
            if 0 < mask[list(dependence.members)].sum() < len(dependence.members):
                return [self.names[i] for i in dependence.members]
        return []

    def draw(self, u: Array, match_sample: bool = False) -> Array:
        """Map points of the unit cube to states."""
        state = np.empty(u.shape)
        for i in self.independent:
            state[:, i] = self.marginals[i].ppf(u[:, i])
        for dependence in self.dependences:
            members = list(dependence.members)
            state[:, members] = dependence.draw(u[:, members], match_sample)
        return state

    def take(self, base: Array, donor: Array, taken: Array) -> Array:
        """See `Dependence.take`."""
        state = np.where(taken, donor, base)
        for dependence in self.dependences:
            members = list(dependence.members)
            taken_members = taken[..., members]
            if taken_members.any() and not taken_members.all():
                state[:, members] = dependence.take(base[:, members], donor[:, members], taken_members)
        return state

    def values(self, state: Array) -> Array:
        """Convert states to the inputs' values."""
        x = state.copy() if self.dependences else state
        for dependence in self.dependences:
            members = list(dependence.members)
            x[:, members] = dependence.values(state[:, members])
        return x

    def columns(self) -> tuple[Column, ...]:
        columns = {name: Column(name, "category", (text,)) for name, text in self.formulas.constant_texts.items()}
        for name, marginal in zip(self.names, self.marginals, strict=True):
            kind = "category" if marginal.labels else "integer" if marginal.is_integer else "real"
            columns[name] = Column(name, kind, marginal.labels)
        integers = {name for name, column in columns.items() if column.is_whole}
        for name, formula in self.formulas.derived.items():
            if formula.is_integer(integers):
                integers.add(name)
            columns[name] = Column(name, "integer" if name in integers else "real")
        return tuple(columns[name] for name in self.spec.columns)

    def _typed(self, x: Array) -> dict[str, Array]:
        """Return the varying inputs as expressions see them, with a category as its label."""
        return {
            name: _categories(marginal.labels)[column.astype(int)] if marginal.labels else column
            for name, marginal, column in zip(self.names, self.marginals, x.T, strict=True)
        }

    def named_values(self, x: Array, names: Sequence[str]) -> dict[str, Array]:
        """Return these inputs, which may be constant or derived, from the values of the varying ones."""
        if not names:
            return {}
        values: dict[str, Any] = self.formulas.constants | self._typed(x)
        for name, formula in self.formulas.derived.items():
            values[name] = formula.evaluate(values)
        return {name: np.broadcast_to(values[name], len(x)) for name in names}

    def table(self, x: Array) -> Array:
        """Compute every column of the design, from the values of the varying inputs."""
        spec = self.spec
        if spec.columns == self.names:
            return x
        table = np.zeros((len(x), len(spec.columns)))
        table[:, [spec.columns.index(name) for name in self.names]] = x
        values: dict[str, Any] = self.formulas.constants | self._typed(x)
        for name, formula in self.formulas.derived.items():
            try:
                values[name] = np.broadcast_to(formula.evaluate(values), len(x))
            except ExpressionError as error:
                raise spec.source.error(("derived", name), str(error)) from None
            if len(bad := np.flatnonzero(~np.isfinite(values[name]))):
                at = listing(f"{used} = {np.broadcast_to(values[used], len(x))[bad[0]]}" for used in formula.names)
                raise spec.source.error(
                    ("derived", name), f"has no finite value for {at or 'any row'}; change it or the inputs' ranges"
                )
            table[:, spec.columns.index(name)] = values[name]
        return table


def _categories(labels: tuple[str, ...]) -> Array:
    typed = [number_or_text(label) for label in labels]
    return np.array(labels if any(isinstance(value, str) for value in typed) else typed)


def _marginals(spec: Spec, given: Mapping[str, Marginal]) -> list[Marginal]:
    marginals, problems = [], []
    for name in spec.varying:
        try:
            marginals.append(given.get(name) or build_marginal(spec, name))
        except ValueError as error:
            problems.append(spec.source.problem(("inputs", name), str(error)))
        except SpecError as error:
            problems += error.problems
    if problems:
        raise SpecError(problems)
    return marginals
