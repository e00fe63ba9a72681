"""Figures of what to choose, and of what measurements say about the inputs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensa.analysis.outcomes.events import threshold_key
from sensa.arrays import Array
from sensa.data.answers import Allowed, Choice
from sensa.data.results import series_of
from sensa.presentation.amounts import amounts, chance_text
from sensa.presentation.figures.responses import label_categories
from sensa.presentation.figures.subject import BLUE, PALE, RED, Subject, axis_label, is_skewed, make_logarithmic, short
from sensa.presentation.given import by_narrowing, ends_of
from sensa.spec.schema import Check

_PALE_GREEN, _GREEN = "#E5F5F1", "#C4E9DF"
_TIGHT_LEGEND = {"handlelength": 1.2, "handletextpad": 0.4, "borderaxespad": 0, "fontsize": "small"}
_MOST_CHOICES, _MOST_INPUTS = 3, 12
_SMALL_LIMIT = 0.03  # of the largest chance: a limit below this needs a logarithmic axis


def choice(subject: Subject) -> Figure | None:
    """Draw an output's range or a threshold's chance along each choice."""
    choices = [swept for swept in subject.analysis.choices if is_swept(subject, swept)][:_MOST_CHOICES]
    if not choices:
        return None
    figure = subject.figure(_caption(subject, "each choice" if choices[1:] else choices[0].input), 2.8 * len(choices))
    for place, swept in enumerate(choices, 1):
        _draw_sweep(figure.add_subplot(len(choices), 1, place), subject, swept)
    return figure


def one_choice(swept: Choice, subject: Subject) -> Figure:
    """Draw the panel of one choice, low enough for the first screen of a report."""
    figure = subject.figure(_caption(subject, swept.input), 2.1)
    _draw_sweep(figure.add_subplot(), subject, swept)
    return figure


def is_swept(subject: Subject, swept: Choice) -> bool:
    point = swept.sweep[0]
    return _swept_name(subject) in point.chances.keys() | point.quantiles.keys()


def rules_on(subject: Subject) -> list[Check]:
    """Return the spec's rules on this threshold's chance, or on this output's quantiles."""
    spec, name = subject.population.spec, subject.summary.output
    checks = spec.checks if spec else ()
    if subject.summary.is_event:
        return [check for check in checks if check.event and threshold_key(check.event) == threshold_key(name)]
    return [check for check in checks if check.quantile and series_of(check.output or name) == series_of(name)]


def _swept_name(subject: Subject) -> str:
    """Return the subject's name or, for a series, that of the swept point at which it is highest."""
    quantiles = subject.analysis.choices[0].sweep[0].quantiles
    points = [name for name in subject.points if name in quantiles]
    return max(points, key=lambda name: quantiles[name][-1].estimate or 0, default=subject.summary.output)


def _caption(subject: Subject, along: str) -> str:
    name = _swept_name(subject)
    return f"The chance of {name} along {along}" if subject.summary.is_event else f"The range of {name} along {along}"


def _draw_sweep(axes: Axes, subject: Subject, swept: Choice) -> None:
    values = [point.value for point in swept.sweep]
    is_category = isinstance(values[0], str)
    x = np.arange(len(values), dtype=float) if is_category else np.array(values, dtype=float)
    if subject.summary.is_event:
        _draw_chances(axes, subject, swept, x)
    else:
        _draw_quantiles(axes, subject, swept, x)
    if swept.rules and swept.surely_allowed != swept.allowed:
        _shade(axes, swept, swept.allowed, _PALE_GREEN, "allowed")
        _shade(axes, swept, swept.surely_allowed, _GREEN, "surely")
    elif swept.rules:
        _shade(axes, swept, swept.allowed, _GREEN, "allowed")
    axes.set_xlabel(axis_label(swept.input, swept.unit))
    if is_category:
        label_categories(axes, x, list(map(str, values)))
    elif is_skewed(x):
        make_logarithmic(axes.xaxis)
    elif swept.is_discrete and len(x) <= 12:
        axes.set_xticks(x)
    axes.margins(x=0)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, columnspacing=0.8, **_TIGHT_LEGEND)


def _draw_curve(axes: Axes, swept: Choice, x: Array, rows: Array, colour: str, labels: tuple[str, str]) -> None:
    """Draw rows of middle, low and high values: as a line in a band, or as dots on bars."""
    middle, low, high = rows
    if swept.is_discrete:
        axes.plot(x, middle, "o", color=colour, label=labels[0])
        axes.vlines(x, low, high, color=colour, alpha=0.45, lw=4, label=labels[1])
        axes.update_datalim([(x[0] - 0.5, middle[0]), (x[-1] + 0.5, middle[0])], updatey=False)
    else:
        axes.plot(x, middle, color=colour, lw=2, label=labels[0])
        axes.fill_between(x, low, high, color=colour, alpha=0.2, lw=0, label=labels[1])


