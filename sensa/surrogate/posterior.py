"""A Gaussian process's posterior (predictive) variance at new points, which shows how far they are from its runs."""

import numpy as np
from scipy import linalg

from sensa.arrays import Array
from sensa.surrogate.stack.gaussian_process import GaussianProcess
from sensa.surrogate.stack.modes import Modes

_CHUNK = 256
_JITTER = 1e-10  # of the largest prior variance


def relative_posterior_variance(process: GaussianProcess, modes: Modes, x: Array) -> Array:
    """Return the posterior variance at each point, over the mean leave-one-out variance at the runs.

    See Rasmussen and Williams (2006), eqs. 2.26 and 5.12. `x` is (points, inputs).
    """
    among_runs = process.kernel.covariance(process.values)
    among_runs += _JITTER * among_runs.max() * np.eye(len(among_runs))
    inverse_root = linalg.solve_triangular(np.linalg.cholesky(among_runs), np.eye(len(among_runs)), lower=True)
    leave_one_out = 1 / (inverse_root**2).sum(axis=0)
    variances = []
    for start in range(0, len(x), _CHUNK):
        points = modes.at(x[start : start + _CHUNK])
        count = points.shape[1]
        joint = process.kernel.covariance(np.concatenate([points, process.values], axis=1))
        explained = ((inverse_root @ joint[count:, :count]) ** 2).sum(axis=0)
        variances.append(np.maximum(np.diag(joint)[:count] - explained, 0))
    return np.concatenate(variances) / leave_one_out.mean()
