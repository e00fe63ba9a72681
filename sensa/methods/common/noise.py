"""What the methods find of a stochastic model's output, and how its indices are named."""

from dataclasses import dataclass, field

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.intervals.bootstrap import Draws
from sensa.methods.common.base import VARIANCE, Findings, Label
from sensa.spec.schema import SEED_INPUT

UNDECLARED = Diagnostic(
    "undeclared-noise",
    "{outputs}: runs with the same inputs differ, so the model is taken to be stochastic. If it is not, an input is "
    "missing from the analysis. In a spec, set `stochastic: true` under `model` and pass it {seed}.",
)


@dataclass
class NoiseFindings:
    """The noise's share of the variance, with the indices of the expected output and of its standard deviation.

    The last label of `mean` and of `sd` is the variance of that function over the inputs. That of `mean` is relative
    to the output's variance, and that of `sd` to the noise's.
    """

    share: Draws  # of one statistic
    mean: Findings | None = None
    sd: Findings | None = None  # its estimates are NaN where the runs show no change in the standard deviation
    # For each factor, the total index of the sd times the variance of the sd: what fixing the factor would change.
    sd_changes: Findings | None = None
    explained: float | None = None  # the share of the expected output's variance that a fit is likely to capture
    is_measured: bool = False  # from replicates or seeds, and not from a fit's residuals
    warnings: list[Diagnostic] = field(default_factory=list)


def without_seed(labels: list[Label], has_seed: bool) -> list[int]:
    """Return the positions of the indices that do not involve the seed, and then that of the variance."""
    kept = [i for i, (_, factors) in enumerate(labels) if factors and not (has_seed and SEED_INPUT in factors)]
    return [*kept, labels.index(VARIANCE)]


def suffixed(labels: list[Label], suffix: str) -> list[Label]:
    """Return the labels with a suffix on each index's name, as in `ST_mean`."""
    return [(index + suffix, factors) if factors else (index, factors) for index, factors in labels]


def sd_changes(labels: list[Label], variances: Array) -> Findings:
    """Return `NoiseFindings.sd_changes`, from the sd's partial variances: (1 + resamples, labels)."""
    totals = [i for i, (index, factors) in enumerate(labels) if index.startswith("ST") and len(factors) == 1]
    return Findings([labels[i] for i in totals], Draws.of(variances[0, totals], variances[1:, totals]), "")
