"""The expression language of derived inputs, constraints and numbers.

Python's parser reads the text; only the node types handled here are accepted, and nothing is compiled or run.
"""

import ast
import functools
import itertools
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

from sensa import limits
from sensa.text.numbers import DECIMAL
from sensa.text.phrases import excerpt, listing, suggestion

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')|`(?P<quoted>[^`]*)`"""
    rf"|(?P<number>{DECIMAL}(?:[eEdD][+-]?[0-9]+)?)|(?P<word>[^\W\d]\w*)"
)
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_KEYWORDS = ("and", "or", "not", "if", "else")
_OF_ONE = {
    name: name for name in ["abs", "sqrt", "exp", "log", "log10", "log2", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
}
_OF_ONE |= {name: name for name in ("floor", "ceil", "round", "sign")}
_OF_ONE |= {"ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}
# name: (NumPy's name, fewest arguments, most arguments)
_FUNCTIONS = {name: (numpy_name, 1, 1) for name, numpy_name in _OF_ONE.items()} | {
    "atan2": ("arctan2", 2, 2),
    "hypot": ("hypot", 2, 2),
    "min": ("minimum", 2, 1000),
    "max": ("maximum", 2, 1000),
    "where": ("where", 3, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: lambda value: value == 0,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.And: lambda left, right: (left != 0) & (right != 0),
    ast.Or: lambda left, right: (left != 0) | (right != 0),
}
_STRUCTURE = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Call, ast.Name, ast.Load)


class ExpressionError(ValueError):
    """The caller adds the file and the key."""


class Expression:
    """In `tree`, every Name outside a call's head is one of the known names."""

    def __init__(self, text: str, known: Collection[str] = ()) -> None:
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise ExpressionError(f"longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters; split it")
        self.text = text
        self.names: list[str] = []
        python = _TOKEN.sub(lambda token: self._translate(token, known), " ".join(text.split("\n")).strip())
        try:
            with warnings.catch_warnings(action="ignore"):
                self.tree = ast.parse(python, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ExpressionError(
                f"cannot read {excerpt(text)}; check the brackets, and write products with * and equality with =="
            ) from None
        self._check(self.tree, 1)

    def _translate(self, token: re.Match[str], known: Collection[str]) -> str:
        """Names become _0, _1, ..., so that `lambda` and `flow rate` can be names too."""
        if token["text"]:
            return repr(token["text"][1:-1])
        if token["number"]:
            number = token["number"].lower().replace("d", "e")
            return (number.lstrip("0") or "0") if number.isdigit() and len(number) < 16 else f"{float(number)!r}"
        name = token["word"] or token["quoted"]
        if token["word"] and name not in _KEYWORDS and token.string[token.end() :].lstrip().startswith("("):
            if name.lower() not in _FUNCTIONS:
                raise ExpressionError(f"unknown function '{name}'; {suggestion(name, _FUNCTIONS)}")
            return name.lower()
        if name in known:
            if name not in self.names:
                self.names.append(name)
            return f" _{self.names.index(name)}" if token.start() else f"_{self.names.index(name)}"
        if name in _KEYWORDS:
            return name
        if name.lower() in _CONSTANTS:
            return f"({_CONSTANTS[name.lower()]!r})"
        raise ExpressionError(f"unknown name '{name}'; {suggestion(name, [*known, 'pi'])}")

    def _check(self, node: ast.AST, depth: int) -> None:
        if depth > limits.EXPRESSION_DEPTH:
            raise ExpressionError(f"nested deeper than the limit of {limits.EXPRESSION_DEPTH}; split it")
        if isinstance(node, ast.BitXor):
            raise ExpressionError("write a power with **, as in x**2")
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in _FUNCTIONS:
            _, fewest, most = _FUNCTIONS[node.func.id]
            if not fewest <= len(node.args) <= most:
                raise ExpressionError(f"{node.func.id} takes {fewest} argument(s), not {len(node.args)}")
            children = [*node.args, *node.keywords]
        elif isinstance(node, ast.Name) and re.fullmatch(r"_[0-9]+", node.id):
            node.id = self.names[int(node.id[1:])]
        elif isinstance(node, ast.Constant) and isinstance(node.value, int | float | str):
            pass
        elif isinstance(node, ast.Call | ast.Name) or not (isinstance(node, _STRUCTURE) or type(node) in _OPERATORS):
            raise ExpressionError(
                f"{excerpt(self.text)} holds more than arithmetic, comparisons and {listing(_FUNCTIONS, 40)}"
            )
        for child in children:
            self._check(child, depth + 1)

    @property
    def is_condition(self) -> bool:
        node = self.tree
        return isinstance(node, ast.Compare | ast.BoolOp) or isinstance(getattr(node, "op", None), ast.Not)

    def is_integer(self, integers: Collection[str]) -> bool:
        """Whether the value is whole by construction, given the names that are."""
        return _is_integer(self.tree, integers)

    def evaluate(self, values: Mapping[str, Any], node: ast.expr | None = None) -> Any:
        """The value of the expression, or of one node of it, as floats. Arrays broadcast."""
        import numpy as np

        try:
            with np.errstate(all="ignore"):
                return _evaluate(node or self.tree, values, np).astype(float, copy=False)
        except (TypeError, ValueError):
            raise ExpressionError(
                f"{excerpt(self.text)} does arithmetic on text; compare a category instead, as in soil == 'clay'"
            ) from None


def names_behind(names: Collection[str], derived: Mapping[str, Expression]) -> set[str]:
    """These names, and all those from which the derived ones among them follow. `derived` is in the spec's order."""
    found = set(names)
    for name in reversed(list(derived)):
        if name in found:
            found.update(derived[name].names)
    return found


def _evaluate(node: Any, values: Mapping[str, Any], np: Any) -> Any:
    def value_of(child: Any) -> Any:
        result = _evaluate(child, values, np)
        return result if result.dtype.kind == "U" else result.astype(float, copy=False)

    if isinstance(node, ast.Constant):
        result = node.value
    elif isinstance(node, ast.Name):
        result = values[node.id]
    elif isinstance(node, ast.BinOp):
        left, right = (_evaluate(side, values, np).astype(float, copy=False) for side in (node.left, node.right))
        result = _OPERATORS[type(node.op)](left, right)
    elif isinstance(node, ast.UnaryOp):
        result = _OPERATORS[type(node.op)](value_of(node.operand))
    elif isinstance(node, ast.BoolOp):
        result = functools.reduce(_OPERATORS[type(node.op)], map(value_of, node.values))
    elif isinstance(node, ast.Compare):
        pairs = itertools.pairwise(map(value_of, [node.left, *node.comparators]))
        tests = (_OPERATORS[type(op)](*pair) for op, pair in zip(node.ops, pairs, strict=True))
        result = functools.reduce(operator.and_, tests)
    elif isinstance(node, ast.IfExp):
        result = np.where(value_of(node.test), value_of(node.body), value_of(node.orelse))
    else:
        function, arguments = getattr(np, _FUNCTIONS[node.func.id][0]), map(value_of, node.args)
        result = functools.reduce(function, arguments) if node.func.id in ("min", "max") else function(*arguments)
    return np.asarray(result)


def _is_integer(node: Any, integers: Collection[str]) -> bool:
    if isinstance(node, ast.Constant):
        return isinstance(node.value, int)
    if isinstance(node, ast.Name):
        return node.id in integers
    if isinstance(node, ast.BinOp):
        whole_power = isinstance(node.right, ast.Constant)
        if isinstance(node.op, ast.Div) or (isinstance(node.op, ast.Pow) and not whole_power):
            return False
        operands = [node.left, node.right]
    elif isinstance(node, ast.UnaryOp) and not isinstance(node.op, ast.Not):
        operands = [node.operand]
    elif isinstance(node, ast.IfExp):
        operands = [node.body, node.orelse]
    elif isinstance(node, ast.Call):
        name = ast.unparse(node.func)
        if name not in ("abs", "min", "max", "where"):
            return name in ("floor", "ceil", "round", "sign")
        operands = node.args[1:] if name == "where" else node.args
    else:
        return True
    return all(map(functools.partial(_is_integer, integers=integers), operands))
