"""Constants and derived inputs, as expressions see them."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any

from sensa.arrays import Array
from sensa.spec.distributions import Constant
from sensa.spec.expressions import Expression, names_behind
from sensa.spec.fields import to_number
from sensa.spec.schema import Spec
from sensa.text.numbers import number_or_text


def constant_text(declared: Constant) -> str:
    """Return the text that the model gets for a constant: as it was written, unless it is a formula with pi."""
    if re.search(r"\bpi\b|π", declared.value):
        with contextlib.suppress(ValueError):
            return repr(to_number(declared.value))
    return declared.value


class Formulas:
    def __init__(self, spec: Spec) -> None:
        self.constant_texts = {
            name: constant_text(declared) for name, declared in spec.inputs.items() if isinstance(declared, Constant)
        }
        self.constants = {name: number_or_text(text) for name, text in self.constant_texts.items()}
        self.derived = {name: Expression(text, spec.columns) for name, text in spec.derived.items()}

    def inputs_of(self, expression: Expression) -> set[str]:
        """Return the varying inputs that an expression uses, directly or through derived ones."""
        return names_behind(expression.names, self.derived).difference(self.derived, self.constants)

    def evaluate(self, expression: Expression, inputs: Mapping[str, Any]) -> Array:
        values = {**self.constants, **inputs}
        needed = names_behind(expression.names, self.derived)
        for name, formula in self.derived.items():
            if name in needed and name not in values:
                values[name] = formula.evaluate(values)
        return expression.evaluate(values)
