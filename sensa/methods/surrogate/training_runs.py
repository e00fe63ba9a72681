"""The runs that a fit learns from: their order, their cross-validation folds, and how well they cover the inputs."""

import numpy as np

from sensa.arrays import Array
from sensa.data.outcomes import UNSEEN_EVENTS
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.inputs.marginals import Finite
from sensa.inputs.observed import is_outside
from sensa.methods.common.base import Evidence
from sensa.methods.common.clusters import Clusters, Way, clusters_of, numbered
from sensa.methods.given_data.diagnostics import sweep_warning
from sensa.methods.surrogate.estimands import fewest_runs, has_seed
from sensa.spec.schema import SEED_INPUT
from sensa.surrogate.domain import Domain
from sensa.surrogate.stack.modes import Modes
from sensa.text.phrases import counted, listing

_FEWEST_CLUSTERS = 4
_TWINS = 0.995  # a rank correlation
_MODES = 16
_COARSE = 8  # levels of a continuous input
_WIDEST_GAP = 14  # over the number of values: a random sample leaves more at its ends once in 100,000 times


class TrainingRuns:
    """The rows in use, shuffled. `inputs` are the positions of those that the fit may use: all but a random seed."""

    def __init__(self, evidence: Evidence) -> None:
        problem, x = evidence.problem, evidence.x[:, 0]
        self.seed_input = problem.names.index(SEED_INPUT) if has_seed(evidence) else None
        self.inputs = [
            i for i, marginal in enumerate(problem.marginals) if i != self.seed_input and marginal.low < marginal.high
        ]
        if not self.inputs:
            raise SensaError("Only the seed varies, so there is nothing to fit. Give the model an uncertain input.")
        self.names = [problem.names[i] for i in self.inputs]
        self.marginals = [problem.marginals[i] for i in self.inputs]
        self.warnings: list[Diagnostic] = []
        possible = np.flatnonzero(self._are_possible(x[:, self.inputs]))
        self.order = np.random.default_rng(0).permutation(possible)
        self.x = x[self.order][:, self.inputs]
        ways = [Way(numbered(way.labels[self.order]), (), way.design) for way in clusters_of(evidence).ways]
        self.clusters = Clusters(len(self.x), tuple(ways))
        self._refuse_too_few(evidence)
        self.folds = _folds(self.clusters.labels)
        self.modes = Modes(self.marginals, _MODES)
        self.values = self.modes.at(self.x)
        self.domain = Domain(self.names, self.marginals, self.modes, self.x)
        independent = [place for place, i in enumerate(self.inputs) if i in problem.independent]
        self.unseen = self._unseen_between_levels() + sum(map(self._unseen_beyond_runs, independent))
        if not evidence.manifest.history and sweep_warning(self.x):
            self.unseen += 1.0  # interactions may hold any share
        if not evidence.manifest.history and _has_twin_columns(self.x[:, independent]):
            self.unseen += 1.0  # either may hold the effect of both

    def __len__(self) -> int:
        return len(self.x)

    def _warn(self, code: str, message: str) -> None:
        self.warnings.append(Diagnostic(code, message))

    def _are_possible(self, x: Array) -> Array:
        """Mark the rows that the spec's distributions can give. A table's other rows say nothing of the indices."""
        outside = np.column_stack([is_outside(*pair) for pair in zip(self.marginals, x.T, strict=True)])
        if outside.any():
            names = listing(name for name, is_out in zip(self.names, outside.T, strict=True) if is_out.any())
            rows = counted(int(outside.any(axis=1).sum()), "run")
            self._warn("runs-outside-inputs", f"Left out {rows} with values of {names} that the spec does not allow.")
        return outside.sum(axis=1) == 0

    def _refuse_too_few(self, evidence: Evidence) -> None:
        needed, clusters = fewest_runs(len(evidence.problem.names)), len(np.unique(self.clusters.labels))
        remedy = "Add runs with `sensa sample --extend`." if evidence.manifest.history else "Add rows."
        if len(self) < needed:
            raise SensaError(
                f"A surrogate of {counted(len(self.inputs), 'input')} needs at least {needed} runs, and there are "
                f"{len(self)}; about {8 * (len(self.inputs) + 2)} give useful intervals. "
                + " ".join([*self.warnings, remedy])
            )
        if clusters < _FEWEST_CLUSTERS:
            raise SensaError(
                f"A surrogate is checked on blocks that it has not seen, so it needs at least {_FEWEST_CLUSTERS} "
                f"of them, and these runs form {clusters}. {remedy}"
            )
        if len(self) < 2 * needed:
            self._warn(
                "few-runs",
                f"With {len(self)} runs for {counted(len(self.inputs), 'input')} the intervals themselves are "
                f"unreliable. {remedy}",
            )

    def has_heaps(self, y: Array) -> bool:
        """Whether unrelated runs share a value, as counts and clipped outputs do. A smooth fit would smear such a heap.

        On a grid, all the runs at one level of the leading input may share a value, and yet the output is smooth.
        """
        of_a_level = max((1.5 / count for count in self._coarse_inputs().values()), default=0)
        firsts = np.unique(self.clusters.labels, return_index=True)[1]
        values = y if of_a_level else y[firsts]
        return bool(np.unique(values, return_counts=True)[1].max() >= max(3, max(0.03, of_a_level) * len(values)))

    def _coarse_inputs(self) -> dict[str, int]:
        """Return the continuous inputs that took only a few values, with their number."""
        levels = {
            name: len(np.unique(column))
            for name, marginal, column in zip(self.names, self.marginals, self.x.T, strict=True)
            if not marginal.is_discrete
        }
        return {name: count for name, count in levels.items() if count <= _COARSE}

    def _unseen_between_levels(self) -> float:
        """Return a share of the variance to allow for, where the fit must guess between the levels of a grid."""
        coarse = self._coarse_inputs()
        if not coarse:
            return 0.0
        self._warn(
            "coarse-inputs",
            f"The runs give {listing(coarse)} only {max(coarse.values())} values or fewer, and the fit guesses "
            "between them. The intervals are widened for that, but a wave between the values would go unseen.",
        )
        return 0.5 * (2 / max(2, min(coarse.values()))) ** 3

    def _unseen_beyond_runs(self, place: int) -> float:
        """Return a share of the variance to allow for, where the runs miss more of an input than a sample would."""
        name, marginal, values = self.names[place], self.marginals[place], np.unique(self.x[:, place])
        if not isinstance(marginal, Finite):
            share, by_chance = 1 - float(np.ptp(marginal.cdf(values))), _WIDEST_GAP / len(values)
        elif marginal.labels:
            share, by_chance = marginal.weights[~np.isin(marginal.values, values)].sum(), UNSEEN_EVENTS / len(self)
        else:
            is_beyond = (marginal.values < values[0]) | (marginal.values > values[-1])
            share, by_chance = marginal.weights[is_beyond].sum(), _WIDEST_GAP / len(self)
        if share <= by_chance:
            return 0.0
        if marginal.labels:
            missing = np.setdiff1d(marginal.quadrature[0], values).astype(int)
            where = f"{name} at {listing((marginal.labels[i] for i in missing), 4)}"
        else:
            where = f"{name} outside {values[0]:.3g} to {values[-1]:.3g}"
        self._warn(
            "uncovered-inputs",
            f"The runs lack {where}: {share:.0%} of its distribution. The fit guesses there, and the "
            "intervals are widened for that.",
        )
        return share if marginal.labels else share**2  # a curve holds for some way beyond its runs


def _has_twin_columns(x: Array) -> bool:
    """Whether two columns rise and fall together so closely that no fit can tell their effects apart."""
    if x.shape[1] < 2:
        return False
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in x.T])
    with np.errstate(invalid="ignore", divide="ignore"):
        return bool(np.any(np.abs(np.triu(np.corrcoef(ranks), 1)) > _TWINS))


def _folds(clusters: Array) -> Array:
    """Assign each run to a cross-validation fold. Few runs get more folds, so that each partial fit loses little."""
    count = 8 if len(clusters) <= 100 else 5 if len(clusters) <= 640 else 4
    firsts = np.unique(clusters, return_index=True)[1]
    return np.argsort(np.argsort(firsts))[clusters] % count