def _draw_chances(axes: Axes, subject: Subject, swept: Choice, x: Array) -> None:
    chances = [point.chances[subject.summary.output] for point in swept.sweep]
    rows = np.array([(chance.estimate, chance.low, chance.high) for chance in chances]).T
    _draw_curve(axes, swept, x, rows, RED, ("", f"{100 * subject.analysis.confidence:g}% interval"))
    limits = _draw_limits(axes, subject)
    axes.set_ylabel("chance")
    if limits and 0 < min(limits) < _SMALL_LIMIT * rows.max():
        make_logarithmic(axes.yaxis)
        axes.set_ylim(min(limits) / 30, 1.5 * rows.max())
        axes.yaxis.set_major_formatter(lambda value, _: chance_text(min(value, 1), 1))
    else:
        axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")


def _draw_quantiles(axes: Axes, subject: Subject, swept: Choice, x: Array) -> None:
    name = _swept_name(subject)
    levels = [quantile.level for quantile in swept.sweep[0].quantiles[name]]
    found = np.array([[quantile.estimate for quantile in point.quantiles[name]] for point in swept.sweep], dtype=float)
    low, high = int(np.argmin(levels)), int(np.argmax(levels))
    middle = int(np.argmin(np.abs(np.array(levels) - 0.5)))
    texts = [f"{100 * levels[place]:g}%" for place in (middle, low, high)]
    labels = "median" if levels[middle] == 0.5 else texts[0], f"{texts[1]} to {texts[2]}"
    _draw_curve(axes, swept, x, found.T[[middle, low, high]], BLUE, labels)
    _draw_limits(axes, subject)
    axes.set_ylabel(axis_label(name, subject.summary.unit))
    if is_skewed(found):
        make_logarithmic(axes.yaxis)


def _draw_limits(axes: Axes, subject: Subject) -> list[float]:
    limits = [bound for check in rules_on(subject) for bound in (check.min, check.max) if bound is not None]
    for place, limit in enumerate(limits):
        axes.axhline(limit, color="black", ls="--", lw=1, label="" if place else "limit")
    return limits


def _shade(axes: Axes, swept: Choice, ranges: list[Allowed], colour: str, label: str) -> None:
    names, margin = [point.value for point in swept.sweep], 0.5 * swept.is_discrete
    spans = [(part.low, part.high) for part in ranges if part.low is not None and part.high is not None]
    spans += [(names.index(value),) * 2 for part in ranges for value in part.values or ()]
    for place, (low, high) in enumerate(spans):
        axes.axvspan(low - margin, high + margin, color=colour, lw=0, zorder=0, label="" if place else label)


def given(subject: Subject) -> Figure | None:
    """Draw each input's usual range under --given, within its range before. One figure serves the whole study."""
    found = subject.analysis.given
    if found is None or subject.summary is not subject.analysis.headline_outputs[0]:
        return None
    inputs = [narrowed for narrowed in by_narrowing(found) if narrowed.quantiles][:_MOST_INPUTS]
    if not inputs:
        return None
    figure = subject.figure("The values of each input that agree, in 9 cases out of 10", 0.6 + 0.42 * len(inputs))
    axes = figure.add_subplot()
    for place, narrowed in enumerate(inputs):
        before, after = np.array(ends_of(narrowed.prior_quantiles)), np.array(ends_of(narrowed.quantiles))
        scale = np.log if 0 < 50 * before[0] < before[1] and after[0] > 0 else np.asarray
        left, right = (scale(after) - scale(before)[0]) / (np.ptp(scale(before)) or 1.0)
        axes.plot([0, 1], [place] * 2, color=PALE, lw=9, solid_capstyle="butt", label="" if place else "before")
        axes.plot([left, right], [place] * 2, color=BLUE, lw=4, solid_capstyle="butt", label="" if place else "given")
        text = " to ".join(amounts(after.tolist()))
        axes.annotate(text, ((left + right) / 2, place), (0, 6), textcoords="offset points", ha="center", size="small")
    names = [axis_label(short(narrowed.input, 16), subject.analysis.units.get(narrowed.input)) for narrowed in inputs]
    axes.set_yticks(range(len(inputs)), names)
    axes.set(ylim=(len(inputs) - 0.6, -0.8), xticks=[])
    axes.margins(x=0.12)
    axes.grid(False)
    axes.spines[["bottom", "left"]].set_visible(False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, **_TIGHT_LEGEND)
    return figure
