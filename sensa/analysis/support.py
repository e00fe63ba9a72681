"""Measuring how much one output's runs can show."""

import numpy as np

from sensa.analysis.estimation import Estimated
from sensa.arrays import Array
from sensa.data.design import Manifest
from sensa.data.guide import Guide
from sensa.data.support import Support
from sensa.methods.common.base import standardised

_NEARLY_EXACT = 1e-3


def support_of(estimated: Estimated, guide: Guide, manifest: Manifest) -> Support:
    """Return what limits the advice on this output. A series as a whole is judged by its points."""
    too_regular = tuple(guide.idle.too_regular(manifest)) if guide.idle else ()
    if estimated.y is None or estimated.is_constant or guide.is_exact:
        return Support(too_regular=too_regular)
    return Support(
        jump=_widest_gap(estimated.y),
        is_dominated=is_dominated(estimated),
        has_two_sizes=has_two_sizes(estimated.y),
        too_regular=too_regular,
    )


def _widest_gap(y: Array) -> float:
    """Return the widest gap between the values, in standard deviations.

    A gap in a long upper tail that closes on the log scale counts as it does there.
    """
    ordered = np.sort(y, axis=None)[:, None]
    gaps = np.diff(standardised(ordered)[0].ravel())
    if ordered[0, 0] > 0:
        log_gaps = np.diff(standardised(np.log(ordered))[0].ravel())
        is_tail = (np.arange(len(gaps)) > 0.75 * len(gaps)) & (log_gaps < 1)
        gaps = np.where(is_tail, np.minimum(gaps, log_gaps), gaps)
    return float(gaps.max())


def is_dominated(estimated: Estimated) -> bool:
    """Return whether one run in a hundred holds over half the variance, with no fit that explains such extremes."""
    unexplained = estimated.findings.unexplained
    if estimated.y is None or (unexplained is not None and unexplained < _NEARLY_EXACT):
        return False
    squares = np.sort(standardised(estimated.y[:, :2])[0].ravel() ** 2)
    return len(squares) >= 32 and bool(squares[-max(2, len(squares) // 100) :].sum() > 0.5 * squares.sum())


def has_two_sizes(y: Array) -> bool:
    """Return whether the values form two tight groups, over a hundredfold apart. Round-off around 0 is no group."""
    sizes = np.unique(np.abs(y))
    decades = np.log10(sizes[sizes > 1e-13 * sizes.max()])
    if len(decades) < 8:
        return False
    below, above = np.split(decades, [np.diff(decades).argmax() + 1])
    gap = above[0] - below[-1]
    return min(len(below), len(above)) > 2 and bool(gap > max(2, 2 * np.ptp(below), 2 * np.ptp(above)))
