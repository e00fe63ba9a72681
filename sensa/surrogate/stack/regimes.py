"""A Gaussian process with switches: a learnt partition of the inputs, with a smooth function on each side.

A jump's boundary is a classifier of the runs, whose sides are read from their leave-one-out predictions. A kink's
boundary follows from continuity, and is found by Gauss-Newton steps. Both alternate with steps of the hyperparameters.
"""

import copy
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sensa.arrays import Array
from sensa.surrogate.stack.gaussian_process import GaussianProcess
from sensa.surrogate.stack.hyperparameters import PER_INPUT, Evaluation, HyperparameterSearch
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features
from sensa.surrogate.stack.sign_constraints import SignConstraints
from sensa.surrogate.stack.switches import JUMP, KINK, BoundarySearch, Switch, with_switches

_MOST_SWITCHES = 4
_MOST_ROUNDS, _ROUNDS_ON_TRIAL, _STEPS_PER_ROUND = 12, 3, 2
_SETTLED = 0.5  # a change in the log marginal likelihood, for up to 80 runs
_LEAST_GAIN = 3.0  # in the log marginal likelihood, for a switch to be kept
_BENEFIT_OF_DOUBT = 0.5  # a first guess gains little where the process has already bent itself to the switch
_HIGHEST_DEGREE, _MOST_TERMS = 5, 60  # of a boundary
_OFFSET_VARIANCE = 1.0
_DOUBT = 0.1  # a share of the variance of t
_FEWEST_ON_SIDE = 2
_SPARSITY = 1.7  # a term must be this much clearer than chance to keep its variance
_USUAL_VARIANCE = 0.1  # of the coefficient of an input that a boundary does involve
_NONLINEARITY = 0.2  # the share of a Gauss-Newton step's effect that is allowed for as its error
_LABEL_NOISE = 1e-4  # of the variance of a jump's index
_CLEAR_ODDS = 1.5  # the log odds from which a run's output tells its side
_FIRST_SCORES = np.eye(PER_INPUT)[0]  # a new switch starts out as an input that matters


class RegimeModel:
    """A Gaussian process of the inputs and of its switches' sides."""

    name = "piecewise Gaussian process"

    def __init__(
        self, switches: list[Switch], drawn: list[Switch], process: GaussianProcess, cost_of_switches: float
    ) -> None:
        """`drawn` has the same switches, with each jump's boundary drawn from its posterior."""
        self._drawn = drawn
        self.switches, self.process, self.cost = switches, process, 2 * process.cost
        self.neg_log_likelihood = process.neg_log_likelihood + cost_of_switches

    def posterior_draw(self) -> "RegimeModel":
        """Return the model with its jumps elsewhere in the gaps between the runs, as likely as the true ones."""
        other = copy.copy(self)
        other.switches = self._drawn
        return other

    def predict(self, features: Features) -> Array:
        """Return the predictions: (blocks, rows)."""
        return self.process.predict(with_switches(features, self.switches))


