"""Signs that a user's rows are not the independent draws of independent inputs that the indices suppose."""

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.methods.common.base import Findings
from sensa.methods.common.clusters import CROSSED, MOST_LEVELS, NESTED, REPLICATES, Clusters, numbered
from sensa.methods.common.clusters.groups import FEWEST_CLUSTERS
from sensa.methods.common.regression import mid_ranks
from sensa.text.phrases import listing

_SHORTEST_CURVE = 16
_MOST_FIRST_ORDER = 1.1


def design_warnings(x: Array, names: list[str], clusters: Clusters) -> list[Diagnostic]:
    """Warn of what the layout of the rows does to the indices."""
    if sweeps := sweep_warning(x):
        return sweeps
    if are_search_curves(x):
        message = (
            "The rows look like a FAST or eFAST sample. Its inputs predict one another, so these indices credit inputs "
            "with the effects of others, and their intervals do not hold. Use --method surrogate, or SALib's `fast`."
        )
        return [Diagnostic("dependent-columns", message)]
    found = [_cluster_warning(clusters, names)] if clusters.ways else []
    for twins in _changing_together(x, clusters)[:3]:
        found.append(
            Diagnostic(
                "dependent-columns",
                f"{listing(names[i] for i in twins)} always change together, "
                "so each is given the effect of all of them.",
            )
        )
    return found


def _cluster_warning(clusters: Clusters, names: list[str]) -> Diagnostic:
    ways = clusters.ways
    sizes = [f"{way.count:,} settings of {listing((names[i] for i in way.inputs), 4)}" for way in ways]
    if len(ways) > 1:
        layout = f"a crossed design: {' by '.join(sizes[:3])}"
    elif ways[0].design in (CROSSED, NESTED):
        others = listing((name for i, name in enumerate(names) if i not in ways[0].inputs), 4)
        layout = f"{ways[0].design}: {sizes[0]}, each with several values of {others}"
    else:
        layout = f"{ways[0].design}: {ways[0].count:,} clusters that share input values"
    text = f"The {clusters.rows:,} rows look like {layout}. Intervals, noise floors and p-values allow for that."
    if any(way.count <= MOST_LEVELS and len(way.inputs) > 1 for way in ways):
        text += " With so few settings, their effect cannot be split surely among their inputs; new ones would help."
    if any(way.design not in (REPLICATES, CROSSED, NESTED) for way in ways):
        text += " A Sobol' or Morris sample from SALib tells more with --design and --results."
    return Diagnostic("clustered-rows", text)


def sweep_warning(x: Array) -> list[Diagnostic]:
    """Warn if nearly every row differs from a baseline in one input at most, which chance would not explain."""
    away = np.transpose([codes != np.bincount(codes).argmax() for codes in map(numbered, x.T)])
    shares = away.mean(axis=0)
    by_chance = np.prod(1 - shares) * (1 + np.sum(shares / (1 - shares)))
    if np.mean(away.sum(axis=1) <= 1) <= 0.95 or by_chance >= 0.88:
        return []
    return [
        Diagnostic(
            "one-at-a-time",
            "The rows look like one-at-a-time sweeps around a baseline, not a sample of the inputs. These indices then "
            "depend on the length of each sweep, their intervals do not hold, and interactions go unseen. For a "
            "global answer, vary all inputs together: `sensa sample` does.",
        )
    ]


def are_search_curves(x: Array) -> bool:
    """Whether the rows are those of FAST: one stretch, or one for each input, in which every input is a pure wave."""
    rows, inputs = x.shape
    for curves in (1, inputs):
        if inputs > 1 and rows % curves == 0 and rows // curves >= _SHORTEST_CURVE:
            waves = (mid_ranks(column).reshape(curves, -1) for column in x.T)
            if all(map(_is_one_frequency, waves)) and len(np.unique(x[:, 0])) > _SHORTEST_CURVE / 2:
                return True
    return False


def _is_one_frequency(curves: Array) -> bool:
    """Whether each curve has nearly all its variance at one frequency: 99% for a triangular wave, 61% for a ramp."""
    power = np.abs(np.fft.rfft(curves)[:, 1:]) ** 2
    return bool(np.all(power.max(axis=1) > 0.9 * power.sum(axis=1)))


def _changing_together(x: Array, clusters: Clusters) -> list[list[int]]:
    """Find sets of aliased inputs: those with a few levels that divide the rows alike."""
    alike: dict[bytes, list[int]] = {}
    for i, column in enumerate(x.T):
        _, first, codes = np.unique(column, return_index=True, return_inverse=True)
        is_drawn = any(i in way.inputs for way in clusters.ways)  # its index then comes from a smooth fit
        if 1 < len(first) < (FEWEST_CLUSTERS if is_drawn else max(FEWEST_CLUSTERS, len(x) / 2 + 1)):
            alike.setdefault(np.argsort(np.argsort(first))[codes].tobytes(), []).append(i)
    return [members for members in alike.values() if len(members) > 1]


def sum_warning(findings: Findings) -> list[Diagnostic]:
    """Warn if the first-order indices add up to well over 1, which independent inputs cannot give."""
    floors = findings.extras["noise_floor"]
    pairs = zip(findings.labels, findings.draws.estimate, strict=True)
    beyond_noise = [max(value - floors[label], 0) for label, value in pairs if label[0] == "S1"]
    if sum(beyond_noise) <= _MOST_FIRST_ORDER:
        return []
    return [
        Diagnostic(
            "dependent-columns",
            "{outputs}: the first-order indices add up to well over 1, so some inputs depend on each other and share "
            "their effects. If one of them is really an output, leave it out with --ignore.",
        )
    ]
