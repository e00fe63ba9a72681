"""The events that thresholds describe, run by run."""

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Design
from sensa.data.results import Results, find_series, series_of
from sensa.errors import SensaError
from sensa.spec.categories import require_known_categories
from sensa.spec.expressions import Expression, ExpressionError
from sensa.spec.thresholds import read_threshold
from sensa.text.phrases import listing

_ORDERINGS = {ast.Gt: operator.gt, ast.GtE: operator.ge, ast.Lt: operator.lt, ast.LtE: operator.le}


@dataclass(frozen=True)
class Quantity:
    """The one number that decides an event. It is smoother than the indicator, so it is what a surrogate fits."""

    name: str | None  # where it is an output as it stands
    values: Array  # (runs,)
    inside: Callable[[Array], Array]


class Event:
    """A threshold on some results. One on a series is met by a run in which any point meets it."""

    def __init__(self, text: str, design: Design, results: Results) -> None:
        """Parse the threshold. Raises ExpressionError, to which the caller adds where the text stands."""
        self.name, self._design, self._results = text, design, results
        columns = {name: [i] for i, name in enumerate(results.outputs)}
        series = find_series(results.outputs)
        columns = {name: [columns[point][0] for point in points] for name, points in series.items()} | columns
        wholes = dict.fromkeys(name if series_of(name) not in series else series_of(name) for name in results.outputs)
        self._condition: Expression = read_threshold(text, [*wholes, *results.outputs], design.manifest.names)
        require_known_categories(self._condition, {column.name: column.labels for column in design.manifest.columns})
        for name in self._condition.names:
            if name not in columns and name not in design.manifest.names:
                points = listing(series.get(series_of(name), ())) or "none"
                raise ExpressionError(f"there is no output '{name}'; the points of {series_of(name)} are {points}")
        self._columns = {name: columns[name] for name in self._condition.names if name in columns}
        axes = {tuple(series[name].values()) for name, positions in self._columns.items() if len(positions) > 1}
        if len(axes) > 1:
            raise ExpressionError("it compares series whose positions differ; name single points, as in y[2]")
        if text in columns:
            raise ExpressionError("an output has this name already; put brackets around the threshold")
        self.indicator = self._indicator()

    @property
    def columns(self) -> list[int]:
        """The positions of the outputs that it depends on."""
        return [column for positions in self._columns.values() for column in positions]

    @property
    def inputs(self) -> list[str]:
        """The inputs that the condition names directly."""
        return [name for name in self._condition.names if name not in self._columns]

    @property
    def is_on_a_series(self) -> bool:
        return any(len(positions) > 1 for positions in self._columns.values())

    @cached_property
    def _values(self) -> dict[str, Array]:
        """The values of each name in the condition, as (runs, points)."""
        outputs = {name: self._results.values[:, positions] for name, positions in self._columns.items()}
        arrays = self._design.arrays() if self.inputs else {}
        return outputs | {name: arrays[name][:, None] for name in self.inputs}

    def _indicator(self) -> Array:
        """Return 1 or 0 for each run, and NaN where it lacks an output."""
        is_known = np.asarray(np.isfinite(self._results.values[:, self.columns]).all(axis=1))
        comparisons = [node for node in ast.walk(self._condition.tree) if isinstance(node, ast.Compare)]
        sides = [side for node in comparisons for side in (node.left, *node.comparators)]
        for side in sides:
            is_computed = isinstance(side, ast.Call | ast.BinOp)
            if is_computed and np.any(np.isnan(self._condition.evaluate(self._values, side)) & is_known[:, None]):
                raise ExpressionError("it has no value in some runs, as the root of a negative number has none")
        return np.where(is_known, self._condition.evaluate(self._values).any(axis=1), np.nan)

    @cached_property
    def quantity(self) -> Quantity | None:
        """The output that it names, or else the margin of its one comparison. None for any other condition."""
        condition, tree = self._condition, self._condition.tree
        if len(condition.names) == 1 and len(self.columns) == 1:
            (name,) = condition.names
            return Quantity(name, self._values[name][:, 0], lambda values: condition.evaluate({name: values}) > 0)
        if not isinstance(tree, ast.Compare) or len(tree.ops) > 1 or type(tree.ops[0]) not in _ORDERINGS:
            return None
        compare = _ORDERINGS[type(tree.ops[0])]
        left, right = (condition.evaluate(self._values, side) for side in (tree.left, tree.comparators[0]))
        margin = (left - right).max(axis=1) if compare(1, 0) else (left - right).min(axis=1)
        if np.isinf(margin).any():
            return None
        return Quantity(None, margin, lambda values: compare(values, 0))


def events_of(texts: list[str], design: Design, results: Results) -> list[Event]:
    """Return an event for each threshold. Those that differ only in their spaces count once."""
    events: dict[str, Event] = {}
    for text in texts:
        try:
            events.setdefault(threshold_key(text), Event(text.strip(), design, results))
        except ExpressionError as error:
            raise SensaError(f"Threshold {text!r}: {str(error).rstrip('.')}" + "." * (str(error)[-1] != "?")) from None
    return list(events.values())


def threshold_key(text: str) -> str:
    return "".join(text.split())
