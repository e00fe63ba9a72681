"""What the advice holds."""

from collections.abc import Iterable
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
    UNCOVERED = "only the region where runs fail keeps the picture from being complete"
    UNPROVEN = "the intervals are narrow, but some are [0, 0] on few tries"
    FRAGILE = "the intervals are narrow, but rest on a few runs"
    ROUGH = "the picture is rough"
    BLANK = "the runs show nothing yet"


@dataclass(frozen=True)
class NextStep:
    step: Step
    widest: float  # the widest interval, on the scale of the indices
    n: int | None = None  # the size to grow to; None if none is needed, or the one needed would cost too much
    least_width: float = 0.0  # that any size would give, as runs fail in a region


class ChanceState(Enum):
    """Whether the runs settle a chance. Those that do not are in order, the most pressing first."""

    UNCOVERED = "the region where runs fail could change it"
    UNCONFIRMED = "it rests on the fit"
    UNDECIDED = "its interval reaches across a rule's limit"
    CHOICE_OPEN = "it is unclear for which values of a choice its rules hold"
    ROUGH = "it has no rule, and its interval is wide"
    PRECISE = "it has no rule, and its interval is narrow"
    CHOICE_CLEAR = "it is clear for which values of each choice its rules hold"
    HOLDS = "its rules hold"
    FAILS = "one of its rules fails"

    @property
    def is_settled(self) -> bool:
        return self in (ChanceState.PRECISE, ChanceState.CHOICE_CLEAR, ChanceState.HOLDS, ChanceState.FAILS)


@dataclass(frozen=True)
class ChanceAdvice:
    threshold: str
    state: ChanceState
    n: int | None = None  # the size that should settle it; None where chosen runs would do better


@dataclass(frozen=True)
class Measuring:
    """The factors that are best measured for one output or threshold."""

    output: str
    leaders: list[Index]  # their first-order indices; none if no factor alone would tell much


class Caveat(Enum):
    """Why a factor whose indices are small cannot be called fixable."""

    FEW_TRIES = "there are too few runs"
    FIXED_STEP = "its effect could fall between the values of the design"
    JUMPS = "an output jumps, and too few runs have tried whether the factor makes it"
    DWARFED = "a jump by orders of magnitude dwarfs whatever else it does"
    FAILURES = "it decides whether runs fail"
    UNJUDGED = "an output varies, but too seldom to have indices"
    UNCONFIRMED = "it could set off an event whose chance no run confirms"
    TOGETHER = "with the other small factors it would add up to too much"


@dataclass(frozen=True)
class Fixing:
    """What can be fixed for all outputs together, and what that claim does not cover."""

    fixable: list[str]
    loss: float  # the most that fixing them all leaves out of any output, on the scale of the indices
    unseen: list[str]  # those of them that never changed an output
    unproven: dict[Caveat, list[str]]  # small for every output, yet not fixable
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
    hidden: list[Index]  # the independent totals of factors that matter, though their full totals are small
    curved: list[str]  # act non-linearly or through interactions
    ties: list[tuple[str, str]]
    noise: list[Oddity]  # impossible estimates that sampling noise explains
    measuring: Measuring | None
    next_step: NextStep

    @property
    def is_blank(self) -> bool:
        return self.next_step.step is Step.BLANK


@dataclass(frozen=True)
class Loss:
    """What fixing some factors leaves out of one output, on the scale of the indices."""

    output: str
    factors: tuple[str, ...]
    estimate: float
    low: float
    high: float
    is_bound: bool = False  # whether the estimate is that of an upper bound


@dataclass(frozen=True)
class Advice:
    outputs: dict[str, OutputAdvice | None]  # None for an output without indices
    ranking: list[str]  # over all outputs
    worth_keeping: list[str]  # by the estimates alone, in the order of the ranking
    fixing: Fixing
    chances: list[ChanceAdvice]
    asked: list[str]  # the outputs that the user asks about: neither thresholds, nor those that only feed another
    asked_for_indices: list[str]  # those whose indices are the question, and not a chance or a quantile

    @property
    def fixable(self) -> list[str]:
        """The factors that can be fixed for every output analysed."""
        return self.fixing.fixable

    @property
    def least_settled(self) -> OutputAdvice | None:
        """Of the outputs whose indices are the question, the one that decides the next step."""
        return self._worst(self.asked_for_indices)

    @property
    def least_precise(self) -> OutputAdvice | None:
        """Of all the outputs that are asked about, the one whose indices are known least well."""
        return self._worst([*self.asked, *self.asked_for_indices]) or self._worst(list(self.outputs))

    @property
    def poorest_fit(self) -> OutputAdvice | None:
        fitted = [advice for advice in self._of(self.asked) or self._of(self.outputs) if advice.unexplained is not None]
        return max(fitted, key=lambda advice: advice.unexplained or 0, default=None)

    @property
    def unsettled_chance(self) -> ChanceAdvice | None:
        """The chance that decides the next step."""
        unsettled = [chance for chance in self.chances if not chance.state.is_settled]
        return min(unsettled, key=lambda chance: list(ChanceState).index(chance.state), default=None)

    @property
    def measuring(self) -> list[Measuring]:
        """What to measure for the thresholds or, if the runs do not show that, for the outputs asked about."""
        thresholds = self._of(chance.threshold for chance in self.chances)
        found = [advice.measuring for advice in thresholds if advice.measuring]
        return found or [advice.measuring for advice in self._of(self.asked) if advice.measuring]

    def _of(self, outputs: Iterable[str]) -> list[OutputAdvice]:
        return list(filter(None, map(self.outputs.get, outputs)))

    def _worst(self, outputs: list[str]) -> OutputAdvice | None:
        def badness(advice: OutputAdvice) -> tuple[int, float]:
            return list(Step).index(advice.next_step.step), advice.next_step.widest

        return max(self._of(outputs), key=badness, default=None)
