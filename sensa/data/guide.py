"""How a method's indices are ranked, judged, worded and drawn. Each method declares it; the rest reads it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum

from sensa.data.design import Manifest


@dataclass(frozen=True)
class IndexKind:
    name: str  # as in JSON and in `checks`
    title: str
    meaning: str  # one sentence, for a reader who has not met the index
    is_share: bool = True  # otherwise it has the output's units


class Proof(Enum):
    """What a small index shows about its factor."""

    BOUND = "fixing the factor loses at most this share of the variance"
    SHARE = "the factor holds little of the variance"
    HINT = "the factor is probably idle, which another study can confirm"
    FLOOR = "the factor cannot be told from a dummy, though it may act through interactions"


@dataclass(frozen=True)
class IdleRule:
    proof: Proof
    indices: tuple[str, ...]  # all of these must be small
    below: float = 0.01  # a share; for indices with units, of the largest
    # The factors whose effect could fall between the values that a design gives the inputs
    too_regular: Callable[[Manifest], Iterable[str]] = lambda manifest: ()


@dataclass(frozen=True)
class Guide:
    kinds: tuple[IndexKind, ...]
    ranked_by: str
    tables: tuple[tuple[str, ...], ...]  # two indices with their intervals fit in 80 columns
    bars: tuple[str, ...]  # the one or two indices of the main figure
    opening: tuple[str, ...]  # the first sentences under the table, with {output} and {leaders}
    closing: tuple[str, ...] = ()
    idle: IdleRule | None = None  # None where the indices cannot show that a factor is idle
    worth_keeping: float = 0.01  # of the largest index: the factors that `reduce --confirm` takes to be important
    figures: tuple[str, ...] = ()  # beside those that suit every method
    has_independent_totals: bool = False  # so that the errors of simpler models follow
    is_exact: bool = False  # no sampling error, and so no intervals
    is_fitted: bool = False  # the indices come from a model fitted to the runs, of which any number will do

    def kind(self, index: str) -> IndexKind | None:
        return next((kind for kind in self.kinds if kind.name == index), None)

    def is_share(self, index: str) -> bool:
        kind = self.kind(index)
        return kind.is_share if kind else index not in ("mean", "sd")

    @property
    def has_units(self) -> bool:
        """Whether the ranking index is in the output's units, and so means something only beside the largest."""
        return not self.is_share(self.ranked_by)


FIRST_ORDER = IndexKind(
    "S1", "first-order index", "The share of the output's variance that the factor explains by itself."
)
TOTAL = IndexKind(
    "ST", "total index", "The share of the output's variance that involves the factor, alone or with others."
)
SECOND_ORDER = IndexKind(
    "S2", "interaction", "The share of the variance that two factors explain together and neither does alone."
)
CLOSED = IndexKind("S_closed", "closed index", "The share of the variance that a set of factors explains by itself.")
REGRESSION = (
    IndexKind("src", "regression coefficient", "The slope of a straight line, with both axes in standard deviations."),
    IndexKind("srrc", "rank regression coefficient", "The same slope on ranks, for effects that only rise or fall."),
)
SOBOL_INDICES = Guide(
    kinds=(FIRST_ORDER, TOTAL, SECOND_ORDER, CLOSED, *REGRESSION),
    ranked_by="ST",
    tables=(("S1", "ST"),),
    bars=("ST", "S1"),
    opening=("The variance of {output} is driven by {leaders}, interactions included (ST).",),
    idle=IdleRule(Proof.BOUND, ("ST",)),
    figures=("interactions",),
    has_independent_totals=True,
)


class GuideRegistry:
    """Finds a method's guide by name, for an `Analysis` that was built by hand. `methods` supplies the lookup."""

    def __init__(self) -> None:
        self.lookup: Callable[[str], Guide | None] = lambda method: None

    def guide_of(self, method: str) -> Guide:
        return self.lookup(method) or SOBOL_INDICES


GUIDES = GuideRegistry()
