"""A product of one curve for each input, beside a sum of others."""

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.kernel import side_by_side
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features
from sensa.surrogate.stack.shrinkage import CurvePrior, ShrinkageModel


class ProductModel(ShrinkageModel):
    """level + (prod(1 + coupling * h[j]) - 1) / coupling + sum(a[j]).

    As the coupling goes to 0 the product becomes a sum, so the fit starts from an additive one.
    """

    name = "product of curves"

    def __init__(self, modes: Modes, values: Array, y: Array) -> None:
        super().__init__(values, y)
        self._multiplied, self._added = CurvePrior(modes, 1.0, decay=3), CurvePrior(modes, 0.02, decay=3)
        self.fit(np.r_[0, 1e-4, np.zeros(2 * self.flat.shape[1])])

    def _parts(self, theta: Array) -> tuple[float, float, Array, Array]:
        multiplied, added = theta[2:].reshape(2, self.inputs, -1)
        return theta[0], theta[1] or 1e-8, multiplied, added

    def _value(self, theta: Array, features: Features) -> Array:
        level, coupling, multiplied, added = self._parts(theta)
        product = (1 + coupling * features.curves(multiplied))[features.picks].prod(axis=1).T
        return level + (product - 1) / coupling + features.summed(added)

    def predict(self, features: Features) -> Array:
        return self.centre + self.unit * self._value(self.theta, features)

    def at_runs(self, theta: Array) -> Array:
        return self._value(theta, Features.of_rows(self.values))[:, 0]

    def jacobian(self, theta: Array) -> Array:
        _, coupling, multiplied, _ = self._parts(theta)
        curves = Features.of_rows(self.values).curves(multiplied)
        factors = 1 + coupling * curves
        product = factors.prod(axis=0)
        cofactors = product / np.where(factors == 0, 1e-12, factors)
        by_coupling = ((cofactors * curves).sum(axis=0) - (product - 1) / coupling) / coupling
        by_curves = side_by_side(self.values * cofactors[:, :, None])
        return np.column_stack([np.ones(len(product)), by_coupling, by_curves, self.flat])

    def prior_variances(self) -> Array:
        return np.r_[4, 4, self._multiplied.variances, self._added.variances]

    def update_prior(self, freedom: Array, resolution: float) -> None:
        parts = zip((self._multiplied, self._added), np.split(self.theta[2:], 2), np.split(freedom[2:], 2), strict=True)
        for prior, coefficients, part_freedom in parts:
            prior.update_prior(coefficients, part_freedom, resolution)