class _Boundary:
    """A switch while it is fitted, with the prior of its coefficients.

    Their variances are learnt (automatic relevance determination): one for each input, and one for all curvature.
    """

    def __init__(self, switch: Switch, modes: Modes, is_usable: Array) -> None:
        """`is_usable` marks the inputs that the boundary may involve."""
        self.switch, self.shape = switch, switch.shape
        self._is_curved = modes.degrees > 1
        self._spectrum = modes.shares * modes.degrees**-4.0 * is_usable[:, None] * (modes.degrees <= _HIGHEST_DEGREE)
        self._of_input = (switch.coefficients**2).sum(axis=1) + 0.05 / len(is_usable)
        self._of_curvature = 0.3
        self.neg_log_likelihood = 0.0  # of the boundary's position, which the process takes as given
        self.last_move: Array | float = 0.0  # of t at each run

    def terms(self, values: Array) -> tuple[Array, Array]:
        """Return the likeliest terms, as flat positions in the coefficients, and a constant and their values."""
        variances = self._variances().ravel()
        used = np.argsort(-variances, kind="stable")[: min(_MOST_TERMS, np.count_nonzero(variances))]
        inputs, modes = np.unravel_index(used, self._spectrum.shape)
        return used, np.column_stack([np.ones(values.shape[1]), values[inputs, :, modes].T])

    def _variances(self) -> Array:
        return self._spectrum * self._of_input[:, None] * np.where(self._is_curved, self._of_curvature, 1)

    def variances(self, used: Array) -> Array:
        """Return the prior variances of the offset and of these terms."""
        return np.r_[_OFFSET_VARIANCE, self._variances().ravel()[used]]

    def drawn(self, values: Array, i: int, rng: np.random.Generator) -> Switch:
        """Return a random boundary that leaves the runs on their sides of jump i.

        Inputs that the prior has dropped get a little variance back, as few runs may have hidden their part.
        """
        doubtful = copy.copy(self)
        doubtful._of_input = self._of_input + _DOUBT / len(self._of_input)
        used, columns = doubtful.terms(values)
        constraints = SignConstraints(columns * (2 * values[i, :, :1] - 1), 0.0, _LABEL_NOISE)
        posterior = constraints.posterior(doubtful.variances(used), sweeps=16)
        doubtful.move(used, columns, posterior.mean + constraints.deviation(rng), posterior.freedom)
        return doubtful.switch

    def move(self, used: Array, columns: Array, posterior_mean: Array, freedom: Array) -> None:
        """Take these coefficients, scaled so that t has variance 1, and update the prior from them (MacKay 1992)."""
        scaled = posterior_mean / max((columns @ posterior_mean).std(), 1e-12)
        coefficients, freedoms = np.zeros((2, *self._spectrum.shape))
        coefficients.flat[used], freedoms.flat[used] = scaled[1:], np.maximum(freedom[1:], 0)
        self.switch = Switch(self.shape, float(scaled[0]), coefficients)
        squares = coefficients**2 / np.maximum(self._variances(), 1e-300)
        change = (squares.sum(axis=1) + 1e-12) / (self._sparsity(freedoms) * freedoms.sum(axis=1) + 1e-12)
        self._of_input = np.maximum(self._of_input * np.clip(change, 0.2, 10), 1e-6)
        squares /= np.clip(change, 0.2, 10)[:, None]
        change = (squares[self._is_curved].sum() + 1e-12) / (_SPARSITY * freedoms[self._is_curved].sum() + 1e-12)
        self._of_curvature = float(np.clip(self._of_curvature * np.clip(change, 0.2, 10), 1e-5, 30))

    def _sparsity(self, freedoms: Array) -> Array | float:
        """Return the squared z-score that each input needs to stay in the boundary.

        A jump that leans on an idle input, however slightly, gives it a sizeable total index. So the more precisely
        the runs place a jump, the larger the Occam factor that an input must overcome.
        """
        if self.shape == KINK:
            return _SPARSITY
        freedom = np.minimum(freedoms[:, 0], 0.999)
        precisions = freedom / (1 - freedom) / self._of_input
        return np.maximum(_SPARSITY, np.log1p(_USUAL_VARIANCE * precisions))


class _State(NamedTuple):
    """The process in one round: its inputs with the switches' sides, its (linearised) outputs, and its fit."""

    values: Array
    target: Array
    fit: Evaluation


