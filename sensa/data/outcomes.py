"""What an analysis says of the outputs' values: quantiles, and the chances of thresholds."""

import math
from dataclasses import dataclass, field

FEWEST_EVENTS = 5  # with fewer runs on either side of a threshold, they cannot show what drives it
UNSEEN_EVENTS = 3.0  # the rule of three: what no draw shows may yet happen in 3 of n

Bounds = tuple[float, float]  # values that an output cannot pass
UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True)
class Quantile:
    level: float
    estimate: float | None
    low: float | None
    high: float | None
    rests_on_fit: bool = False  # whether it comes from a fit, and lies too far out for the runs to confirm


@dataclass(frozen=True)
class InRuns:
    """The runs' own distribution of an output, to set beside that of a fit."""

    draws: int  # the runs that are independent draws of the inputs
    mean: float | None
    sd: float | None
    quantiles: list[Quantile]


@dataclass(frozen=True)
class SpreadOnceKnown:
    """The standard deviation of an output that would remain if a factor were known: the root of the mean variance."""

    input: str
    sd: float
    low: float
    high: float


@dataclass(frozen=True)
class ChanceOnceKnown:
    """Where an event's chance would come to lie if an input were known: the 5% and 95% quantiles."""

    input: str
    chance_low: float
    chance_high: float


@dataclass(frozen=True)
class EventRange:
    """The part of one input's range that holds at least 9 in 10 of the events."""

    input: str
    low: float | None  # None where that part reaches the end of the input's range
    high: float | None
    values: tuple[str, ...] | None  # in place of the ends, for a categorical input
    share_of_events: float
    chance_inside: float
    chance_outside: float
    extent: tuple[float, ...] = ()  # the lowest and the highest value in any run with the event


@dataclass
class Chance:
    threshold: str
    probability: float
    low: float
    high: float
    events: int  # the runs in which it happened
    runs: int
    from_fit: bool = False  # whether a fit to the output gave the chance, and not a count of runs
    at_any_point: bool = False  # whether it is about a series, of which one point is enough to meet it
    ranges: list[EventRange] = field(default_factory=list)
    counted: float | None = None  # beside a fitted chance, the share of the independent draws that met the threshold
    rests_on_fit: bool = False  # whether it comes from a fit, and the runs are too few to confirm it
    is_uncovered: bool = False  # whether runs fail in a region, of which the chance knows nothing
    # Limits that also allow for what the runs cannot show: a regime that none met, or a region where they fail
    proven_low: float | None = None
    proven_high: float | None = None
    chosen_runs: int = 0  # of `runs`, those chosen to settle this chance; then events / runs is no estimate of it
    searched_to: float | None = None  # with chosen runs, the chance down to which the tails were searched
    after_measuring: list[ChanceOnceKnown] = field(default_factory=list)

    @property
    def proven(self) -> tuple[float, float]:
        """The interval on which a rule may pass."""
        low, high = (0.0, 1.0) if self.rests_on_fit else (self.low, self.high)
        return (
            low if self.proven_low is None else self.proven_low,
            high if self.proven_high is None else self.proven_high,
        )

    @property
    def is_scarce(self) -> bool:
        """Whether too few runs lie on one side of the threshold to compare the two sides."""
        return min(self.events, self.runs - self.events) < FEWEST_EVENTS
