"""How many of a design's runs are done, failed or pending, and why they failed."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from sensa.data.results import FAILED, OK, PENDING, STATUSES, TIMEOUT, series_of
from sensa.diagnostics import Diagnostic
from sensa.text.grouping import grouped
from sensa.text.phrases import counted, id_ranges

_MOST_REASONS = 5


@dataclass(frozen=True, slots=True)
class Failure:
    status: str
    reason: str
    detail: str = ""
    was_killed: bool = False


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    pending: list[int] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)
    other_runs: int = 0
    _runs_by_reason: dict[str, list[int]] = field(default_factory=dict)
    _examples: dict[int, Failure] = field(default_factory=dict)  # the first run with each reason
    columns: list[str] = field(default_factory=list)  # of the values that are added
    undefined: dict[str, list[int]] = field(default_factory=dict)  # the good runs in which each output has no value
    why_undefined: dict[str, str] = field(default_factory=dict)

    def add(self, run: int, found: list[float] | Failure | None) -> tuple[str, list[float] | None]:
        if isinstance(found, Failure):
            if found.reason not in self._runs_by_reason:
                self._examples[run] = found
            self._runs_by_reason.setdefault(found.reason, []).append(run)
        elif found is None:
            self.pending.append(run)
        elif math.isnan(sum(found)):
            gaps = (column for column, value in zip(self.columns, found, strict=True) if math.isnan(value))
            for output in dict.fromkeys(map(series_of, gaps)):
                self.undefined.setdefault(output, []).append(run)
        status = found.status if isinstance(found, Failure) else PENDING if found is None else OK
        self.counts[status] += 1
        return status, found if isinstance(found, list) else None

    @property
    def done(self) -> int:
        return self.counts[OK]

    @property
    def failed(self) -> int:
        return self.counts[FAILED] + self.counts[TIMEOUT]

    @property
    def failures(self) -> dict[str, list[int]]:
        """The runs by their reason, the commonest first. Reasons that differ only in numbers count as one."""
        return grouped(self._runs_by_reason)

    @property
    def example(self) -> str:
        """All that is known of the first run that failed for the commonest reason."""
        if not self._examples:
            return ""
        run = next(run for runs in self.failures.values() for run in runs if run in self._examples)
        return f"Run {run}: {self._examples[run].reason}\n{self._examples[run].detail}".rstrip()

    def summary(self) -> str:
        return ", ".join(f"{self.counts[status]:,} {status}" for status in STATUSES if self.counts[status]) or "no rows"

    def failure_report(self) -> str:
        """Describe which runs failed, how many for each reason, and one of them in full."""
        failures = self.failures
        failed = sorted(run for runs in failures.values() for run in runs)
        lines = [f"{self.failed:,} of {self.counts.total():,} runs failed: {id_ranges(failed)}."]
        if len(self._runs_by_reason) > 1:
            lines += [f"{len(runs):7,}  {reason}" for reason, runs in list(failures.items())[:_MOST_REASONS]]
        if len(failures) > _MOST_REASONS:
            lines.append(f"{'':7}  and {len(failures) - _MOST_REASONS:,} more; see `sensa status`")
        return "\n".join([*lines, self.example])

    def undefined_report(self) -> list[Diagnostic]:
        """Return a warning for each output that some good runs left without a value."""
        return [
            Diagnostic(
                "output-undefined",
                f"{output} is undefined in {counted(len(runs), 'run')} ({id_ranges(runs, 4)})"
                + (f": {self.why_undefined[output].rstrip('.')}." if output in self.why_undefined else "."),
            )
            for output, runs in self.undefined.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "runs": self.counts.total(),
            "done": self.done,
            "failed": self.failed,
            "timeout": self.counts[TIMEOUT],
            "pending": self.counts[PENDING],
            "statuses": [{"status": status, "runs": self.counts[status]} for status in STATUSES],
            "failures": [{"reason": reason, "runs": runs} for reason, runs in self.failures.items()],
            "undefined": [{"output": output, "runs": runs} for output, runs in self.undefined.items()],
            "stale_runs": self.other_runs,
            "model_changes": self.changes,
        }
