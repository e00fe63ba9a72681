"""A quick sparse polynomial in the inputs' ranks, which shows what an output or a column follows from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.base import standardised
from sensa.methods.common.regression import mid_ranks

Term = tuple[tuple[int, int], ...]  # a product of features, each given by its input and its place there

_DEGREE = 8
_MOST_TERMS, _MOST_FACTORS = 40, 3
_SHORTLIST = 40
_EXACT = 1e-4
_SIMPLE_FIRST = 0.93  # for each degree of a term


def polynomial_features(values: Array, is_category: bool) -> Array:
    """Return functions of one input with mean 0 and variance 1, the simplest first: (features, rows)."""
    distinct, counts = np.unique(values, return_counts=True)
    if is_category:
        raw = values == distinct[np.argsort(-counts, kind="stable")[:_DEGREE], None]
    else:
        degree = min(_DEGREE, len(distinct) - 1)
        raw = np.polynomial.legendre.legvander(2 * mid_ranks(values) - 1, degree).T[1:]
        raw = np.insert(raw, min(2, degree), standardised(values[:, None])[0][:, 0], axis=0)  # for long tails
    centred = raw - raw.mean(axis=1, keepdims=True)
    return centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-9)


def term_values(term: Term, features: Sequence[Array]) -> Array:
    """Evaluate the term in every row. The empty term is 1."""
    values = np.ones(features[0].shape[1])
    for owner, place in term:
        values = values * features[owner][place]
    return values


@dataclass(frozen=True)
class Polynomial:
    terms: dict[Term, float]  # with their coefficients, for y in standard deviations
    unexplained: float  # the share of y's variance

    @property
    def inputs(self) -> list[int]:
        """The inputs that the fit uses, in the order in which it chose them."""
        return list(dict.fromkeys(owner for term in self.terms for owner, _ in term))


def fit_polynomial(features: Sequence[Array], y: Array) -> Polynomial:
    """Fit by forward selection: add the best term while it gains more than the best of as many useless ones would."""
    y, rows = standardised(y[:, None])[0][:, 0], len(y)
    stacked = np.vstack(features)
    keys = [(owner, place) for owner, of_input in enumerate(features) for place in range(len(of_input))]
    terms: list[Term] = [()]
    basis, residual = np.full((1, rows), rows**-0.5), y.copy()
    while len(terms) <= min(_MOST_TERMS, rows // 4) and residual @ residual > _EXACT * rows:
        shortlist, searched = _promising(terms, keys, stacked, features, residual)
        columns = np.array([term_values(term, features) for term in shortlist]).reshape(-1, rows)
        columns -= columns @ basis.T @ basis
        gains = (columns @ residual) ** 2 / np.maximum((columns**2).sum(axis=1), 1e-6 * rows)
        merits = gains * _SIMPLE_FIRST ** np.array([sum(place + 1 for _, place in term) for term in shortlist])
        by_chance = -np.expm1(-(2 * np.log(searched) + 4) / (rows - len(terms))) * (residual @ residual)
        if not np.any(gains > by_chance):
            break
        best = int(np.argmax(merits * (gains > by_chance)))
        terms.append(shortlist[best])
        basis = np.vstack([basis, columns[best] / np.linalg.norm(columns[best])])
        residual -= (basis[-1] @ residual) * basis[-1]
    return _pruned(terms, features, y)


def _promising(
    terms: list[Term], keys: list[tuple[int, int]], stacked: Array, features: Sequence[Array], residual: Array
) -> tuple[list[Term], int]:
    """Return the new terms that correlate most with the residual, and how many were searched."""
    # An input may act only together with another, so every input's slope can carry a product.
    slopes: list[Term] = [((owner, 0),) for owner in range(len(features))] if len(features) <= 50 else []
    parents = [term for term in dict.fromkeys(terms + slopes) if len(term) < _MOST_FACTORS]
    carriers = np.array([term_values(term, features) for term in parents])
    scores = np.abs((carriers * residual) @ stacked.T) * _SIMPLE_FIRST ** np.array([place / 2 for _, place in keys])
    owners = np.array([owner for owner, _ in keys])
    for row, parent in zip(scores, parents, strict=True):
        for owner, _ in parent:
            row[owners == owner] = 0
    best = np.argsort(-scores.ravel(), kind="stable")[:_SHORTLIST]
    places = [divmod(int(flat), len(keys)) for flat in best if scores.flat[flat] > 0]
    found = dict.fromkeys(tuple(sorted((*parents[parent], keys[key]))) for parent, key in places)
    return [term for term in found if term not in terms], scores.size


def _pruned(terms: list[Term], features: Sequence[Array], y: Array) -> Polynomial:
    """Refit by backward elimination, without the terms that only stood in for later ones."""
    while True:
        columns = np.array([term_values(term, features) for term in terms])
        inverse = np.linalg.pinv(columns @ columns.T, hermitian=True)
        coefficients = inverse @ (columns @ y)
        unexplained = float(np.sum((y - coefficients @ columns) ** 2) / (len(y) - len(terms)))
        losses = np.r_[np.inf, (coefficients**2 / np.diag(inverse))[1:]]
        if losses.min() > 10 * max(unexplained, _EXACT):
            return Polynomial(dict(zip(terms, coefficients.tolist(), strict=True)), min(unexplained, 1.0))
        del terms[int(losses.argmin())]
