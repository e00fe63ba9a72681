"""Cross-fitting: one surrogate for each fold of the blocks, fitted to the other folds alone."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.inputs.marginals import Marginal
from sensa.surrogate.control.basis import Dictionary, InputBasis
from sensa.surrogate.control.blocks import BlockInputs
from sensa.surrogate.control.forms import Form
from sensa.surrogate.control.least_squares import refitted
from sensa.surrogate.control.parallel import map_fits
from sensa.surrogate.control.search import Search
from sensa.surrogate.control.selection import GOOD_ENOUGH, Penalty, best_of_all, winner_of_race
from sensa.surrogate.control.training import TrainingBlocks, whitening

_MOST_INPUTS = 60
_MOST_BLOCK_ROWS = 64
_TRAINING_ROWS, _QUICK_TRAINING_ROWS, _FEWEST_BLOCKS = 6000, 3000, 24
_MOST_TERMS, _QUICK_TERMS = 240, 120
_FULL_SEARCHES = 24  # a study may have so many full searches, and more in proportion to its outputs
_SEARCHES_PER_OUTPUT = 1 / 8
_DRIFT = 2.0  # how much worse than at its own search a form may fit a later output
_ALIKE = 0.95  # the correlation from which an output first tries the terms of the one before
_LONGEST_CHAIN = 32


@dataclass(frozen=True)
class CrossFit:
    folds: list[slice]
    forms: list[Form]

    def predict(self, inputs: BlockInputs) -> Array:
        """Predict each block by the surrogate that was not trained on it: (blocks, rows)."""
        parts = zip(self.folds, self.forms, strict=True)
        return np.concatenate([form.predict_blocks(inputs.of_blocks(fold)) for fold, form in parts])


@dataclass
class _Chain:
    """What successive outputs pass on to one another."""

    full_searches: float  # that are left
    forms: list[Form] | None = None
    error: float = 0.0  # of those forms, for the output on which they were found


class CrossFitter:
    """Fits a `CrossFit` to each output of one design."""

    def __init__(
        self, marginals: Sequence[Marginal | None], x: Array, parents: Array, outputs: int, penalty: Penalty
    ) -> None:
        """An input whose marginal is None is left out of the surrogates.

        `parents` gives, for each row of a block, the earlier row that it differs least from, or -1.
        """
        self.marginals, self.parents, self.outputs, self.penalty = marginals, parents, outputs, penalty
        self.inputs = BlockInputs.of(x)
        self._bases: dict[int, InputBasis] = {}
        blocks, rows = len(x), min(len(parents), _MOST_BLOCK_ROWS)
        self._trained_on = max(_FEWEST_BLOCKS, _TRAINING_ROWS // rows)
        self._quickly_trained_on = max(_FEWEST_BLOCKS, _QUICK_TRAINING_ROWS // rows)
        count = 2 if blocks >= 2 * self._trained_on else 4
        self.folds = [slice(blocks * i // count, blocks * (i + 1) // count) for i in range(count)]
        self._head = slice(2 * self._trained_on)
        self._moves = _moves_of_each_input(x[self._head], parents)
        self._chain = _Chain(_FULL_SEARCHES)

    def fit(self, y: Array) -> CrossFit | None:
        """Fit a standardised output, (blocks, rows). Return None if no input changes it."""
        self._chain.full_searches += _SEARCHES_PER_OUTPUT
        return self._fit(y, self._chain)

    def fit_many(self, outputs: Sequence[Array], standardise: Callable[[Array], Array]) -> Iterator[CrossFit | None]:
        """Yield the fit of each output in turn.

        Chains of alike outputs are fitted independently, so no fit depends on the number of cores.
        """
        share = 1.0 if self.outputs <= 2 * _FULL_SEARCHES else _FULL_SEARCHES / self.outputs + _SEARCHES_PER_OUTPUT

        chains = self._chains(outputs, standardise)

        def fit_chain(number: int) -> list[CrossFit | None]:
            chain = _Chain(share * len(chains[number]))
            return [self._fit(standardise(y), chain) for y in chains[number]]

        yield from itertools.chain.from_iterable(map_fits(fit_chain, len(chains), self._dictionary))

    def _dictionary(self, inputs: list[int]) -> Dictionary:
        return Dictionary({i: self._basis(i) for i in inputs})

    def _chains(self, outputs: Sequence[Array], standardise: Callable[[Array], Array]) -> list[list[Array]]:
        """Split the outputs into runs in which each responds to the inputs much as the one before does."""
        chains: list[list[Array]] = []
        previous = None
        for y in outputs:
            changes = self._changes(standardise(y)).ravel()
            direction = changes / (np.linalg.norm(changes) or 1.0)
            is_alike = previous is not None and direction @ previous > _ALIKE
            if not is_alike or len(chains[-1]) == _LONGEST_CHAIN or self.outputs <= _FULL_SEARCHES:
                chains.append([])
            chains[-1].append(y)
            previous = direction
        return chains

    def _changes(self, y: Array) -> Array:
        return (y[self._head] - y[self._head][:, self.parents]) * (self.parents >= 0)

    def _fit(self, y: Array, chain: _Chain) -> CrossFit | None:
        squares = self._changes(y) ** 2
        active = self._active_inputs(squares)
        if not active:
            return None
        dictionary = self._dictionary(active)
        rows, parents = self._training_rows(squares)
        inputs, y = self.inputs.of_rows(rows), y[:, rows]

        @functools.cache
        def training(fold: int, blocks: int = self._trained_on, dictionary: Dictionary = dictionary) -> TrainingBlocks:
            others = np.r_[self.folds[fold].stop : len(y), : self.folds[fold].start][:blocks]
            return TrainingBlocks(dictionary, inputs.of_blocks(others), y[others], parents)

        def held_out_error(form: Form) -> float:
            blocks = slice(min(self.folds[0].stop, self._trained_on))
            with np.errstate(all="ignore"):
                residuals = (y[blocks] - form.predict_blocks(inputs.of_blocks(blocks))) @ weights
                return float(np.nan_to_num(np.mean(residuals**2), nan=np.inf))

        def refit(form: Form, fold: int) -> Form:
            return refitted(form, training(fold, dictionary=form.dictionary).whole, steps=6)

        weights, others = whitening(y[self._head], parents), range(1, len(self.folds))
        if chain.forms and self.outputs > _FULL_SEARCHES:  # neighbouring points of a series need the same terms
            first = refit(chain.forms[0], 0)
            if held_out_error(first) <= _DRIFT * chain.error + GOOD_ENOUGH:
                chain.forms = [first, *(refit(chain.forms[fold], fold) for fold in others)]
                return CrossFit(self.folds, chain.forms)
        is_full = chain.full_searches >= 1
        chain.full_searches -= is_full
        blocks = self._trained_on if is_full else self._quickly_trained_on
        data = training(0, blocks)
        most_terms = max(4, min(_MOST_TERMS if is_full else _QUICK_TERMS, len(data.training.y) // 4))
        # The first fold chooses the form for all.
        if is_full:
            chosen, first = best_of_all(data, most_terms, self.penalty, held_out_error)
        else:
            chosen, first = winner_of_race(data, most_terms, self.penalty)
        searches = (Search(chosen.trainer, training(fold, blocks), most_terms, chosen.goal) for fold in others)
        chain.forms, chain.error = [first, *(search.finish() for search in searches)], held_out_error(first)
        return CrossFit(self.folds, chain.forms)

    def _basis(self, i: int) -> InputBasis:
        if i not in self._bases:
            marginal = self.marginals[i]
            assert marginal is not None
            self._bases[i] = InputBasis(marginal)
        return self._bases[i]

    def _active_inputs(self, squares: Array) -> list[int]:
        """Return the inputs whose moves change the output most. One that never changes it alone is left out."""
        effects = [squares.take(moves).mean() if len(moves) else np.inf for moves in self._moves]
        ranked = sorted(range(len(effects)), key=lambda i: -effects[i])
        return sorted([i for i in ranked if effects[i] > 0 and self.marginals[i]][:_MOST_INPUTS])

    def _training_rows(self, squares: Array) -> tuple[Array, Array]:
        """Return the rows of a block that change the output most, and their parents as positions among them."""
        priority = np.where(self.parents < 0, np.inf, squares.mean(axis=0))
        rows = np.sort(np.argsort(-priority, kind="stable")[:_MOST_BLOCK_ROWS])
        place = {int(row): i for i, row in enumerate(rows)} | {-1: -1}
        return rows, np.array([place.get(int(self.parents[row]), 0) for row in rows])


def _moves_of_each_input(x: Array, parents: Array) -> list[Array]:
    """Return, for each input, the flat positions of the runs that move it together with the fewest other inputs."""
    moved = ((x != x[:, parents]) & (parents >= 0)[:, None]).reshape(-1, x.shape[2])
    counts = moved.sum(axis=1)
    return [np.flatnonzero(moves & (counts == counts[moves].min(initial=x.shape[2]))) for moves in moved.T]
