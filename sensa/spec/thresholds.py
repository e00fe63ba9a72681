"""Thresholds: conditions on the outputs, such as `peak > 3`."""

import re
from collections.abc import Collection, Iterator

from sensa.spec.categories import categories_of, require_known_categories
from sensa.spec.expressions import Expression, ExpressionError, names_behind
from sensa.spec.schema import Spec
from sensa.spec.source import KeyPath
from sensa.text import dates
from sensa.text.numbers import DECIMAL
from sensa.text.phrases import listing

_SIGNS = str.maketrans({"≥": ">=", "≤": "<=", "−": "-"})
_POSITION = rf"\[\s*(?:(?P<position>[+-]?{DECIMAL}(?:[eE][+-]?[0-9]+)?)|(?P<date>{dates.LABEL}))\s*\]"
_QUOTED = r"""`[^`]*`|"[^"]*"|'[^']*'"""


def read_threshold(text: str, outputs: Collection[str], inputs: Collection[str]) -> Expression:
    """Parse a threshold. Names need no quotes here, and any `output[position]` passes as a point of a series."""
    names = sorted({*outputs, *inputs}, key=len, reverse=True)
    known = set(names)

    def quoted(found: re.Match[str]) -> str:
        if found["name"] is None:
            return found[0]
        position = f"{float(found['position']):.15g}" if found["position"] else found["date"]
        name = found["name"] + (f"[{position}]" if position else "")
        known.add(name)
        return f"`{name}`"

    # A name before a bracket is a function's, and one that is a number (a column headed 3) needs backquotes.
    words = "|".join(re.escape(name) for name in names if not re.fullmatch(r"[0-9.eE+-]*[0-9]", name))
    pattern = rf"(?<![\w.])(?P<name>{words})(?:{_POSITION})?(?![\w(])|{_QUOTED}"
    try:
        condition = Expression(re.sub(pattern, quoted, text.translate(_SIGNS)), known)
    except ExpressionError as error:
        raise ExpressionError(str(error).replace("`", "")) from None
    example = f"{next(iter(outputs), 'y')} > 3"
    if not condition.is_condition:
        raise ExpressionError(f"is not a comparison; write one such as '{example}'")
    if all(name in inputs and name not in outputs for name in condition.names):
        raise ExpressionError(
            f"names no output; write one such as '{example}'. The outputs are {listing(dict.fromkeys(outputs))}"
        )
    return condition


def threshold_faults(spec: Spec) -> Iterator[tuple[KeyPath, str]]:
    """Yield what is wrong with the spec's thresholds, before any run is paid for. This needs declared outputs."""
    if not (spec.model and spec.model.outputs):
        return
    texts: dict[KeyPath, str] = {("thresholds", position): text for position, text in enumerate(spec.thresholds)}
    texts |= {("checks", position): check.event for position, check in enumerate(spec.checks) if check.event}
    for path, text in texts.items():
        try:
            require_known_categories(read_threshold(text, spec.model.outputs, spec.columns), categories_of(spec))
        except ExpressionError as error:
            yield path, str(error)


def inputs_behind(names: Collection[str], spec: Spec) -> set[str]:
    """Return these names, and all those from which the derived inputs among them follow."""
    return names_behind(names, {name: Expression(text, spec.columns) for name, text in spec.derived.items()})
