"""The values of simple Python expressions, which are read and never run."""

import ast
import contextlib
import math
import operator
from typing import Any

from sensa.text.phrases import excerpt

_WORDS = {"pi": math.pi, "null": None, "NaN": math.nan, "Infinity": math.inf}
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_MOST_ITEMS = 100_000


class LiteralError(ValueError):
    """An expression that only running its program could give a value."""


def literal_value(node: ast.expr) -> Any:
    """Evaluate texts, numbers, pi and lists, with arithmetic: `[[-np.pi, np.pi]] * 3`. Tuples become lists."""
    match node:
        case ast.Constant(value):
            return value
        case ast.Name(word) | ast.Attribute(attr=word) if word in _WORDS:
            return _WORDS[word]
        case ast.List(items) | ast.Tuple(items):
            return list(map(literal_value, items))
        case ast.Call(ast.Attribute(attr="array"), [argument], []):
            return literal_value(argument)
        case ast.UnaryOp(ast.USub(), inner) if isinstance(number := literal_value(inner), int | float):
            return -number
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS and not _has_call(node):
            operands = literal_value(left), literal_value(right)
            sizes = [len(operand) if isinstance(operand, list | str) else operand for operand in operands]
            with contextlib.suppress(TypeError, ArithmeticError):
                if sizes == list(operands) or math.prod(sizes) <= _MOST_ITEMS:
                    return _OPERATORS[type(sign)](*operands)
    raise LiteralError(f"{excerpt(ast.unparse(node))} is computed")


def _has_call(node: ast.expr) -> bool:
    """Whether the expression calls a function. Arithmetic on an array differs from that on a list."""
    return any(isinstance(part, ast.Call) for part in ast.walk(node))
