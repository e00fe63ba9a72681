"""Sparse regression: forward selection of terms, with backward elimination after each round."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.control.forms import Carriers, Expansion, Exponential, Form, Product, Term
from sensa.surrogate.control.least_squares import LeastSquares
from sensa.surrogate.control.search import Search
from sensa.surrogate.control.training import TrainingBlocks

_POOL = 72  # candidates that pass the screening in each round
_LEAST_F_RATIO = 9.0  # for a term to enter; it leaves below half of this
_MOST_ROUNDS = 24
_PRIOR, _SIMPLE_FIRST = 0.9, 0.1  # for each unit of a term's complexity


class Pace(NamedTuple):
    """How many terms a round may add: `share` of those that there are, or else `least`."""

    least: int
    share: float


CAREFUL, FAST = Pace(6, 0.5), Pace(12, 0.75)  # large rounds let in more false terms, above all with few runs


def fit_expansion(data: TrainingBlocks, most_terms: int) -> Form:
    return Search(train_expansion, data, most_terms).finish()


def fit_product(data: TrainingBlocks, most_terms: int) -> Form:
    return Search(train_product, data, most_terms).finish()


def train_expansion(data: TrainingBlocks, most_terms: int, pace: Pace = CAREFUL) -> Iterator[Form]:
    """Grow a sparse polynomial chaos expansion, with hat functions beside the polynomials."""
    return _grow(Expansion(data.dictionary, [], np.array([data.whole.y.mean()])), data, most_terms, pace)


def train_product(data: TrainingBlocks, most_terms: int, pace: Pace = CAREFUL) -> Iterator[Form]:
    """Grow a product of functions of one input each."""
    y = data.whole.y
    floor, _ = _floor_and_sign(y)
    return _grow(Product(data.dictionary, [], np.array([floor, y.mean() - floor])), data, most_terms, pace)


def train_exponential(data: TrainingBlocks, most_terms: int, pace: Pace = CAREFUL) -> Iterator[Form]:
    """Grow the exponential of a sparse expansion."""
    y = data.whole.y
    floor, sign = _floor_and_sign(y)
    theta = np.array([floor, np.log(abs(y.mean() - floor))])
    ceiling = float(np.log(30 * np.abs(y - floor).max()))
    return _grow(Exponential(data.dictionary, [], theta, sign, ceiling), data, most_terms // 2, pace)


def _floor_and_sign(y: Array) -> tuple[float, float]:
    """Return a first guess at the level from which y grows, just beyond its short tail, and the direction."""
    sign = 1.0 if np.mean((y - y.mean()) ** 3) >= 0 else -1.0
    lowest = np.min(sign * y)
    return sign * (lowest - 0.1 * (sign * y.mean() - lowest) - 1e-6), sign


def _grow(form: Form, data: TrainingBlocks, most_terms: int, pace: Pace) -> Iterator[Form]:
    """Yield the form, and then the form after each round of adding and dropping terms."""
    yield form
    fit = LeastSquares(data.training, form)
    for _ in range(_MOST_ROUNDS):
        count = len(fit.form.terms)
        room = min(most_terms - count, max(pace.least, int(pace.share * count)))
        if room <= 0 or not _add_terms(fit, data, room):
            return
        fit.improve(steps=4)
        if len(kept := _backward_elimination(fit)) < len(fit.form.terms):
            fit.keep(kept)
            fit.improve(steps=2)
        yield fit.form


def _with_ridge(fit: LeastSquares) -> Array:
    normal = fit.linearisation.normal
    return normal + np.diag(fit.round_off * np.diag(normal) + 1e-30)


def _backward_elimination(fit: LeastSquares) -> list[int]:
    """Return the positions of the terms that still help, now that later ones have been added."""
    count = len(fit.form.terms)
    inverse = np.linalg.inv(_with_ridge(fit))[-count:, -count:]
    weights, kept = fit.form.coefficients, np.ones(count, dtype=bool)
    while kept.sum() > 1:
        losses = np.where(kept, weights**2 / np.maximum(inverse.diagonal(), 1e-300), np.inf)
        if losses[weakest := losses.argmin()] > _LEAST_F_RATIO / 2 * fit.error:
            break
        pivot = inverse[weakest] / inverse[weakest, weakest]
        weights = weights - pivot * weights[weakest]
        inverse = inverse - np.outer(pivot, inverse[weakest])
        kept[weakest] = False
    return np.flatnonzero(kept).tolist()


def _add_terms(fit: LeastSquares, data: TrainingBlocks, room: int) -> bool:
    """Add up to `room` terms: screen every candidate roughly, then choose exactly. Return whether any was added."""
    features = fit.sample.features
    carriers = fit.in_precision(fit.form).carriers(features)
    pool = _screened(fit, data, carriers)
    if not pool:
        return False
    slopes = np.empty((len(pool), features.size), features.dtype)
    for slope, (parent, feature) in zip(slopes, pool.values(), strict=True):
        np.multiply(carriers.values[parent], features[feature], out=slope)
    slopes, terms = fit.sample.whiten(slopes), list(pool)
    cross, gram = (fit.linearisation.jacobian @ slopes.T).astype(float), (slopes @ slopes.T).astype(float)
    complexity = data.dictionary.complexity.tolist()
    priors = _PRIOR ** np.array([sum(complexity[feature] for feature in term) for term in terms])
    chosen = _forward_selection(fit, slopes, cross, gram, priors, room)
    if chosen:
        fit.add([terms[i] for i in chosen], slopes[chosen], cross[:, chosen], gram[np.ix_(chosen, chosen)])
    return bool(chosen)


def _screened(fit: LeastSquares, data: TrainingBlocks, carriers: Carriers) -> dict[Term, tuple[int, int]]:
    """Return the new terms that correlate best with the residual, each with its carrier and its last feature."""
    dictionary, features, parents = data.dictionary, data.training.features.single, carriers.parents
    gradient = fit.sample.whiten(fit.residual, transposed=True)
    values = carriers.values.astype(np.float32, copy=False)
    correlation = features.inner_products(values * (gradient / np.abs(gradient).max()).astype(np.float32))
    gains = data.gains[dictionary.input_of].astype(np.float32)
    magnified = float(data.steady) + _sums_over(parents, gains)[:, None] + gains
    scores = correlation**2 / (features.squared.inner_products(values * values) * magnified)
    scores[~(np.isfinite(scores) & carriers.allowed)] = 0
    simplicity = np.outer(
        _SIMPLE_FIRST ** _sums_over(parents, dictionary.complexity), _SIMPLE_FIRST**dictionary.complexity
    )
    pool: dict[Term, tuple[int, int]] = {}
    present = set(fit.form.terms)
    # Screening underrates a term that the present ones nearly span, so simple terms get places of their own.
    for score, places in ((scores, _POOL // 2), (scores * simplicity, _POOL)):
        for position in _largest(score.ravel(), 4 * _POOL + 3 * len(present)).tolist():
            parent, feature = divmod(position, scores.shape[1])
            if (term := tuple(sorted((*parents[parent], feature)))) not in present:
                pool[term] = parent, feature
                if len(pool) == places:
                    break
    return pool


def _sums_over(terms: list[Term], of_feature: Array) -> Array:
    """Return, for each term, the sum of its features' values."""
    values = of_feature.tolist()
    return np.array([sum(values[feature] for feature in term) for term in terms], dtype=of_feature.dtype)