class RegimeFit:
    """The fit of some switches and of the process's hyperparameters to one set of runs."""

    def __init__(self, modes: Modes, values: Array, y: Array, scores: Array, steps: int = _STEPS_PER_ROUND) -> None:
        """Start without switches, from the hyperparameters of a plain process."""
        self._modes, self._values, self._y, self._scores = modes, values, y, scores
        self._steps = steps  # of the hyperparameters, in each round
        self._z = (y - y.mean()) / (y.std() or 1.0)
        self._boundaries: list[_Boundary] = []
        self.least_loss = np.inf  # of any round; round-off can keep the final model from reaching it

    def on(self, values: Array, y: Array, keeps_hyperparameters: bool = False) -> "RegimeFit":
        """Return a fit of other runs that starts from this one."""
        other = RegimeFit(self._modes, values, y, self._scores, 0 if keeps_hyperparameters else _STEPS_PER_ROUND)
        other._boundaries = copy.deepcopy(self._boundaries)
        for boundary in other._boundaries:
            boundary.last_move = 0.0
        return other

    def with_switch(self, switch: Switch) -> "RegimeFit":
        other = self.on(self._values, self._y)
        # A kink may bend at an earlier kink, as the least of three functions does.
        nests = [switch.shape == boundary.shape == KINK for boundary in self._boundaries]
        is_usable = np.array([True] * len(self._values) + nests)
        other._boundaries.append(_Boundary(switch, self._all_modes, is_usable))
        other._scores = np.r_[self._scores, _FIRST_SCORES]
        return other

    @property
    def _all_modes(self) -> Modes:
        return self._modes.with_sides(len(self._boundaries))

    def _all_values(self) -> Array:
        switches = [boundary.switch for boundary in self._boundaries]
        return with_switches(Features.of_rows(self._values), switches).values

    def refined(self, to_beat: float = np.inf, rounds: int = _MOST_ROUNDS) -> RegimeModel | None:
        """Fit the boundaries and the hyperparameters in turn. Give up early on a fit far from `to_beat`."""
        modes = self._all_modes
        log_unit = len(self._y) * np.log(self._y.std() or 1.0)
        to_beat -= log_unit
        values = self._all_values()
        fit = HyperparameterSearch(modes, values, self._z).fit(self._scores, self._steps)
        state = _State(values, self._z, fit)
        least, best, failures = np.inf, (self._boundaries, fit.scores), 0
        for count in range(1, rounds + 1):
            state, loss = self._round(state)
            gain = least - loss
            if gain > 0:
                least, best = loss, (copy.deepcopy(self._boundaries), state.fit.scores)
            if count >= _ROUNDS_ON_TRIAL and least - 2 * max(gain, 0) > to_beat:
                return None
            failures += gain < _SETTLED * max(1, len(self._y) / 80)
            # A kink's steps do not always descend, so it gets a second chance.
            if failures > bool(self._placed(KINK)):
                break
        (self._boundaries, scores), self.least_loss = best, least + log_unit
        return self._model(scores)

    def _model(self, scores: Array) -> RegimeModel:
        values, rng = self._all_values(), np.random.default_rng(list(self._y[-4:].astype(np.float32).view(np.uint32)))
        process = GaussianProcess(self._all_modes, values, self._y, scores, 3 * self._steps)
        placed = enumerate(self._boundaries, len(self._values))
        drawn = [
            boundary.drawn(values, i, rng) if boundary.shape == JUMP else boundary.switch for i, boundary in placed
        ]
        self._scores = process.scores
        cost = sum(boundary.neg_log_likelihood for boundary in self._boundaries)
        return RegimeModel([boundary.switch for boundary in self._boundaries], drawn, process, cost)

    def _placed(self, shape: str) -> dict[int, _Boundary]:
        """Return the boundaries of one shape, by their position among the process's inputs."""
        return {i: found for i, found in enumerate(self._boundaries, len(self._values)) if found.shape == shape}

    def _round(self, state: _State) -> tuple[_State, float]:
        """Move every boundary once, and the hyperparameters. Return the new state and its loss."""
        jumps, kinks = self._placed(JUMP), self._placed(KINK)
        sides = {i: _move_jump(boundary, i, state) for i, boundary in jumps.items()}
        values = self._all_values()
        for i, is_above in sides.items():
            values[i, :, :2] = np.column_stack([is_above, ~is_above])
        steps, slopes = [], dict[int, Array]()
        for i in sorted(kinks, reverse=True):
            heights = _heights(i, state)
            for later, slope in slopes.items():  # the chain rule, through the kinks that bend at this one
                heights += slope[:, None] * kinks[later].switch.coefficients[i, :2]
            t = values[i, :, 0] - values[i, :, 1]
            slopes[i] = np.where(t > 0, heights[:, 0], -heights[:, 1])
            steps.append(_KinkStep(kinks[i], values, t, slopes[i]))
        target = self._z + sum(step.shift for step in steps)
        known = np.sum([step.covariance for step in steps], axis=0) if steps else None
        fit = HyperparameterSearch(self._all_modes, values, target, known).fit(state.fit.scores, self._steps)
        costs = [boundary.neg_log_likelihood for boundary in jumps.values()] + [step.take(fit) for step in steps]
        return _State(values, target, fit), fit.loss + sum(costs)

    def guesses(self, process: GaussianProcess) -> list[tuple[Switch, float]]:
        """Return first guesses at one more switch, with their gains. `process` is this fit's."""
        modes, whitener = self._all_modes, lapack.dtrtri(process.cholesky, lower=True)[0]
        kernel, first = process.kernel, len(self._values)
        relevance = (
            (kernel.main + kernel.scale * kernel.joint).sum(axis=1)[:, None] * modes.shares * (modes.degrees == 1)
        )
        relevance[first:] = 0
        bends, directions = np.linalg.eigh(process.curvature()[:first, :first])
        guesses = [process.main_effects]
        for column in np.argsort(-np.abs(bends))[:3]:
            guesses.append(np.zeros(relevance.shape))
            guesses[-1][:first, 0] = directions[:, column]
        found = [BoundarySearch(process.values, whitener, self._z, relevance).best(JUMP, guesses)]
        relevance[first:, 0] = [boundary.shape == KINK for boundary in self._boundaries]
        found.append(BoundarySearch(process.values, whitener, self._z, relevance).best(KINK, guesses))
        return sorted(found, key=lambda pair: -pair[1])


