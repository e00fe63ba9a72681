"""The outcome of an analysis."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sensa.data.answers import Choice, FitView, Given, Value
from sensa.data.guide import GUIDES, Guide
from sensa.data.noise import Noise, NoiseShare
from sensa.data.outcomes import Chance, InRuns, Quantile, SpreadOnceKnown
from sensa.data.question import Question
from sensa.data.results import find_series
from sensa.data.support import DesignSize, Region, Support
from sensa.diagnostics import Diagnostic, warning_fields

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
RECORD_FIELDS = ("output", "index", "factors", "estimate", "low", "high")


@dataclass(frozen=True, slots=True)
class Index:
    """One number with its interval. What is undefined is None."""

    output: str
    index: str
    factors: tuple[str, ...]
    estimate: float | None
    low: float | None
    high: float | None
    standard_error: float | None = None
    bias: float | None = None
    probable_error: float | None = None
    noise_floor: float | None = None
    rank: int | None = None
    tied_with: tuple[str, ...] | None = None
    p_value: float | None = None

    @property
    def label(self) -> str:
        return ", ".join(self.factors)

    @property
    def width(self) -> float | None:
        return None if self.low is None or self.high is None else self.high - self.low

    def to_dict(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in self.__slots__}
        return {name: value for name, value in fields.items() if value is not None or name in RECORD_FIELDS}


Records = dict[tuple[str, tuple[str, ...]], Index]


@dataclass
class OutputSummary:
    output: str
    estimator: str | None = None
    mean: float | None = None
    sd: float | None = None
    aggregate_of: int | None = None  # for a series as a whole, the number of its points
    surrogate: str | None = None
    unexplained: float | None = None  # the variance share that the surrogate misses on held-out runs
    r_squared: dict[str, float | None] | None = None
    runs_to_halve: int | None = None
    resampling_error: float | None = None  # the standard errors' own relative error, by jackknife-after-bootstrap
    n: int = 0  # the blocks in which this output is complete
    runs: int = 0
    unit: str | None = None
    along: str | None = None  # for a series as a whole, what its positions are
    along_unit: str | None = None
    lowest: float | None = None  # in any run; like the quantiles, never transformed
    highest: float | None = None
    quantiles: list[Quantile] = field(default_factory=list)
    is_event: bool = False  # the indicator of a threshold: 1 where it is met, and 0 elsewhere
    in_runs: InRuns | None = None  # beside a fit's mean, sd and quantiles
    after_measuring: list[SpreadOnceKnown] = field(default_factory=list)  # the least spread first
    noise_share: NoiseShare | None = None  # of a stochastic model
    support: Support = Support()  # for the advice, and not in the JSON
    noise: Noise | None = None  # likewise

    def quantile(self, level: float) -> Quantile | None:
        return next((quantile for quantile in self.quantiles if quantile.level == level), None)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in dataclasses.asdict(self).items() if name not in ("support", "noise")}


@dataclass
class Analysis:
    """Indices with their intervals, and what a reader must know about them."""

    method: str
    estimator: str
    runs: int
    n: int
    confidence: float
    interval: str
    resamples: int
    factors: dict[str, list[str]]
    indices: list[Index] = field(default_factory=list)
    outputs: list[OutputSummary] = field(default_factory=list)
    # Indices about the model as a whole: `fixing_error` of a set, and `truncation_error_L`.
    approximations: list[Index] = field(default_factory=list)
    savage_scores: dict[str, float] = field(default_factory=dict)
    convergence: list[Analysis] = field(default_factory=list)
    transform: str | None = None
    dropped_blocks: int = 0
    provenance: dict[str, Any] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)
    thresholds: list[Chance] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # outputs that are undefined in too many runs
    uncovered: list[Region] = field(default_factory=list)  # where runs failed, and the result does not hold
    units: dict[str, str] = field(default_factory=dict)  # of the inputs that have one
    by: str | None = None
    scenarios: dict[str, Analysis] = field(default_factory=dict)  # for each value of the input `by`
    held: dict[str, Value] = field(default_factory=dict)  # the inputs that have one value here, choices among them
    what_if: WhatIf | None = None
    choices: list[Choice] = field(default_factory=list)
    given: Given | None = None
    fits: FitView | None = field(default=None, repr=False, compare=False)  # for figures, and not in the JSON
    # Thresholds and scenarios that have no indices here, each with the inputs that it may need. For the advice.
    unanalysed: dict[str, set[str]] = field(default_factory=dict, repr=False)
    design_size: DesignSize | None = field(default=None, repr=False)  # for the advice, and not in the JSON
    question: Question = field(default_factory=Question, repr=False)  # likewise
    # The method's own account of these indices.
    guide: Guide = field(default=None, repr=False)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        self.guide = self.guide or GUIDES.guide_of(self.method)

    @property
    def ranked_by(self) -> str:
        return self.guide.ranked_by

    @property
    def diagnostics(self) -> list[dict[str, str]]:
        """The warnings as records of `code` and `message`."""
        return warning_fields(self.warnings)["diagnostics"]

    @property
    def sampled(self) -> DesignSize:
        """Of one that was built by hand, its own size."""
        return self.design_size or DesignSize(self.n, self.runs // self.n, self.n, can_extend=False)

    @property
    def series(self) -> dict[str, dict[str, float]]:
        return find_series(summary.output for summary in self.outputs)

    @property
    def headline_outputs(self) -> list[OutputSummary]:
        """Single outputs and whole series, without the points of a series that has an aggregate."""
        whole = {summary.output for summary in self.outputs if summary.aggregate_of}
        points = {point for name, members in self.series.items() if name in whole for point in members}
        return [summary for summary in self.outputs if summary.output not in points]

    def by_output(self) -> dict[str, Records]:
        """Each output's records, by index and factors."""
        grouped: dict[str, Records] = {}
        for record in self.indices:
            grouped.setdefault(record.output, {})[record.index, record.factors] = record
        return grouped

    def get(self, index: str, *factors: str, output: str | None = None) -> Index:
        """One record, as in `get("S2", "x1", "x3")`. `output` defaults to the first."""
        output = output or self.outputs[0].output
        for record in self.indices:
            if (record.output, record.index) == (output, index) and set(record.factors) == set(factors):
                return record
        raise KeyError(f"no {index} of {', '.join(factors)} for {output}")

    def chance(self, threshold: str) -> Chance | None:
        """None for an output that is no threshold."""
        return next((chance for chance in self.thresholds if chance.threshold == threshold), None)

    @property
    def is_of_runs(self) -> bool:
        """Whether it is for the distribution that the runs were drawn from, so that they can be counted and drawn."""
        return self.fits is None or self.fits.is_of_runs

    @property
    def chosen_runs(self) -> int:
        """The runs that were chosen for a threshold, beside the sampled `runs`."""
        return max((chance.chosen_runs for chance in self.thresholds), default=0)

    def parts(self) -> list[Analysis]:
        """Return this analysis and those within it: its scenarios, its prefixes, and the original of a what-if."""
        return [self, *self.scenarios.values(), *self.convergence, *([self.what_if.original] if self.what_if else [])]

    def where(self, scenario: str) -> str:
        """What follows an output's name in one of the scenarios."""
        return f", where {self.by} = {scenario}"

    def relative_width(self) -> float:
        """The widest interval. Those with units are taken relative to their output's largest index."""
        widest = 0.0
        for records in self.by_output().values():
            scale = index_scale(records.values(), self.guide)
            widest = max([widest, *((record.width or 0.0) / scale for record in records.values())])
        return widest

    def to_dict(self) -> dict[str, Any]:
        """What `analyze --format json` prints."""
        names = [item.name for item in dataclasses.fields(self) if item.repr]
        document = {"format": FORMAT} | {name: getattr(self, name) for name in names}
        return document | {
            **warning_fields(self.warnings),
            "indices": [record.to_dict() for record in self.indices],
            "approximations": [record.to_dict() for record in self.approximations],
            "outputs": [summary.to_dict() for summary in self.outputs],
            "thresholds": [dataclasses.asdict(chance) for chance in self.thresholds],
            "scenarios": [{"value": value} | scenario.to_dict() for value, scenario in self.scenarios.items()],
            "what_if": self.what_if and self.what_if.to_dict(),
            "choices": [choice.to_dict() for choice in self.choices],
            "given": self.given and dataclasses.asdict(self.given),
            "convergence": [
                {"n": step.n, "runs": step.runs, "indices": [record.to_dict() for record in step.indices]}
                for step in self.convergence
            ],
        }

    def to_frame(self) -> pd.DataFrame:
        """One row per index."""
        import pandas as pd

        return pd.DataFrame([record.to_dict() for record in self.indices])


