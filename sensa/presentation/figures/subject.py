"""What a figure is about, and what all figures share."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogLocator

from sensa.analysis.events import Event
from sensa.analysis.population import Population
from sensa.arrays import Array
from sensa.data.analysis import Analysis, Index, OutputSummary, Records
from sensa.presentation.amounts import amount, labelled
from sensa.presentation.outcomes import position_text
from sensa.presentation.ranking import ranked_factors
from sensa.text import dates
from sensa.text.phrases import printable

BLUE, ORANGE, RED, GREY = "#0072B2", "#E69F00", "#D55E00", "#555555"
_ALONE, _IN_A_PAGE = 7.0, 4.9  # inches; the second can still be read on a phone


@dataclass(frozen=True)
class Subject:
    """One output, whole series or threshold."""

    analysis: Analysis
    summary: OutputSummary
    by_output: dict[str, Records]
    population: Population
    top: int | None = None
    place: str = ""  # names a scenario, as in ", where soil = clay"
    is_for_page: bool = False  # the page gives the title, and has less room

    @property
    def records(self) -> Records:
        return self.by_output[self.summary.output]

    @cached_property
    def ranked(self) -> list[Index]:
        return [record for record in ranked_factors(self.analysis, self.records) if record.estimate is not None]

    @cached_property
    def points(self) -> dict[str, float]:
        """Of a series, in order along it, with their positions."""
        points = self.analysis.series[self.summary.output] if self.summary.aggregate_of else {}
        return dict(sorted(points.items(), key=lambda item: item[1]))

    @cached_property
    def event(self) -> Event | None:
        population = self.population
        return Event(self.summary.output, population.design, population.results) if self.summary.is_event else None

    @cached_property
    def values(self) -> Array:
        """(runs, points); a single output and a threshold's indicator have one point."""
        if self.event:
            return self.event.indicator[:, None]
        results = self.population.results
        return results.values[:, [results.outputs.index(name) for name in self.points or [self.summary.output]]]

    @cached_property
    def drawn(self) -> Array:
        """(runs,): those with a value that stand for the inputs' distribution. A screening has none."""
        return (self.population.weights > 0) & np.isfinite(self.values).all(axis=1)

    @property
    def label(self) -> str:
        return axis_label(self.summary.output, self.summary.unit)

    def figure(self, caption: str, height: float = 3.5, width: float | None = None) -> Figure:
        """Return an empty figure whose label is the caption."""
        if self.is_for_page:
            figure = Figure((width or _IN_A_PAGE, height), layout="constrained")
        else:
            figure = Figure((width or _ALONE, height + 0.6), layout="constrained")
            figure.suptitle(f"{short(self.summary.output + self.place, 60)}\n{caption}", wrap=True)
        figure.set_label(caption)
        return figure

    def label_positions(self, axis: Axis) -> None:
        """Label this as the axis along the series."""
        axis.set_label_text(axis_label(self.summary.along or "position in the series", self.summary.along_unit))
        names, positions = list(self.points), np.array(list(self.points.values()))
        if re.fullmatch(dates.LABEL, position_text(names[0])):
            marked = np.unique(np.searchsorted(positions, np.linspace(positions[0], positions[-1], 3)))
            axis.set_ticks(positions[marked], [position_text(names[i]).replace("T", "\n") for i in marked])
            axis.set_label_text(short(self.summary.along or "date"))
        elif is_skewed(positions):
            make_logarithmic(axis)


def short(name: str, most: int = 24) -> str:
    """Return the name on one line, without its middle if it is long."""
    name = " ".join(printable(name).split())
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def axis_label(name: str, unit: str | None) -> str:
    return labelled(short(name, 28), unit and short(unit, 16))


def is_skewed(values: Array) -> bool:
    """Whether the values are better read on a logarithmic axis."""
    low, high = values.min(), values.max()
    return bool(0 < 50 * low < high < 1e30 * low and np.median(values) < 0.2 * high)


def make_logarithmic(axis: Axis) -> None:
    """Give the axis a logarithmic scale with plain labels; the usual ones are written in mathtext."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axis.set_major_locator(LogLocator(numticks=5))
    axis.set_major_formatter(lambda value, _: amount(value))
    axis.set_minor_formatter(LogFormatter(labelOnlyBase=True))