def _move_jump(boundary: _Boundary, i: int, state: _State) -> Array:
    """Fit the boundary of jump i to the sides that the runs' outputs show. Return whether each run lies above it."""
    odds = _log_odds_of_staying(i, *state) * (2 * state.values[i, :, 0] - 1)
    t = boundary.switch.index(Features.of_rows(state.values[:i]))[:, 0]
    # The output may move a run across the boundary, but the further away it lies, the better the odds must be.
    signs = np.sign(odds + np.sign(t) * (1 + 6 * np.abs(t)))
    is_clear = (odds * signs > _CLEAR_ODDS) | (np.abs(t) > 0.3)
    used, columns = boundary.terms(state.values)
    constraints = SignConstraints((columns * signs[:, None])[is_clear], 0.0, _LABEL_NOISE)
    for sweeps in (12, 4, 4, 4):
        posterior = constraints.posterior(boundary.variances(used), sweeps)
        boundary.move(used, columns, posterior.mean, posterior.freedom)
    boundary.neg_log_likelihood = posterior.neg_log_likelihood + _cost_of_prior(posterior.freedom)
    return np.where(is_clear, signs, columns @ posterior.mean) > 0


def _heights(i: int, state: _State) -> Array:
    """Return the derivatives of the posterior mean with respect to the two sides of switch i: (runs, 2)."""
    kernel, sides = state.fit.kernel, state.values[i]
    weighted = sides[:, :2] * state.fit.weights[:, None]
    others = kernel.scale * state.fit.product / kernel.factor(i, sides, sides)
    return kernel.beside_product[i, :2] * weighted.sum(axis=0) + kernel.joint[i, :2] * (others @ weighted)


