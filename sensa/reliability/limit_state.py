"""The limit state of a threshold: a margin that is negative where the event happens, and the fit that predicts it."""

import ast
import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensa.arrays import Array
from sensa.data.outcomes import FEWEST_EVENTS
from sensa.reliability.gaussian_process import GaussianProcess
from sensa.reliability.hyperparameters import fit_classifier
from sensa.reliability.output_model import OutputModel
from sensa.reliability.space import NormalSpace
from sensa.spec.expressions import Expression

_TIE = 1e-12  # decides a comparison whose sides are equal
_CERTAIN = 1e6  # the margin of a condition on the inputs alone
_JUMP = 0.5  # a gap in the margins around 0, as a share of the typical margin
_FAILURE_CAUTION = 0.5  # in predictive standard deviations: the region where runs fail is taken this much larger
_MAX_FITTED_RUNS = 240
_MAX_FITTED_OUTPUTS = 6


@dataclass(frozen=True)
class Observations:
    """The finished runs, as one threshold sees them."""

    condition: Expression
    x: Array  # the varying inputs: (runs, inputs)
    outputs: dict[str, Array]  # those that the condition names: (runs, points of a series), NaN in a failed run
    indicator: Array  # 1 where the event happened, 0 where not, NaN in a failed run
    scores: Array  # a chosen run's point in standard normal space; NaN for a sampled run
    is_draw: Array  # whether a run has a result, and is an independent draw of the inputs

    @property
    def is_chosen(self) -> Array:
        return np.isfinite(self.scores[:, 0])

    @property
    def has_failed(self) -> Array:
        return np.isnan(self.indicator)


class Margin:
    """A condition as a continuous number that is negative where it holds: `or` takes the minimum, `and` the maximum."""

    def __init__(self, condition: Expression, outputs: Mapping[str, Array], values: Mapping[str, Any]) -> None:
        """`values` are those of the runs. They give each comparison its scale."""
        self._condition, self._outputs = condition, set(outputs)
        self._scales: dict[tuple[ast.expr, ast.expr], float] = {}
        self(values)

    def __call__(self, values: Mapping[str, Any]) -> Array:
        return self._of(self._condition.tree, values)

    def _of(self, node: ast.expr, values: Mapping[str, Any]) -> Array:
        if not any(isinstance(part, ast.Name) and part.id in self._outputs for part in ast.walk(node)):
            return np.where(self._condition.evaluate(values, node) != 0, -_CERTAIN, _CERTAIN)
        if isinstance(node, ast.BoolOp):
            join = np.minimum if isinstance(node.op, ast.Or) else np.maximum
            return functools.reduce(join, (self._of(part, values) for part in node.values))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return -self._of(node.operand, values)
        if isinstance(node, ast.Compare):
            pairs = zip(node.ops, itertools.pairwise([node.left, *node.comparators]), strict=True)
            return functools.reduce(np.maximum, (self._comparison(op, sides, values) for op, sides in pairs))
        return _TIE - np.abs(self._condition.evaluate(values, node))

    def _comparison(self, op: ast.cmpop, sides: tuple[ast.expr, ast.expr], values: Mapping[str, Any]) -> Array:
        left, right = (self._condition.evaluate(values, side) for side in sides)
        with np.errstate(invalid="ignore"):
            difference = left - right
        if sides not in self._scales:
            sizes = np.abs(difference[np.isfinite(difference) & (difference != 0)])
            self._scales[sides] = float(np.median(sizes)) if sizes.size else 1.0
        difference = difference / self._scales[sides]
        if isinstance(op, ast.Eq | ast.NotEq):
            difference = np.abs(difference)
        margin = -difference if isinstance(op, ast.Gt | ast.GtE | ast.NotEq) else difference
        margin = margin + (_TIE if isinstance(op, ast.Lt | ast.Gt | ast.NotEq) else -_TIE)
        return np.clip(np.nan_to_num(margin, nan=_CERTAIN), -_CERTAIN, _CERTAIN)


