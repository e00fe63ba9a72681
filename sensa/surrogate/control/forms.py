"""The shapes that a surrogate can take. Each is a function of terms, which are products of features."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.control.basis import Dictionary
from sensa.surrogate.control.blocks import BlockInputs, Features

Term = tuple[int, ...]  # ascending features, of different inputs
_CHUNK_CELLS = 1_000_000
_MOST_PARENTS = 48
_MOST_FACTORS = 6


def term_columns(terms: list[Term], features: Features) -> Array:
    """Return each term at the rows of `features`: (terms, rows)."""
    columns = np.empty((len(terms), features.size), features.dtype)
    for column, term in zip(columns, terms, strict=True):
        if len(term) < 2:
            column[:] = features[term[0]] if term else 1
            continue
        np.multiply(features[term[0]], features[term[1]], out=column)
        for feature in term[2:]:
            column *= features[feature]
    return columns


def _stacked(leading: list[Array | float], columns: Array, factors: Array | float) -> Array:
    """Return a Jacobian: the leading rows, and below them the columns times the factors."""
    jacobian = np.empty((len(leading) + len(columns), columns.shape[1]), columns.dtype)
    for row, values in zip(jacobian, leading, strict=False):
        row[:] = values
    np.multiply(columns, factors, out=jacobian[len(leading) :])
    return jacobian


@dataclass(frozen=True)
class Carriers:
    """Where a form can grow: a parent term times one more feature changes it by `values` times that feature."""

    parents: list[Term]
    values: Array  # (parents, rows)
    allowed: Array  # (parents, features)


@dataclass(frozen=True)
class Form:
    """A surrogate's functional form with its fitted parameters."""

    dictionary: Dictionary
    terms: list[Term]
    theta: Array  # the form's own parameters, then one coefficient for each term
    name: ClassVar[str]
    is_linear: ClassVar[bool] = False
    is_decomposable: ClassVar[bool] = False  # whether `mean` and `closed_variances` are known

    def value(self, columns: Array) -> Array:
        raise NotImplementedError

    def jacobian(self, columns: Array) -> Array:
        raise NotImplementedError

    def carriers(self, features: Features) -> Carriers:
        raise NotImplementedError

    def mean(self) -> float:
        raise NotImplementedError

    def closed_variances(self, masks: Array) -> Array:
        """Return Var(E[g | inputs in the mask]) for each row of masks, where the inputs are independent."""
        raise NotImplementedError

    @property
    def coefficients(self) -> Array:
        return self.theta[len(self.theta) - len(self.terms) :]

    def damping_scales(self, curvatures: Array) -> Array:
        return curvatures + 1e-9 * curvatures.max()

    def moved(self, step: Array) -> Self:
        return dataclasses.replace(self, theta=self.theta + step)

    def shifted(self, constant: float) -> Self:
        return dataclasses.replace(self, theta=np.r_[self.theta[0] + constant, self.theta[1:]])

    def scaled(self, factor: float) -> Self:
        """Return this multiple of a decomposable form."""
        raise NotImplementedError

    def with_terms(self, new: list[Term]) -> Self:
        return dataclasses.replace(self, terms=self.terms + new, theta=np.r_[self.theta, np.zeros(len(new))])

    def keeping(self, positions: list[int]) -> Self:
        leading = self.theta[: len(self.theta) - len(self.terms)]
        terms = [self.terms[position] for position in positions]
        return dataclasses.replace(self, terms=terms, theta=np.r_[leading, self.coefficients[positions]])

    def predict(self, x: Array) -> Array:
        """Predict at x of any shape (..., inputs)."""
        rows = x.shape[-2] if x.ndim > 2 else 1
        return self.predict_blocks(BlockInputs.of(x.reshape(-1, rows, x.shape[-1]))).reshape(x.shape[:-1])

    def predict_blocks(self, inputs: BlockInputs) -> Array:
        """Predict at every row of some blocks: (blocks, rows)."""
        used = sorted({feature for term in self.terms for feature in term}) or [0]
        cells_at_levels = sum(len(inputs.levels[i]) for i in self.dictionary.input_of[used].tolist())
        parts = []
        for many in _chunks(inputs.blocks, _CHUNK_CELLS // cells_at_levels):
            features = Features.of(self.dictionary, inputs.of_blocks(many), used)
            for few in _chunks(features.size // inputs.rows, _CHUNK_CELLS // (inputs.rows * (len(self.terms) + 32))):
                parts.append(self.value(term_columns(self.terms, features.of_blocks(few))).reshape(inputs.rows, -1).T)
        return np.concatenate(parts)


def _chunks(count: int, size: int) -> list[slice]:
    size = max(1, size)
    return [slice(start, start + size) for start in range(0, count, size)]


@dataclass(frozen=True)
class Expansion(Form):
    """theta[0] + the sum of the terms."""

    name = "sparse expansion"
    is_linear = True
    is_decomposable = True

    @classmethod
    def summed(cls, parts: list[Form], weights: Array) -> Self:
        """Return the weighted sum of expansions over one dictionary."""
        sums: dict[Term, float] = defaultdict(float)
        for part, weight in zip(parts, weights, strict=True):
            for term, coefficient in zip([(), *part.terms], part.theta, strict=True):
                sums[term] += weight * coefficient
        return cls(parts[0].dictionary, list(sums)[1:], np.array(list(sums.values())))

    def scaled(self, factor: float) -> Self:
        return dataclasses.replace(self, theta=factor * self.theta)

    def value(self, columns: Array) -> Array:
        return self.theta[0] + self.coefficients @ columns

    def jacobian(self, columns: Array) -> Array:
        return _stacked([1.0], columns, 1.0)

    def carriers(self, features: Features) -> Carriers:
        return _tree_carriers(self, features)

    def mean(self) -> float:
        return float(self.theta[0])

    def closed_variances(self, masks: Array) -> Array:
        members, variances = self._components
        return (~masks[:, : members.shape[1]] @ members.T == 0) @ variances

    @cached_property
    def _components(self) -> tuple[Array, Array]:
        """Each set of inputs that has terms, and their variance. Features are centred, so sets are uncorrelated."""
        input_of, by_inputs = self.dictionary.input_of.tolist(), defaultdict(list)
        for position, term in enumerate(self.terms):
            by_inputs[tuple(input_of[feature] for feature in term)].append(position)
        members, variances = np.zeros((len(by_inputs), max(self.dictionary.bases) + 1)), np.zeros(len(by_inputs))
        for row, (inputs, positions) in enumerate(by_inputs.items()):
            per_input = zip(*(self.terms[position] for position in positions), strict=True)
            covariance = math.prod(self.dictionary.gram(features) for features in per_input)
            weights = self.coefficients[positions]
            members[row, list(inputs)], variances[row] = 1, np.dot(weights, covariance) @ weights
        return members, variances


def _tree_carriers(form: Form, features: Features) -> Carriers:
    """Return as parents the largest terms and their parts, and single inputs, which may matter only in pairs."""
    dictionary, slot_of = form.dictionary, form.dictionary.slot_of.tolist()
    parents: dict[Term, None] = {(): None}
    for position in np.argsort(-np.abs(form.coefficients), kind="stable"):
        term = form.terms[position]
        parents |= dict.fromkeys([term, *(term[:i] + term[i + 1 :] for i in range(len(term)))])
        if len(parents) >= _MOST_PARENTS:
            break
    parents |= dict.fromkeys((feature,) for feature in dictionary.linear[: _MOST_PARENTS // 2])
    kept = [parent for parent in parents if len(parent) < _MOST_FACTORS]
    lacks_input = np.ones((len(kept), len(dictionary.bases)), dtype=bool)
    for lacks, parent in zip(lacks_input, kept, strict=True):
        for feature in parent:
            lacks[slot_of[feature]] = False
    return Carriers(kept, term_columns(kept, features), lacks_input.take(dictionary.slot_of, axis=1))


@dataclass(frozen=True)
class Exponential(Form):
    """theta[0] + sign * exp(theta[1] + the sum of the terms), for skewed outputs and power laws."""

    sign: float
    ceiling: float  # of the exponent
    name = "exponential of an expansion"

    def _growth(self, columns: Array) -> Array:
        return self.sign * np.exp(np.minimum(self.theta[1] + self.coefficients @ columns, self.ceiling))

    def value(self, columns: Array) -> Array:
        return self.theta[0] + self._growth(columns)

    def jacobian(self, columns: Array) -> Array:
        growth = self._growth(columns)
        return _stacked([1.0, growth], columns, growth)

    def carriers(self, features: Features) -> Carriers:
        tree = _tree_carriers(self, features)
        return Carriers(tree.parents, tree.values * self._growth(term_columns(self.terms, features)), tree.allowed)


@dataclass(frozen=True)
class Product(Form):
    """theta[0] + theta[1] * the product over inputs of (1 + the sum of that input's terms)."""

    name = "product of one-input functions"
    is_decomposable = True

    def scaled(self, factor: float) -> Self:
        return dataclasses.replace(self, theta=np.r_[factor * self.theta[:2], self.coefficients])

    def _slots(self) -> Array:
        """Return each term's input, as a position among the dictionary's."""
        return self.dictionary.slot_of[[feature for (feature,) in self.terms]]

    def _factors(self, columns: Array) -> Array:
        return 1 + ((self._slots() == np.arange(len(self.dictionary.bases))[:, None]) * self.coefficients) @ columns

    def _cofactors(self, factors: Array) -> Array:
        """Return, for each input, theta[1] times the other inputs' factors. A factor may be 0, so none is divided."""
        others = np.empty_like(factors)
        before, after = np.full_like(factors[0], self.theta[1]), np.ones_like(factors[0])
        for i in range(len(factors)):
            others[i], before = before, before * factors[i]
        for i in reversed(range(len(factors))):
            others[i], after = others[i] * after, after * factors[i]
        return others

    def value(self, columns: Array) -> Array:
        return self.theta[0] + self.theta[1] * self._factors(columns).prod(axis=0)

    def jacobian(self, columns: Array) -> Array:
        factors = self._factors(columns)
        return _stacked([1.0, factors.prod(axis=0)], columns, self._cofactors(factors)[self._slots()])

    def carriers(self, features: Features) -> Carriers:
        inputs = np.array(list(self.dictionary.bases))
        allowed = inputs[:, None] == self.dictionary.input_of
        return Carriers([()] * len(inputs), self._cofactors(self._factors(term_columns(self.terms, features))), allowed)

    def mean(self) -> float:
        return float(self.theta[0] + self.theta[1])

    def closed_variances(self, masks: Array) -> Array:
        slots, inputs = self._slots(), list(self.dictionary.bases)
        logs = np.zeros(masks.shape[1])
        for slot in np.unique(slots):
            positions = np.flatnonzero(slots == slot)
            weights = self.coefficients[positions]
            logs[inputs[slot]] = np.log1p(
                weights @ self.dictionary.gram([self.terms[i][0] for i in positions]) @ weights
            )
        return self.theta[1] ** 2 * np.expm1(masks @ logs)
