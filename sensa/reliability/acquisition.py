"""Choosing the next runs: some search the tails, and the others go where the fit's doubt matters most."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri, stdtr
from scipy.stats import rankdata

from sensa.arrays import Array
from sensa.data.outcomes import FEWEST_EVENTS
from sensa.reliability.estimate import NEGLIGIBLE, ChanceEstimate
from sensa.reliability.gaussian_process import MATERN
from sensa.reliability.hyperparameters import fit_process
from sensa.reliability.space import NormalSpace
from sensa.reliability.tail_search import MAX_DEPTH

_CANDIDATES = 300
_DRAWS = 300
_FIRST_DEPTH = 4.0  # until a run has searched, the estimate is too poor to justify going further
_SEARCHED_SHARE = 0.1  # of the chance: a smaller region than this is not searched for


def choose_points(estimates: Sequence[ChanceEstimate], count: int, error: float, rng: np.random.Generator) -> Array:
    """Return `count` points in standard normal space, shared among the thresholds.

    `error` is the half width that is aimed at, as a share of each chance.
    """
    space = estimates[0].limit_state.space
    points = np.zeros((0, space.dimension))
    for position, turn in enumerate(rng.permutation(len(estimates))):
        share = math.ceil((count - len(points)) / (len(estimates) - position))
        estimates[turn].search.assume_safe(points)
        points = np.vstack([points, _points_for(estimates[turn], share, error, rng)])
    for _ in range(100):  # a row with an undefined derived input cannot be written, so move it inwards
        is_defined = space.is_defined(space.values(points))
        if is_defined.all():
            break
        points[~is_defined] *= 0.95
    return points


def _points_for(estimate: ChanceEstimate, count: int, error: float, rng: np.random.Generator) -> Array:
    """Return points for one threshold. At least a quarter of them look for what the fit may have missed."""
    is_lost = not estimate.rare_runs and estimate.probability < NEGLIGIBLE and estimate.runs.is_chosen.sum() >= 4
    points = _descent_points(estimate, count // 2 * is_lost, rng)
    points = np.vstack([points, _search_points(estimate, count - len(points), error, rng)])
    points = np.vstack([points, _spread_points(estimate, points, (count - len(points)) * is_lost, rng)])
    points = np.vstack([points, _doubtful_points(estimate, max(count // 4 - len(points), 0), rng, is_wary=True)])
    points = np.vstack([points, _failure_points(estimate, (count - len(points) + 1) // 2, rng)])
    points = np.vstack([points, _doubtful_points(estimate, count - len(points), rng, is_wary=False)])
    return np.vstack([points, _spread_points(estimate, points, count - len(points), rng)])


def _search_points(estimate: ChanceEstimate, count: int, error: float, rng: np.random.Generator) -> Array:
    enough = min(_SEARCHED_SHARE, error / 2) * max(estimate.probability, estimate.failing)
    # Aim further than is needed, since the estimate may yet fall.
    aim = enough / 2 if estimate.runs.is_chosen.sum() >= 4 else max(enough / 2, ndtr(-_FIRST_DEPTH))
    fewest = count // 4 if rng.random() < 0.7 else 0
    if estimate.unsearched <= enough:
        most = fewest
    elif estimate.probability == 0:
        most = count
    elif estimate.doubtful > estimate.unsearched / 2:
        most = count // 2
    else:
        most = math.ceil(0.75 * count)
    return estimate.search.choose(aim, fewest, most, rng)


def _descent_points(estimate: ChanceEstimate, count: int, rng: np.random.Generator) -> Array:
    """Return points that seek the lowest margin among likely inputs, by Thompson sampling.

    The fit is to the margins' ranks, so even the faint trace of an isolated region leads to it.
    """
    space, (x, margins) = estimate.limit_state.space, estimate.limit_state.training
    if not count or np.ptp(margins) == 0:
        return np.zeros((0, space.dimension))
    ranks = ndtri((rankdata(margins) - 0.5) / len(margins))
    process = fit_process(space.features(x), ranks, MATERN, space.initial_blend, is_warped=False)
    candidates = _moderate_points(space, 2 * _CANDIDATES, rng)
    candidates = candidates[~estimate.limit_state.run_fails(space.values(candidates))]
    if not len(candidates):
        return candidates
    return candidates[np.unique(process.draws(space.features(space.values(candidates)), count, rng).argmin(axis=1))]


def _moderate_points(space: NormalSpace, count: int, rng: np.random.Generator) -> Array:
    """Return points in the parts of the tails that hold regions of a chance above about 1e-5."""
    dimension = space.dimension
    points = rng.standard_normal((count, dimension))
    radii = np.hypot(_FIRST_DEPTH, np.sqrt(dimension - 1)) * rng.uniform(0.1, 1, (count, 1)) ** 0.5
    far = np.clip(radii * points / np.linalg.norm(points, axis=1, keepdims=True), -_FIRST_DEPTH, _FIRST_DEPTH)
    # Far out, a bounded input is always at an end of its range, so half of its values stay ordinary ones.
    return np.where(space.is_bounded & (rng.random(far.shape) < 0.5), rng.standard_normal(far.shape), far)


def _doubtful_points(estimate: ChanceEstimate, count: int, rng: np.random.Generator, is_wary: bool) -> Array:
    """Return the points that best reduce the variance of the margin where its sign is in doubt.

    If `is_wary`, the fit's errors are taken to have heavy tails. That tests likely places that it holds to be safe.
    """
    sample = estimate.sample
    low, margin, high = sample.band
    towards_zero = np.where(margin > 0, margin - low, high - margin)
    if estimate.probability > 0:  # even a fit without doubts is tested, at the points nearest to its boundary
        towards_zero = np.maximum(towards_zero, np.partition(np.abs(margin), 50)[50])
    distance = estimate.z * np.abs(margin) / np.maximum(towards_zero, 1e-100)
    doubt = sample.weights * (stdtr(4, -distance) if is_wary else ndtr(-distance)) * (towards_zero > 0)
    doubt *= ~sample.run_fails & _is_within_reach(sample.scores)
    # Runs in the event confirm it. Of an output that is clipped outside the event, they alone give values.
    wanted = 2 * estimate.limit_state.space.dimension + 8 if estimate.limit_state.is_clipped else FEWEST_EVENTS
    if estimate.rare_runs < wanted and not is_wary:
        doubt *= np.where(margin < 0, 3 if estimate.runs.is_chosen.sum() < 24 else 100, 1)
    if not count or not doubt.any():
        return sample.scores[:0]
    rows, masses = _resample(doubt, rng)
    drawn = estimate.limit_state.draws(sample.x[rows], _DRAWS, rng)
    ranks = drawn.argsort(axis=0, kind="stable").argsort(axis=0) - (_DRAWS - 1) / 2
    ranks *= np.ptp(drawn, axis=0) > 0
    covariance = ranks.T @ ranks / (_DRAWS**3 / 12)
    chosen: list[int] = []
    for _ in range(min(count, len(rows))):
        gains = masses @ covariance**2 / (covariance.diagonal() + 0.02)
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        column = covariance[:, chosen[-1]]
        covariance = covariance - np.outer(column, column) / (column[chosen[-1]] + 0.02)
    return sample.scores[rows[chosen]]


def _failure_points(estimate: ChanceEstimate, count: int, rng: np.random.Generator) -> Array:
    """Return likely points at which runs are expected to fail, if that region is what widens the interval."""
    sample = estimate.sample
    weights = sample.weights * (sample.run_fails & _is_within_reach(sample.scores))
    matters = estimate.failing > max(estimate.doubtful / 2, _SEARCHED_SHARE * estimate.probability)
    if not (matters and estimate.runs.has_failed.any() and weights.any()):
        return sample.scores[:0]
    rows, masses = _resample(weights, rng)
    return sample.scores[rng.choice(rows, min(count, len(rows)), replace=False, p=masses / masses.sum())]


def _spread_points(estimate: ChanceEstimate, taken: Array, count: int, rng: np.random.Generator) -> Array:
    """Return points far from all runs, for when the fit has no doubts left."""
    space = estimate.limit_state.space
    if not count:
        return taken[:0]
    candidates = _moderate_points(space, _CANDIDATES + count, rng)
    x = np.vstack([space.values(np.vstack([candidates, taken])), estimate.limit_state.training[0]])
    z, known = np.split(space.features(x).blend(space.initial_blend), [len(candidates)])
    gaps = cdist(z, known).min(axis=1)
    chosen: list[int] = []
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(z - z[chosen[-1]], axis=1))
    return candidates[chosen]


def _is_within_reach(scores: Array) -> Array:
    """Return which points may be run. Further out, the inputs' distributions mean nothing and models break."""
    return np.abs(scores).max(axis=1) <= MAX_DEPTH + 0.5


def _resample(weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the distinct rows of a systematic resample, and how often each was drawn."""
    positions = (np.arange(_CANDIDATES) + rng.random()) / _CANDIDATES
    cumulative = np.cumsum(weights / weights.max())
    return np.unique(np.searchsorted(cumulative, positions * cumulative[-1]), return_counts=True)
