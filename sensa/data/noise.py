"""What an analysis holds about a stochastic model's noise, beside the indices of its mean and standard deviation."""

from dataclasses import dataclass, field

MEAN, SD = "_mean", "_sd"  # follow the name of an index, as in ST_mean


@dataclass(frozen=True)
class NoiseShare:
    """The share of an output's variance that remains when every input is known."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Noise:
    """What the advice and the words need to know of one output's noise."""

    # Each factor's rank and ties by the total index of the mean. The records in the JSON are ranked by `ST`.
    ranks: dict[str, tuple[int, tuple[str, ...]]] = field(default_factory=dict)
    explained: float | None = None  # the share of the expected output's variance that a fit is likely to capture
    is_measured: bool = False  # from replicates or seeds, and not from a fit's residuals
    sd_variation: float | None = None  # the most that the sd varies over the inputs, as a share of it; None if unknown
    sd_losses: dict[str, float] = field(default_factory=dict)  # the most of the variance that each factor has by the sd
    needed_for_sd: tuple[str, ...] = ()  # factors that may change the standard deviation
