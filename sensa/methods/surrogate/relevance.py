"""Which runs speak for a what-if. All of them train the fit, but its error there is judged by those nearby."""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.inputs.target import Target
from sensa.surrogate.domain import Domain
from sensa.text.phrases import listing

_TARGET_POINTS, _REFERENCE_RUNS = 128, 256
_BANDWIDTHS = (0.15, 0.25, 0.4, 0.7)  # in an input's quantiles
_FEWEST_RUNS = 16
_EVERYWHERE = 0.05  # of the weight is spread over all runs
_FAR = 0.12  # beyond the runs, as a share of their range
_FAR_IN_COMBINATION = 2.0  # see `Domain.remoteness`
_NOTICEABLE = 0.05  # of the target's probability


@dataclass(frozen=True)
class Relevance:
    rows: Array | slice  # the runs, resampled in proportion to their importance weights
    share: float  # their effective sample size, over their number

    @classmethod
    def of(cls, domain: Domain, points: Array, changed: tuple[str, ...]) -> "Relevance":
        """Weight the runs by a kernel estimate of the ratio of the target's density to their own.

        `points` are draws of the target. The kernel is widened until enough runs count.
        """
        places = [place for place, name in enumerate(domain.names) if name in changed]
        runs = len(domain.x)
        for bandwidth in _BANDWIDTHS:
            weights = _density(domain, points[:_TARGET_POINTS], places, bandwidth)
            weights /= _density(domain, domain.x[:_REFERENCE_RUNS], places, bandwidth)
            weights = (1 - _EVERYWHERE) * weights / weights.sum() + _EVERYWHERE / runs
            if 1 / np.sum(weights**2) >= _FEWEST_RUNS:
                break
        rows = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(runs) + 0.5) / runs)  # systematic resampling
        return cls(rows, float(1 / np.sum(weights**2) / runs))


ALL_RUNS = Relevance(slice(None), 1.0)


def _density(domain: Domain, centres: Array, places: list[int], bandwidth: float) -> Array:
    """Return a Gaussian kernel density of the centres at each run, in the quantiles of the inputs at `places`."""
    squares = np.zeros((len(domain.x), len(centres)))
    for place in places:
        if domain.is_category[place]:
            distances = 0.5 * (domain.x[:, [place]] != centres[:, place])
        else:
            values, counts = np.unique(domain.x[:, place], return_counts=True)
            levels = (np.cumsum(counts) - counts / 2) / counts.sum()
            distances = np.interp(domain.x[:, [place]], values, levels) - np.interp(centres[:, place], values, levels)
        squares += (distances / bandwidth) ** 2
    return np.exp(-squares / 2).mean(axis=1) + 1e-300


def check_coverage(domain: Domain, points: Array, target: Target) -> list[Diagnostic]:
    """Warn where the target leaves the runs, and raise SensaError where it lies far outside them."""
    beyond, warnings = domain.beyond_runs(points), []
    for place, name in enumerate(domain.names):
        is_far, is_beyond = beyond[:, place] > _FAR, beyond[:, place] > domain.usual_gap
        is_beyond |= (points[:, place] < domain.support[0, place]) | (points[:, place] > domain.support[1, place])
        if name not in target.changed or is_beyond.mean() <= _NOTICEABLE:
            continue
        if domain.labels[place]:
            unseen = domain.labels[place][int(points[is_beyond, place][0])]
            raise SensaError(f"No run has {name} = {unseen}, so the fit knows nothing of it. Add runs that have it.")
        low, high = domain.x[:, place].min(), domain.x[:, place].max()
        wanted_low, wanted_high = np.quantile(points[:, place], [0.005, 0.995])
        asked = f"{name} = {wanted_low:.4g}" if name in target.held else f"{is_beyond.mean():.0%} of {name}'s values"
        where = f"the runs, which have it from {low:.4g} to {high:.4g}"
        if is_far.mean() > _NOTICEABLE:
            raise SensaError(
                f"The fit cannot answer for {asked}: that is too far outside {where}. It takes runs with {name} from "
                f"{min(low, wanted_low):.4g} to {max(high, wanted_high):.4g}. Give it that range in a copy of the "
                "spec, and run that study."
            )
        message = f"The fit extrapolates for {asked}, beyond {where}. The intervals are widened for that."
        warnings.append(Diagnostic("extrapolation", message))
    return (warnings or _check_combination(domain, points, target)) + _check_levels(domain, points, target)


def _check_levels(domain: Domain, points: Array, target: Target) -> list[Diagnostic]:
    """Warn where the target lies between the few values that the runs give an input."""
    shares = domain.is_between_levels(points).mean(axis=0)
    names = [
        name for name, share in zip(domain.names, shares, strict=True) if name in target.changed and share > _NOTICEABLE
    ]
    message = (
        f"The runs have only a few values of {listing(names)}, and the fit guesses between them. There the model may "
        "lie beyond the intervals."
    )
    return [Diagnostic("coarse-inputs", message)] if names else []


def _check_combination(domain: Domain, points: Array, target: Target) -> list[Diagnostic]:
    """Check the changed inputs together. Where the runs are correlated, usual values can form an unseen combination."""
    places = [place for place, name in enumerate(domain.names) if name in target.changed]
    remoteness = np.median(domain.remoteness(points[:_TARGET_POINTS], places)) if len(places) > 1 else 0.0
    unseen = f"No run is near this combination of {listing(domain.names[place] for place in places)}"
    if remoteness > _FAR_IN_COMBINATION:
        raise SensaError(
            f"{unseen}, so the fit cannot answer for it. It takes runs in which these inputs vary independently. "
            "Leave out their dependence in a copy of the spec, and run that study."
        )
    return [Diagnostic("extrapolation", f"{unseen}. There the model may lie beyond the intervals.")] * bool(
        remoteness > 1
    )
