"""Global sensitivity analysis of any simulator. Only the names exported here are public."""

import importlib

from sensa.version import __version__

TYPE_CHECKING = False  # importing typing would lengthen the moment in which Ctrl-C cannot be caught
if TYPE_CHECKING:
    from sensa.api import analyze, analyze_table, fit, load_surrogate, run, sample
    from sensa.data.analysis import Analysis, Index
    from sensa.data.design import Design
    from sensa.data.results import Results
    from sensa.errors import RunsError, SensaError, SpecError
    from sensa.spec.loading import load_spec
    from sensa.spec.schema import Spec
    from sensa.study.predict import Surrogate

__all__ = [
    "Analysis",
    "Design",
    "Index",
    "Results",
    "RunsError",
    "SensaError",
    "Spec",
    "SpecError",
    "Surrogate",
    "__version__",
    "analyze",
    "analyze_table",
    "fit",
    "load_spec",
    "load_surrogate",
    "run",
    "sample",
]
# Loaded on first use, so that `sensa --help` starts at once.
_HOMES = {
    "Analysis": "analysis.pipeline",  # which also loads the methods' guides, for one that is built by hand
    "Index": "data.analysis",
    "Design": "data.design",
    "Results": "data.results",
    "Spec": "spec.schema",
    "Surrogate": "study.predict",
    "load_spec": "spec.loading",
    **dict.fromkeys(("analyze", "analyze_table", "fit", "load_surrogate", "run", "sample"), "api"),
    **dict.fromkeys(("RunsError", "SensaError", "SpecError"), "errors"),
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sensa' has no attribute {name!r}")
    return getattr(importlib.import_module(f"sensa.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
