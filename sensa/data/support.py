"""How much the runs can show, beside what the intervals say."""

from dataclasses import dataclass
from typing import TypedDict

# Runs tend to fail where the output is extreme, so a region of failed runs may hold about three times its share of
# the variance. That turns the angle arcsin(sqrt(S)) of an index S by up to this multiple of the share.
REGION_TURN = 1.5


@dataclass(frozen=True)
class Support:
    """What one output's values, and the design behind them, mean for a claim that a factor is idle."""

    jump: float = 0.0  # the widest gap between the output's values, in standard deviations
    is_dominated: bool = False  # a few runs hold most of the variance
    has_two_sizes: bool = False  # two groups of values, orders of magnitude apart
    too_regular: tuple[str, ...] = ()  # factors whose effect could fall between the design's values


@dataclass(frozen=True)
class DesignSize:
    """The design as it was sampled, of which an analysis may use only a part."""

    blocks: int
    block_rows: int
    tried: int  # the blocks whose runs have all been made, well or not
    can_extend: bool  # whether sensa can add to it


class Region(TypedDict):
    """A part of the inputs' range in which runs fail."""

    where: str  # as in `a from 0.9 to 1 with b from 0 to 0.2`
    inputs: list[str]
    failure_rate: float