class LimitState:
    """The fitted margin. If most sampled runs meet the threshold, it describes the opposite event, the rare one.

    Each output has its own fit, since outputs are smoother than a condition on them. A series is fitted through the
    margin of its worst point.
    """

    def __init__(self, space: NormalSpace, runs: Observations, z: float, rng: np.random.Generator) -> None:
        """`z` is the half width of the band, in predictive standard deviations."""
        self.space, self._z, self._condition = space, z, runs.condition
        self._input_names = [name for name in runs.condition.names if name not in runs.outputs]
        good = np.flatnonzero(~runs.has_failed)
        good = good[np.sort(np.unique(runs.x[good], axis=0, return_index=True)[1])]
        x, outputs = runs.x[good], {name: values[good] for name, values in runs.outputs.items()}
        values = outputs | {name: column[:, None] for name, column in self._inputs(x).items()}
        self._margin = Margin(runs.condition, outputs, values)
        margins = self._margin(values).min(axis=1)
        sampled = runs.indicator[~runs.has_failed & ~runs.is_chosen]
        self.is_complement = bool(2 * sampled.sum() > len(sampled))
        self._sign = -1 if self.is_complement else 1
        self._fits_margin = len(outputs) > _MAX_FITTED_OUTPUTS or any(y.shape[1] > 1 for y in outputs.values())
        quantities = {"": margins} if self._fits_margin else {name: y[:, 0] for name, y in outputs.items()}

        rows = _training_rows(self._sign * margins, runs.is_chosen[good])
        is_relevant = np.abs(margins[rows]) <= np.median(np.abs(margins[rows]))
        features = space.features(x[rows])
        self.training = x[rows], self._sign * margins[rows]
        self.is_clipped = 2 * np.count_nonzero(np.abs(margins) <= 2 * _TIE) > len(margins)  # at the threshold
        self._models: dict[str, OutputModel | GaussianProcess] = {}
        self.output_limits: dict[str, tuple[float, float]] = {}  # of each output that has a fit of its own
        if _jumps_at_threshold(self._sign * margins):
            self._fits_margin = True
            self._models[""] = fit_classifier(features, margins[rows] < 0, space.initial_blend)
        else:
            for name, y in quantities.items():
                self._models[name] = model = OutputModel(features, y[rows], space.initial_blend, is_relevant, rng)
                if self._fits_margin:
                    continue
                self.output_limits[name] = model.limits
                if not self._depends_on_clipping(name, model.limits, values):
                    model.limits = -np.inf, np.inf  # past the limit, the fit still tells how near the event is
        self._failures = _failure_classifier(space, runs) if runs.has_failed.any() else None

    def _depends_on_clipping(self, name: str, limits: tuple[float, float], values: dict[str, Array]) -> bool:
        """Return whether the condition would differ if the output could pass its limits."""
        y = values[name]
        beyond = np.ptp(y) * ((y == limits[1]) * 1.0 - (y == limits[0]))
        signs = [self._margin(values | {name: y + times * beyond}) < 0 for times in (0, 1e-6, 1, 1e6)]
        return any(not np.array_equal(signs[0], other) for other in signs)

    def _inputs(self, x: Array) -> dict[str, Array]:
        return self.space.problem.named_values(x, self._input_names)

    def _margin_of(self, values: Mapping[str, Array]) -> Array:
        return self._sign * (values[""] if self._fits_margin else self._margin(values))

    def band(self, x: Array) -> Array:
        """Return the margin's lower limit, estimate and upper limit at these inputs: (3, points)."""
        features = self.space.features(x)
        bands = {name: model.band(features, self._z) for name, model in self._models.items()}
        centre = self._inputs(x) | {name: band[1] for name, band in bands.items()}
        margin = self._margin_of(centre)
        # The fits' errors are independent, so their effects on the margin add in squares.
        shifts = np.array([self._margin_of(centre | {name: band}) - margin for name, band in bands.items()])
        down, up = (np.sqrt((extreme**2).sum(axis=0)) for extreme in (shifts.min(axis=1), shifts.max(axis=1)))
        return np.array([margin - down, margin, margin + up])

    def output_band(self, name: str, x: Array) -> Array:
        """Return the lower limit, estimate and upper limit of one of the outputs in `output_limits`."""
        return np.clip(self._models[name].band(self.space.features(x), self._z), *self.output_limits[name])

    def draws(self, x: Array, count: int, rng: np.random.Generator) -> Array:
        """Return joint posterior draws of the margin: (count, points)."""
        features = self.space.features(x)
        drawn = {name: model.draws(features, count, rng) for name, model in self._models.items()}
        return self._margin_of(self._inputs(x) | drawn)

    def run_fails(self, x: Array) -> Array:
        """Return whether the model is expected to give no result at these inputs."""
        if self._failures is None:
            return ~self.space.is_defined(x)
        return ~self.space.is_defined(x) | (self._failures.band(self.space.features(x), _FAILURE_CAUTION)[0] < 0)


def _training_rows(margins: Array, is_chosen: Array) -> Array:
    """Return the runs to fit. Of too many: the earliest, some in the event, the chosen and the nearest."""
    runs, share = len(margins), _MAX_FITTED_RUNS // 6
    if runs <= _MAX_FITTED_RUNS:
        return np.arange(runs)
    priority = np.argsort(np.argsort(np.abs(margins))) - runs * is_chosen
    priority[:share] = priority[np.flatnonzero(margins < 0)[:share]] = -2 * runs
    return np.sort(np.argsort(priority)[: max(_MAX_FITTED_RUNS, min(is_chosen.sum() + 80, 2 * _MAX_FITTED_RUNS))])


def _jumps_at_threshold(margins: Array) -> bool:
    """Return whether the runs leave a wide gap around 0, though enough of them have sought the boundary.

    Then the margin's values do not tell where the boundary is, and only their signs are fitted.
    """
    inside, outside = margins[margins < 0], margins[margins >= 0]
    if not len(inside) or not len(outside):
        return False
    if np.ptp(inside) == 0 == np.ptp(outside) and (len(inside) > 1 or outside[0] > 2 * _TIE):  # a flag
        return True
    typical = np.median(outside[:20])
    return bool(len(inside) >= FEWEST_EVENTS and typical > 2 * _TIE and outside.min() - inside.max() > _JUMP * typical)


def _failure_classifier(space: NormalSpace, runs: Observations) -> GaussianProcess:
    """Fit a process that is negative where runs fail."""
    rows = _training_rows(np.where(runs.has_failed, -1.0, 2.0), runs.is_chosen)
    return fit_classifier(space.features(runs.x[rows]), runs.has_failed[rows], space.initial_blend, may_be_random=True)
