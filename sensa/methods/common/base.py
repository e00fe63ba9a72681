"""The interface of a method: its declaration, what its estimator is given, and what that returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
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
from sensa.methods.common.fitted import Fitted

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem
    from sensa.inputs.target import Target
    from sensa.methods.common.noise import NoiseFindings
    from sensa.methods.common.simulator import Simulator

Label = tuple[str, tuple[str, ...]]  # an index and its factors
Layout = dict[str, Any]
History = list[dict[str, Any]]
VARIANCE: Label = ("variance", ())  # in units of `Findings.unit` squared; it weights the points of a series


@dataclass
class Evidence:
    """The context of an estimator: all but the outputs. The inputs and the problem are loaded on first use."""

    manifest: Manifest
    blocks: Array  # the blocks in use, by their position in the design
    resampler: Resampler
    estimator: str
    confidence: float
    outputs: int
    load_inputs: Callable[[], Array]
    load_problem: Callable[[], Problem]
    suits_surrogate: bool = True
    target: Target | None = None  # for a fit: the distribution to analyse, if it is not that of the runs
    fit_only: bool = False  # for a fit: whether only the predictors are wanted, and no indices

    @cached_property
    def x(self) -> Array:
        """The varying inputs: (blocks in use, rows, inputs)."""
        x = self.load_inputs().reshape(self.manifest.blocks, self.manifest.block_rows, -1)
        return x[: len(self.blocks)] if self.blocks[-1] == len(self.blocks) - 1 else x[self.blocks]

    @cached_property
    def problem(self) -> Problem:
        return self.load_problem()

    @property
    def analysed_problem(self) -> Problem:
        """The distribution that the indices are for."""
        return self.target.problem if self.target else self.problem


@dataclass
class Findings:
    """One output's estimated indices, with their bootstrap replicates and warnings."""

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
    simulator: Simulator | None = None  # on the same scale
    noise: NoiseFindings | None = None  # of a stochastic model

    def add(self, labels: list[Label], draws: Draws) -> None:
        self.labels, self.draws = self.labels + labels, Draws.joined([self.draws, draws])


Estimator = Callable[[Array], Findings]  # takes one output, as (blocks, rows)


@runtime_checkable
class ManyAtOnce(Protocol):
    """An estimator for which one output is costly, and that can share its work among many."""

    labels: list[Label]

    def of_many(self, outputs: list[Array], is_series: bool) -> Iterator[Findings]:
        """Yield the findings of each output in turn."""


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
        """Whether the design is a single block, which has no sampling error and cannot grow."""
        return self.guide.is_exact


def stages(history: History) -> list[int]:
    """Return the number of blocks that each extension of a design added."""
    return [step["grow"] for step in history if "grow" in step]


def standardised(y: Array, base_rows: int | None = None) -> tuple[Array, float]:
    """Return y with mean 0 and sd 1 on its leading rows, and that sd. It scales first, so no square overflows."""
    shifted = y - y.flat[0]
    size = np.abs(shifted).max() or 1.0
    shifted /= size
    shifted -= shifted[:, :base_rows].mean()
    spread = shifted[:, :base_rows].std() or shifted.std() or 1.0
    return shifted / spread, float(size * spread)


def ratio(numerator: Array, variance: Array) -> Array:
    """Return a share of a standardised output's variance, or NaN for a resample with almost no variance."""
    return numerator / np.where(variance > 1e-3, variance, np.nan)
