"""What a check concludes."""

from dataclasses import asdict, dataclass, field
from typing import Any

from sensa.advice.sizes import AFFORDABLE
from sensa.data.analysis import Analysis, Index
from sensa.diagnostics import Diagnostic, warning_fields
from sensa.intervals.bootstrap import normal_quantile

PASS, FAIL, UNDECIDED = "pass", "fail", "undecided"


@dataclass(frozen=True)
class Verdict:
    rule: str
    status: str
    detail: str
    needed_n: int | None = None  # the base samples that would decide it
    remedy: str | None = None  # what would decide it, where more base samples are not the way


@dataclass(frozen=True)
class CheckReport:
    verdicts: list[Verdict]
    strict: bool
    confidence: float
    comparisons: int
    warnings: list[Diagnostic]
    n: int  # the base samples that were analysed
    analysis: Analysis | None = field(default=None, repr=False, compare=False)  # that the rules were judged on

    def found(self, verdict: Verdict) -> str:
        """Return the verdict's detail, with the size that would settle it if that is within reach."""
        if verdict.remedy:
            return f"{verdict.detail}; {verdict.remedy}"
        if not verdict.needed_n:
            return verdict.detail
        if verdict.needed_n > AFFORDABLE * self.n:
            return f"{verdict.detail}; settling it would take over {AFFORDABLE} times the runs"
        return f"{verdict.detail}; N = {verdict.needed_n:,} should settle it"

    def count(self, status: str) -> int:
        return sum(verdict.status == status for verdict in self.verdicts)

    @property
    def passed(self) -> bool:
        return not self.count(FAIL) and not (self.strict and self.count(UNDECIDED))

    def to_dict(self) -> dict[str, Any]:
        document = {"format": 1, "passed": self.passed, "checks": [asdict(verdict) for verdict in self.verdicts]}
        document |= {name: getattr(self, name) for name in ("strict", "confidence", "comparisons", "n")}
        if analysis := self.analysis:
            kept = ("input", "value", "allowed", "surely_allowed")
            document |= {
                "held": analysis.held,
                "set": analysis.what_if.set if analysis.what_if else {},
                "given": analysis.given.conditions if analysis.given else [],
                "choices": [{key: choice.to_dict()[key] for key in kept} for choice in analysis.choices],
            }
        return document | warning_fields(self.warnings)


@dataclass(frozen=True)
class Interval:
    """An estimate, and how far below and above it the truth may lie."""

    estimate: float
    below: float
    above: float

    @classmethod
    def of(cls, record: Index, confidence: float, z: float) -> "Interval | None":
        """Stretch a record's interval, whose level is `confidence`, to `z` standard errors. None if it has none."""
        if record.estimate is None or record.low is None or record.high is None:
            return None
        return cls.around(record.estimate, record.low, record.high, confidence, z)

    @classmethod
    def around(cls, estimate: float, low: float, high: float, confidence: float, z: float) -> "Interval":
        """Stretch an interval whose level is `confidence` to `z` standard errors."""
        stretch = z / normal_quantile(confidence)
        return cls(estimate, stretch * (estimate - low), stretch * (high - estimate))

    def within(self, least: float, most: float) -> "Interval":
        """Cut the interval off where no value can lie."""
        return Interval(self.estimate, min(self.below, self.estimate - least), min(self.above, most - self.estimate))

    @property
    def low(self) -> float:
        return self.estimate - self.below

    @property
    def high(self) -> float:
        return self.estimate + self.above

    def __str__(self) -> str:
        return f"{self.estimate:.3g} [{self.low:.3g}, {self.high:.3g}]"


def simultaneous_z(confidence: float, comparisons: int) -> float:
    """Return the Bonferroni critical value, at which all the intervals hold together with this confidence."""
    return normal_quantile(1 - (1 - confidence) / max(1, comparisons))
