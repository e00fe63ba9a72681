"""Training a form round by round, with early stopping on the validation blocks."""

from collections.abc import Callable, Iterator

import numpy as np

from sensa.surrogate.control.forms import Form
from sensa.surrogate.control.least_squares import refitted
from sensa.surrogate.control.training import TrainingBlocks

Trainer = Callable[[TrainingBlocks, int], Iterator[Form]]  # yields a first guess, then the form after each round
EXACT = 1e-15  # a share of the variance below which nothing is left to fit
_PATIENCE = 3  # rounds without a gain before early stopping


class Search:
    """One form's training, which can be paused between rounds."""

    def __init__(self, trainer: Trainer, data: TrainingBlocks, most_terms: int, goal: float = EXACT) -> None:
        """Training stops early at a validation error of `goal`."""
        self.trainer, self.goal, self._data, self._rounds = trainer, goal, data, trainer(data, most_terms)
        with np.errstate(all="ignore"):
            self.best = next(self._rounds)
        self.errors = [data.validation.error(self.best)]  # the least validation error after each round
        self.is_finished, self._rounds_without_gain = self.errors[0] < goal, 0

    def advance(self) -> None:
        """Train for one more round."""
        with np.errstate(all="ignore"):
            form = next(self._rounds, None)
        if form is None:
            self.is_finished = True
            return
        error, least = self._data.validation.error(form), self.errors[-1]
        self._rounds_without_gain = 0 if error < 0.97 * least else self._rounds_without_gain + 1
        if error < least:
            self.best = form
        self.errors.append(min(error, least))
        self.is_finished = self._rounds_without_gain == _PATIENCE or error < self.goal

    def finish(self) -> Form:
        """Train to the end, and return the best form, refitted to the training and validation blocks together."""
        while not self.is_finished:
            self.advance()
        return refitted(self.best, self._data.whole, steps=5)
