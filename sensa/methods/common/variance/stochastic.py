"""The indices of a stochastic model's mean and standard deviation, from a pick-freeze design.

Write y = m(x) + e. The seed is a factor: rows that differ in others share it, and `AB_seed` repeats A with a new one.
So the seed's total index is the noise's share, and a closed index is that of m. For a total index, let D be the
change from A to a row AB. Then E[D^2] / 2 is the total variance of m plus that of e, and E[D (y_A - y_AB_seed)] is that
of e alone. With replicates, the block is repeated with other seeds, and the sample sd is treated as y is.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from sensa.arrays import Array
from sensa.data.noise import MEAN, SD
from sensa.diagnostics import Diagnostic
from sensa.intervals.bootstrap import Draws, Terms, bootstrap
from sensa.methods.common.base import VARIANCE, Estimator, Evidence, Findings, Label, standardised
from sensa.methods.common.noise import NoiseFindings, sd_changes, suffixed, without_seed
from sensa.methods.common.variance.estimand import PickFreeze
from sensa.methods.common.variance.plan import A, B
from sensa.spec.schema import SEED_INPUT

_LEAST_VARIANCE = 1e-3  # as a share
_MANY_TIES = 0.2
_TIED_REPLICATES = Diagnostic(
    "tied-replicates",
    "{outputs}: replicates often agree exactly, so their sample standard deviation is biased by an amount that varies "
    "with the inputs, and so are its indices. Use more replicates, or --estimator surrogate.",
)


def allowing_for_noise(
    estimate: Callable[[Evidence], Estimator], evidence: Evidence, with_independent: bool = False
) -> Estimator:
    """Return the estimator of a pick-freeze design, which for a stochastic model also describes its noise."""
    manifest = evidence.manifest
    has_seed = manifest.factors.get(SEED_INPUT) == [SEED_INPUT] and len(manifest.factors) > 1
    is_stochastic = has_seed and bool(manifest.history) and evidence.problem.spec.is_stochastic
    if is_stochastic or manifest.layout.get("replicates", 1) > 1:
        return StochasticIndices(estimate, evidence, with_independent, is_stochastic)
    return estimate(evidence)


class StochasticIndices:
    """Applies an estimator to each replicate of the blocks, and derives the indices of the mean and the sd."""

    def __init__(
        self, estimate: Callable[[Evidence], Estimator], evidence: Evidence, with_independent: bool, has_seed: bool
    ) -> None:
        manifest, self._has_seed = evidence.manifest, has_seed
        self._rows = rows = len(manifest.layout["rows"])
        self._evidence = dataclasses.replace(
            evidence,
            manifest=dataclasses.replace(manifest, block_rows=rows),
            load_inputs=lambda: evidence.load_inputs().reshape(manifest.blocks, manifest.block_rows, -1)[:, :rows],
        )
        self._estimator, self._estimand = estimate(self._evidence), PickFreeze(self._evidence, with_independent)

    def __call__(self, raw: Array) -> Findings:
        layers = raw.reshape(len(raw), -1, self._rows).transpose(1, 0, 2)
        findings = _averaged([self._estimator(layer) for layer in layers])
        if self._has_seed and np.isfinite(findings.draws.estimate).all():
            findings.noise = self._noise(findings, standardised(raw, base_rows=2)[0].reshape(len(raw), -1, self._rows))
        return findings

    @property
    def _other_seed(self) -> int:
        return self._estimand.rows.ab(self._estimand.factors[SEED_INPUT])

    def _noise(self, findings: Findings, y: Array) -> NoiseFindings:
        """y is standardised, as (blocks, replicates, rows)."""
        share = findings.draws.select([findings.labels.index(("ST", (SEED_INPUT,)))])
        noise = NoiseFindings(share, self._of_mean(findings, share, y), is_measured=True)
        sds = y.std(axis=1, ddof=1) if y.shape[1] > 1 else None
        if sds is not None and sds[:, [A, B]].max() > 1e-9:
            noise.sd, noise.sd_changes = self._of_sd(sds)
            noise.warnings += [_TIED_REPLICATES] * bool(np.mean(sds[:, [A, B]] < 1e-9) > _MANY_TIES)
        return noise

    def _bootstrap(self, terms: Array, combine: Callable[[Array], Array]) -> Draws:
        return bootstrap(Terms(terms, combine), self._evidence.resampler, self._evidence.confidence)

    def _of_mean(self, findings: Findings, share: Draws, y: Array) -> Findings:
        """Take the noise's part from each total, and divide by the mean's share. This keeps any control variate."""
        estimand = self._estimand
        changes = y[:, :, [A]] - y[:, :, estimand.set_rows]
        if y.shape[1] > 1:
            of_noise = changes.var(axis=1, ddof=1) / 2
        else:
            of_noise = changes[:, 0] * (y[:, :, A] - y[:, :, self._other_seed])
        variance = np.mean(y[:, :, [A, B]] ** 2, axis=(1, 2))
        parts = self._bootstrap(np.column_stack([of_noise, variance]), lambda means: means[..., :-1] / means[..., -1:])
        kept = without_seed(findings.labels, has_seed=True)
        labels, draws = [findings.labels[i] for i in kept], findings.draws.select(kept)
        values, removed = _stacked(draws), np.maximum(np.nan_to_num(_stacked(parts)), 0)
        for place, label in enumerate(estimand.set_labels[len(estimand.sets) :]):
            if label in labels:
                values[:, labels.index(label)] -= removed[:, place]
        values[:, -1:] = 1 - _stacked(share)
        shares = self._shares(values)
        shares.slack[:, :-1] += draws.slack[:, :-1] / max(values[0, -1], _LEAST_VARIANCE)
        if not self._is_evident(values[:, -1]):
            shares.estimate[:-1], shares.slack[:] = np.clip(shares.estimate[:-1], 0, 1), 0
            shares.replicates[:, :-1] = np.linspace(-0.05, 1.05, len(shares.replicates)).clip(0, 1)[:, None]
        return Findings(suffixed(labels, MEAN), shares, findings.estimator)

    def _of_sd(self, sds: Array) -> tuple[Findings, Findings]:
        """Return the indices of the expected sample sd, and what fixing each factor would change."""
        estimand, sets = self._estimand, len(self._estimand.sets)
        level = sds[:, [A, B]].mean()
        s = sds / level - 1
        terms, repeat = estimand.terms(s), s[:, A] - s[:, self._other_seed]
        terms[:, sets : 2 * sets] -= (s[:, [A]] - s[:, estimand.set_rows]) * repeat[:, None]
        terms[:, -1] = s[:, A] * s[:, self._other_seed]

        def variances(means: Array) -> Array:
            return np.concatenate([means[..., :-2], means[..., -1:] - means[..., -2:-1] ** 2], axis=-1)

        kept = without_seed(estimand.labels, has_seed=True)
        values = _stacked(self._bootstrap(terms, variances).select(kept))
        values /= 1 + max(values[0, -1], 0)
        labels: list[Label] = suffixed([estimand.labels[i] for i in kept], SD)
        shares = self._shares(values)
        if not self._is_evident(values[:, -1], times=3):
            shares.estimate[:-1], shares.replicates[:, :-1] = np.nan, np.nan
        return Findings(labels, shares, "saltelli"), sd_changes(labels, values)

    @staticmethod
    def _shares(variances: Array) -> Draws:
        """Divide variances, (1 + resamples, labels), by the last of them, which stays as it is."""
        shares = np.clip(variances[:, :-1] / np.maximum(variances[:, -1:], _LEAST_VARIANCE), -1, 2)
        values = np.column_stack([shares, np.maximum(variances[:, -1], 0)])
        return Draws.of(values[0], values[1:])

    @staticmethod
    def _is_evident(variance: Array, times: float = 2) -> bool:
        """Whether a variance, with its replicates after it, is this many standard errors above 0."""
        return bool(variance[0] > max(times * np.nanstd(variance[1:]), _LEAST_VARIANCE))


def _stacked(draws: Draws) -> Array:
    return np.vstack([draws.estimate, draws.replicates])


def _averaged(layers: list[Findings]) -> Findings:
    """Return the mean of the replicates' findings. They share their resamples, so their replicates average too."""
    first = layers[0]
    if len(layers) == 1:
        return first
    parts = [layer.draws.select([layer.labels.index(label) for label in first.labels]) for layer in layers]
    unit, variance = max(layer.unit for layer in layers), first.labels.index(VARIANCE)
    for part, layer in zip(parts, layers, strict=True):
        part.estimate[variance] *= (layer.unit / unit) ** 2
        part.replicates[:, variance] *= (layer.unit / unit) ** 2
    draws = Draws(
        *(np.mean([getattr(part, field.name) for part in parts], axis=0) for field in dataclasses.fields(Draws))
    )
    estimator = "+".join(dict.fromkeys(layer.estimator for layer in layers))
    return dataclasses.replace(first, draws=draws, unit=unit, estimator=estimator, extras={})
