"""Figures of how an output moves with an input: curves from the fit if there is one, and the runs as dots."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.special import stdtrit

from sensa.analysis.outcomes.chances import exact_interval
from sensa.analysis.preparation import transformed
from sensa.arrays import Array
from sensa.data.design import Column
from sensa.presentation.amounts import amounts
from sensa.presentation.figures.samples import Sample
from sensa.presentation.figures.subject import (
    BLUE,
    GREY,
    RED,
    Subject,
    axis_label,
    is_skewed,
    make_logarithmic,
    short,
)

_MOST_PANELS, _MOST_POINTS, _MOST_LEVELS = 12, 1000, 12
_CURVES = list(zip((BLUE, GREY, RED, "#009E73", "#CC79A7"), ("--", ":", "-", "-.", "-"), strict=True))


def leading_inputs(subject: Subject, factors: int) -> list[str]:
    """Return the inputs of this many leading factors; none if nothing can show what they do."""
    if not subject.ranked or not subject.sample:
        return []
    names = [name for record in subject.ranked[:factors] for name in subject.analysis.factors[record.label]]
    return [name for name in names if subject.can_vary(name)][:_MOST_PANELS]


def response_caption(subject: Subject) -> str:
    """Say what the panels show."""
    is_fitted = bool(subject.sample and subject.sample.is_fitted)
    if subject.points:
        return "The mean series at low, middling and high values of each input" + ", by the fit" * is_fitted
    if subject.event:
        how = "The chance by the fit" if is_fitted else "How often the threshold is met"
        return f"{how}, along each input"
    if not is_fitted:
        return "The runs (dots) and their mean (line, with its uncertainty), along each input"
    dots = "the runs (dots)" if subject.analysis.is_of_runs else "all runs, whatever their other inputs (grey dots)"
    return f"The fit's mean (line) and 9 cases out of 10 (band) along each input, with {dots}"


def scatter(subject: Subject) -> Figure | None:
    """Draw a panel for each leading input."""
    names = leading_inputs(subject, subject.top or _MOST_PANELS)
    if not names:
        return None
    across = min(len(names), 3 if len(names) in (5, 6, 9) else 4)
    down = -(-len(names) // across)
    figure = subject.figure(response_caption(subject), 2.4 * down, max(6, 2.9 * across))
    for place, name in enumerate(names, 1):
        axes = figure.add_subplot(down, across, place, sharey=figure.axes[0] if figure.axes else None)
        _draw(axes, subject, name)
        if (place - 1) % across:
            axes.set_ylabel("")
    return figure


def response(name: str, subject: Subject) -> Figure:
    """Draw the panel of one input."""
    figure = subject.figure(f"How {subject.summary.output} moves with {name}", 2.9 if subject.points else 2.5, 3.3)
    _draw(figure.add_subplot(), subject, name)
    return figure


def _draw(axes: Axes, subject: Subject, name: str) -> None:
    sample, column = subject.sample, subject.columns[name]
    assert sample is not None
    if subject.points:
        _draw_series(axes, subject, sample, column)
        return
    y = _as_drawn(subject, sample.values[:, 0])
    if subject.event:
        leaders = leading_inputs(subject, _MOST_PANELS)  # one scale for all panels
        highest = max(_trend(subject, sample, subject.columns[leader], y)[-1].max() for leader in leaders) or 1.0
        axes.set(ylabel="chance", ylim=(-0.03 * highest, 1.03 * highest))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        _draw_runs(axes, subject, name, y)
    centres, means, low, high = _trend(subject, sample, column, y)
    axes.set_xlabel(axis_label(name, subject.analysis.units.get(name)))
    if column.labels:
        axes.plot(centres, means, "o", color=RED)
        axes.vlines(centres, low, high, color=RED, lw=2)
        label_categories(axes, centres, [column.text(level) for level in centres])
        return
    axes.plot(centres, means, color=RED, lw=2)
    axes.autoscale_view()
    axes.set_autoscaley_on(False)  # the cases set the scale, so that all panels share it
    axes.fill_between(centres, low, high, color=RED, alpha=0.18, lw=0)
    if is_skewed(sample.input(name)):
        make_logarithmic(axes.xaxis)
    else:
        axes.locator_params(axis="x", nbins=4)


def label_categories(axes: Axes, places: Array, names: list[str]) -> None:
    axes.set_xticks(places, [short(name, 12) for name in names], rotation=0 if len(names) <= 3 else 90)
    axes.set_xlim(places[0] - 0.5, places[-1] + 0.5)


def _transform(subject: Subject) -> str | None:
    """Return the transform of the values that are drawn. Those of a fit keep the output's own scale."""
    return None if subject.event or (subject.sample and subject.sample.is_fitted) else subject.analysis.transform


