"""What a check needs of a saved analysis."""

from dataclasses import dataclass, field

from pydantic import ConfigDict

from sensa.data.analysis import Index
from sensa.data.outcomes import Quantile


@dataclass(frozen=True)
class SavedOutput:
    """An output's level. Older baselines lack some of these fields."""

    output: str
    mean: float | None = None
    sd: float | None = None
    quantiles: list[Quantile] = field(default_factory=list)


@dataclass(frozen=True)
class SavedChance:
    threshold: str
    probability: float
    low: float
    high: float


@dataclass(frozen=True)
class Baseline:
    __pydantic_config__ = ConfigDict(allow_inf_nan=False)
    method: str
    confidence: float
    indices: list[Index]
    transform: str | None = None
    estimator: str | None = None
    provenance: dict[str, object] | None = None
    n: int | None = None
    outputs: list[SavedOutput] = field(default_factory=list)
    thresholds: list[SavedChance] = field(default_factory=list)
    what_if: dict[str, object] | None = None
    given: dict[str, object] | None = None
