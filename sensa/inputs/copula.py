"""Correlated inputs: a Gaussian copula over any marginals."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.errors import SensaError
from sensa.inputs.dependence import Dependence
from sensa.inputs.marginals import EDGE, Marginal


class GaussianCopula(Dependence):
    """A Gaussian copula. Its states are correlated normal scores."""

    effort = 3.0
    reshapes_marginals = False

    def __init__(
        self, members: tuple[int, ...], marginals: Sequence[Marginal], correlation: Array, iman_conover: bool
    ) -> None:
        self.members, self.marginals, self.correlation = members, marginals, correlation
        self.iman_conover = iman_conover

    def draw(self, u: Array, match_sample: bool) -> Array:
        z = ndtri(np.clip(u, EDGE, 1 - EDGE))
        if self.iman_conover and match_sample:  # Mara et al. 2015, eq. 21
            if len(z) <= 2 * len(self.members):
                raise SensaError(f"iman_conover needs over {2 * len(self.members)} base samples at a time. Raise n.")
            z = solve_triangular(np.linalg.cholesky(np.corrcoef(z.T)), (z / z.std(axis=0)).T, lower=True).T
        return z @ np.linalg.cholesky(self.correlation).T

    def take(self, base: Array, donor: Array, taken: Array) -> Array:
        """Return z = base + R[:, u] inv(R[u, u]) (donor - base)[u], for the taken set u."""
        inside = taken[..., :, None] & taken[..., None, :]
        system = np.where(inside, self.correlation, np.eye(len(self.members)))
        shift = np.where(taken, donor - base, 0.0)
        if taken.ndim == 1:
            weights = np.linalg.solve(system, shift.T).T
        else:
            weights = np.linalg.solve(system, shift[..., None])[..., 0]
        return np.where(taken, donor, base + weights @ self.correlation)

    def values(self, state: Array) -> Array:
        return np.column_stack([m.from_score(z) for m, z in zip(self.marginals, state.T, strict=True)])
