"""What the advice holds."""

from dataclasses import dataclass
from enum import Enum

from sensa.data.analysis import Index, Oddity

NEGLIGIBLE = 0.01  # a share of the variance
NOTABLE = 0.05
NARROW = 0.1  # the width of an interval


class Step(Enum):
    """How far the runs have come, from the best state to the worst."""

    EXACT = "there is no sampling error"
    ENOUGH = "the intervals are narrow"
    SCREENED = "the runs screen the factors, and do not rank them closely"
    UNPROVEN = "the intervals are narrow, but some are [0, 0] on few tries"
    FRAGILE = "the intervals are narrow, but rest on a few runs"
    ROUGH = "the picture is rough"
    BLANK = "the runs show nothing yet"


@dataclass(frozen=True)
class NextStep:
    step: Step
    widest: float  # the widest interval, on the scale of the indices
    n: int | None = None  # the size to grow to; None if none is needed, or the one needed would cost too much
    runs: int | None = None  # in all, at that size
    least_width: float = 0.0  # that any size would give


class Doubt(Enum):
    """Why a factor whose indices are small cannot be called fixable."""

    FEW_TRIES = "there are too few runs"
    FIXED_STEP = "its effect could fall between the values of the design"
    JUMPS = "an output jumps, and too few runs have tried whether the factor makes it"
    DWARFED = "a jump by orders of magnitude dwarfs whatever else it does"
    FAILURES = "it decides whether runs fail"
    UNJUDGED = "an output varies, but too seldom to have indices"
    TOGETHER = "with the other small factors it would add up to too much"


@dataclass(frozen=True)
class Fixing:
    """What can be fixed for all outputs together, and what that claim does not cover."""

    fixable: list[str]
    loss: float  # the most that their ranking indices sum to for any output, on the scale of the indices
    unseen: list[str]  # those of them that never changed an output
    unproven: dict[Doubt, list[str]]  # small for every output, yet not fixable
    needed_for: dict[str, list[str]]  # factors that are small for some outputs, each with the other outputs
    not_covered: list[str]  # outputs without indices
    tries: int  # how often each factor was varied, for the output with the fewest


@dataclass(frozen=True)
class OutputAdvice:
    output: str
    drivers: list[Index]  # none where the runs show nothing yet
    faint: list[str]  # surely act, though the ranking index does not show it
    small: list[str]  # by the method's rule, for this output alone
    unseen: list[str]  # never changed the output
    unexplained: float | None  # where the indices come from a fit, the share of the variance that it misses
    is_fit_poor: bool
    interactions: Index | None  # the share of the variance that they hold
    is_additive: bool
    interacting: list[str]  # act mostly through interactions
    borrowing: list[str]  # matter only through dependence
    curved: list[str]  # act non-linearly or through interactions
    ties: list[tuple[str, str]]
    noise: list[Oddity]  # impossible estimates that sampling noise explains
    next_step: NextStep

    @property
    def is_blank(self) -> bool:
        return self.next_step.step is Step.BLANK


@dataclass(frozen=True)
class Stake:
    """The output to which a factor matters most."""

    record: Index
    scale: float


@dataclass(frozen=True)
class Advice:
    outputs: dict[str, OutputAdvice | None]  # None for an output without indices
    ranking: list[str]  # over all outputs
    worth_keeping: list[str]  # by the estimates alone, in the order of the ranking
    stakes: dict[str, Stake]
    fixing: Fixing

    @property
    def fixable(self) -> list[str]:
        """The factors that can be fixed for every output analysed."""
        return self.fixing.fixable

    @property
    def least_settled(self) -> OutputAdvice | None:
        """The output that decides the next step."""
        judged = [advice for advice in self.outputs.values() if advice]
        return max(
            judged, key=lambda advice: (list(Step).index(advice.next_step.step), advice.next_step.widest), default=None
        )
