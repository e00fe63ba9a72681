"""Sorting a spec's constraints into blocks of inputs, and choosing how to sample each."""

import ast
import itertools
from collections.abc import Sequence

import numpy as np

from sensa.arrays import Array
from sensa.inputs.closed_forms import Dirichlet, OrderStatistics
from sensa.inputs.dependence import Dependence
from sensa.inputs.formulas import Formulas
from sensa.inputs.linking import connected_components
from sensa.inputs.marginals import Marginal
from sensa.inputs.region import MAX_INPUTS, Region
from sensa.spec import distributions as declare
from sensa.spec.expressions import Expression
from sensa.spec.schema import Spec
from sensa.text.phrases import listing

_ASCENDING, _DESCENDING = (ast.Lt, ast.LtE), (ast.Gt, ast.GtE)


def build_constrained(spec: Spec, marginals: Sequence[Marginal], formulas: Formulas) -> list[Dependence]:
    """Build one dependence for each set of inputs that the spec's constraints link."""
    rules = [Expression(text, spec.columns) for text in spec.constraints]
    touched = [{spec.varying.index(name) for name in formulas.inputs_of(rule)} for rule in rules]
    for position, inputs in enumerate(touched):
        if not inputs:
            raise spec.source.error(("constraints", position), "it involves no varying input; remove it")
    blocks = []
    for members in connected_components(touched):
        positions = [i for i, inputs in enumerate(touched) if inputs <= set(members)]
        block = _Block(spec, formulas, members, [marginals[i] for i in members], [rules[i] for i in positions])
        try:
            blocks.append(block.dependence())
        except ValueError as error:
            raise spec.source.error(("constraints", positions[0]), str(error)) from None
    return blocks


class _Block:
    """Inputs that are linked by constraints, and the choice of how to sample them."""

    def __init__(
        self,
        spec: Spec,
        formulas: Formulas,
        members: tuple[int, ...],
        marginals: list[Marginal],
        rules: list[Expression],
    ) -> None:
        self.formulas, self.members, self.marginals, self.rules = formulas, members, marginals, rules
        self.names = [spec.varying[i] for i in members]
        self.declared = [spec.all_inputs[name] for name in self.names]

    def dependence(self) -> Dependence:
        discrete = [name for name, m in zip(self.names, self.marginals, strict=True) if m.is_discrete]
        if discrete:
            raise ValueError(
                f"constraints need continuous inputs, unlike {listing(discrete)}; use a derived input or conditionals"
            )
        if known := self._fractions() or self._ordered():
            return known
        if any(isinstance(node, ast.Eq) for rule in self.rules for node in ast.walk(rule.tree)):
            raise ValueError(
                "the one equality supported is a lone sum of inputs that are uniform with no max in the way, "
                "or gamma with one scale; otherwise make one of the inputs derived"
            )
        if len(self.members) > MAX_INPUTS:
            raise ValueError(
                f"the constraints tie {len(self.names)} inputs together ({listing(self.names)}). Past "
                f"{MAX_INPUTS}, sensa supports a bound on a sum of uniform inputs with no max in the way, and a "
                "chain a <= b <= c of inputs with one distribution; for anything else use conditionals"
            )
        return Region(self.members, self.marginals, self._allowed)

    def _allowed(self, columns: Sequence[Array]) -> Array:
        values = dict(zip(self.names, columns, strict=True))
        allowed = np.array(True)
        for rule in self.rules:
            allowed = allowed & (self.formulas.evaluate(rule, values) != 0)
        return allowed

    def _summed(self, node: ast.expr) -> list[str | None]:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
            return self._summed(node.left) + self._summed(node.right)
        if isinstance(node, ast.Name) and node.id in self.formulas.derived:
            return self._summed(self.formulas.derived[node.id].tree)
        return [node.id if isinstance(node, ast.Name) else None]

    def _fractions(self) -> Dirichlet | None:
        rule, tree = self.rules[0], self.rules[0].tree
        if len(self.rules) > 1 or len(self.names) < 2 or not isinstance(tree, ast.Compare) or len(tree.ops) > 1:
            return None
        sides = ((tree.left, tree.comparators[0], _ASCENDING), (tree.comparators[0], tree.left, _DESCENDING))
        for summed, bound, at_most in sides:
            terms = self._summed(summed)
            if len(terms) != len(self.names) or set(terms) != set(self.names):
                continue
            if not isinstance(tree.ops[0], (ast.Eq, *at_most)):
                return None
            try:
                total = float(rule.evaluate(self.formulas.constants, bound))
            except KeyError:  # the bound varies
                return None
            return self._dirichlet(total, isinstance(tree.ops[0], ast.Eq))
        return None

    def _dirichlet(self, total: float, exact: bool) -> Dirichlet | None:
        minima = np.array([m.low for m in self.marginals])
        free = total - minima.sum()
        if not free > 0:
            raise ValueError(f"the inputs' minima add up to {minima.sum():g} already; lower them")
        if any(m.high - m.low < free * (1 - 1e-12) for m in self.marginals):
            return None
        if all(isinstance(d, declare.Uniform) for d in self.declared):
            return Dirichlet(self.members, minima, np.ones(len(minima)), total, exact)
        gammas = [d for d in self.declared if isinstance(d, declare.Gamma) and d.min is None]
        if exact and len(gammas) == len(minima) and len({(d.scale, d.rate) for d in gammas}) == 1:
            return Dirichlet(self.members, minima, np.array([d.shape for d in gammas]), total, exact)
        return None

    def _ordered(self) -> OrderStatistics | None:
        shapes = {d.model_dump_json(exclude={"description", "unit"}) for d in self.declared}
        below = set()
        for rule in self.rules:
            is_and = isinstance(rule.tree, ast.BoolOp) and isinstance(rule.tree.op, ast.And)
            for test in getattr(rule.tree, "values", ()) if is_and else [rule.tree]:
                if not isinstance(test, ast.Compare):
                    return None
                names = [getattr(node, "id", None) for node in (test.left, *test.comparators)]
                if not set(names) <= set(self.names) or not all(
                    isinstance(op, _ASCENDING + _DESCENDING) for op in test.ops
                ):
                    return None
                for op, pair in zip(test.ops, itertools.pairwise(names), strict=True):
                    below.add(pair if isinstance(op, _ASCENDING) else pair[::-1])
        chain: list[str] = []
        while rest := [name for name in self.names if name not in chain]:
            lowest = [name for name in rest if not any((other, name) in below for other in rest)]
            if not lowest:
                raise ValueError("the order goes round in a circle, so no point satisfies it; turn one around")
            if len(lowest) > 1 or len(shapes) > 1:
                return None
            chain += lowest
        return OrderStatistics(self.members, self.marginals[0], [chain.index(name) for name in self.names])
