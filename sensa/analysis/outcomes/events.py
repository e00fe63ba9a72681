"""The events that thresholds describe, run by run."""

import ast
import copy
import functools
import itertools
import operator
from collections.abc import Callable, Mapping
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
        self.condition: Expression = read_threshold(text, [*wholes, *results.outputs], design.manifest.names)
        require_known_categories(self.condition, {column.name: column.labels for column in design.manifest.columns})
        for name in self.condition.names:
            if name not in columns and name not in design.manifest.names:
                points = listing(series.get(series_of(name), ())) or "none"
                raise ExpressionError(f"there is no output '{name}'; the points of {series_of(name)} are {points}")
        self._columns = {name: columns[name] for name in self.condition.names if name in columns}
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
        return [name for name in self.condition.names if name not in self._columns]

    @property
    def is_on_a_series(self) -> bool:
        return any(len(positions) > 1 for positions in self._columns.values())

    @cached_property
    def values(self) -> dict[str, Array]:
        """The values of each name in the condition, as (runs, points)."""
        outputs = {name: self._results.values[:, positions] for name, positions in self._columns.items()}
        arrays = self._design.arrays() if self.inputs else {}
        return outputs | {name: arrays[name][:, None] for name in self.inputs}

    def _indicator(self) -> Array:
        """Return 1 or 0 for each run, and NaN where it lacks an output."""
        is_known = np.asarray(np.isfinite(self._results.values[:, self.columns]).all(axis=1))
        comparisons = [node for node in ast.walk(self.condition.tree) if isinstance(node, ast.Compare)]
        sides = [side for node in comparisons for side in (node.left, *node.comparators)]
        for side in sides:
            is_computed = isinstance(side, ast.Call | ast.BinOp)
            if is_computed and np.any(np.isnan(self.condition.evaluate(self.values, side)) & is_known[:, None]):
                raise ExpressionError("it has no value in some runs, as the root of a negative number has none")
        return np.where(is_known, self.condition.evaluate(self.values).any(axis=1), np.nan)

    @cached_property
    def quantity(self) -> Quantity | None:
        """The output that it names, or else the margin of its one comparison. None for any other condition."""
        condition, tree = self.condition, self.condition.tree
        if len(condition.names) == 1 and len(self.columns) == 1:
            (name,) = condition.names
            return Quantity(name, self.values[name][:, 0], lambda values: condition.evaluate({name: values}) > 0)
        if not isinstance(tree, ast.Compare) or len(tree.ops) > 1 or type(tree.ops[0]) not in _ORDERINGS:
            return None
        compare = _ORDERINGS[type(tree.ops[0])]
        left, right = (condition.evaluate(self.values, side) for side in (tree.left, tree.comparators[0]))
        margin = (left - right).max(axis=1) if compare(1, 0) else (left - right).min(axis=1)
        if np.isinf(margin).any():
            return None
        return Quantity(None, margin, lambda values: compare(values, 0))

    @property
    def outputs(self) -> dict[str, list[str]]:
        """For each name in the condition that is an output or a series, the outputs that it stands for."""
        return {name: [self._results.outputs[i] for i in positions] for name, positions in self._columns.items()}

    def holds(self, outputs: Mapping[str, Array], inputs: Mapping[str, Array]) -> Array:
        """Return whether the condition holds at other points than the runs, given each name's values there."""
        values = {name: np.column_stack([outputs[point] for point in points]) for name, points in self.outputs.items()}
        return self.condition.evaluate(values | {name: inputs[name][:, None] for name in self.inputs}).any(axis=1)

    def with_margin(self) -> "Event":
        """Return the event with a quantity that a fit can take, even if it joins several comparisons.

        Where the runs are no sample of the inputs, such an event cannot be counted.
        """
        if self.quantity:
            return self
        event = copy.copy(self)
        event.quantity = Quantity(None, self._margin(self.condition.tree).max(axis=1), lambda values: values > 0)
        return event

    def _margin(self, node: ast.expr) -> Array:
        """Return by how many standard deviations a condition holds, or fails if negative: (runs, points)."""
        if isinstance(node, ast.BoolOp):
            join = np.minimum if isinstance(node.op, ast.And) else np.maximum
            return functools.reduce(join, map(self._margin, node.values))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return -self._margin(node.operand)
        holds = np.where(self.condition.evaluate(self.values, node) != 0, 1.0, -1.0) * np.ones((len(self._results), 1))
        if not (isinstance(node, ast.Compare) and all(type(op) in _ORDERINGS for op in node.ops)):
            return holds
        sides = [self.condition.evaluate(self.values, side) for side in (node.left, *node.comparators)]
        pairs = zip(node.ops, itertools.pairwise(sides), strict=True)
        gaps = [(left - right) * (1 if _ORDERINGS[type(op)](1, 0) else -1) for op, (left, right) in pairs]
        margin = functools.reduce(np.minimum, [gap / (np.nanstd(gap) or 1.0) for gap in gaps])
        return np.where((margin == 0) | np.isinf(margin), holds * 1e-9, margin)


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
