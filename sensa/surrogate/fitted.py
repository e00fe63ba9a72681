"""The fits to all of a study's outputs, and the table of their predictions."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.inputs.target import stored_value
from sensa.surrogate.predictor import ConstantPredictor, Points, Predictor
from sensa.text.numbers import number_or_text, typed_label
from sensa.text.phrases import listing, suggestion


@dataclass(frozen=True)
class FittedInput:
    """An input that a prediction needs. A category is stored as its position among the labels."""

    name: str
    labels: tuple[str, ...]
    is_integer: bool
    default: float  # its nominal value, or else its median or likeliest category

    def shown(self, values: Array) -> Array:
        """Return stored values as a user writes them."""
        if self.labels:
            return np.array([typed_label(label) for label in self.labels], dtype=object)[values.astype(int)]
        return values.astype(int) if self.is_integer else values


@dataclass
class FittedOutputs:
    """Predictors for a study's outputs, which may differ in the runs that they were fitted to."""

    inputs: list[FittedInput]
    predictors: dict[str, Predictor | ConstantPredictor]  # each point of a series is an output
    x: Array  # the runs that they were fitted to: (runs, inputs)
    y: dict[str, Array]  # (runs,), with NaN where a run lacks the output
    constants: dict[str, str]  # the inputs that had one value in all runs

    @property
    def names(self) -> list[str]:
        return [fitted.name for fitted in self.inputs]

    def columns_at(self, x: Array, confidence: float) -> dict[str, Array]:
        """Return the table of predictions: the inputs, each output with its interval, and `outside`."""
        if not 0 < confidence < 1:
            raise SensaError(f"The confidence must lie between 0 and 1, as in 0.95, not {confidence:g}.")
        columns = {fitted.name: fitted.shown(column) for fitted, column in zip(self.inputs, x.T, strict=True)}
        points, predicted = Points(self.names, x), list[tuple[str, Array]]()
        for name, predictor in self.predictors.items():
            predicted += zip((name, f"{name}_low", f"{name}_high"), predictor.predict(points, confidence), strict=True)
        is_outside = np.zeros(len(x), dtype=bool)
        for domain, query in points.queries.items():
            is_outside |= domain.is_outside(query.x)
        for name, values in [*predicted, ("outside", is_outside)]:
            if name in columns:
                raise SensaError(f"Two columns of the predictions would be named {name!r}. Rename it in the spec.")
            columns[name] = values
        return columns

    def points_from(self, columns: Mapping[str, Iterable[Any]], places: list[str]) -> tuple[Array, list[Diagnostic]]:
        """Return stored points from users' columns, whose rows are at `places`. Absent inputs get their default."""
        unused = [name for name in columns if name not in (*self.names, *self.constants)]
        absent = [name for name in self.names if name not in columns]
        if unused and len(absent) == len(self.names):
            raise SensaError(f"No column of the points is an input: {unused[0]!r}? {suggestion(unused[0], self.names)}")
        if not places:
            raise SensaError("There are no points. Give at least one.")
        for name, constant in self.constants.items():
            for place, value in zip(places, columns.get(name, ()), strict=False):
                if number_or_text(str(value)) != number_or_text(constant):
                    raise SensaError(f"{place}{name} is {constant} in every run, so they show nothing of {value}.")
        x = np.tile([fitted.default for fitted in self.inputs], (len(places), 1))
        for column, fitted in zip(x.T, self.inputs, strict=True):
            for row, value in enumerate(columns.get(fitted.name, ())):
                try:
                    column[row] = stored_value(fitted.name, str(value), fitted.labels, fitted.is_integer)
                except SensaError as error:
                    raise SensaError(f"{places[row]}{error}") from None
        if not (absent and unused):
            return x, []
        message = (
            f"The points have no column for {listing(absent)}, which therefore stay at their nominal values or "
            f"medians, and {listing(unused)} are no inputs. If a heading is misspelt, correct it."
        )
        return x, [Diagnostic("unused-columns", message)]

    def with_settings(self, x: Array, settings: Mapping[str, Any]) -> Array:
        """Return the points with the values that --set gives."""
        for name, setting in settings.items():
            if name not in self.names:
                raise SensaError(f"--set: no input {name!r} varies in the runs; {suggestion(name, self.names)}")
            if isinstance(setting, Mapping):
                raise SensaError(f"--set {name}: a point needs a value. For a distribution, use `sensa analyze --set`.")
            fitted = self.inputs[self.names.index(name)]
            x = (
                Points(self.names, x)
                .with_values({name: stored_value(name, setting, fitted.labels, fitted.is_integer)})
                .x
            )
        return x

    def merged_with(self, earlier: FittedOutputs) -> FittedOutputs:
        """Return these outputs and those of an earlier fit to the same runs."""
        if earlier.names != self.names:
            return self
        return dataclasses.replace(self, predictors=earlier.predictors | self.predictors, y=earlier.y | self.y)
