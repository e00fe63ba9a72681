"""One surrogate for each fold of the blocks, fitted to the other folds alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.inputs.marginals import Marginal
from sensa.surrogate.basis import Dictionary, InputBasis
from sensa.surrogate.forms import Form
from sensa.surrogate.greedy import fit_expansion, fit_exponential, fit_product
from sensa.surrogate.network import fit_network
from sensa.surrogate.training import Training, whitening

Fitter = Callable[[Training, int], Form]
_MOST_INPUTS = 60
_MOST_BLOCK_ROWS = 64
_GOOD_ENOUGH = 1e-9


@dataclass(frozen=True)
class Effort:
    rows: int  # to train on
    terms: int
    folds: int
    fitters: tuple[Fitter, ...]


THOROUGH = Effort(6000, 240, 4, (fit_expansion, fit_product, fit_exponential, fit_network))
QUICK = Effort(2500, 50, 2, (fit_expansion,))


@dataclass(frozen=True)
class CrossFit:
    folds: list[slice]
    forms: list[Form]

    def predict(self, x: Array) -> Array:
        """Each block of x, (blocks, ..., inputs), by the surrogate that never saw it."""
        return np.concatenate([form.predict(x[fold]) for fold, form in zip(self.folds, self.forms, strict=True)])


class CrossFitter:
    """`parents` gives, for each row of a block, the earlier row that it differs least from, or -1."""

    def __init__(self, marginals: Sequence[Marginal | None], x: Array, parents: Array, effort: Effort) -> None:
        """An input whose marginal is None is left out of the surrogates."""
        self.marginals, self.x, self.parents, self.effort = marginals, x, parents, effort
        self._bases: dict[int, InputBasis] = {}
        blocks, rows = len(x), min(len(parents), _MOST_BLOCK_ROWS)
        self._trained_on = max(24, effort.rows // rows)
        count = 2 if blocks >= 2 * self._trained_on else effort.folds
        self.folds = [slice(blocks * i // count, blocks * (i + 1) // count) for i in range(count)]

    def fit(self, y: Array, handicap: Callable[[Form], float]) -> CrossFit | None:
        """The first fold chooses the form. `handicap` is what a form adds to its error by other means."""
        head = slice(self._trained_on * 2)
        changes = (y[head] - y[head][:, self.parents]) ** 2
        inputs = self._active_inputs(self.x[head], changes)
        if not inputs:
            return None
        dictionary = Dictionary({i: self._basis(i) for i in inputs})
        rows, parents = self._rows_to_learn_from(changes)

        def training(fold: slice) -> Training:
            others = np.r_[fold.stop : len(y), : fold.start][: self._trained_on]
            return Training(dictionary, self.x[others][:, rows], y[others][:, rows], parents)

        data = training(self.folds[0])
        most_terms = max(4, min(self.effort.terms, data.cut // 4))
        judges = slice(min(self.folds[0].stop, self._trained_on))
        x_held, y_held = self.x[judges][:, rows], y[judges][:, rows]
        weights = whitening(y[head][:, rows], parents)
        trials: list[tuple[float, Fitter, Form]] = []
        for fitter in self.effort.fitters:
            form = fitter(data, most_terms)
            with np.errstate(all="ignore"):
                error = np.nan_to_num(np.mean(((y_held - form.predict(x_held)) @ weights) ** 2), nan=np.inf)
            trials.append((error + handicap(form), fitter, form))
            least = min(trial[0] for trial in trials)
            if least < _GOOD_ENOUGH or (fitter is not fit_expansion and error + _GOOD_ENOUGH < handicap(form)):
                break
        _, fitter, first = min(trials, key=lambda trial: trial[0])
        return CrossFit(self.folds, [first, *(fitter(training(fold), most_terms) for fold in self.folds[1:])])

    def _basis(self, i: int) -> InputBasis:
        if i not in self._bases:
            marginal = self.marginals[i]
            assert marginal is not None
            self._bases[i] = InputBasis(marginal)
        return self._bases[i]

    def _active_inputs(self, x: Array, changes: Array) -> list[int]:
        """The inputs whose moves change the output most. One that never changes it alone is left out."""
        children = self.parents >= 0
        moved = (x != x[:, self.parents])[:, children].reshape(-1, x.shape[2])
        changes, company = changes[:, children].ravel(), moved.sum(axis=1)
        blame = {}
        for i in np.flatnonzero(moved.any(axis=0)):
            fewest = moved[:, i] & (company == company[moved[:, i]].min())
            blame[int(i)] = changes[fewest].mean()
        blame |= {int(i): np.inf for i in np.flatnonzero(~moved.any(axis=0))}
        ranked = [i for i in sorted(blame, key=lambda i: -blame[i]) if blame[i] > 0 and self.marginals[i]]
        return sorted(ranked[:_MOST_INPUTS])

    def _rows_to_learn_from(self, changes: Array) -> tuple[Array, Array]:
        merit = np.where(self.parents < 0, np.inf, changes.mean(axis=0))
        rows = np.sort(np.argsort(-merit, kind="stable")[:_MOST_BLOCK_ROWS])
        place = {int(row): i for i, row in enumerate(rows)} | {-1: -1}
        return rows, np.array([place.get(int(self.parents[row]), 0) for row in rows])
