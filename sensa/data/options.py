"""The choices that shape a run and an analysis."""

from dataclasses import dataclass

from sensa import limits
from sensa.choices import ESTIMATORS, EXECUTORS, INTERVALS, RESAMPLINGS, TRANSFORMS
from sensa.errors import SensaError
from sensa.text.phrases import listing


def _require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise SensaError(f"Unknown {name} {value!r}. The known ones are {listing(choices, 20)}.")


@dataclass(frozen=True)
class RunOptions:
    jobs: int | None = None
    timeout: float | None = None
    retries: int | None = None
    retry_failed: bool = False
    allow_failures: bool = False
    rerun: bool = False
    shard: tuple[int, int] | None = None
    executor: str | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        _require_choice("executor", self.executor, EXECUTORS)
        if self.executor == "local" and self.scheduler:
            raise SensaError("--scheduler belongs to --executor dask. Remove one of them.")
        if any(value is not None and not value > 0 for value in (self.jobs, self.timeout)) or (self.retries or 0) < 0:
            raise SensaError("jobs and timeout must be above 0, and retries 0 or more.")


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

    def __post_init__(self) -> None:
        _require_choice("estimator", self.estimator, ESTIMATORS)
        _require_choice("interval", self.interval, INTERVALS)
        _require_choice("resampling", self.resampling, RESAMPLINGS)
        _require_choice("transform", self.transform, TRANSFORMS)
        if not 0 < self.confidence < 1:
            raise SensaError(f"The confidence must lie between 0 and 1, as in 0.95, not {self.confidence:g}.")
        if not 2 <= self.bootstrap <= limits.RESAMPLES:
            raise SensaError(f"The bootstrap takes from 2 to {limits.RESAMPLES:,} resamples, not {self.bootstrap:,}.")
        if self.seed < 0:
            raise SensaError("The seed must be 0 or more.")
