"""The answers to questions that a fit settles without new runs: what to choose, and what measurements allow."""

from dataclasses import asdict, dataclass, field
from typing import Any, Protocol

from sensa.arrays import Array
from sensa.data.outcomes import Quantile

Value = float | str  # of an input: a number, or the name of a category


@dataclass(frozen=True)
class Estimate:
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class SweepPoint:
    """The outputs' quantiles and the thresholds' chances at one value of a choice."""

    value: Value
    quantiles: dict[str, list[Quantile]]
    chances: dict[str, Estimate]


@dataclass(frozen=True)
class Allowed:
    """A range of a choice in which the rules hold. That of a categorical choice has `values` in place of ends."""

    low: float | None = None
    high: float | None = None
    values: tuple[str, ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        return {"low": self.low, "high": self.high} if self.values is None else {"values": list(self.values)}


@dataclass
class Choice:
    """An input that the user decides, swept while the other choices keep their values."""

    input: str
    value: Value  # the one that the rest of the analysis is for
    is_discrete: bool
    sweep: list[SweepPoint]  # ascending, from one end of the choice's range to the other
    rules: list[str] = field(default_factory=list)  # in words, as in "the chance of y > 3 is at most 5%"
    allowed: list[Allowed] = field(default_factory=list)  # by the estimates; the whole range if there are no rules
    surely_allowed: list[Allowed] = field(default_factory=list)  # by the whole intervals
    unit: str | None = None
    is_partial: bool = False  # whether the choice's range goes on beyond an end of the sweep

    def to_dict(self) -> dict[str, Any]:
        ranges = {name: [part.to_dict() for part in getattr(self, name)] for name in ("allowed", "surely_allowed")}
        return asdict(self) | ranges


@dataclass(frozen=True)
class NarrowedInput:
    """An input's distribution among the values that agree with the conditions, and before."""

    input: str
    quantiles: list[Quantile]  # empty for a categorical input
    prior_quantiles: list[Quantile]
    shares: dict[str, Estimate] = field(default_factory=dict)  # of each category
    prior_shares: dict[str, float] = field(default_factory=dict)


@dataclass
class Given:
    """Conditions on the outputs, their chance before they were known, and what they say of the inputs."""

    conditions: list[str]
    probability: float
    low: float
    high: float
    inputs: list[NarrowedInput]


class FitView(Protocol):
    """What figures need of the fits behind an analysis."""

    @property
    def outputs(self) -> list[str]:
        """The names of the fitted outputs. Each point of a series is one."""

    @property
    def is_of_runs(self) -> bool:
        """Whether the distribution that was analysed is the one that the runs were drawn from."""

    def predictors(self, with_outputs: bool) -> Any:
        """Return the fits as the study's folder keeps them."""

    def held_out(self, output: str) -> tuple[Array, Array]:
        """Return the output in each run, and its prediction by a fit that did not see that run."""

    def sample(self, outputs: list[str]) -> tuple[dict[str, Array], dict[str, Array]]:
        """Return thousands of draws of the inputs, under the distribution that was analysed, and of these outputs.

        A category is its position among the column's labels. Each output includes the fit's error and any noise.
        """
