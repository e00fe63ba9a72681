"""The `min` and `max` that a spec declares for an output."""

import ast
import math
import sys

import numpy as np

from sensa.analysis.outcomes.events import Event
from sensa.arrays import Array
from sensa.data.outcomes import UNBOUNDED, Bounds
from sensa.data.results import series_of
from sensa.spec.schema import Spec
from sensa.spec.thresholds import read_threshold


def declared_bounds(name: str | None, spec: Spec | None) -> Bounds:
    """Return the values that an output cannot pass."""
    rule = spec and name and (spec.output_rule(name) or spec.output_rule(series_of(name)))
    if not rule:
        return UNBOUNDED
    return -math.inf if rule.min is None else rule.min, math.inf if rule.max is None else rule.max


def usable_bounds(name: str | None, values: Array, spec: Spec | None) -> Bounds:
    """Return the declared bounds, less any that a run has passed."""
    low, high = declared_bounds(name, spec)
    return -math.inf if np.any(values < low) else low, math.inf if np.any(values > high) else high


def chance_by_bounds(event: Event, spec: Spec | None) -> float | None:
    """Return 0 or 1 where the bounds alone decide a threshold such as `depth < 0`, and otherwise None."""
    quantity = event.quantity
    if quantity is None or quantity.name is None:
        return None
    bounds, names = usable_bounds(quantity.name, quantity.values, spec), [quantity.name, series_of(quantity.name)]
    if bounds == UNBOUNDED or not _is_monotone(read_threshold(event.name, names, ()).tree):
        return None
    at_low, at_high = quantity.inside(np.clip(bounds, -sys.float_info.max, sys.float_info.max))
    return float(at_low) if at_low == at_high else None


def _is_monotone(condition: ast.AST) -> bool:
    """Return whether the condition orders a bare name against a constant."""
    if not isinstance(condition, ast.Compare) or len(condition.ops) > 1:
        return False
    is_ordering = isinstance(condition.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE)
    names = [node for node in ast.walk(condition) if isinstance(node, ast.Name)]
    return is_ordering and len(names) == 1 and names[0] in (condition.left, *condition.comparators)
