"""The interface of a dependence between inputs, and the Rosenblatt transform behind most kinds."""

from collections.abc import Sequence

import numpy as np

from sensa.arrays import Array


class Dependence:
    """Inputs that depend on each other and on no others.

    A state is an array (rows, members) in whatever coordinates suit the dependence.
    """

    members: tuple[int, ...]  # positions among the varying inputs
    effort = 1.0  # the cost of a row, relative to independent inputs
    reshapes_marginals = True  # whether the members end up with other marginals than the declared ones

    def draw(self, u: Array, match_sample: bool) -> Array:
        """Map independent uniform numbers to states. `match_sample` allows adjusting the sample as a whole."""
        raise NotImplementedError

    def take(self, base: Array, donor: Array, taken: Array) -> Array:
        """Return the donor's values where `taken`, and elsewhere the base's quantiles conditional on those values.

        `taken` is one mask for all rows, or one for each.
        """
        raise NotImplementedError

    def values(self, state: Array) -> Array:
        return state


class Rosenblatt(Dependence):
    """A dependence given by its conditional distributions (Mara et al. 2015, appendix A). States are values."""

    def cdf(self, member: int, x: Array, given: Sequence[int]) -> Array:
        """Return the conditional CDF of column `member` of x, given its columns `given`."""
        raise NotImplementedError

    def ppf(self, member: int, q: Array, x: Array, given: Sequence[int]) -> Array:
        raise NotImplementedError

    def draw(self, u: Array, match_sample: bool) -> Array:
        x = np.zeros(u.shape)
        for member in range(len(self.members)):
            x[:, member] = self.ppf(member, u[:, member], x, range(member))
        return x

    def take(self, base: Array, donor: Array, taken: Array) -> Array:
        if taken.ndim == 1:
            return self._take(base, donor, taken)
        x = np.empty(base.shape)
        masks, which = np.unique(taken, axis=0, return_inverse=True)
        for number, mask in enumerate(masks):
            rows = which.ravel() == number
            x[rows] = self._take(base[rows], donor[rows], mask)
        return x

    def _take(self, base: Array, donor: Array, taken: Array) -> Array:
        if taken.all() or not taken.any():
            return donor if taken.all() else base
        given = np.flatnonzero(taken).tolist()
        x = donor.copy()
        # The paper's cyclic order, which starts at the inputs taken.
        for member in np.roll(np.arange(len(taken)), -given[0]).tolist():
            if not taken[member]:
                x[:, member] = self.ppf(member, self.cdf(member, base, given), x, given)
                given.append(member)
        return self.repair(x, donor, int((~taken).sum()))

    def repair(self, x: Array, donor: Array, redrawn: int) -> Array:
        """Correct rows that numerical error has spoiled. The donor is valid, and has the same taken values."""
        return x
