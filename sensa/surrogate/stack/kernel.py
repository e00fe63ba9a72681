"""The covariance function of the Gaussian process.

With K[j] the kernel of input j, of unit variance and diagonal in its modes, the covariance is

    1 + sum(main[j] K[j]) + scale * (the terms of two or more factors in prod(1 + joint[j] K[j])) + noise,

so each input has one weight for its main effect, and another for its part in interactions.
"""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array

_CACHED_CELLS = 40_000  # of one factor; more would not stay in the processor's cache


@dataclass(frozen=True)
class Kernel:
    main: Array  # (inputs, modes): the variance of each mode in the main effect
    joint: Array  # (inputs, modes): its weight in interactions
    scale: float
    noise: float

    @property
    def beside_product(self) -> Array:
        """The main effects' variances, less the first-order terms that the product of the factors already holds."""
        return self.main - self.scale * self.joint

    @property
    def interacts(self) -> Array:
        """For each input, whether it has any part in interactions."""
        return self.joint.sum(axis=1) > 0

    def without_variances_below(self, least: float) -> "Kernel":
        """Return the kernel with its smallest variances set to 0, which makes it cheaper to evaluate."""
        main, joint = self.main * (self.main >= least), self.joint * (self.scale * self.joint >= least)
        return Kernel(main, joint, self.scale, self.noise)

    def factor(self, i: int, left: Array, right: Array) -> Array:
        """Return 1 + joint[i] K[i], between two sets of that input's modes."""
        factor = (left * self.joint[i]) @ right.T
        factor += 1
        return factor

    def product(self, values: Array) -> Array:
        """Return the product of all inputs' factors between points with these modes, (inputs, points, modes)."""
        size = values.shape[1]
        product, step = np.ones((size, size)), max(8, _CACHED_CELLS // size)
        for start in range(0, size, step):  # strips of the lower triangle
            stop = min(start + step, size)
            strip = np.ones((stop - start, stop))
            for i in np.flatnonzero(self.interacts).tolist():
                strip *= self.factor(i, values[i, start:stop], values[i, :stop])
            product[start:stop, :stop], product[:stop, start:stop] = strip, strip.T
        return product

    def covariance(self, values: Array) -> Array:
        """Return the covariance matrix, noise included, of points with these modes."""
        return self.covariance_from(side_by_side(values), self.product(values))

    def covariance_from(self, flat: Array, product: Array) -> Array:
        """Return the covariance matrix, from the points' modes side by side and the product of the factors."""
        weights = self.beside_product.ravel()
        if not weights.all():
            flat, weights = flat[:, weights != 0], weights[weights != 0]
        covariance = (flat * weights) @ flat.T
        covariance += self.scale * product
        covariance += 1 - self.scale
        covariance.flat[:: len(flat) + 1] += self.noise
        return covariance


def with_ones(values: Array) -> Array:
    """Append a constant mode along the last axis."""
    return np.concatenate([values, np.ones((*values.shape[:-1], 1))], axis=-1)


def side_by_side(values: Array) -> Array:
    """Reshape (inputs, runs, modes) to (runs, inputs * modes)."""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)
