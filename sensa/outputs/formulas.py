"""`expr`: an output computed from the run's other outputs and inputs."""

from collections.abc import Mapping
from typing import Any

from sensa.errors import AttemptError
from sensa.outputs.values import Found, Series, positions_of
from sensa.spec.expressions import ExpressionError
from sensa.spec.output_checks import OutputFormula
from sensa.text.numbers import number_or_text
from sensa.text.phrases import listing


def evaluate_formula(
    name: str, formula: OutputFormula, outputs: Mapping[str, Found], inputs: Mapping[str, str]
) -> Found:
    """Evaluate an `expr`, point by point where it uses series. It is NaN wherever an output that it uses is."""
    import numpy as np

    used: dict[str, Any] = {}
    for word in formula.expression.names:
        if word in formula.points:
            used[word] = _point(name, word, outputs[formula.points[word][0]], formula.points[word][1])
        else:
            used[word] = outputs[word] if word in formula.outputs else number_or_text(inputs[word])
    curves = {word: found for word, found in used.items() if isinstance(found, Series)}
    if len({(tuple(curve.positions), curve.is_dated) for curve in curves.values()}) > 1:
        raise AttemptError(f"{name} uses {listing(curves)}, whose positions differ; give them the same `at`")
    used |= {word: np.array(curve.values) for word, curve in curves.items()}
    try:
        result = formula.expression.evaluate(used)
    except ExpressionError as error:
        raise AttemptError(f"{name}: {error}") from None
    for value in used.values():  # a comparison would turn NaN into a plain 0
        if not isinstance(value, str):
            result = np.where(np.isnan(value), np.nan, result)
    if not curves:
        return float(result)
    curve = next(iter(curves.values()))
    return Series(curve.positions, result.tolist(), curve.is_dated, time_axis=curve.time_axis)


def _point(name: str, word: str, found: Found, where: str) -> float:
    if not isinstance(found, Series):
        raise AttemptError(f"{name} uses {word}, but that output is one number; remove the brackets")
    (position,), _ = positions_of(word, [where])
    labels = list(map(found.label, found.positions))
    if found.label(position) not in labels:
        raise AttemptError(
            f"{name} uses {word}, but that series has only {listing(labels, 4)}; list {where} in its `at`"
        )
    return found.values[labels.index(found.label(position))]
