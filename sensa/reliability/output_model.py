"""The fit to one output: several candidate models, weighed by their evidence and checked by cross-validation."""

import dataclasses

import numpy as np

from sensa.arrays import Array
from sensa.reliability.branches import Branches, fit_branches
from sensa.reliability.gaussian_process import MATERN, SQUARED_EXPONENTIAL
from sensa.reliability.hyperparameters import fit_process
from sensa.reliability.space import Features

_PLAUSIBLE = 4.0  # a model whose log evidence is within this of the best one's widens the band
_NEARLY_EXACT = 1e-3  # a held-out error, relative to the output's spread, that leaves no room for a kink
_POOR = 0.2  # on the same scale
_CENSORED_SHAPES = ((1, MATERN), (1, SQUARED_EXPONENTIAL), (4, SQUARED_EXPONENTIAL), (16, SQUARED_EXPONENTIAL))
_MIN_TIES = 3
_FIRST_RUNS = 28


class OutputModel:
    """Predicts an output with a band. It allows for kinks, for clipping, and for flags that take only a few values."""

    def __init__(self, x: Features, y: Array, blend: Array, is_relevant: Array, rng: np.random.Generator) -> None:
        """Fit the runs. Those that are `is_relevant` lie near the threshold, and calibrate the band."""
        distinct, counts = np.unique(y, return_counts=True)
        is_flag = len(distinct) <= 4 and len(distinct) <= len(y) / 4 and _are_levels(distinct, counts)
        has_only_levels = is_flag or len(distinct) == 1
        # A flag takes only its levels. A rounded output takes each repeated value over a range of half a step.
        self._levels = distinct if has_only_levels else distinct[counts > 1]
        self._snap_distance = np.inf if has_only_levels else np.diff(distinct).min() / 2
        self.limits = -np.inf, np.inf  # at which the output is clipped
        self._candidates: list[tuple[_Scale, Branches]] = []
        if len(distinct) == 1:
            return
        if is_flag:
            self._candidates = [_single(_Scale(y), x, y, MATERN, blend, is_warped=False)]
        elif max(counts[0], counts[-1]) >= max(_MIN_TIES, 2 * counts[1:-1].max(initial=0)):
            self._candidates = self._censored(x, y, blend, sign=1 if counts[-1] > counts[0] else -1)
        else:
            self._candidates = _smooth_or_kinked(x, y, blend, rng)
        evidence = np.array([model.log_evidence + scale.log_jacobian for scale, model in self._candidates])
        order = np.argsort(-evidence)
        self._candidates = [self._candidates[i] for i in order if evidence[i] >= evidence.max() - _PLAUSIBLE]
        for _, model in self._candidates:
            _calibrate(model, is_relevant)

    def _censored(self, x: Features, y: Array, blend: Array, sign: int) -> list[tuple["_Scale", Branches]]:
        """Fit an output that is clipped from above (sign 1) or below (-1), as a smooth one that passes the limit."""
        limit = sign * (sign * y).max()
        self.limits, self._levels = (-np.inf, limit) if sign == 1 else (limit, np.inf), y[:0]
        rows, candidates = np.flatnonzero(y != limit), []
        # The few values past the limit may say little of the output's whole range and shape, so try several.
        for stretch, kind in _CENSORED_SHAPES:
            scale = _Scale(y, stretch=stretch)
            signed = sign * scale.forward(y)
            fitted = fit_process(x[rows], signed[rows], kind, blend, is_warped=False)
            flat = dataclasses.replace(fitted.kernel, amplitude=fitted.kernel.amplitude / 1000)
            for process in (fitted, fitted.with_kernel(flat)):
                process.add_limits(x[y == limit], signed[y == limit])
                process.log_evidence += np.count_nonzero(y == limit) * np.log(scale.spread)  # limits have no density
                candidates.append((scale, Branches([process], [rows], sign)))
        return candidates

    def band(self, x: Features, z: float) -> Array:
        """Return the lower limit, the best model's median and the upper limit: (3, points)."""
        if not self._candidates:
            return self._possible(np.zeros((3, len(x))))
        bands = np.array([scale.inverse(model.band(x, z)) for scale, model in self._candidates])
        return self._possible(np.array([bands[:, 0].min(axis=0), bands[0, 1], bands[:, 2].max(axis=0)]))

    def draws(self, x: Features, count: int, rng: np.random.Generator) -> Array:
        """Return joint posterior draws, shared out among the plausible models: (count, points)."""
        if not self._candidates:
            return self._possible(np.zeros((count, len(x))))
        each = -(-count // len(self._candidates))
        drawn = np.vstack([scale.inverse(model.draws(x, each, rng)) for scale, model in self._candidates])
        return self._possible(drawn[:count])

    def _possible(self, y: Array) -> Array:
        """Return the nearest values that the output can take."""
        if not len(self._levels):
            return np.clip(y, *self.limits)
        nearest = self._levels[np.searchsorted((self._levels[1:] + self._levels[:-1]) / 2, y)]
        return np.where(np.abs(nearest - y) <= self._snap_distance, nearest, y)


def _are_levels(distinct: Array, counts: Array) -> bool:
    return bool(np.all((counts > 1) | (distinct == np.round(distinct))))


class _Scale:
    """A fixed map of the output to numbers of order 1. A logarithmic one turns linear near 0, so it can pass 0."""

    def __init__(self, y: Array, is_logarithmic: bool = False, stretch: float = 1.0) -> None:
        self._knee = np.abs(y).min() / 2 if is_logarithmic else None
        mapped = np.arcsinh(y / self._knee) if self._knee else y
        # Later runs crowd around the threshold, so only the first ones show the output's spread.
        self._centre = np.median(mapped[:_FIRST_RUNS])
        deviations = np.abs(mapped - self._centre)
        self.spread = stretch * np.quantile(deviations[deviations > 0][:_FIRST_RUNS], 0.8)
        compression = np.log(np.hypot(y, self._knee)).sum() if self._knee else 0.0
        self.log_jacobian = float(-compression - len(y) * np.log(self.spread))

    def forward(self, y: Array) -> Array:
        return ((np.arcsinh(y / self._knee) if self._knee else y) - self._centre) / self.spread

    def inverse(self, scaled: Array) -> Array:
        mapped = self._centre + self.spread * scaled
        return self._knee * np.sinh(np.clip(mapped, -200, 200)) if self._knee else mapped


def _single(
    scale: _Scale, x: Features, y: Array, kernel: str, blend: Array, is_warped: bool = True
) -> tuple[_Scale, Branches]:
    return scale, Branches([fit_process(x, scale.forward(y), kernel, blend, is_warped)], [np.arange(len(y))])


def _smooth_or_kinked(x: Features, y: Array, blend: Array, rng: np.random.Generator) -> list[tuple[_Scale, Branches]]:
    scales = [_Scale(y)]
    if y.min() > 0 or y.max() < 0:
        scales.append(_Scale(y, is_logarithmic=True))
    candidates = [_single(scale, x, y, SQUARED_EXPONENTIAL, blend) for scale in scales]
    scale, best = max(candidates, key=lambda candidate: candidate[1].log_evidence + candidate[0].log_jacobian)
    process = best.processes[0]
    held_out_error = np.std(process.held_out_z * process.held_out_sd)
    if held_out_error < _NEARLY_EXACT:
        return candidates
    if held_out_error > _POOR:  # from long length scales, the search can mistake short waves for noise
        wavy = fit_process(x, scale.forward(y), SQUARED_EXPONENTIAL, blend, is_warped=False, first_length=0.7)
        candidates.append((scale, Branches([wavy], best.members)))
    candidates.append(_single(scale, x, y, MATERN, blend))
    if len(blend) > 2 and len(y) >= 5 * len(blend):
        ridges = 0.3 * process.curved_directions(2)
        oblique = fit_process(x, scale.forward(y), MATERN, blend, ridges=ridges)
        candidates.append((scale, Branches([oblique], best.members)))
    if kinked := fit_branches(x, scale.forward(y), blend, rng):
        candidates.append((scale, kinked))
    return candidates


def _calibrate(model: Branches, is_relevant: Array) -> None:
    """Widen each process's band if its held-out errors near the threshold are larger than it predicts."""
    for process, rows in zip(model.processes, model.members, strict=True):
        errors = process.held_out_z[is_relevant[rows]]
        process.inflation = max(1.0, float(np.sqrt((errors @ errors + 2) / (len(errors) + 2))))
