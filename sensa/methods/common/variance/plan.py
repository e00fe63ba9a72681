"""The rows of a pick-freeze block, and where each index finds its own.

A row is [kind, inputs]. `AB` is A with these inputs from B, and `BA` the reverse. `AB_ind` keeps A's values of the
other inputs and takes B's conditional quantiles for these; it exists only where it differs from `AB`.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sensa import limits
from sensa.arrays import Array
from sensa.methods.common.base import History, Layout, stages
from sensa.methods.common.samplers import draw_seeds, draw_states, replicates_of, unit_points
from sensa.spec.schema import SEED_INPUT

if TYPE_CHECKING:
    from sensa.inputs.problem import Problem
    from sensa.spec.schema import Spec

A, B = 0, 1  # the first two rows of every block


def interaction_order(spec: Spec, default: int = 1) -> int:
    """Return the highest order of interactions wanted. Raises SpecError if there would be too many."""
    factors = len(spec.factors)
    order = factors if spec.method.order == "all" else min(spec.method.order or default, factors)
    counts = itertools.accumulate(math.comb(factors, size) for size in range(2, order + 1))
    if any(count > limits.INTERACTIONS for count in counts):
        rows = sum(math.comb(factors, size) for size in range(min(order // 2, 30) + 1))
        raise spec.source.error(
            ("method", "order"),
            f"order {order} of {factors} factors means over {limits.INTERACTIONS:,} interactions, and {rows:,} runs "
            "or more for each base sample; lower the order, group inputs, or name the sets of interest in subsets",
        )
    return order


def subsets_of(spec: Spec) -> list[Layout]:
    """Return the spec's distinct subsets, less those of a single factor, which has its indices already."""
    found = {frozenset(spec.members(names)): list(dict.fromkeys(names)) for names in spec.method.subsets}
    return [
        {"names": names, "inputs": sorted(map(spec.varying.index, members))}
        for members, names in found.items()
        if len(names) > 1 or names[0] not in spec.factors
    ]


def plan_rows(problem: Problem) -> Layout:
    """Return the layout of a block: the fewest rows that give every index wanted."""
    spec, everything = problem.spec, frozenset(range(len(problem.names)))
    position = {name: i for i, name in enumerate(problem.names)}
    factors = [sorted(position[name] for name in members) for members in spec.factors.values()]
    order, subsets = interaction_order(spec), subsets_of(spec)

    def unions(largest: int) -> Iterator[list[int]]:
        for size in range(1, largest + 1):
            yield from (sorted(itertools.chain(*sets)) for sets in itertools.combinations(factors, size))

    rows: dict[frozenset[int], list[object]] = {frozenset(): ["AB", []], everything: ["BA", []]}
    for inputs in [*unions((order + 1) // 2), *(subset["inputs"] for subset in subsets)]:
        rows.setdefault(frozenset(inputs), ["AB", inputs])
    for inputs in unions(order // 2):
        rows.setdefault(everything.difference(inputs), ["BA", inputs])
    sets = dict.fromkeys(map(tuple, [*factors, *(subset["inputs"] for subset in subsets)]))
    split = [["AB_ind", list(inputs)] for inputs in sets if problem.splits(mask_of(inputs, len(everything)))]
    return {"inputs": problem.names, "rows": [*rows.values(), *split], "order": order, "subsets": subsets}


def mask_of(inputs: Iterable[int], size: int) -> Array:
    mask = np.zeros(size, dtype=bool)
    mask[list(inputs)] = True
    return mask


def fill_blocks(problem: Problem, layout: Layout, a: Array, b: Array) -> Array:
    """Return the inputs, (blocks, rows, inputs), from the base samples A and B."""
    x = np.empty((len(a), len(layout["rows"]), a.shape[1]))
    for position, (kind, inputs) in enumerate(layout["rows"]):
        mask = mask_of(inputs, a.shape[1])
        state = problem.take(a, b, mask) if kind == "AB" else problem.take(b, a, mask if kind == "BA" else ~mask)
        x[:, position] = problem.values(state)
    return x


def build(problem: Problem, history: History) -> tuple[Array, Layout]:
    """Build a pick-freeze design: its inputs and its layout."""
    settings, sizes, layout = problem.spec.method, stages(history), plan_rows(problem)
    u = unit_points(settings.sampler, 2 * len(problem.names), sizes, settings.seed)
    a, b = (draw_states(problem, half, sizes) for half in np.hsplit(u, 2))
    return fill_blocks(problem, layout, a, b), layout


def build_with_replicates(problem: Problem, history: History) -> tuple[Array, Layout]:
    """Build a pick-freeze design whose blocks repeat all their rows for each further replicate, with other seeds."""
    x, layout = build(problem, history)
    count = replicates_of(problem)
    if count == 1:
        return x, layout
    seed = problem.names.index(SEED_INPUT)
    is_from_b = (x[:, :, seed] == x[:, [B], seed]).all(axis=0)
    seeds = draw_seeds(problem, (len(x), count - 1, 2))[:, :, is_from_b.astype(int)]
    x = np.tile(x, (1, count, 1))
    x[:, len(is_from_b) :, seed] = seeds.reshape(len(x), -1)
    return x, layout | {"replicates": count}


class Rows:
    """Finds a row by the set of inputs that it swaps."""

    def __init__(self, layout: Layout) -> None:
        self.everything = frozenset(range(len(layout["inputs"])))
        self._from_b: dict[frozenset[int], int] = {}
        self._independent: dict[frozenset[int], int] = {}
        for position, (kind, inputs) in enumerate(layout["rows"]):
            table = self._independent if kind == "AB_ind" else self._from_b
            table.setdefault(self.everything.difference(inputs) if kind == "BA" else frozenset(inputs), position)
        self.parents = np.array([-1, -1, *(B if kind == "BA" else A for kind, _ in layout["rows"][2:])])

    def ab(self, inputs: Iterable[int]) -> int:
        return self._from_b[frozenset(inputs)]

    def ba(self, inputs: Iterable[int]) -> int | None:
        return self._from_b.get(self.everything.difference(inputs))

    def independent(self, inputs: Iterable[int]) -> int:
        return self._independent.get(frozenset(inputs), self.ab(inputs))

    def is_split(self, inputs: Iterable[int]) -> bool:
        return frozenset(inputs) in self._independent

    def difference(self, y: Array, sets: Sequence[Sequence[int]], from_b: bool, swapped: Sequence[int] = ()) -> Array:
        """Return the mixed difference of y over the sets. It is nested, so that an inert set gives exactly 0."""
        if not sets:
            return y[:, self.ba(swapped) if from_b else self.ab(swapped)]
        moved = self.difference(y, sets[1:], from_b, [*swapped, *sets[0]])
        return moved - self.difference(y, sets[1:], from_b, swapped)
