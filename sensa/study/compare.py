"""Opening two results files of one design."""

from pathlib import Path

from sensa.data.design import Design, sampled_part
from sensa.data.results import Results
from sensa.files.paths import StudyPaths
from sensa.spec.schema import Spec
from sensa.study.state.opening import open_design, open_results


def open_pair(
    spec: Spec, paths: StudyPaths, old: Path, new: Path, is_design_named: bool
) -> tuple[Design, Results, Results]:
    """Open the design and both results, less any chosen rows.

    Where the spec's folder has no design, one beside the new results serves.
    """
    path, beside = paths.design, new.with_name(paths.design.name)
    if not is_design_named and not path.exists() and beside.exists():
        path = beside
    design = open_design(spec, path)
    before, after = (open_results(spec, design, StudyPaths(path, side), of_any_model=True) for side in (old, new))
    sampled, before = sampled_part(design, before)
    return sampled, before, sampled_part(design, after)[1]
