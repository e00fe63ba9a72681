"""What a method that fits an output can say of that output's distribution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Protocol

from sensa.arrays import Array
from sensa.data.outcomes import Bounds

if TYPE_CHECKING:
    from sensa.methods.common.base import Findings


class Fitted(Protocol):
    """An output's distribution by a fit, with the fit's error in the intervals.

    `inside` says of each value of the output whether it meets a threshold.
    """

    def within(self, bounds: Bounds) -> Fitted:
        """Return the distribution of an output that is known not to pass these bounds."""

    def moments(self) -> tuple[float, float]:
        """Return the mean and the standard deviation."""

    def quantiles(self, levels: Sequence[float]) -> Array:
        """Return (levels, 3): each quantile's estimate, low and high."""

    def samples(self) -> Array:
        """Return (samples, points): a likely sample of the output, then others with the fit's error at its limits."""

    def chance(self, inside: Callable[[Array], Array]) -> Array:
        """Return the chance of the event as (estimate, low, high)."""

    def chances(self, inside: Callable[[Array], Array]) -> tuple[dict[str, Array], Array]:
        """Return new draws of the fitted inputs (so not of a seed), by name, and the chance of the event at each."""

    def event_findings(self, inside: Callable[[Array], Array]) -> Findings:
        """Return the indices of the event's indicator."""