@dataclass
class WhatIf:
    """What --set changed, and the study as it is without that."""

    set: dict[str, Any]  # each input's value, or its distribution as in a spec
    original: Analysis

    def to_dict(self) -> dict[str, Any]:
        original = self.original.to_dict()
        return {"set": self.set} | {key: original[key] for key in ("outputs", "thresholds", "indices", "held")}


def index_scale(records: Iterable[Index], guide: Guide) -> float:
    """What counts as 1 among one output's indices: 1 for shares, and the largest where they have units."""
    if not guide.has_units:
        return 1.0
    return max((record.estimate or 0.0 for record in records if record.index == guide.ranked_by), default=0) or 1.0


def defined(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


@dataclass(frozen=True)
class Oddity:
    """An estimate that no true index could have."""

    text: str
    size: float
    noise: float  # how far the intervals reach towards the possible

    @property
    def is_noise(self) -> bool:
        """Among hundreds of indices, some pass their 95% intervals by chance."""
        return self.size <= max(2.5 * self.noise, 0.01)


def oddities(records: list[Index]) -> list[Oddity]:
    """Negative shares, and first-order indices above their totals, among one output's records. Largest first."""
    known = {(r.index, r.factors): (r.estimate, r.low, r.high) for r in records}
    found = []
    for (index, factors), (estimate, low, high) in known.items():
        if estimate is None or low is None or high is None or not index.startswith(("S", "shapley")):
            continue
        name = f"{index} of {', '.join(factors)}"
        found.append(Oddity(f"{name} is negative", -estimate, high - estimate))
        total, _, total_high = known.get((index.replace("S1", "ST"), factors), (None, None, None))
        if index.startswith("S1") and total is not None and total_high is not None:
            found.append(Oddity(f"{name} exceeds its total", estimate - total, estimate - low + total_high - total))
    return sorted((oddity for oddity in found if oddity.size >= 5e-4), key=lambda oddity: -oddity.size)
