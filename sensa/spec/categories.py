"""Comparisons with a category that does not exist. Their result never varies, and nothing else would show it."""

import ast
import itertools
from collections.abc import Collection, Iterator, Mapping

from sensa.diagnostics import Diagnostic
from sensa.spec.distributions import Categorical
from sensa.spec.expressions import Expression, ExpressionError
from sensa.spec.schema import Spec
from sensa.text.phrases import suggestion

Categories = Mapping[str, Collection[str]]  # of each input that has some


def categories_of(spec: Spec) -> Categories:
    return {name: declared.values for name, declared in spec.inputs.items() if isinstance(declared, Categorical)}


def unknown_categories(expression: Expression, categories: Categories) -> Iterator[str]:
    """Yield a message for each such comparison."""
    comparisons = [node for node in ast.walk(expression.tree) if isinstance(node, ast.Compare)]
    pairs = [pair for node in comparisons for pair in itertools.pairwise([node.left, *node.comparators])]
    for name, text in [*pairs, *(pair[::-1] for pair in pairs)]:
        if isinstance(name, ast.Name) and isinstance(text, ast.Constant) and isinstance(text.value, str):
            known = categories.get(name.id)
            if known and text.value not in known:
                yield f"{name.id} has no category {text.value!r}; {suggestion(text.value, known)}"


def require_known_categories(expression: Expression, categories: Categories) -> None:
    for message in unknown_categories(expression, categories):
        raise ExpressionError(message)


def category_warnings(spec: Spec) -> list[Diagnostic]:
    """Warn of unknown categories in derived inputs and constraints, which may name one that a study leaves out."""
    texts = {f"derived.{name}": text for name, text in spec.derived.items()}
    texts |= {f"the constraint {text!r}": text for text in spec.constraints}
    return [
        Diagnostic("unknown-category", f"In {place}, a comparison has the same result in every run: {message}")
        for place, text in texts.items()
        for message in unknown_categories(Expression(text, spec.columns), categories_of(spec))
    ]
