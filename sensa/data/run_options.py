"""The choices that shape how a design is sampled and run."""

from dataclasses import dataclass, field

from sensa.choices import EXECUTORS, require_choice
from sensa.errors import SensaError
from sensa.spec.loading import with_method
from sensa.spec.schema import Spec


@dataclass(frozen=True)
class SampleOptions:
    n: int | None = None
    seed: int | None = None
    method: str | None = None
    extend: bool = False
    force: bool = False

    def applied_to(self, spec: Spec) -> Spec:
        """Return the spec with these in place of its n, seed and method."""
        return with_method(spec, n=self.n, seed=self.seed, name=self.method)


@dataclass
class Spent:
    """What one call has spent on audits. A call that grows its study in rounds has one budget for them all."""

    runs: int = 0
    seconds: float = 0.0
    has_begun: bool = False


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
    tls_ca_file: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    verify: int = 0
    accept_change: bool = False
    spent: Spent = field(default_factory=Spent, compare=False, repr=False)

    def __post_init__(self) -> None:
        require_choice("executor", self.executor, EXECUTORS)
        if self.executor == "local" and self.scheduler:
            raise SensaError("--scheduler belongs to --executor dask. Remove one of them.")
        if (self.tls_ca_file or self.tls_cert or self.tls_key) and not self.scheduler:
            raise SensaError("The --tls options belong to --scheduler. A cluster that sensa starts gets its own keys.")
        if self.rerun and (self.verify or self.accept_change):
            raise SensaError("--rerun makes every run again, so there is nothing to verify or accept. Give only one.")
        if any(value is not None and not value > 0 for value in (self.jobs, self.timeout)) or (self.retries or 0) < 0:
            raise SensaError("jobs and timeout must be above 0, and retries 0 or more.")

    @property
    def is_local(self) -> bool:
        """Whether the runs are child processes of this one."""
        return self.executor != "dask" and not self.scheduler
