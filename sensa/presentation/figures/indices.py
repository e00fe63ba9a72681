"""Figures of the indices."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensa.arrays import Array
from sensa.data.analysis import Index, Records
from sensa.presentation.amounts import labelled
from sensa.presentation.document import number
from sensa.presentation.figures.subject import BLUE, GREY, ORANGE, RED, Subject, make_logarithmic, short
from sensa.presentation.ranking import original_records, split_at_top, summed

_LINES = list(zip([BLUE, ORANGE, "#009E73", RED, "#CC79A7", "#56B4E9"], "osD^vP", strict=True))
_MOST_ROWS, _MOST_IN_MAP = 150, 30


def _numbers(records: list[Index | None]) -> Array:
    """Return rows of estimates, low and high limits."""
    return np.array([(r.estimate, r.low, r.high) if r else (None,) * 3 for r in records], dtype=float).T


def _title(subject: Subject, index: str) -> str:
    kind = subject.analysis.guide.kind(index)
    if kind is None:
        return index
    return kind.title if index in kind.title.split() else f"{kind.title}, {index}"


def _scale_label(subject: Subject, index: str) -> str:
    """Return the index's name, with the output's unit if it has that."""
    analysis, summary = subject.analysis, subject.summary
    if analysis.transform and not summary.is_event:
        return f"{index} of the {analysis.transform}"
    return labelled(index, None if analysis.guide.is_share(index) else summary.unit)


def _level(subject: Subject) -> str:
    return "" if subject.analysis.guide.is_exact else f", with {100 * subject.analysis.confidence:g}% intervals"


def _shown_and_rest(subject: Subject) -> tuple[list[Index], list[Index]]:
    return split_at_top(subject.ranked, subject.top and min(subject.top, _MOST_ROWS))


def _bars(axes: Axes, subject: Subject, indices: tuple[str, ...]) -> None:
    shown, _ = _shown_and_rest(subject)
    indices = tuple(index for index in indices if (index, shown[0].factors) in subject.records)
    height, original = 0.76 / len(indices), original_records(subject.analysis, subject.summary.output)
    for i, (index, colour) in enumerate(zip(indices, (BLUE, ORANGE), strict=False)):
        estimate, low, high = _numbers([subject.records[index, record.factors] for record in shown])
        place = np.arange(len(shown)) - 0.38 + (i + 0.5) * height
        axes.barh(place, estimate, height, color=colour, label=_title(subject, index))
        if not subject.analysis.guide.is_exact:
            axes.hlines(place, low, high, color="black", lw=1)
        if original:
            before = _numbers([original.get((index, record.factors)) for record in shown])[0]
            axes.plot(before, place, "D", color=GREY, mfc="white", ms=4, label="" if i else "originally")
    axes.set_yticks(range(len(shown)), [short(record.label, 20) for record in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.axvline(0, color=GREY, lw=0.8)
    axes.grid(axis="y", visible=False)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    axes.set_xlabel(_scale_label(subject, " and ".join(indices)) + _level(subject))


def _bars_height(subject: Subject) -> float:
    return 1.9 + 0.22 * len(_shown_and_rest(subject)[0])


def _rest(subject: Subject) -> str:
    _, rest = _shown_and_rest(subject)
    total = number(summed(rest), not subject.analysis.guide.has_units)
    return f" ({len(rest):,} more: {total} of {subject.analysis.ranked_by} in all)" if rest else ""


def _leading(subject: Subject, most: int) -> tuple[list[Index], str]:
    """Return the leading factors, and a note if there are more."""
    leaders = subject.ranked[: min(most, subject.top or most)]
    return leaders, f" (top {len(leaders)} of {len(subject.ranked)})" * (len(leaders) < len(subject.ranked))


def indices(subject: Subject) -> Figure | None:
    """Draw ranked bars."""
    if not subject.ranked:
        return None
    figure = subject.figure(f"How much each factor matters{_rest(subject)}", _bars_height(subject))
    _bars(figure.add_subplot(), subject, subject.analysis.guide.bars)
    return figure


def dependence(subject: Subject) -> Figure | None:
    """Draw bars of the full indices beside the independent ones."""
    pairs = [(index, f"{index}_ind") for index in ("ST", "S1")]
    if not subject.ranked or (pairs[0][1], subject.ranked[0].factors) not in subject.records:
        return None
    if subject.is_for_page:
        pairs = pairs[:1]
    caption = "Each factor's full effect, and its independent one"
    figure = subject.figure(caption, _bars_height(subject), None if subject.is_for_page else 8)
    panels = figure.subplots(1, len(pairs), sharey=True, sharex=True, squeeze=False)
    for axes, pair in zip(panels.ravel(), pairs, strict=True):
        _bars(axes, subject, pair)
    return figure


def morris(subject: Subject) -> Figure | None:
    """Draw the spread of each factor's effects against their size."""
    spreads = [subject.records.get(("sigma", record.factors)) for record in subject.ranked]
    signed = {r: spread for r, spread in zip(subject.ranked, spreads, strict=True) if spread and spread.low is not None}
    if not signed:
        return None
    figure = subject.figure("The size of each factor's effect, and how much it varies", 4)
    axes = figure.add_subplot()
    (x, left, right), (y, low, high) = _numbers([*signed]), _numbers([*signed.values()])
    axes.errorbar(x, y, [y - low, high - y], [x - left, right - x], "o", color=BLUE, ecolor="#B0C8DA", ms=5, lw=1)
    axes.axline((0, 0), slope=0.5, color=GREY, ls=":", lw=1, label="above: non-linear or interacting")
    width, height = right.max() or 1, max(high.max(), 0.3 * right.max()) or 1
    taken: list[tuple[float, float]] = []
    for record, at in zip(signed, zip(x, y, strict=True), strict=True):
        is_notable = len(signed) <= 10 or at[0] > 0.15 * x.max()
        if is_notable and all(abs(at[0] - a) > 0.15 * width or abs(at[1] - b) > 0.05 * height for a, b in taken):
            axes.annotate(short(record.label, 16), at, xytext=(4, 4), textcoords="offset points")
            taken.append(at)
    axes.set(xlabel=_scale_label(subject, "mu_star"), xlim=(-0.03 * width, 1.1 * width))
    axes.set(ylabel=_scale_label(subject, "sigma"), ylim=(-0.03 * height, 1.1 * height))
    axes.legend(loc="upper left")
    return figure


