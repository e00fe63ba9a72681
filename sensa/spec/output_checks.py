"""Outputs that are computed from others, and checks of the output rules against the rest of the model."""

import graphlib
import re
from collections.abc import Collection, Iterator, Mapping

from sensa.spec.expressions import Expression, ExpressionError
from sensa.spec.model import Model
from sensa.spec.outputs import OutputRule
from sensa.spec.source import KeyPath
from sensa.text.phrases import listing

_POINT = re.compile(r"""("[^"]*"|'[^']*')|(?:`([^`]*)`|([^\W\d]\w*))(?:\[([^\]]+)\])?""")


class OutputFormula:
    """An `expr`. Its names are outputs, inputs, and points of a series such as `flow[2]`."""

    def __init__(self, name: str, text: str, outputs: Collection[str], inputs: Collection[str]) -> None:
        self.points: dict[str, tuple[str, str]] = {}  # by its name in the expression: the series and the position
        quoted = _POINT.sub(lambda token: self._quoted(token, outputs), text)
        self.expression = Expression(quoted, [*outputs, *inputs, *self.points])
        used = [self.points[word][0] if word in self.points else word for word in self.expression.names]
        # In its own expression, a name that an input has too can only mean the input.
        self.outputs = [word for word in used if word in outputs and not (word == name and word in inputs)]
        if doubtful := [word for word in self.outputs if word in inputs]:
            raise ExpressionError(f"'{doubtful[0]}' names both an input and an output; rename the output")

    def _quoted(self, token: re.Match[str], outputs: Collection[str]) -> str:
        series, position = token[2] or token[3], token[4]
        if position is None:
            return token[0]
        point = f"{series}[{position}]"
        if point not in outputs and series in outputs:
            self.points[point] = (series, position.strip(" '\""))
        return f"`{point}`"


def output_formulas(outputs: Mapping[str, OutputRule], inputs: Collection[str]) -> dict[str, OutputFormula]:
    """Parse each `expr`, and put it after those that it uses."""
    formulas = {
        name: OutputFormula(name, rule.expr, outputs, inputs) for name, rule in outputs.items() if rule.expr is not None
    }
    order = graphlib.TopologicalSorter({name: formula.outputs for name, formula in formulas.items()})
    return {name: formulas[name] for name in order.static_order() if name in formulas}


def output_findings(model: Model, inputs: Collection[str]) -> Iterator[tuple[KeyPath, str]]:
    """Yield what is wrong with the rules, each with its key."""
    yield from _formula_findings(model, inputs)
    binary = {rule.source for rule in model.outputs.values() if rule.variable}
    for name, rule in model.outputs.items():
        if rule.expr is not None:
            continue
        path, given = ("model", "outputs", name), rule.given
        if not rule.variable and rule.source in binary:
            yield path, f"{rule.source} is a NetCDF or HDF5 file; name what to read in it, as in variable: {name}"
        if rule.pick == "last":
            given -= {"pick"}
        if model.batch and (idle := given & {"pick", "after", "until", "path", "variable", "numbers"}):
            yield path, f"a batch gives one row of CSV for each run; remove {listing(sorted(idle))}"
        from_driver = model.protocol and rule.is_automatic and "from" not in given
        if from_driver and given:
            yield path, f"a Dakota driver gives one number for each output; remove {listing(sorted(given))}"
        is_returned = model.function and not rule.reads_text
        if is_returned and (idle := given & ({"numbers"} if rule.along else {"numbers", "pick"})):
            yield path, f"a function's result is not text; remove {listing(sorted(idle))}"


def _formula_findings(model: Model, inputs: Collection[str]) -> Iterator[tuple[KeyPath, str]]:
    computed = {name: rule.expr for name, rule in model.outputs.items() if rule.expr is not None}
    is_sound = True
    for name, text in computed.items():
        try:
            OutputFormula(name, text, model.outputs, inputs)
        except ExpressionError as error:
            is_sound = False
            remedy = "; for a series write {expr: NAME, reduce: max}" if re.match("m(in|ax) takes", str(error)) else ""
            yield ("model", "outputs", name, "expr"), f"{error}{remedy}"
    if is_sound:
        try:
            output_formulas(model.outputs, inputs)
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            message = f"it depends on itself, in the cycle {' -> '.join(cycle)}; read one of these from the model"
            yield ("model", "outputs", cycle[0], "expr"), message
