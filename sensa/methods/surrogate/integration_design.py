"""Large designs for integration. Only the fits are evaluated on them, never the model."""

import math
from collections.abc import Callable

import numpy as np

from sensa.arrays import Array
from sensa.methods.surrogate.estimands import Question
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.reporting import report_detail
from sensa.surrogate.stack.points import Features, Points

_PILOT_BLOCKS, _COARSE_BLOCKS, _MOST_BLOCKS = 1024, 128, 2**16
SCRAMBLES = 8
_MOST_CELLS = 16_000_000
_MOST_WORK = 100_000_000  # rows times their cost: about a second


class IntegrationDesign:
    """Some blocks of a question's design, from independent scrambles of the Sobol' sequence in turn."""

    def __init__(self, question: Question, blocks: int, scrambles: int, runs: TrainingRuns) -> None:
        self.question, self._runs = question, runs
        parts = [question.fresh_blocks(blocks // scrambles, [blocks, number]) for number in range(scrambles)]
        self.x, self._terms = np.concatenate([x for x, _ in parts]), [terms for _, terms in parts]
        self._points = Points(self.x if len(runs.inputs) == self.x.shape[2] else self.x[:, :, runs.inputs])

    def __len__(self) -> int:
        return len(self.x)

    def columns(self) -> dict[str, Array]:
        """Return the values of each fitted input, in all rows."""
        return {name: self.x[:, :, i].ravel() for name, i in zip(self._runs.names, self._runs.inputs, strict=True)}

    def terms(self, field: Array) -> Array:
        """Turn a function's values, (blocks, rows), into the estimator's terms, (blocks, terms)."""
        parts = zip(self._terms, np.split(field, len(self._terms)), strict=True)
        return np.vstack([terms(part) for terms, part in parts])

    def evaluated(self, *predictors: Callable[[Features], Array]) -> Array:
        """Evaluate each predictor on the design: (predictors, blocks, rows)."""
        chunks = []
        with np.errstate(all="ignore"):
            for features in self._points.in_chunks(self._runs.modes):
                report_detail(f"integrating the fit over {len(self):,} blocks")
                chunks.append([predict(features) for predict in predictors])
        return np.concatenate(chunks, axis=1)

    def shares(self, field: Array) -> Array:
        """Return the indices of any function with these values, (blocks, rows). Those of a constant are 0."""
        draws = field[:, : self.question.draws]
        standard = (field - draws.mean()) / (draws.std() or 1.0)
        return np.clip(np.nan_to_num(self.question.combine(self.terms(standard).mean(axis=0))), 0, 1)


class IntegrationDesigns:
    """One question's designs, by their size. All outputs share them."""

    def __init__(self, question: Question, runs: TrainingRuns, effort: float) -> None:
        """`effort` is the cost of drawing a row, relative to independent inputs."""
        self.question, self._runs, self._drawn = question, runs, dict[int, IntegrationDesign]()
        affordable = _MOST_CELLS / question.rows / (len(runs.inputs) + 1) / max(1.0, effort / 10)
        self._largest = min(_MOST_BLOCKS, _power_below(affordable))
        self.pilot = self._of_size(min(_PILOT_BLOCKS, self._largest))
        self.coarse = IntegrationDesign(question, min(_COARSE_BLOCKS, self._largest), 1, runs)

    def larger(self, times: float, cost: float) -> IntegrationDesign:
        """Return a design of `times` the pilot's size, as far as that is affordable at this cost of a row."""
        affordable = _power_below(_MOST_WORK / self.question.rows / cost)
        wanted = 2 * _power_below(min(times * len(self.pilot), _MOST_BLOCKS))
        return self._of_size(max(len(self.pilot), min(wanted, affordable, self._largest)))

    def _of_size(self, blocks: int) -> IntegrationDesign:
        if blocks not in self._drawn:
            self._drawn[blocks] = IntegrationDesign(self.question, blocks, SCRAMBLES, self._runs)
        return self._drawn[blocks]


def _power_below(number: float) -> int:
    return 2 ** max(6, math.floor(math.log2(number)))