def _largest(values: Array, count: int) -> Array:
    """Return the positions of the `count` largest positive values, largest first, without sorting the rest."""
    cut = max(0, len(values) - count)
    top = np.flatnonzero(values >= max(np.partition(values, cut)[cut], np.finfo(values.dtype).tiny))
    return top[np.argsort(-values[top], kind="stable")[:count]]


def _forward_selection(
    fit: LeastSquares, candidates: Array, cross: Array, gram: Array, priors: Array, room: int
) -> list[int]:
    """Return the candidates that most reduce the residual, one at a time (orthogonal least squares).

    `cross` holds their products with the rows of the Jacobian, and `gram` those with one another.
    """
    residual, rows = fit.residual, len(fit.residual)
    least_new = max(1e-7, 30 * fit.round_off) * gram.diagonal()
    projection = np.linalg.solve(_with_ridge(fit), cross)
    gram = gram - cross.T @ projection
    correlation = candidates @ residual - projection.T @ (fit.linearisation.jacobian @ residual)
    left, chosen, first = fit.error * rows, [], 0.0
    for _ in range(room):
        gains = np.where(gram.diagonal() > least_new, correlation**2 / gram.diagonal(), 0)
        best = int((gains * priors).argmax())
        first = first or gains[best]
        # Far weaker terms wait for the next round, whose candidates may suit them better.
        if not gains[best] > max(_LEAST_F_RATIO * left / rows, 1e-3 * first):
            break
        chosen.append(best)
        pivot = gram[best] / gram[best, best]
        correlation = correlation - pivot * correlation[best]
        gram -= pivot[:, None] * gram[best]
        left -= gains[best]
    return chosen
