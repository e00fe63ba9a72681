"""Figures of the values that an output takes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensa.arrays import Array
from sensa.presentation.amounts import amounts
from sensa.presentation.figures.subject import BLUE, RED, Subject, axis_label, is_skewed, make_logarithmic
from sensa.presentation.outcomes import usual_values

_PALE = "#8FBFDB"


def distribution(subject: Subject) -> Figure | None:
    """A histogram, or for a series a band."""
    if subject.points:
        return _band(subject)
    if not subject.drawn.any():
        return None
    return _around_threshold(subject) if subject.event else _of_output(subject)


def _of_output(subject: Subject) -> Figure | None:
    summary = subject.summary
    if summary.mean is None or not subject.ranked:
        return None
    caption = "The values on the grid" if subject.population.is_grid else "How often each value occurs"
    figure = subject.figure(caption, 3)
    axes = figure.add_subplot()
    _histogram(axes, subject, subject.values[:, 0], [(subject.drawn, _PALE, "")])
    usual = usual_values(summary) or []
    for value, text, name, style in zip(usual, amounts(usual), ("5%", "median", "95%"), ":-:", strict=False):
        axes.axvline(value, color="black", ls=style, lw=1, label=f"{name}: {text}")
    if usual:
        _legend_above(axes)
    axes.set_xlabel(subject.label)
    return figure


def _around_threshold(subject: Subject) -> Figure | None:
    quantity = subject.event and subject.event.quantity
    if not quantity or quantity.name is None:
        return None
    figure = subject.figure("The runs on either side of the threshold", 3)
    axes, is_met = figure.add_subplot(), subject.values[:, 0] > 0
    parts = [(subject.drawn & ~is_met, _PALE, "not met"), (subject.drawn & is_met, RED, "met")]
    _histogram(axes, subject, quantity.values, parts)
    _legend_above(axes)
    unit = next((summary.unit for summary in subject.analysis.outputs if summary.output == quantity.name), None)
    axes.set_xlabel(axis_label(quantity.name, unit))
    return figure


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1, handlelength=1, borderaxespad=0)


def _histogram(axes: Axes, subject: Subject, values: Array, parts: list[tuple[Array, str, str]]) -> None:
    """Stacks the parts, each of which is some of the runs with their colour and name."""
    y, weights = values[subject.drawn], subject.population.weights
    count = int(np.clip(1.2 * len(y) ** 0.5, 8, 40))
    edges = (np.geomspace if is_skewed(y) else np.linspace)(y.min(), y.max(), count)
    below = np.zeros(count - 1)
    for runs, colour, name in parts:
        shares = 100 * np.histogram(values[runs], edges, weights=weights[runs])[0] / weights[subject.drawn].sum()
        axes.stairs(below + shares, edges, baseline=below, fill=True, color=colour, label=name)
        below = below + shares
    if is_skewed(y):
        make_logarithmic(axes.xaxis)
    else:
        axes.locator_params(axis="x", nbins=6)
    axes.set_ylabel("share of the runs (%)")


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
    subject.label_positions(axes.xaxis)
    if is_skewed(np.r_[low, high]):
        make_logarithmic(axes.yaxis)
    axes.set_ylabel(subject.label)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
