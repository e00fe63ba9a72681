"""Every index of a pick-freeze design, as terms."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.base import VARIANCE, Evidence, Label, ratio
from sensa.methods.common.samplers import unit_points
from sensa.methods.common.variance.plan import A, B, Rows, fill_blocks, mask_of

if TYPE_CHECKING:
    from sensa.surrogate.control.crossfit import CrossFit
    from sensa.surrogate.control.forms import Form


class PickFreeze:
    """Terms are laid out as the labels are: closed, total, interactions; then the mean and the mean square."""

    def __init__(self, evidence: Evidence, with_independent: bool) -> None:
        self.evidence, self.layout = evidence, evidence.manifest.layout
        self.rows = Rows(self.layout)
        self.parents = self.rows.parents
        position = {name: i for i, name in enumerate(self.layout["inputs"])}
        self.factors = {name: [position[m] for m in members] for name, members in evidence.manifest.factors.items()}
        named = [("S1", (name,), inputs) for name, inputs in self.factors.items()]
        named += [("S_closed", tuple(subset["names"]), subset["inputs"]) for subset in self.layout["subsets"]]
        suffixes = ("", "_ind") if with_independent else ("",)
        self.sets = [inputs for _ in suffixes for *_, inputs in named]
        self.set_rows = [
            self.rows.independent(inputs) if suffix else self.rows.ab(inputs)
            for suffix in suffixes
            for *_, inputs in named
        ]
        self.set_labels: list[Label] = [(index + suffix, names) for suffix in suffixes for index, names, _ in named]
        self.set_labels += [("ST" + suffix, names) for suffix in suffixes for _, names, _ in named]
        sizes = range(2, self.layout["order"] + 1)
        self.interactions = [names for size in sizes for names in itertools.combinations(self.factors, size)]
        self.interaction_labels: list[Label] = [(f"S{len(names)}", names) for names in self.interactions]
        self.labels = [*self.set_labels, *self.interaction_labels, VARIANCE]

    def interaction_terms(self, y: Array) -> Array:
        """Return products of a mixed difference from A over half the factors, and one from B over the rest."""
        terms = np.zeros((len(y), len(self.interactions)))
        for column, names in zip(terms.T, self.interactions, strict=True):
            sets, half = [self.factors[name] for name in names], (len(names) + 1) // 2
            for way in (sets, sets[::-1]):
                column += self.rows.difference(y, way[:half], False) * self.rows.difference(y, way[half:], True) / 2
        return terms

    def terms(self, y: Array) -> Array:
        change = y[:, self.set_rows] - y[:, [A]]
        base = y[:, [A, B]]
        moments = [base.mean(axis=1, keepdims=True), (base**2).mean(axis=1, keepdims=True)]
        return np.hstack([y[:, [B]] * change, change**2 / 2, self.interaction_terms(y), *moments])

    @staticmethod
    def combine(means: Array) -> Array:
        variance = means[..., -1:] - means[..., -2:-1] ** 2
        return np.concatenate([ratio(means[..., :-2], variance), variance], axis=-1)

    def differences(self, y: Array, g: Array, fit: CrossFit) -> Array:
        """Return terms(f) - terms(g), with a sharper term for closed variances, as g can be evaluated anywhere.

        With r = f - g, closed(f) - closed(g) = 2 closed(g, r) + closed(r). The cross part is a product of two
        differences over the set, g(B) - g(BA) and r(AB) - r(A), so it is small wherever the set matters little.
        """
        from sensa.surrogate.control.blocks import BlockInputs  # the plain estimators do without SciPy

        differences = self.terms(y) - self.terms(g)
        x, r = self.evidence.x, y - g
        whole = [column for column, inputs in enumerate(self.sets) if not self.rows.is_split(inputs)]
        if whole:
            masks = np.array([mask_of(self.sets[column], x.shape[2]) for column in whole])
            mirrored = fit.predict(BlockInputs.mixing(x[:, B], x[:, A], masks))
            change = r[:, [self.set_rows[column] for column in whole]] - r[:, [A]]
            differences[:, whole] = (y[:, [B]] - mirrored) * change
        return differences

    def exact_terms(self, form: Form) -> Array:
        size = len(self.layout["inputs"])
        masks = np.array([mask_of(inputs, size) for inputs in self.sets])
        (variance,) = form.closed_variances(np.ones((1, size), dtype=bool))
        names = [(name,) for name in self.factors] + self.interactions if self.interactions else []
        unions = [mask_of(itertools.chain(*map(self.factors.__getitem__, part)), size) for part in names]
        pure = dict(zip(names, form.closed_variances(np.reshape(unions, (-1, size)).astype(bool)), strict=True))
        for factor in self.factors:  # Moebius inversion, one factor at a time
            for part in self.interactions:
                if factor in part:
                    pure[part] -= pure[tuple(name for name in part if name != factor)]
        totals = variance - form.closed_variances(~masks)
        moments = [form.mean(), variance + form.mean() ** 2]
        return np.r_[form.closed_variances(masks), totals, [pure[part] for part in self.interactions], moments]

    def fresh_blocks(self, count: int, seed: list[int]) -> tuple[Array, Callable[[Array], Array]]:
        problem = self.evidence.problem
        a, b = map(problem.draw, np.hsplit(unit_points("sobol", 2 * len(problem.names), [count], seed), 2))
        return fill_blocks(problem, self.layout, a, b), self.terms
