"""The posterior of normal coefficients when only the signs of some linear functions of them are known.

It is found by expectation propagation (Minka 2001; Rasmussen and Williams 2006, section 3.6).
"""

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr

from sensa.arrays import Array
from sensa.surrogate.stack.shrinkage import Posterior

_DAMPING = 0.6  # all sites are updated at once, which overshoots


class SignConstraints:
    """The constraints offsets + columns @ c + noise > 0, each with its Gaussian approximation (its site)."""

    def __init__(self, columns: Array, offsets: Array | float, noise: float) -> None:
        self.columns, self.offsets, self.noise = columns, offsets, noise
        self._precisions, self._shifts = np.zeros(len(columns)), np.zeros(len(columns))

    def posterior(self, variances: Array, sweeps: int) -> Posterior:
        """Return the posterior of c under these prior variances. A later call starts from the sites of this one."""
        scaled = self.columns * np.sqrt(variances)
        for _ in range(sweeps):
            precisions, shifts = self._precisions, self._shifts
            gram = (scaled.T * precisions) @ scaled
            gram.flat[:: len(gram) + 1] += 1
            cholesky, failure = lapack.dpotrf(gram, lower=True)
            if failure:
                raise np.linalg.LinAlgError("The constraints contradict each other.")
            inverse = lapack.dtrtri(cholesky, lower=True)[0]
            whitened = inverse @ scaled.T
            pull = whitened @ shifts
            log_normalisers = self._update_sites(pull @ whitened, np.einsum("ij,ij->j", whitened, whitened))
        self._root = np.sqrt(variances)[:, None] * inverse.T
        log_evidence = log_normalisers + pull @ pull / 2 - np.log(np.diag(cholesky)).sum()
        return Posterior(np.sqrt(variances) * (pull @ inverse), 1 - (inverse**2).sum(axis=0), float(-log_evidence))

    def deviation(self, rng: np.random.Generator) -> Array:
        """Return a random deviation from the mean of the last posterior."""
        return self._root @ rng.standard_normal(len(self._root))

    def _update_sites(self, means: Array, variances: Array) -> float:
        """Match each site to its constraint, given the marginals. Return the old sites' part of the log evidence."""
        precisions, shifts = self._precisions, self._shifts
        kept = np.maximum(1 - precisions * variances, 1e-9)
        cavity_variances, cavity_means = variances / kept, (means - shifts * variances) / kept
        total = cavity_variances + self.noise
        z = (cavity_means + self.offsets) / np.sqrt(total)
        log_chances = log_ndtr(z)
        hazards = np.exp(-(z**2) / 2 - log_chances) / np.sqrt(2 * np.pi)
        slopes, curvatures = hazards / np.sqrt(total), np.clip(hazards * (z + hazards), 0, 1 - 1e-9) / total
        left = 1 - curvatures * cavity_variances
        self._precisions = precisions + _DAMPING * (curvatures / left - precisions)
        self._shifts = shifts + _DAMPING * ((slopes + curvatures * cavity_means) / left - shifts)
        exponents = 2 * cavity_means * shifts + shifts**2 * cavity_variances - precisions * cavity_means**2
        return float(np.sum(log_chances - np.log(kept) / 2 - exponents * kept / 2))
