"""Conditional distributions that the user writes in Python."""

import runpy
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sensa.arrays import Array
from sensa.errors import SensaError
from sensa.inputs.dependence import Rosenblatt
from sensa.inputs.marginals import Marginal


class UserConditionals(Rosenblatt):
    """Conditionals from a file that defines `cdf(name, x, given)` and `ppf(name, q, given)`; see docs/spec.md."""

    effort = 10.0

    def __init__(
        self, members: tuple[int, ...], names: Sequence[str], marginals: Sequence[Marginal], path: Path
    ) -> None:
        self.members, self.names, self.marginals, self.path = members, names, marginals, path
        try:
            self.functions = runpy.run_path(str(path), run_name="sensa_conditionals")
        except Exception as error:
            raise SensaError(f"{path}: loading it raised {error!r}. Fix the file.") from error
        for function in ("cdf", "ppf"):
            if not callable(self.functions.get(function)):
                raise SensaError(f"{path}: define both cdf(name, x, given) and ppf(name, q, given).")
        self._check_round_trips()

    def _call(self, function: str, member: int, argument: Array, x: Array, given: Sequence[int]) -> Array:
        known = {self.names[other]: x[:, other].copy() for other in given}
        call = f"{self.path}: {function}({self.names[member]!r}, ..., given {list(known)})"
        try:
            returned = self.functions[function](self.names[member], argument.copy(), known)
            result = np.broadcast_to(np.asarray(returned, dtype=float), argument.shape)
        except Exception as error:
            raise SensaError(f"{call} raised {error!r}. It must take arrays, and any set of given inputs.") from error
        marginal = self.marginals[member]
        low, high = (0, 1) if function == "cdf" else (marginal.low, marginal.high)
        slack = 1e-9 * (high - low)
        if not np.all(np.isfinite(result) & (result >= low - slack) & (result <= high + slack)):
            raise SensaError(f"{call} gave values outside [{low:g}, {high:g}]. Fix it, or the input's range.")
        return np.clip(result, low, high)

    def cdf(self, member: int, x: Array, given: Sequence[int]) -> Array:
        return self._call("cdf", member, x[:, member], x, given)

    def ppf(self, member: int, q: Array, x: Array, given: Sequence[int]) -> Array:
        return self._call("ppf", member, q, x, given)

    def _check_round_trips(self) -> None:
        """Check that the functions invert each other, and describe the same distribution in every order."""
        size, rows = len(self.members), 2048
        x = self.draw(np.random.default_rng(0).random((rows, size)), match_sample=False)
        for start in range(size):
            order = [*range(start, size), *range(start)]
            for position, member in enumerate(order):
                given = order[:position]
                q = self.cdf(member, x, given)
                where = f"{self.path}: for {self.names[member]!r} given {[self.names[i] for i in given]}"
                if np.abs(self.ppf(member, q, x, given) - x[:, member]).max() > 1e-4 * np.ptp(x[:, member]):
                    raise SensaError(f"{where}, ppf does not invert cdf. Fix one of them.")
                if np.abs(np.sort(q) - np.linspace(0, 1, rows)).max() > 3 / np.sqrt(rows):
                    raise SensaError(f"{where}, cdf disagrees with the other conditionals. Derive it again.")