class _KinkStep:
    """One Gauss-Newton step: output + shift = the process + jacobian @ scores, for standard normal scores."""

    def __init__(self, boundary: _Boundary, values: Array, t: Array, slopes: Array) -> None:
        self._boundary = boundary
        self._used, self._columns = boundary.terms(values)
        self._t = t
        # The runs cannot tell the scale of t, so the prior is conditioned on t keeping its variance.
        sds, centred = np.sqrt(boundary.variances(self._used)), t - t.mean()
        radial = sds * (centred @ self._columns) / max(centred @ centred, 1e-12)
        self._mean, self._held = sds * radial / (radial @ radial), radial / np.linalg.norm(radial)
        self._root = sds[:, None] * (np.eye(len(sds)) - np.outer(self._held, self._held))
        self.shift = slopes * (t - self._columns @ self._mean)
        self.jacobian = slopes[:, None] * self._columns @ self._root
        self.covariance = self.jacobian @ self.jacobian.T + np.diag((_NONLINEARITY * slopes * boundary.last_move) ** 2)

    def take(self, fit: Evaluation) -> float:
        """Move the boundary to its posterior mean in this fit. Return the cost that the fit's loss lacks."""
        whitened = lapack.dtrtrs(fit.cholesky, self.jacobian, lower=True)[0]
        scores, explained = fit.weights @ self.jacobian, whitened.T @ whitened
        freedom = np.diag(explained) + self._held**2
        goal = self._mean + self._root @ scores
        self._boundary.move(self._used, self._columns, goal, freedom)
        self._boundary.last_move = self._columns @ goal - self._t
        occam_factor = -np.log(np.clip(1 - np.linalg.eigvalsh(explained), 1e-12, 1)).sum()
        self._boundary.neg_log_likelihood = (scores @ scores + occam_factor) / 2 + _cost_of_prior(freedom)
        return _cost_of_prior(freedom)


def _cost_of_prior(freedom: Array) -> float:
    """Return an allowance for the prior variances having been fitted, which flatters the marginal likelihood."""
    return 0.5 * float(freedom.sum())


def _log_odds_of_staying(i: int, values: Array, y: Array, fit: Evaluation) -> Array:
    """Return how much likelier each run's output is on its side of jump i than on the other, given the other runs."""
    kernel, weights, sides = fit.kernel, fit.weights, values[i]
    flipped = sides.copy()
    flipped[:, :2] = sides[:, 1::-1]
    others = kernel.scale * fit.product / kernel.factor(i, sides, sides)

    def part(left: Array, right: Array) -> Array:
        return (left * kernel.beside_product[i]) @ right.T + others * kernel.factor(i, left, right)

    rest = fit.cholesky @ fit.cholesky.T - part(sides, sides)
    cross, prior = rest + part(flipped, sides), np.diag(rest + part(flipped, flipped))
    whitener = lapack.dtrtri(fit.cholesky, lower=True)[0]
    whitened, precisions = whitener @ cross.T, (whitener**2).sum(axis=0)
    leverages = (whitened * whitener).sum(axis=0)
    errors = y - cross @ weights + leverages * weights / precisions
    variances = np.maximum(prior - (whitened**2).sum(axis=0) + leverages**2 / precisions, kernel.noise)
    return (errors**2 / variances + np.log(variances) - weights**2 / precisions + np.log(precisions)) / 2


def _has_runs_on_each_side(model: RegimeModel) -> bool:
    """Whether the last switch is more than a way to set one odd run apart."""
    return bool(np.count_nonzero(model.process.values[-1, :, :2], axis=0).min() >= _FEWEST_ON_SIDE)


def find_regimes(
    modes: Modes, y: Array, process: GaussianProcess, least_first_gain: float
) -> tuple[RegimeFit, RegimeModel] | None:
    """Add switches to a process while they raise its marginal likelihood. Return None if not even one does."""
    fit, found = RegimeFit(modes, process.values, y, process.scores), None
    to_beat = process.neg_log_likelihood - _LEAST_GAIN
    for _ in range(_MOST_SWITCHES):
        best = None
        for switch, gain in fit.guesses(process):
            if gain < least_first_gain - _BENEFIT_OF_DOUBT:
                continue
            trial = fit.with_switch(switch)
            try:
                model = trial.refined(to_beat)
            except np.linalg.LinAlgError:
                continue
            if model and model.neg_log_likelihood < to_beat and _has_runs_on_each_side(model):
                best, to_beat = (trial, model), model.neg_log_likelihood
        if best is None:
            break
        found, (fit, model) = best, best
        process, to_beat = model.process, min(to_beat, fit.least_loss) - _LEAST_GAIN
        if process.is_exact:
            break
    return found
