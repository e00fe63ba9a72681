"""The circumstances of an analysis: where it came from, and what its options and its spec mean for it."""

import hashlib
import platform

import numpy as np
import scipy

from sensa.data.design import Design
from sensa.data.options import AnalysisOptions
from sensa.data.results import Results
from sensa.spec.categories import category_warnings
from sensa.spec.schema import Spec
from sensa.text.phrases import listing
from sensa.version import __version__


def general_warnings(
    spec: Spec | None, design: Design, options: AnalysisOptions, changes: list[str], suits: bool
) -> list[str]:
    """What a reader must know about the options and the spec, whatever the outputs are."""
    manifest, found = design.manifest, category_warnings(spec) if spec else []
    if changes:
        found.append(f"The indices describe the inputs as they were sampled, before a change to {listing(changes)}.")
    if options.transform == "rank":
        found.append(
            "Ranks make a monotone model look additive: they hide interactions, and can understate an input that "
            "acts through them. These indices describe the ranks, not the output."
        )
    if options.estimator == "control-variate" and not suits:
        found.append("On ranks, or where runs fail in a region, the control variate's intervals can be too narrow.")
    if spec and manifest.settings:
        now = spec.method.model_dump(mode="json", include={"order", "subsets"})
        unmet = [key for key, value in now.items() if manifest.settings.get(key, value) != value]
        if unmet:
            found.append(
                f"The design was sampled with another method.{listing(unmet)}. Sample again to get the spec's."
            )
    return found


def provenance(spec: Spec | None, design: Design, results: Results, options: AnalysisOptions) -> dict[str, object]:
    """What it takes to make the same analysis again."""
    versions = {
        "sensa": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }
    return {
        "spec": spec.source.name if spec else None,
        "seed": design.manifest.seed if design.manifest.history else None,
        "bootstrap_seed": options.seed,
        "select": list(options.select),
        "thresholds": list(options.thresholds),
        "unused_columns": design.manifest.layout.get("unused", {}),
        "design": design.manifest.fingerprint,
        "results": hashlib.sha256(np.ascontiguousarray(results.values).data).hexdigest()[:32],
        "model": results.model,
        "versions": versions,
    }
