"""What the user asks of a study. The advice follows it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sensa.spec.schema import Spec


@dataclass(frozen=True)
class Limit:
    """The range that a rule allows for a chance or a quantile. An end may be infinite."""

    low: float
    high: float
    level: float | None = None  # of the quantile

    def holds(self, low: float, high: float) -> bool:
        """Return whether this interval lies wholly inside the range."""
        return self.low <= low and high <= self.high

    def excludes(self, low: float, high: float) -> bool:
        """Return whether this interval lies wholly outside the range."""
        return high < self.low or low > self.high


@dataclass(frozen=True)
class DependentSet:
    """Inputs that depend on one another, and on no others."""

    inputs: frozenset[str]
    # At most how many times the sum of their independent total indices is lost by fixing several of them
    overlap: float


@dataclass(frozen=True)
class Question:
    spec: Spec | None = None
    helpers: frozenset[str] = frozenset()  # outputs from which others are computed
    outputs_behind: Mapping[str, frozenset[str]] = field(default_factory=dict)  # for each threshold
    limits: Mapping[str, list[Limit]] = field(default_factory=dict)  # for each threshold and output with a rule
    rules: int = 0  # how many the spec has
    has_index_rules: bool = False
    unmeasurable: frozenset[str] = frozenset()  # inputs that no measurement could pin down
    dependent_sets: tuple[DependentSet, ...] = ()
