"""Where an analysis came from, and the warnings that follow from its options and its spec."""

import hashlib
import platform

import numpy as np
import scipy

from sensa.data.design import Design
from sensa.data.options import AnalysisOptions
from sensa.data.results import Results
from sensa.diagnostics import Diagnostic
from sensa.spec.categories import category_warnings
from sensa.spec.schema import Spec
from sensa.text.phrases import listing
from sensa.version import __version__


def general_warnings(
    spec: Spec | None, design: Design, options: AnalysisOptions, changes: list[str], suits: bool
) -> list[Diagnostic]:
    """Return the warnings about the options and the spec, which do not depend on the outputs."""
    manifest, found = design.manifest, category_warnings(spec) if spec else []
    if changes:
        message = f"The indices describe the inputs as they were sampled, before a change to {listing(changes)}."
        found.append(Diagnostic("spec-changed", message))
    if options.transform == "rank":
        message = (
            "Ranks make a monotone model look additive: they hide interactions, and can understate an input that "
            "acts through them. These indices describe the ranks, not the output."
        )
        found.append(Diagnostic("rank-transform", message))
    if options.estimator == "control-variate" and not suits:
        message = "On ranks, or where runs fail in a region, the control variate's intervals can be too narrow."
        found.append(Diagnostic("control-variate", message))
    if spec and manifest.settings:
        now = spec.method.model_dump(mode="json", include={"order", "subsets"})
        unmet = [key for key, value in now.items() if manifest.settings.get(key, value) != value]
        if unmet:
            message = f"The design was sampled with another method.{listing(unmet)}. Sample again to get the spec's."
            found.append(Diagnostic("spec-changed", message))
    return found


def provenance(spec: Spec | None, design: Design, results: Results, options: AnalysisOptions) -> dict[str, object]:
    """Return what it takes to make the same analysis again."""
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
        "by": options.by,
        "thresholds": list(options.thresholds),
        "unused_columns": design.manifest.layout.get("unused", {}),
        "design": design.manifest.fingerprint,
        "results": hashlib.sha256(np.ascontiguousarray(results.values).data).hexdigest()[:32],
        "model": results.model,
        "versions": versions,
    }
