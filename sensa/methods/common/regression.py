"""Standardised regression coefficients, on values and on ranks, and partial rank correlations."""

import numpy as np

from sensa.arrays import Array
from sensa.data.analysis import defined
from sensa.diagnostics import Diagnostic
from sensa.intervals.bootstrap import normal_quantile
from sensa.methods.common.base import Evidence, Findings, Label, standardised
from sensa.methods.common.clusters import Clusters
from sensa.methods.common.row_bootstrap import RowBootstrap
from sensa.text.phrases import listing

_MOST_RANK_WORK = 8192 * 100**3  # rows times inputs cubed


def mid_ranks(values: Array) -> Array:
    """Return ranks scaled from 0 to 1. Tied values share a rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / values.size)[which].reshape(values.shape)


class Regression:
    """Regression indices for x, (rows, inputs), whose rows are independent unless there are `clusters`."""

    def __init__(
        self, x: Array, evidence: Evidence, indices: tuple[str, ...], clusters: Clusters | None = None
    ) -> None:
        manifest, self.indices = evidence.manifest, indices
        self.names = manifest.layout["inputs"]
        unordered = {column.name for column in manifest.columns if len(column.labels) > 2}
        self.used = [i for i, name in enumerate(self.names) if name not in unordered and np.ptp(x[:, i]) > 0]
        self.x, self.bootstrap = x, RowBootstrap(clusters or Clusters(len(x)), evidence)

    def add_to(self, findings: Findings, y: Array, is_asked_for: bool = True) -> None:
        """Add the indices of one output. Undefined ones are explained only if the user asked for the coefficients."""
        unused = [name for i, name in enumerate(self.names) if i not in self.used]
        if unused and is_asked_for:
            findings.warnings.append(
                Diagnostic(
                    "regression-undefined",
                    f"Regression coefficients are undefined for {listing(unused)}: they need values that vary and "
                    "have an order.",
                )
            )
        has_enough_rows = len(self.used) < len(y) - 2
        findings.r_squared = {}
        for on_ranks, indices in ((False, self.indices[:1]), (True, self.indices[1:])):
            z = np.empty((len(self.used) + 1, len(y)))
            for row, column in zip(z, [*(self.x[:, i] for i in self.used), y], strict=True):
                row[:] = standardised((mid_ranks(column) if on_ranks else column)[:, None])[0][:, 0]
            correlation = z @ z.T / len(y)
            is_solvable = self.used and has_enough_rows and np.linalg.eigvalsh(correlation[:-1, :-1])[0] > 1e-10
            if self.used and not is_solvable and (is_asked_for or has_enough_rows):
                findings.warnings.append(
                    Diagnostic(
                        "regression-undefined",
                        "Regression coefficients are undefined: there are too few rows, or one input is a linear "
                        "function of others. Add rows, or leave that input out.",
                    )
                )
            for index in indices:
                self._add_index(findings, index, z, correlation if is_solvable else None)

    def _add_index(self, findings: Findings, index: str, z: Array, correlation: Array | None) -> None:
        estimate, influence = np.full(len(self.names), np.nan), np.zeros((len(self.bootstrap.rows), len(self.names)))
        labels: list[Label] = [(index, (name,)) for name in self.names]
        floors, z_value = np.full(len(self.names), np.nan), normal_quantile(self.bootstrap.confidence)
        if correlation is not None:
            values, pairs, r_squared = _coefficients(correlation, partial=index == "prcc")
            part = z[:, self.bootstrap.rows]
            estimate[self.used] = values
            influence[:, self.used] = np.sum([(left @ part) * (right @ part) for left, right in pairs], axis=0).T
            if index != "src" and len(influence) * len(self.used) ** 3 <= _MOST_RANK_WORK:
                influence[:, self.used] += _influence_through_ranks(part, pairs)
            noise = np.sqrt((1 if index == "prcc" else 1 - r_squared) / (z.shape[1] - len(z)))
            floors[self.used] = z_value * noise
            if index != "prcc" and findings.r_squared is not None:
                findings.r_squared[index] = defined(r_squared)
        units = self.bootstrap.units
        draws = self.bootstrap.draws(estimate, influence * np.sqrt(units / max(1, units - len(z))))
        if self.bootstrap.clusters.ways:
            floors = np.maximum(floors, z_value * draws.replicates.std(axis=0))
        findings.extras.setdefault("noise_floor", {}).update(zip(labels, floors, strict=True))
        if index == "prcc":
            draws.replicates = np.clip(draws.replicates, -1, 1)
        findings.add(labels, draws)


def _coefficients(correlation: Array, partial: bool) -> tuple[Array, list[tuple[Array, Array]], float]:
    """Return the coefficients, pairs (L, R) such that a row z's influence is the sum of Lz * Rz, and R squared."""
    count = len(correlation) - 1
    inverse = np.linalg.inv(correlation[:-1, :-1])
    beta = inverse @ correlation[:-1, -1]
    unexplained = max(1 - float(beta @ correlation[:-1, -1]), 1e-15)
    partialled = np.hstack([inverse, np.zeros((count, 1))])  # each input's residual on the others, over its variance
    residual = np.tile(np.r_[-beta, 1.0], (count, 1))
    if not partial:
        inputs, output = np.eye(count, count + 1), np.tile(np.eye(count + 1)[-1], (count, 1))
        pairs = [(partialled, residual), (beta[:, None] / 2 * (inputs - output), inputs + output)]
        return beta, pairs, 1 - unexplained
    precision = np.diag(inverse)[:, None]
    spread = np.sqrt(unexplained + beta[:, None] ** 2 / precision)
    a, b = partialled / np.sqrt(precision), (residual + beta[:, None] * partialled / precision) / spread
    rho = beta[:, None] / np.sqrt(precision) / spread
    return rho[:, 0], [(a, b - rho * a / 2), (-rho * b / 2, b)], 1 - unexplained


def _influence_through_ranks(z: Array, pairs: list[tuple[Array, Array]]) -> Array:
    """Return the influence that each row has by raising the rank of every row above it."""
    influence = np.zeros((z.shape[1], len(z) - 1))
    for m, column in enumerate(z):
        gradient = sum(left[:, [m]] * right + right[:, [m]] * left for left, right in pairs)
        order = np.argsort(column)
        above = np.vstack([np.cumsum(z.T[order][::-1], axis=0)[::-1], np.zeros(len(z))]) / len(column)
        first, past = (np.searchsorted(column[order], column, side) for side in ("left", "right"))
        influence += (above[first] + above[past]) / 2 @ np.transpose(gradient) / (mid_ranks(column).std() or np.inf)
    return influence
