"""The cases that curves and histograms are drawn from: thousands of draws from a fit, or else the runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sensa.analysis.outcomes.events import Event
from sensa.analysis.population import Population
from sensa.arrays import Array
from sensa.data.answers import FitView
from sensa.data.design import Column
from sensa.text.numbers import typed_label


@dataclass(frozen=True)
class Sample:
    """Cases of some outputs, with their inputs."""

    input: Callable[[str], Array]  # gives an input's value in each case
    values: Array  # (cases, outputs); a threshold has its indicator
    weights: Array
    is_fitted: bool = False
    quantity: Array | None = None  # of a threshold on a single output, that output


def of_runs(population: Population, values: Array, rows: Array, event: Event | None) -> Sample | None:
    """Return these runs, or None if there are none. `values` is (runs, outputs)."""
    if not rows.any():
        return None
    design = population.design
    quantity = event.quantity.values[rows] if event and event.quantity and event.quantity.name else None
    return Sample(lambda name: design.select([name])[rows, 0], values[rows], population.weights[rows], False, quantity)


def of_fit(fits: FitView, outputs: list[str]) -> Sample | None:
    """Return draws of these outputs, or None if none of them was fitted."""
    if set(outputs).isdisjoint(fits.outputs):
        return None
    inputs, drawn = fits.sample(outputs)
    values = np.column_stack([drawn[name] for name in outputs])
    return Sample(inputs.__getitem__, values, np.ones(len(values)), True)


def of_fitted_event(fits: FitView, event: Event, analysed: set[str], columns: dict[str, Column]) -> Sample | None:
    """Return draws of a threshold's indicator, or None if it names an output or a derived input that has no fit."""
    outputs = [point for points in event.outputs.values() for point in points]
    if not analysed.issuperset(outputs):
        return None
    inputs, drawn = fits.sample(outputs)
    if not inputs.keys() >= set(event.inputs):
        return None
    is_met = event.holds(drawn, {name: _typed(columns[name], inputs[name]) for name in event.inputs})
    quantity = drawn[outputs[0]] if event.quantity and event.quantity.name else None
    return Sample(inputs.__getitem__, is_met[:, None] * 1.0, np.ones(len(is_met)), True, quantity)


def _typed(column: Column, x: Array) -> Array:
    """Return an input's values as a condition sees them: a category as its name or number."""
    if not column.labels:
        return x
    typed = [typed_label(label) for label in column.labels]
    return np.array(column.labels if any(isinstance(value, str) for value in typed) else typed)[x.astype(int)]
