"""mu, mu* and sigma, per unit of the input's quantile scale."""

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.intervals.bootstrap import Terms, bootstrap
from sensa.methods.common.base import Evidence, Findings, standardised
from sensa.text.phrases import listing


class ElementaryEffects:
    """The estimator of the Morris measures."""

    def __init__(self, evidence: Evidence) -> None:
        manifest, self.evidence = evidence.manifest, evidence
        self.is_radial = manifest.layout["radial"]
        self.turns, self.steps = (np.array(manifest.layout[key])[evidence.blocks] for key in ("turns", "steps"))
        categories = {column.name for column in manifest.columns if column.labels}
        self.names = list(manifest.factors)
        self.unsigned = np.array([len(group) > 1 or group[0] in categories for group in manifest.factors.values()])

    def __call__(self, raw: Array) -> Findings:
        y, unit = standardised(raw)
        changes = y[:, 1:] - y[:, :1] if self.is_radial else np.diff(y, axis=1)
        effects = np.take_along_axis(changes, self.turns, axis=1) / self.steps
        centre, count = effects.mean(axis=0), len(effects)
        signed = np.where(self.unsigned, np.nan, 1.0)

        def combine(means: Array) -> Array:
            absolute, offset, square = np.split(means, 3, axis=-1)
            sigma = np.sqrt(np.maximum(square - offset**2, 0) * count / (count - 1))
            return np.concatenate([absolute, (centre + offset) * signed, sigma * signed], axis=-1)

        terms = Terms(np.hstack([np.abs(effects), effects - centre, (effects - centre) ** 2]), combine)
        draws = bootstrap(terms, self.evidence.resampler, widen_for=self.evidence.confidence)
        sizes = np.repeat([True, False, True], len(self.names))  # mu* and sigma cannot be negative
        draws.replicates[:, sizes] = np.maximum(draws.replicates[:, sizes], 0)
        draws.estimate, draws.replicates = draws.estimate * unit, draws.replicates * unit
        labels = [(index, (name,)) for index in ("mu_star", "mu", "sigma") for name in self.names]
        findings = Findings(list(labels), draws, "elementary-effects")
        if self.unsigned.any():
            message = (
                f"mu and sigma are undefined for {listing(np.array(self.names)[self.unsigned])}: a group's inputs "
                "move in mixed directions and categories have no order, so their effects have no sign. Use mu_star."
            )
            findings.warnings.append(Diagnostic("unsigned-effects", message))
        return findings