def interactions(subject: Subject) -> Figure | None:
    """Draw a heat map of the pairs."""
    pairs = {frozenset(record.factors): record.estimate for record in subject.records.values() if record.index == "S2"}
    leaders, note = _leading(subject, 12 if subject.is_for_page else _MOST_IN_MAP)
    names = [record.label for record in leaders]
    matrix = np.array([[pairs.get(frozenset((a, b))) for b in names] for a in names], dtype=float)
    if np.isnan(matrix).all():
        return None
    figure = subject.figure(f"What each pair adds by acting together{note}", 3 + 0.11 * len(names))
    axes = figure.add_subplot()
    largest = max(np.nanmax(matrix), 0.01)
    figure.colorbar(axes.imshow(matrix, cmap="Blues", vmin=0, vmax=largest), shrink=0.8, label=_title(subject, "S2"))
    labels = [short(name, 16) for name in names]
    axes.set_xticks(range(len(names)), labels, rotation=90)
    axes.set_yticks(range(len(names)), labels)
    axes.grid(False)
    for i, j in itertools.permutations(range(len(names)) if len(names) <= 6 else (), 2):
        colour = "white" if matrix[i, j] > 0.6 * largest else "black"
        axes.text(j, i, f"{round(matrix[i, j], 2) + 0.0:.2f}", ha="center", va="center", color=colour)
    return figure


def _lines(subject: Subject, caption: str, x: list[float], steps: list[Records]) -> tuple[Figure, Axes]:
    leaders, note = _leading(subject, len(_LINES))
    figure = subject.figure(caption + note + _level(subject), 3.8)
    axes, lines = figure.add_subplot(), []
    for leader, (colour, marker) in zip(leaders, _LINES, strict=False):
        estimate, low, high = _numbers([step.get((leader.index, leader.factors)) for step in steps])
        lines += axes.plot(x, estimate, color=colour, marker=marker, ms=4, markevery=max(1, len(x) // 15))
        axes.fill_between(x, low, high, color=colour, alpha=0.15, lw=0)
    # The space keeps a name that begins with an underscore in the legend.
    figure.legend(lines, [f" {short(leader.label, 14)}" for leader in leaders], loc="outside lower center", ncols=3)
    axes.set_ylabel(_scale_label(subject, subject.analysis.ranked_by))
    if not subject.analysis.guide.has_units:
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, -0.1), min(top, 1.3))
    return figure, axes


def time(subject: Subject) -> Figure | None:
    """Draw the ranking index along a series."""
    if not (subject.points and subject.ranked):
        return None
    steps = [subject.by_output[name] for name in subject.points]
    figure, axes = _lines(subject, "What matters along the series", list(subject.points.values()), steps)
    subject.label_positions(axes.xaxis)
    return figure


def convergence(subject: Subject) -> Figure | None:
    """Draw the ranking index on growing prefixes of the design."""
    steps = subject.analysis.convergence
    if len(steps) < 2 or not subject.ranked:
        return None
    runs = [float(step.runs) for step in steps]
    records = [step.by_output().get(subject.summary.output, {}) for step in steps]
    figure, axes = _lines(subject, "The indices as runs are added", runs, records)
    make_logarithmic(axes.xaxis)
    axes.set_xlabel("model runs")
    axes.set_xticks(runs, [f"{count:,.0f}" for count in runs])
    axes.minorticks_off()
    return figure
