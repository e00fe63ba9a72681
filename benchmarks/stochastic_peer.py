"""hetGPy's fit to the runs in a file, for `benchmarks.stochastic`. It needs only hetGPy and what that installs.

Usage: python -m benchmarks.stochastic_peer RUNS.npz ANSWER.npz KERNEL
"""

import sys

import numpy as np
from hetgpy import hetGP

from benchmarks.stochastic_models import noise_share, sobol_indices

_POINTS = 2**11


def estimates(x, y, kernel):
    """Return the indices of the fitted mean and sd, and the noise's share."""
    inputs, model = x.shape[1], hetGP()
    model.mleHetGP(x, (y - y.mean()) / y.std(), covtype=kernel)
    known = {}

    def predicted(points):
        if points.tobytes() not in known:
            parts = [model.predict(x=part) for part in np.array_split(points.T, -(-points.shape[1] // 512))]
            known[points.tobytes()] = [np.concatenate([np.ravel(p[key]) for p in parts]) for key in ("mean", "nugs")]
        return known[points.tobytes()]

    def mean(points):
        return predicted(points)[0].copy()

    def sd(points):
        return np.sqrt(predicted(points)[1])

    indices = {"mean": sobol_indices(mean, inputs, _POINTS), "sd": sobol_indices(sd, inputs, _POINTS)}
    return indices | {"share": np.array([noise_share(mean, sd, inputs)])}


if __name__ == "__main__":
    runs = np.load(sys.argv[1])
    np.savez(sys.argv[2], **estimates(runs["x"], runs["y"], sys.argv[3]))
