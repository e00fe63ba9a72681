"""Figures of the values that an output takes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensa.arrays import Array
from sensa.presentation.amounts import amounts
from sensa.presentation.figures.samples import Sample
from sensa.presentation.figures.subject import BLUE, GREY, PALE, RED, Subject, axis_label, is_skewed, make_logarithmic
from sensa.presentation.outcomes import usual_values

_MOST_DOTS = 300
_TAIL = 0.0005  # of a fit's draws: the share at either end that lies beyond the axis


def distribution(subject: Subject) -> Figure | None:
    """Draw a histogram, or for a series a band."""
    if subject.points:
        return _band(subject)
    if not subject.sample:
        return None
    return _around_threshold(subject, subject.sample) if subject.event else _of_output(subject, subject.sample)


def _of_output(subject: Subject, sample: Sample) -> Figure | None:
    summary, y = subject.summary, sample.values[:, 0]
    if summary.mean is None or not subject.ranked or not np.ptp(y):
        return None
    caption = "The values on the grid" if subject.population.is_grid else "How often each value occurs"
    figure = subject.figure(caption + _source(subject, sample), 3)
    axes, what_if = figure.add_subplot(), subject.analysis.what_if
    original = what_if and subject.fitted_sample(what_if.original)
    runs = subject.runs.values[:, 0] if sample.is_fitted and subject.runs else np.zeros(0)
    edges = _edges(sample, y, np.r_[runs, _ends(original.values) if original else []])
    _histogram(axes, sample, y, edges, [(np.ones(len(y), dtype=bool), PALE, "")])
    if original:
        shares = 100 * np.histogram(original.values, edges)[0] / len(original.values)
        axes.stairs(shares, edges, color=GREY, lw=1.2, label="originally")
    _rug(axes, runs, BLUE)
    usual = usual_values(summary) or []
    for value, text, name, style in zip(usual, amounts(usual), ("5%", "median", "95%"), ":-:", strict=False):
        axes.axvline(value, color="black", ls=style, lw=1, label=f"{name}: {text}")
    if usual:
        _legend_above(axes)
    axes.set_xlabel(subject.label)
    return figure


def _around_threshold(subject: Subject, sample: Sample) -> Figure | None:
    name = subject.event and subject.event.quantity and subject.event.quantity.name
    if not name or sample.quantity is None or not np.ptp(sample.quantity):
        return None
    cases = "cases" if sample.is_fitted else "runs"
    figure = subject.figure(f"The {cases} on either side of the threshold{_source(subject, sample)}", 3)
    axes, is_met = figure.add_subplot(), sample.values[:, 0] > 0
    runs = subject.runs if sample.is_fitted else None
    in_runs = np.zeros(0) if runs is None or runs.quantity is None else runs.quantity
    parts = [(~is_met, PALE, "not met"), (is_met, RED, "met")]
    _histogram(axes, sample, sample.quantity, _edges(sample, sample.quantity, in_runs), parts)
    if runs:
        _rug(axes, in_runs[runs.values[:, 0] == 0], BLUE)
        _rug(axes, in_runs[runs.values[:, 0] > 0], RED)
    _legend_above(axes)
    unit = next((summary.unit for summary in subject.analysis.outputs if summary.output == name), None)
    axes.set_xlabel(axis_label(name, unit))
    return figure


def _source(subject: Subject, sample: Sample) -> str:
    return (", by the fit" + " (dots: the runs)" * bool(subject.runs)) * sample.is_fitted


def _legend_above(axes: Axes) -> None:
    style = {"columnspacing": 0.8, "handlelength": 1, "handletextpad": 0.5, "borderaxespad": 0}
    axes.legend(loc="lower center", bbox_to_anchor=(0.47, 1), ncols=4, **style)


def _ends(y: Array) -> Array:
    ends = np.quantile(y, [_TAIL, 1 - _TAIL])
    return ends if np.ptp(ends) else np.array([y.min(), y.max()])


def _edges(sample: Sample, y: Array, others: Array) -> Array:
    """Return the edges of bins for y and these other values. Each bin holds equally many whole numbers."""
    shown = np.r_[_ends(y) if sample.is_fitted else y, others]
    low, high = shown.min(), shown.max()
    count = int(np.clip(0.4 * len(y) ** 0.5, 8, 50) if sample.is_fitted else np.clip(1.2 * len(y) ** 0.5, 8, 40))
    if is_skewed(np.r_[np.clip(y, low, high), low, high]):
        return np.geomspace(low, high, count)
    if high - low < 1e6 and np.array_equal(y, np.round(y)):
        step = np.ceil((high - low + 1) / count)
        return np.arange(np.floor(low) - 0.5, high + step, step)
    return np.linspace(low, high, count)


def _histogram(axes: Axes, sample: Sample, y: Array, edges: Array, parts: list[tuple[Array, str, str]]) -> None:
    """Stack the parts, each of which is some of the cases with their colour and name."""
    below = np.zeros(len(edges) - 1)
    for cases, colour, name in parts:
        shares = 100 * np.histogram(y[cases], edges, weights=sample.weights[cases])[0] / sample.weights.sum()
        axes.stairs(below + shares, edges, baseline=below, fill=True, color=colour, label=name)
        below = below + shares
    if edges[-1] - edges[-2] > 2 * (edges[1] - edges[0]):
        make_logarithmic(axes.xaxis)
    else:
        axes.locator_params(axis="x", nbins=6)
    axes.set_ylabel(f"share of the {'cases' if sample.is_fitted else 'runs'} (%)")


def _rug(axes: Axes, values: Array, colour: str) -> None:
    """Draw the runs as a row of dots below the bars."""
    if not len(values):
        return
    top = axes.get_ylim()[1]
    some = np.sort(values)[np.linspace(0, len(values) - 1, min(len(values), _MOST_DOTS)).round().astype(int)]
    heights = -top * np.random.default_rng(0).uniform(0.025, 0.075, len(some))
    axes.plot(some, heights, ".", color=colour, alpha=0.6, ms=5, mew=0)
    axes.set_ylim(-0.1 * top, top)


def _band(subject: Subject) -> Figure | None:
    summaries = {summary.output: summary for summary in subject.analysis.outputs}
    usual = [usual_values(summaries[name]) for name in subject.points]
    if not all(usual):
        return None
    low, median, high = np.array(usual).T
    positions = list(subject.points.values())
    figure = subject.figure("The values along the series", 3.8)
    axes = figure.add_subplot()
    axes.plot(positions, median, color=BLUE, lw=2, label="median")
    axes.fill_between(positions, low, high, color=BLUE, alpha=0.2, lw=0, label="9 cases out of 10")
    if subject.analysis.what_if:
        original = {summary.output: usual_values(summary) for summary in subject.analysis.what_if.original.outputs}
        before = np.array([original.get(name) or [np.nan] * 3 for name in subject.points])
        lines = axes.plot(positions, before, color=GREY, lw=1, ls=":")
        lines[1].set(linestyle="-", label="originally")
    subject.label_positions(axes.xaxis)
    if is_skewed(np.r_[low, high]):
        make_logarithmic(axes.yaxis)
    axes.set_ylabel(subject.label)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