def _as_drawn(subject: Subject, y: Array) -> Array:
    return transformed(y, _transform(subject), subject.summary.output)


def _trend(subject: Subject, sample: Sample, column: Column, y: Array) -> Array:
    """Return four rows, with a value for each bin of an input: its middle, the mean of y, and the ends of a band.

    With a fit, the band holds 9 cases out of 10. With runs, it is the confidence interval of the mean.
    """
    x, confidence, rows = sample.input(column.name), subject.analysis.confidence, []
    bins = np.clip(len(x) ** 0.5 / 4, 3, 32) if sample.is_fitted else np.clip(len(x) ** 0.5 / 2, 3, 14)
    for group in _groups(column, x, int(bins)):
        mean = low = high = float(np.average(y[group], weights=sample.weights[group]))
        if sample.is_fitted and not subject.event:
            low, high = np.quantile(y[group], [0.05, 0.95])
        elif not (sample.is_fitted or subject.population.is_grid):
            freedom = max(1, len(group) - 1)
            reach = stdtrit(freedom, (1 + confidence) / 2) * y[group].std() / freedom**0.5
            low, high = exact_interval(mean, len(group), confidence) if subject.event else (mean - reach, mean + reach)
        rows.append((np.median(x[group]), mean, low, high))
    return np.array(rows).T


def _draw_runs(axes: Axes, subject: Subject, name: str, cases: Array) -> None:
    """Draw the runs as dots, and set up the output's axis to hold them and nearly all the cases."""
    runs, transform = subject.dots, _transform(subject)
    ends = np.quantile(cases, [0.005, 0.995])
    if runs:
        x, y = runs.input(name), _as_drawn(subject, runs.values[:, 0])
        some = np.random.default_rng(0).permutation(len(x))[:_MOST_POINTS]  # a table may be sorted
        are_many = len(x) > 200
        size, alpha = (4, 0.35) if are_many else (7, 0.6)
        colour = BLUE if subject.analysis.is_of_runs else "#999999"
        axes.plot(x[some], y[some], ".", color=colour, alpha=alpha, ms=size, mew=0, rasterized=are_many)
        if is_skewed(y) and ends[0] > 0:
            make_logarithmic(axes.yaxis)
    axes.update_datalim([(0, end) for end in ends], updatex=False)
    axes.set_ylabel(f"{transform} of {subject.label}" if transform else subject.label)


def _draw_series(axes: Axes, subject: Subject, sample: Sample, column: Column) -> None:
    x, y = sample.input(column.name), sample.values
    groups = _groups(column, x, 3, most_levels=len(_CURVES))
    largest = sorted(sorted(groups, key=len)[-len(_CURVES) :], key=lambda group: x[group[0]])
    centres = [float(np.median(x[group])) for group in largest]
    labels = [short(column.text(centre), 8) for centre in centres] if column.labels else amounts(centres)
    if len(largest) == 3 and any(np.ptp(x[group]) for group in largest):
        labels = ["low", "middling", "high"]
    positions = [subject.points[name] for name in (subject.fitted_points if sample.is_fitted else subject.points)]
    lines = []
    for group, (colour, style) in zip(largest, _CURVES, strict=False):
        mean = np.average(y[group], axis=0, weights=sample.weights[group])
        lines += axes.plot(positions, mean, color=colour, ls=style, lw=1.8)
    axes.legend(
        lines,
        [f" {label}" for label in labels],
        title=axis_label(column.name, subject.analysis.units.get(column.name)),
        loc="lower center",
        bbox_to_anchor=(0.45, 1),
        ncols=3,
        borderaxespad=0,
        columnspacing=0.7,
        handlelength=1.4,
        handletextpad=0.5,
        fontsize="small",
    )
    axes.locator_params(axis="x", nbins=4)
    subject.label_positions(axes.xaxis)
    axes.set_ylabel(subject.label)
    if is_skewed(y.mean(axis=0)) and y.min() > 0:
        make_logarithmic(axes.yaxis)


def _groups(column: Column, x: Array, count: int, most_levels: int = _MOST_LEVELS) -> list[Array]:
    """Return the cases at each of a few values, or else in about `count` bins of equal size. Ties stay together."""
    levels, which = np.unique(x, return_inverse=True)
    if not column.labels and len(levels) > most_levels:
        which = np.searchsorted(np.quantile(x, np.arange(1, count) / count), x)
    return [np.flatnonzero(which == group) for group in np.unique(which)]
