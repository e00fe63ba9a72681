"""Sparse regression: forward selection of terms with backward elimination, stopped early on validation rows."""

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.control.forms import Expansion, Exponential, Form, Product, Term, term_columns
from sensa.surrogate.control.training import TrainingBlocks

EXACT = 1e-15  # a share of the variance below which nothing is left to fit
_POOL = 72  # candidates that pass the screening in each round
_LEAST_F_RATIO = 9.0  # for a term to enter; it leaves below half of this
_PATIENCE = 3  # rounds without a gain before early stopping
_MOST_ROUNDS = 24
_PRIOR, _SIMPLE_FIRST = 0.9, 0.1  # for each unit of a term's complexity


def fit_expansion(data: TrainingBlocks, most_terms: int) -> Form:
    """Fit a sparse polynomial chaos expansion, with hat functions beside the polynomials."""
    return _grow(Expansion(data.dictionary, [], np.array([data.y.mean()])), data, most_terms)


def fit_product(data: TrainingBlocks, most_terms: int) -> Form:
    """Fit a product of functions of one input each."""
    floor, _ = _floor_and_sign(data.y)
    return _grow(Product(data.dictionary, [], np.array([floor, data.y.mean() - floor])), data, most_terms)


def fit_exponential(data: TrainingBlocks, most_terms: int) -> Form:
    """Fit the exponential of a sparse expansion."""
    floor, sign = _floor_and_sign(data.y)
    theta = np.array([floor, np.log(abs(data.y.mean() - floor))])
    ceiling = np.log(30 * np.abs(data.y - floor).max())
    return _grow(Exponential(data.dictionary, [], theta, sign, ceiling), data, most_terms // 2)


def _floor_and_sign(y: Array) -> tuple[float, float]:
    """Return a first guess at the level from which y grows, just beyond its short tail, and the direction."""
    sign = 1.0 if np.mean((y - y.mean()) ** 3) >= 0 else -1.0
    lowest = np.min(sign * y)
    return sign * (lowest - 0.1 * (sign * y.mean() - lowest) - 1e-6), sign


def _grow(form: Form, data: TrainingBlocks, most_terms: int) -> Form:
    """Add terms in rounds until the validation error stops falling, then refit the best form on all rows."""
    coarse = data.features[:, : data.cut].astype(np.float32)
    squares = coarse * coarse
    columns = term_columns(form.terms, data.features)
    best, best_error, rounds_without_gain = form, data.held_out_error(form, columns), 0
    for _ in range(_MOST_ROUNDS):
        if len(form.terms) >= most_terms or rounds_without_gain == _PATIENCE or best_error < EXACT:
            break
        room = min(most_terms - len(form.terms), max(6, len(form.terms) // 2))
        new = _next_terms(form, data, columns[:, : data.cut], (coarse, squares), room)
        if not new:
            break
        columns = np.vstack([columns, term_columns(new, data.features)])
        form, _ = data.fit(form.with_terms(new), columns[:, : data.cut], steps=4)
        if len(kept := _backward_elimination(form, data, columns[:, : data.cut])) < len(form.terms):
            columns = columns[kept]
            form, _ = data.fit(form.keeping(kept), columns[:, : data.cut], steps=2)
        error = data.held_out_error(form, columns)
        rounds_without_gain = 0 if error < 0.97 * best_error else rounds_without_gain + 1
        if error < best_error:
            best, best_error = form, error
    return data.fit(best, term_columns(best.terms, data.features), steps=5)[0]


def _backward_elimination(form: Form, data: TrainingBlocks, columns: Array) -> list[int]:
    """Return the positions of the terms that still help, now that later ones have been added."""
    jacobian, residual = data.whiten(form.jacobian(columns)), data.whiten(data.y[: data.cut] - form.value(columns))
    normal, count = jacobian @ jacobian.T, len(form.terms)
    inverse = np.linalg.inv(normal + np.diag(1e-10 * np.diag(normal) + 1e-30))[-count:, -count:]
    weights, kept = form.coefficients, np.ones(count, dtype=bool)
    while kept.sum() > 1:
        losses = np.where(kept, weights**2 / np.maximum(np.diag(inverse), 1e-300), np.inf)
        if losses[weakest := losses.argmin()] > _LEAST_F_RATIO / 2 * np.mean(residual**2):
            break
        pivot = inverse[weakest] / inverse[weakest, weakest]
        weights, inverse, kept[weakest] = (
            weights - pivot * weights[weakest],
            inverse - np.outer(pivot, inverse[weakest]),
            False,
        )
    return np.flatnonzero(kept).tolist()


def _next_terms(form: Form, data: TrainingBlocks, columns: Array, coarse: tuple[Array, Array], room: int) -> list[Term]:
    """Return up to `room` new terms: screen every candidate roughly, then choose exactly among the best."""
    features = data.features[:, : data.cut]
    residual = data.whiten(data.y[: data.cut] - form.value(columns))
    gradient = (residual.reshape(-1, len(data.matrix)) @ data.matrix.T).ravel()
    carriers = form.carriers(features, columns)
    gains = data.gains[data.dictionary.input_of]
    magnified = data.steady + np.array([gains[list(parent)].sum() for parent in carriers.parents])[:, None] + gains
    with np.errstate(all="ignore"):
        values = carriers.values.astype(np.float32)
        correlation = (values * (gradient / np.abs(gradient).max()).astype(np.float32)) @ coarse[0].T
        scores = (
            np.nan_to_num(correlation**2 / ((values * values) @ coarse[1].T * magnified), posinf=0) * carriers.allowed
        )
    complexity = data.dictionary.complexity
    of_candidate = np.array([complexity[list(parent)].sum() for parent in carriers.parents])[:, None] + complexity
    pool: dict[Term, Array] = {}
    present = set(form.terms)
    # Screening underrates a term that the present ones nearly span, so simple terms get places of their own.
    for score, places in ((scores, _POOL // 2), (scores * _SIMPLE_FIRST**of_candidate, _POOL)):
        for flat in _largest(score.ravel(), 4 * _POOL + 3 * len(present)):
            parent, feature = divmod(int(flat), scores.shape[1])
            if len(pool) == places or not score[parent, feature] > 0:
                break
            if (term := tuple(sorted((*carriers.parents[parent], feature)))) not in present:
                pool[term] = carriers.values[parent] * features[feature]
    if not pool:
        return []
    candidates = data.whiten(np.array(list(pool.values())))
    priors = _PRIOR ** np.array([complexity[list(term)].sum() for term in pool])
    chosen = _forward_selection(data.whiten(form.jacobian(columns)), candidates, priors, residual, room)
    return [list(pool)[i] for i in chosen]


def _largest(values: Array, count: int) -> Array:
    """Return the positions of the `count` largest values, largest first, without sorting the rest."""
    cut = max(0, len(values) - count)
    top = np.flatnonzero(values >= np.partition(values, cut)[cut])
    return top[np.argsort(-values[top], kind="stable")[:count]]


def _forward_selection(present: Array, candidates: Array, priors: Array, residual: Array, room: int) -> list[int]:
    """Return the candidates that most reduce the residual, one at a time (orthogonal least squares)."""
    normal = present @ present.T
    normal += np.diag(1e-10 * np.diag(normal) + 1e-300)
    cross, gram = present @ candidates.T, candidates @ candidates.T
    sizes = np.diag(gram).copy()
    projection = np.linalg.solve(normal, cross)
    gram -= cross.T @ projection
    correlation = candidates @ residual - projection.T @ (present @ residual)
    left, chosen, first = residual @ residual, [], 0.0
    for _ in range(room):
        is_new = np.diag(gram) > 1e-7 * sizes
        gains = np.where(is_new, correlation**2 / np.where(is_new, np.diag(gram), 1), 0)
        best = int((gains * priors).argmax())
        first = first or gains[best]
        # Far weaker terms wait for the next round, whose candidates may suit them better.
        if gains[best] <= max(_LEAST_F_RATIO * left / len(residual), 1e-3 * first):
            break
        chosen.append(best)
        pivot = gram[best] / gram[best, best]
        correlation, gram, left = (
            correlation - pivot * correlation[best],
            gram - np.outer(pivot, gram[best]),
            left - gains[best],
        )
    return chosen
