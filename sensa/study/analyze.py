"""Opening the runs that a command analyses."""

from sensa.data.runs import Runs
from sensa.files.paths import StudyPaths, meta_path
from sensa.spec.schema import Spec
from sensa.study.state.given import open_salib
from sensa.study.state.opening import open_design, open_results, size_warnings


def open_study(spec: Spec, paths: StudyPaths, allow_stale: bool = False) -> Runs:
    """A study's design and results. A design without a manifest may be a sample from SALib."""
    if paths.design.is_file() and not meta_path(paths.design).exists():
        return open_salib(spec, paths)
    design = open_design(spec, paths.design, allow_stale)
    results = open_results(spec, design, paths, allow_stale)
    results.warnings += size_warnings(spec, design.manifest)
    return Runs(spec, design, results)
