"""The choices that shape an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sensa import limits
from sensa.choices import ESTIMATORS, INTERVALS, RESAMPLINGS, TRANSFORMS, require_choice
from sensa.errors import SensaError


@dataclass(frozen=True)
class AnalysisOptions:
    select: tuple[str, ...] = ()
    estimator: str = "auto"
    bootstrap: int = 1000
    confidence: float = 0.95
    interval: str = "percentile"
    resampling: str = "random"
    seed: int = 0
    transform: str | None = None
    drop_failed: bool = False
    convergence: bool = False
    regression: bool = False
    fix: tuple[str, ...] = ()
    thresholds: tuple[str, ...] = ()  # beside those of the spec
    by: str | None = None  # an input, or `input=a,b` for some of its values
    settings: Mapping[str, Any] = field(default_factory=dict)  # what --set gives inputs: values or distributions
    given: tuple[str, ...] = ()  # conditions that the outputs are known to meet
    fit_only: bool = False  # fit the surrogate, and estimate no index
    quantiles: tuple[float, ...] = (0.05, 0.5, 0.95)
    needs_every_output: bool = False  # otherwise one that is undefined in some runs is left out, with a warning

    def __post_init__(self) -> None:
        require_choice("estimator", self.estimator, ESTIMATORS)
        require_choice("interval", self.interval, INTERVALS)
        require_choice("resampling", self.resampling, RESAMPLINGS)
        require_choice("transform", self.transform, TRANSFORMS)
        if not 0 < self.confidence < 1:
            raise SensaError(f"The confidence must lie between 0 and 1, as in 0.95, not {self.confidence:g}.")
        if not 2 <= self.bootstrap <= limits.RESAMPLES:
            raise SensaError(f"The bootstrap takes from 2 to {limits.RESAMPLES:,} resamples, not {self.bootstrap:,}.")
        if self.seed < 0:
            raise SensaError("The seed must be 0 or more.")
