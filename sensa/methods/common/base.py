"""What a method is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Manifest
from sensa.data.guide import Guide
from sensa.diagnostics import Diagnostic
from sensa.intervals.bootstrap import Draws
from sensa.intervals.resampler import Resampler

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem

Label = tuple[str, tuple[str, ...]]  # an index and its factors
Layout = dict[str, Any]
History = list[dict[str, Any]]
VARIANCE: Label = ("variance", ())  # in units of `Findings.unit` squared; it weights the points of a series


@dataclass
class Evidence:
    """What an estimator may use beside the outputs. Inputs and problem are slow to load, so they come on demand."""

    manifest: Manifest
    blocks: Array  # the blocks in use, by their position in the design
    resampler: Resampler
    estimator: str
    confidence: float
    outputs: int
    load_inputs: Callable[[], Array]
    load_problem: Callable[[], Problem]
    suits_surrogate: bool = True

    @cached_property
    def x(self) -> Array:
        """The varying inputs: (blocks in use, rows, inputs)."""
        x = self.load_inputs().reshape(self.manifest.blocks, self.manifest.block_rows, -1)
        return x[: len(self.blocks)] if self.blocks[-1] == len(self.blocks) - 1 else x[self.blocks]

    @cached_property
    def problem(self) -> Problem:
        return self.load_problem()


class Fitted(Protocol):
    """What a fit to an output says of its distribution, with the fit's error in the intervals."""

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation."""

    def quantiles(self, levels: Sequence[float]) -> Array:
        """(levels, 3): each one's estimate, low and high."""

    def chances(self, inside: Callable[[Array], Array]) -> tuple[dict[str, Array], Array]:
        """Fresh draws of the fitted inputs (so not of a seed), by name, and the chance of `inside(output)` at each."""

    def event(self, inside: Callable[[Array], Array]) -> tuple[Findings, Array]:
        """The indices of the indicator `inside(output)`, and its chance as (estimate, low, high)."""


@dataclass
class Findings:
    """One output's indices."""

    labels: list[Label]
    draws: Draws
    estimator: str
    unit: float = 1.0
    surrogate: str | None = None
    unexplained: float | None = None
    r_squared: dict[str, float | None] | None = None
    extras: dict[str, dict[Label, float]] = field(default_factory=dict)  # further fields of the records
    warnings: list[Diagnostic] = field(default_factory=list)
    fitted: Fitted | None = None  # on the scale of the values that the estimator was given

    def add(self, labels: list[Label], draws: Draws) -> None:
        self.labels, self.draws = self.labels + labels, Draws.joined([self.draws, draws])


Estimator = Callable[[Array], Findings]  # takes one output, as (blocks, rows)


@runtime_checkable
class ManyAtOnce(Protocol):
    """An estimator for which one output is costly, and that can share its work among many."""

    labels: list[Label]

    def of_many(self, outputs: list[Array], is_series: bool) -> Iterator[Findings]:
        """The findings of each output in turn."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """All that the rest of sensa knows of a method."""

    # Its design
    default_n: int
    block_rows: Callable[[Problem], int]  # also refuses a problem that the method cannot take
    build: Callable[[Problem, History], tuple[Array, Layout]]  # (blocks, rows, inputs)
    settings: tuple[str, ...] = ()  # the keys of the spec's `method` that shape its design
    analysis_settings: tuple[str, ...] = ()  # those that only its analysis reads
    fewest_blocks: Callable[[int], int] = lambda inputs: 2  # that it can analyse, for this many inputs
    base_rows: int = 1  # the leading rows of a block that are independent draws of the inputs
    first_n: int = 32  # where a study that grows to a goal starts
    growth: float = 2  # the factor by which a design grows when no size is given
    block_layout: tuple[str, ...] = ()  # the entries of the layout that hold one item for each block
    revision: int = 1  # raised when the same settings draw other rows; a design's history holds its own
    can_replace: bool = False  # whether `build` can draw a block anew, in place of one that failed

    # Its analysis
    estimate: Callable[[Evidence], Estimator]
    guide: Guide
    guide_for: Callable[[Evidence], Guide] | None = None  # where the indices depend on the study
    takes_any_runs: bool = False  # so that its name is also an estimator for every other design
    estimators: tuple[str, ...] = ("auto",)
    few_blocks: int = 16  # with fewer, the intervals themselves are unreliable
    smallest_prefix: int = 16  # for --convergence
    has_groups: bool = True  # otherwise each input is a factor of its own
    has_regression: bool = False  # whether the regression indices come unasked
    resamples_blocks: bool = True  # whether every interval comes from the shared resamples

    @property
    def is_exact(self) -> bool:
        """A single block with no sampling error, which cannot grow."""
        return self.guide.is_exact


def stages(history: History) -> list[int]:
    """The number of blocks that each step of growth added."""
    return [step["grow"] for step in history if "grow" in step]


def standardised(y: Array, base_rows: int | None = None) -> tuple[Array, float]:
    """y centred on its leading rows and of unit spread, with that unit. No square of a raw value is taken."""
    shifted = y - y.flat[0]
    size = np.abs(shifted).max() or 1.0
    shifted /= size
    shifted -= shifted[:, :base_rows].mean()
    spread = shifted[:, :base_rows].std() or shifted.std() or 1.0
    return shifted / spread, float(size * spread)


def ratio(numerator: Array, variance: Array) -> Array:
    """A share of a standardised output's variance. A resample with next to none has no say."""
    return numerator / np.where(variance > 1e-3, variance, np.nan)
