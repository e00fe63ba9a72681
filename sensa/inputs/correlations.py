"""From the correlations that a spec asks for to those of the normal scores."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from sensa.arrays import Array
from sensa.errors import SpecError
from sensa.inputs.copula import GaussianCopula
from sensa.inputs.linking import connected_components
from sensa.inputs.marginals import SCORE_WEIGHTS, SCORES, Marginal
from sensa.spec.schema import Correlations, Spec
from sensa.spec.tables import correlation_pairs
from sensa.text.phrases import listing

_SMALLEST_EIGENVALUE = 1e-9
_HERMITE_TERMS = 120


def build_copulas(spec: Spec, given: Correlations, marginals: Sequence[Marginal]) -> list[GaussianCopula]:
    names = spec.varying
    pairs = [(names.index(a), names.index(b), value) for a, b, value in correlation_pairs(spec)]
    scores, asked, problems = {}, {}, []
    for number, (i, j, value) in enumerate(pairs):
        try:
            scores[i, j] = scores[j, i] = _score_correlation(given.kind, marginals[i], marginals[j], value)
            asked[i, j] = asked[j, i] = value
        except ValueError as error:
            path = ("correlations", "pairs", number) if given.pairs else ("correlations",)
            problems.append(spec.source.problem(path, f"{names[i]} with {names[j]}: {error}"))
    if problems:
        raise SpecError(problems)
    copulas = []
    for members in connected_components([pair[:2] for pair in pairs]):
        matrix = np.array([[scores.get((i, j), float(i == j)) for j in members] for i in members])
        linked = [marginals[i] for i in members]
        if not _is_positive_definite(matrix):
            wanted = np.array([[asked.get((i, j), float(i == j)) for j in members] for i in members])
            message = _contradiction_message([names[i] for i in members], linked, given.kind, matrix, wanted)
            raise spec.source.error(("correlations",), message)
        copulas.append(GaussianCopula(members, linked, matrix, given.iman_conover))
    return copulas


def _score_correlation(kind: str, first: Marginal, second: Marginal, wanted: float) -> float:
    if len(first.labels) > 2 or len(second.labels) > 2:
        raise ValueError("categories have no order to correlate; use an integer input, or conditionals")
    reach = [implied_correlation(kind, first, second, end) for end in (-1.0, 1.0)]
    if not reach[0] < wanted < reach[1]:
        raise ValueError(
            f"a {kind} correlation of {wanted:g} cannot be attained with these distributions; "
            f"choose one between {reach[0]:.4f} and {reach[1]:.4f}"
        )
    return brentq(lambda r: implied_correlation(kind, first, second, r) - wanted, -1, 1, xtol=1e-12)


def implied_correlation(kind: str, first: Marginal, second: Marginal, r: float) -> float:
    """Return the correlation of this kind when the normal scores have correlation r, by Mehler's series."""
    if kind == "gaussian":
        return r
    if kind == "spearman" and not (first.is_discrete or second.is_discrete):
        return 6 / math.pi * math.asin(r / 2)
    (f, a), (g, b) = _standardised(kind, first), _standardised(kind, second)
    powers = np.arange(1, _HERMITE_TERMS + 1)
    # Discrete inputs converge slowly near r = 1 and -1, where the remainder is known directly.
    end = 1.0 if r > 0 else -1.0
    remainder = SCORE_WEIGHTS @ (f * (g if r > 0 else g[::-1])) - (a * b) @ end**powers
    return float((a * b) @ r**powers + remainder * abs(r) ** (_HERMITE_TERMS + 1))


@functools.lru_cache(maxsize=256)
def _standardised(kind: str, marginal: Marginal) -> tuple[Array, Array]:
    """Return the standardised input (or its rank) at `SCORES`, and its orthonormal Hermite coefficients."""
    if kind == "pearson" and math.isnan(marginal.moments[1]):
        raise ValueError("an input without a finite variance has no pearson correlation; use spearman")
    f = marginal.from_score(SCORES)
    f = marginal.cdf(f) if kind == "spearman" else f
    f = f - SCORE_WEIGHTS @ f
    f = f / math.sqrt(SCORE_WEIGHTS @ f**2)
    previous, current, coefficients = np.ones_like(SCORES), SCORES, []
    for degree in range(1, _HERMITE_TERMS + 1):
        coefficients.append(SCORE_WEIGHTS @ (f * current))
        previous, current = current, (SCORES * current - math.sqrt(degree) * previous) / math.sqrt(degree + 1)
    return f, np.array(coefficients)


def _is_positive_definite(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] > _SMALLEST_EIGENVALUE)


def nearest_valid(matrix: Array, floor: float = 0.005) -> Array:
    """Return the nearest correlation matrix, by Higham's alternating projections.

    The floor on the eigenvalues keeps the result valid when it is rounded and typed in.
    """
    current, correction = matrix, np.zeros_like(matrix)
    for _ in range(300):
        eigenvalues, vectors = np.linalg.eigh(current - correction)
        projected = (vectors * np.maximum(eigenvalues, floor)) @ vectors.T
        correction = projected - (current - correction)
        current = projected.copy()
        np.fill_diagonal(current, 1.0)
    return current


def _contradiction_message(names: list[str], marginals: list[Marginal], kind: str, scores: Array, wanted: Array) -> str:
    involved = list(range(len(names)))
    for candidate in np.argsort(np.abs(np.linalg.eigh(scores)[1][:, 0])):
        rest = [i for i in involved if i != candidate]
        if not _is_positive_definite(scores[np.ix_(rest, rest)]):
            involved = rest
    nearest, width = nearest_valid(scores), max(map(len, names))
    lines = [
        f"the correlations of {listing((names[i] for i in involved), 20)} contradict each other: the matrix"
        + (" of their normal scores" if _is_positive_definite(wanted) else "")
        + " is not positive definite. Pairs left out count as 0. Revise them; the nearest valid matrix is"
    ]
    for name, first, row in zip(names, marginals, nearest, strict=True):
        values = [
            1.0 if first is second else implied_correlation(kind, first, second, r)
            for second, r in zip(marginals, row, strict=True)
        ]
        lines.append(f"    {name:<{width}}  [{', '.join(f'{value:7.4f}' for value in values)}]")
    return "\n".join(lines)
