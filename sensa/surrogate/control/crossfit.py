"""Cross-fitting: one surrogate for each fold of the blocks, fitted to the other folds alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.inputs.marginals import Marginal
from sensa.surrogate.control.basis import Dictionary, InputBasis
from sensa.surrogate.control.forms import Form
from sensa.surrogate.control.greedy import fit_expansion, fit_exponential, fit_product
from sensa.surrogate.control.network import fit_network
from sensa.surrogate.control.training import TrainingBlocks, whitening

Fitter = Callable[[TrainingBlocks, int], Form]
FITTERS: tuple[Fitter, ...] = (fit_expansion, fit_product, fit_exponential, fit_network)
_MOST_INPUTS = 60
_MOST_BLOCK_ROWS = 64
_TRAINING_ROWS = 6000
_MOST_TERMS, _FEW_TERMS = 240, 60
_GOOD_ENOUGH = 1e-9
_FREE_SEARCHES = 24  # so many outputs each get a search of their own
_SEARCH_EVERY = 8  # of the outputs after those, one in so many may get a full search
_DRIFT = 2.0  # how much worse than at its own search a form may fit a later output


@dataclass(frozen=True)
class CrossFit:
    folds: list[slice]
    forms: list[Form]

    def predict(self, x: Array) -> Array:
        """Predict each block of x, (blocks, ..., inputs), by the surrogate that was not trained on it."""
        return np.concatenate([form.predict(x[fold]) for fold, form in zip(self.folds, self.forms, strict=True)])


class CrossFitter:
    """Fits a `CrossFit` to each output of one design.

    `parents` gives, for each row of a block, the earlier row that it differs least from, or -1.
    """

    def __init__(self, marginals: Sequence[Marginal | None], x: Array, parents: Array, outputs: int) -> None:
        """An input whose marginal is None is left out of the surrogates."""
        self.marginals, self.x, self.parents = marginals, x, parents
        self._bases: dict[int, InputBasis] = {}
        blocks, rows = len(x), min(len(parents), _MOST_BLOCK_ROWS)
        self._trained_on = max(24, _TRAINING_ROWS // rows)
        count = 2 if blocks >= 2 * self._trained_on else 4
        self.folds = [slice(blocks * i // count, blocks * (i + 1) // count) for i in range(count)]
        self._reuses_forms, self._searches_left = outputs > _FREE_SEARCHES, float(_FREE_SEARCHES)
        self._latest: tuple[list[Form], float] | None = None  # with the error at their search

    def fit(self, y: Array, penalty: Callable[[Form], float]) -> CrossFit | None:
        """The first fold chooses the form. `penalty` is what a form adds to its error by other means."""
        head = slice(self._trained_on * 2)
        changes = (y[head] - y[head][:, self.parents]) ** 2
        inputs = self._active_inputs(self.x[head], changes)
        if not inputs:
            return None
        dictionary = Dictionary({i: self._basis(i) for i in inputs})
        rows, parents = self._training_rows(changes)

        def training(fold: slice) -> TrainingBlocks:
            others = np.r_[fold.stop : len(y), : fold.start][: self._trained_on]
            return TrainingBlocks(dictionary, self.x[others][:, rows], y[others][:, rows], parents)

        validation = slice(min(self.folds[0].stop, self._trained_on))
        weights = whitening(y[head][:, rows], parents)

        def error_of(form: Form) -> float:
            with np.errstate(all="ignore"):
                residuals = (y[validation][:, rows] - form.predict(self.x[validation][:, rows])) @ weights
                return float(np.nan_to_num(np.mean(residuals**2), nan=np.inf))

        forms = self._reused(training, error_of) or self._searched(training, error_of, penalty)
        return CrossFit(self.folds, forms)

    def _reused(
        self, training: Callable[[slice], TrainingBlocks], error_of: Callable[[Form], float]
    ) -> list[Form] | None:
        """The terms of the output before, if they still suit: neighbouring points of a series are much alike."""
        self._searches_left += 1 / _SEARCH_EVERY
        if not self._reuses_forms or not self._latest:
            return None
        forms, error_then = self._latest
        first = training(self.folds[0]).refitted(forms[0])
        if error_of(first) > _DRIFT * error_then + _GOOD_ENOUGH:
            return None
        others = zip(self.folds[1:], forms[1:], strict=True)
        self._latest = [first, *(training(fold).refitted(form) for fold, form in others)], error_then
        return self._latest[0]

    def _searched(
        self,
        training: Callable[[slice], TrainingBlocks],
        error_of: Callable[[Form], float],
        penalty: Callable[[Form], float],
    ) -> list[Form]:
        is_full = self._searches_left >= 1
        self._searches_left -= is_full
        data = training(self.folds[0])
        most_terms = max(4, min(_MOST_TERMS if is_full else _FEW_TERMS, data.cut // 4))
        trials: list[tuple[float, Fitter, Form]] = []
        for fitter in FITTERS if is_full else FITTERS[:1]:
            form = fitter(data, most_terms)
            error = error_of(form)
            trials.append((error + penalty(form), fitter, form))
            least = min(trial[0] for trial in trials)
            if least < _GOOD_ENOUGH or (fitter is not fit_expansion and error + _GOOD_ENOUGH < penalty(form)):
                break
        _, fitter, first = min(trials, key=lambda trial: trial[0])
        self._latest = [first, *(fitter(training(fold), most_terms) for fold in self.folds[1:])], error_of(first)
        return self._latest[0]

    def _basis(self, i: int) -> InputBasis:
        if i not in self._bases:
            marginal = self.marginals[i]
            assert marginal is not None
            self._bases[i] = InputBasis(marginal)
        return self._bases[i]

    def _active_inputs(self, x: Array, changes: Array) -> list[int]:
        """Return the inputs whose moves change the output most. One that never changes it alone is left out."""
        children = self.parents >= 0
        moved = (x != x[:, self.parents])[:, children].reshape(-1, x.shape[2])
        changes, moved_together = changes[:, children].ravel(), moved.sum(axis=1)
        effects = {}
        for i in np.flatnonzero(moved.any(axis=0)):
            fewest = moved[:, i] & (moved_together == moved_together[moved[:, i]].min())
            effects[int(i)] = changes[fewest].mean()
        effects |= {int(i): np.inf for i in np.flatnonzero(~moved.any(axis=0))}
        ranked = [i for i in sorted(effects, key=lambda i: -effects[i]) if effects[i] > 0 and self.marginals[i]]
        return sorted(ranked[:_MOST_INPUTS])

    def _training_rows(self, changes: Array) -> tuple[Array, Array]:
        priority = np.where(self.parents < 0, np.inf, changes.mean(axis=0))
        rows = np.sort(np.argsort(-priority, kind="stable")[:_MOST_BLOCK_ROWS])
        place = {int(row): i for i, row in enumerate(rows)} | {-1: -1}
        return rows, np.array([place.get(int(self.parents[row]), 0) for row in rows])
