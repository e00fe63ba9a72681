"""What a figure is about, and what all figures share."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogLocator

from sensa.analysis.outcomes.events import Event
from sensa.analysis.population import Population
from sensa.arrays import Array
from sensa.data.analysis import Analysis, Index, OutputSummary, Records
from sensa.data.design import Column
from sensa.presentation.amounts import amount, labelled
from sensa.presentation.figures.samples import Sample, of_fit, of_fitted_event, of_runs
from sensa.presentation.outcomes import position_text
from sensa.presentation.ranking import ranked_factors
from sensa.presentation.what_if import held_text
from sensa.spec.schema import SEED_INPUT
from sensa.text import dates
from sensa.text.phrases import listing, printable

BLUE, PALE, ORANGE, RED, GREY = "#0072B2", "#8FBFDB", "#E69F00", "#D55E00", "#555555"
_POOR_FIT = 0.2  # the share of the variance that a fit may miss, and still show more than the runs do
_MOST_FITTED_POINTS = 40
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
    def columns(self) -> dict[str, Column]:
        return {column.name: column for column in self.population.design.manifest.columns}

    @cached_property
    def runs(self) -> Sample | None:
        """The runs that are a sample of what was analysed. A screening has none, and nor has a what-if."""
        rows = (self.population.weights > 0) & self._is_known & self.analysis.is_of_runs
        return of_runs(self.population, self.values, rows, self.event)

    @cached_property
    def dots(self) -> Sample | None:
        """The runs to draw as dots. Beside a fit, all that trained it."""
        if not (self.sample and self.sample.is_fitted):
            return self.runs
        return of_runs(self.population, self.values, self._is_known, self.event)

    @property
    def _is_known(self) -> Array:
        return np.asarray(np.isfinite(self.values).all(axis=1))

    @cached_property
    def sample(self) -> Sample | None:
        """The cases for curves and histograms. They come from the fit wherever the numbers do, unless it is poor."""
        chance = self.analysis.chance(self.summary.output)
        points = [summary for summary in self.analysis.outputs if summary.output in self.points] or [self.summary]
        is_poor = (self.summary.unexplained or 0) > _POOR_FIT
        is_counted = not chance.from_fit if chance else is_poor or not any(point.in_runs for point in points)
        if self.runs and (is_counted or len(self.points) > _MOST_FITTED_POINTS):
            return self.runs
        return self.fitted_sample(self.analysis) or self.runs

    def fitted_sample(self, analysis: Analysis) -> Sample | None:
        """Return draws from the fits of an analysis: this one, or the original of a what-if."""
        if analysis.fits is None:
            return None
        if self.event:
            analysed = {summary.output for summary in analysis.outputs}
            return of_fitted_event(analysis.fits, self.event, analysed, self.columns)
        return of_fit(analysis.fits, self.fitted_points or [self.summary.output])

    @property
    def fitted_points(self) -> list[str]:
        """The points of a series at which its fit is drawn."""
        names = list(self.points)
        places = np.linspace(0, len(names) - 1, min(len(names), _MOST_FITTED_POINTS))
        return [names[round(place)] for place in places]

    def can_vary(self, name: str) -> bool:
        """Whether the sample shows what an input does. A fit has no seed among its inputs."""
        is_seed = name == SEED_INPUT and bool(self.population.spec and self.population.spec.is_stochastic)
        return name != self.population.held and name not in self.analysis.held and not is_seed

    @property
    def title(self) -> str:
        """Its name, with the scenario or the question that it is analysed under."""
        analysis = self.analysis
        conditions = f", given {listing(analysis.given.conditions)}" if analysis.given else ""
        changed = [name for name in analysis.what_if.set if name not in analysis.held] if analysis.what_if else []
        what_if = f", with {listing(changed)} changed" if changed else ""
        return self.summary.output + (self.place or held_text(analysis.held, analysis.units)) + what_if + conditions

    @property
    def label(self) -> str:
        return axis_label(self.summary.output, self.summary.unit)

    def figure(self, caption: str, height: float = 3.5, width: float | None = None) -> Figure:
        """Return an empty figure whose label is the caption."""
        if self.is_for_page:
            figure = Figure((width or _IN_A_PAGE, height), layout="constrained")
        else:
            figure = Figure((width or _ALONE, height + 0.6), layout="constrained")
            figure.suptitle(f"{short(self.title, 70)}\n{caption}", wrap=True)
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
