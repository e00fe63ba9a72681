"""Fitting the Gaussian process's hyperparameters by maximising the marginal likelihood times their prior (MAP).

The optimiser is a damped Newton method. Its Hessian is the average information matrix (Gilmour, Thompson and Cullis
1995), which costs little more than the gradient and needs far fewer steps than a quasi-Newton method.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from sensa.arrays import Array
from sensa.reporting import report_detail
from sensa.surrogate.stack.kernel import Kernel, side_by_side, with_ones
from sensa.surrogate.stack.modes import Modes

_MOST_STEPS = 20
_CONVERGED = 0.1  # a gain in the log marginal likelihood that is not worth another step, for up to 80 runs
_LONGEST_STEP = 4.0  # in any one logarithm
_DAMPING = 0.15
# Where many inputs barely interact, the search takes the product of their factors as the exponential of a sum.
_WEAK, _FEWEST_WEAK = 0.02, 48
_NEGLIGIBLE = 0.02  # of the noise over the runs; among that many inputs, modes with less variance are left out
_LEAST_NOISE = 1e-9  # of the variance; with less, the covariance cannot be factorised

# Each hyperparameter has a normal prior: a mean and sd shared by all inputs, and the sd of one input's deviation.
_SIZE, _BALANCE, _POWER, _RATE, _PARITY, _SCALE, _NOISE = range(7)
_MEANS = np.array([-1.0, -0.7, 1.5, -0.7, 0.0, -1.0, -7.0])
_SHARED_SDS = np.array([1.5, 2.0, 1.5, 1.0, 1.5, 2.0, 4.0])
_PER_INPUT_SDS = np.array([2.5, 2.2, 1.7, 1.0, 2.2])
_FIRST_NOISE = -4.0
SHARED, PER_INPUT = len(_MEANS), len(_PER_INPUT_SDS)


@dataclass(frozen=True)
class Evaluation:
    """The marginal likelihood at one value of the hyperparameters, with what its derivatives need."""

    scores: Array
    loss: float  # the negative log marginal likelihood plus the prior's penalty
    kernel: Kernel
    trends: Array  # (inputs, modes, 3): how the log of each mode's variance follows the spectrum's hyperparameters
    is_weak: Array  # for each input, whether its factor is approximated
    product: Array
    cholesky: Array
    weights: Array  # the inverse covariance times y


class HyperparameterSearch:
    """Fits the hyperparameters to standardised outputs.

    It works on `scores`: each hyperparameter in standard deviations of its prior. The shared ones come first, and
    then those of each input in turn.
    """

    def __init__(self, modes: Modes, values: Array, y: Array, known: Array | None = None) -> None:
        """`known` is a covariance matrix that is added to the kernel's."""
        self.shares, self.values, self.y, self.known = modes.shares, values, y, known
        self.flat = side_by_side(values)
        self._sds = np.concatenate([_SHARED_SDS, np.tile(_PER_INPUT_SDS, len(values))])
        # With a constant for a last mode, a factor is one matrix product. Its buffer is reused, and stays in cache.
        self._padded = with_ones(values)
        self._transposed = np.ascontiguousarray(self._padded.transpose(0, 2, 1))
        self._factor = np.empty((len(y), len(y)))
        # A spectrum falls as a power and as an exponential of the degree, and may favour even or odd modes.
        self._trends = np.stack([-np.log(modes.degrees), 1 - modes.degrees, modes.degrees % 2 - 0.5], axis=2)

    def fit(self, start: Array | None = None, steps: int | None = None) -> Evaluation:
        """Return the best hyperparameters found. Inputs that `start` lacks begin at their prior's mean."""
        scores = np.zeros(len(self._sds))
        scores[_NOISE] = (_FIRST_NOISE - _MEANS[_NOISE]) / _SHARED_SDS[_NOISE]
        best = None if start is None else self.evaluate(np.concatenate([start, scores[len(start) :]]))
        best = best or self.evaluate(scores)
        if best is None:
            raise np.linalg.LinAlgError("The covariance is not positive definite.")
        best = self._with_enough_noise(best)
        for step in range(_MOST_STEPS if steps is None else steps):
            report_detail(f"hyperparameters, step {step + 1}")
            better = self._newton_step(best)
            if better is None:
                break
            gain, best = best.loss - better.loss, better
            if gain < _CONVERGED * max(1, len(self.y) / 80):
                break
        return best

    def _with_enough_noise(self, current: Evaluation) -> Evaluation:
        """Raise the noise of a start that misses the runs by far. Newton's method would take many steps for that."""
        while self.y @ current.weights > 2 * len(self.y):
            scores = current.scores.copy()
            scores[_NOISE] = (np.log(10 * current.kernel.noise) - _MEANS[_NOISE]) / _SHARED_SDS[_NOISE]
            noisier = self.evaluate(scores)
            if noisier is None or noisier.loss >= current.loss:
                break
            current = noisier
        return current

    def _newton_step(self, current: Evaluation) -> Evaluation | None:
        """Return a better point along the Newton direction, or None if there is none."""
        gradient, hessian = self.derivatives(current)
        _, direction, failure = lapack.dposv(hessian, -gradient, overwrite_a=True)
        if failure or not np.isfinite(direction).all():
            return None
        direction *= min(1.0, _LONGEST_STEP / max(np.abs(direction * self._sds).max(), 1e-12))
        for length in (1.0, 0.4, 0.12):
            trial = self.evaluate(current.scores + length * direction)
            if trial and trial.loss < current.loss:
                return trial
        return None

    def _kernel(self, scores: Array) -> tuple[Kernel, Array]:
        """Build the kernel from the hyperparameters; return it and `Evaluation.trends`."""
        deviations = self._sds * scores
        shared, per_input = _MEANS + deviations[:SHARED], deviations[SHARED:].reshape(-1, PER_INPUT)
        size = shared[_SIZE] + per_input[:, _SIZE] - np.log(len(self.values))
        main = np.exp(np.minimum(size + per_input[:, _BALANCE] / 2, 8))
        joint = np.exp(np.minimum(size - per_input[:, _BALANCE] / 2 - shared[_BALANCE], 5))
        slopes = shared[_POWER : _PARITY + 1] + per_input[:, _POWER:]
        slopes[:, 1] = rate = np.exp(np.minimum(slopes[:, 1], 3))
        logs = (self._trends @ slopes[:, :, None])[:, :, 0]
        spectrum = self.shares * np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -80))
        spectrum /= np.maximum(spectrum.sum(axis=1, keepdims=True), 1e-300)
        trends = self._trends - spectrum[:, None, :] @ self._trends
        trends[:, :, 1] *= rate[:, None]
        scale = np.exp(min(shared[_SCALE] + shared[_BALANCE], 12))
        noise = np.exp(min(shared[_NOISE], 3)) + _LEAST_NOISE
        return Kernel(main[:, None] * spectrum, joint[:, None] * spectrum, scale, noise), trends

    def _factors(self, kernel: Kernel, is_weak: Array) -> Iterator[tuple[int, Array]]:
        """Yield the position and the factor of each input that is not weak, always in the same array."""
        weights = np.column_stack([kernel.joint, np.ones(len(is_weak))])
        for i in np.flatnonzero(~is_weak).tolist():
            yield i, np.matmul(self._padded[i] * weights[i], self._transposed[i], out=self._factor)

    def evaluate(self, scores: Array) -> Evaluation | None:
        """Compute the loss (Rasmussen and Williams 2006, eq. 5.8). Return None if round-off prevents that."""
        kernel, trends = self._kernel(scores)
        is_weak = kernel.joint.sum(axis=1) < _WEAK
        is_weak &= is_weak.sum() >= _FEWEST_WEAK
        product = np.ones(self._factor.shape)
        if is_weak.any():
            kernel = kernel.without_variances_below(_NEGLIGIBLE * kernel.noise / len(self.y))
            weights = (kernel.joint * is_weak[:, None]).ravel()
            scaled = self.flat[:, weights > 0] * np.sqrt(weights[weights > 0])
            product = np.exp(scaled @ scaled.T)
        for _, factor in self._factors(kernel, is_weak):
            product *= factor
        covariance = kernel.covariance_from(self.flat, product)
        if self.known is not None:
            covariance += self.known
        cholesky, failure = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failure or not np.isfinite(cholesky[-1, -1]):
            return None
        weights = lapack.dpotrs(cholesky, self.y, lower=True)[0]
        loss = self.y @ weights / 2 + np.log(np.diag(cholesky)).sum() + scores @ scores / 2
        return Evaluation(scores, float(loss), kernel, trends, is_weak, product, cholesky, weights)

    def derivatives(self, at: Evaluation) -> tuple[Array, Array]:
        """Return the loss's gradient (Rasmussen and Williams, eq. 5.9) and its damped average information matrix.

        For the derivative D of the covariance K, the gradient is (trace(K^-1 D) - weights' D weights) / 2. Each D
        is therefore needed only as that trace and as the vector D weights, called its push here.
        """
        kernel, values, weights = at.kernel, self.values, at.weights
        inverse_cholesky = lapack.dtrtri(at.cholesky, lower=True)[0]
        inverse = inverse_cholesky.T @ inverse_cholesky

        # First with respect to the logarithm of each mode's two variances.
        weighted = values * weights[:, None]
        overlaps = weighted.sum(axis=1)
        pushed, traced = np.zeros(values.shape), np.zeros(values.shape)
        if at.is_weak.any():
            inputs, modes = np.nonzero(kernel.joint * at.is_weak[:, None])
            columns = values[inputs, :, modes]
            pushed[inputs, :, modes] = (columns * weights) @ at.product
            traced[inputs, :, modes] = columns @ (at.product * inverse)
        for i, factor in self._factors(kernel, at.is_weak):
            others = np.divide(at.product, factor, out=factor)
            np.matmul(others, weighted[i], out=pushed[i])
            others *= inverse
            np.matmul(others, values[i], out=traced[i])
        alone, used = np.zeros(overlaps.shape), np.flatnonzero(kernel.main + kernel.joint)
        whitened = blas.dtrmm(1.0, inverse_cholesky, self.flat.T[used].T, lower=True, overwrite_b=True)
        alone.flat[used] = np.einsum("rc,rc->c", whitened, whitened)
        pushed -= overlaps[:, None, :]
        pushed *= values
        joint = kernel.scale * kernel.joint
        by_main = kernel.main * (alone - overlaps**2) / 2
        by_joint = joint * (np.einsum("irm,irm->im", traced, values) - alone - weights @ pushed) / 2
        scale_push = kernel.scale * (at.product @ weights - weights.sum()) - self.flat @ (joint * overlaps).ravel()
        scale_trace = kernel.scale * (np.vdot(inverse, at.product) - inverse.sum()) - np.vdot(alone, joint)
        by_scale = (scale_trace - weights @ scale_push) / 2
        noise = kernel.noise - _LEAST_NOISE
        by_noise = noise * (np.trace(inverse) - weights @ weights) / 2

        # Then by the chain rule, with respect to each input's hyperparameters and the shared ones.
        ones = np.ones((*overlaps.shape, 1))
        of_main, of_joint = (np.concatenate([ones, half * ones, at.trends], axis=2) for half in (0.5, -0.5))
        pushes = values @ (of_main * (kernel.main * overlaps)[:, :, None]) + pushed @ (of_joint * joint[:, :, None])
        slopes = (by_main[:, None] @ of_main + by_joint[:, None] @ of_joint)[:, 0]
        shared_pushes = np.column_stack([pushes.sum(axis=0), scale_push, noise * weights])
        shared_pushes[:, _BALANCE] = scale_push - (pushed @ joint[:, :, None]).sum(axis=0)[:, 0]
        shared_slopes = np.concatenate([slopes.sum(axis=0), [by_scale, by_noise]])
        shared_slopes[_BALANCE] = by_scale - by_joint.sum()
        gradient = np.concatenate([shared_slopes, slopes.ravel()])
        whitened = inverse_cholesky @ (np.hstack([shared_pushes, side_by_side(pushes)]) * self._sds)
        hessian = whitened.T @ whitened / 2

        # The information misses the curvature of the exponential, which is about the size of the gradient.
        damping = np.abs(by_main)[:, None] @ of_main**2 + np.abs(by_joint)[:, None] @ of_joint**2
        damping = np.concatenate([np.abs(shared_slopes), damping.ravel()])
        hessian.flat[:: len(hessian) + 1] += 1 + _DAMPING * damping * self._sds**2
        return gradient * self._sds + at.scores, hessian
