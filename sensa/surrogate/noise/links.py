"""Link functions: the scale on which an expected output is a sum of effects."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from sensa.arrays import Array

_LARGEST_EXPONENT = 60.0


@dataclass(frozen=True)
class Link:
    """mean = offset + scale * f(eta), where f is the identity, exp, softplus or the logistic function."""

    kind: str = "identity"
    scale: float = 1.0
    offset: float = 0.0

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest mean."""
        ends = {"identity": (-np.inf, np.inf), "logit": (0.0, 1.0)}.get(self.kind, (0.0, np.inf))
        low, high = sorted(self.offset + self.scale * end for end in ends)
        return low, high

    def mean(self, eta: Array) -> Array:
        """Return the expected output for a linear predictor."""
        if self.kind == "log":
            eta = np.exp(np.minimum(eta, _LARGEST_EXPONENT))
        elif self.kind == "softplus":
            eta = np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
        elif self.kind == "logit":
            eta = expit(eta)
        return self.offset + self.scale * eta

    def slope(self, eta: Array) -> Array:
        """Return the derivative of `mean`."""
        if self.kind == "log":
            return self.mean(eta) - self.offset
        if self.kind == "softplus":
            return self.scale * expit(eta)
        return self.scale * (expit(eta) * expit(-eta) if self.kind == "logit" else np.ones_like(eta))

    def eta(self, mean: Array, margin: float = 1e-6) -> Array:
        """Return the inverse of `mean`. A mean is first moved to this far inside the link's range."""
        share = (mean - self.offset) / self.scale
        if self.kind == "identity":
            return share
        share = np.maximum(share, margin)
        if self.kind == "softplus":
            return share + np.log(-np.expm1(-share))
        return np.log(share) if self.kind == "log" else logit(np.minimum(share, 1 - margin))


def links_for(y: Array) -> list[Link]:
    """Return the links that an output's values allow, the identity first."""
    if y.min() < 0 < y.max():
        return [Link()]
    typical, extreme = float(y.mean()), float(y[np.abs(y).argmax()])
    return [Link(), Link("log", typical), Link("softplus", typical / 2), Link("logit", extreme)]
