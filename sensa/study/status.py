"""The state of a study's runs."""

from sensa.data.design import Design
from sensa.data.results import OK, PENDING, Results
from sensa.data.tally import Failure, Tally
from sensa.files.paths import StudyPaths
from sensa.reporting import SILENT, Reporter
from sensa.runner import journals_beside
from sensa.spec.schema import Spec
from sensa.study.state.opening import open_results
from sensa.study.state.provenance import edit_warnings
from sensa.study.state.recorded import Recorded


def current_tally(spec: Spec, design: Design, paths: StudyPaths, reporter: Reporter) -> Tally:
    """Count the runs from the journals, or else from a results file made elsewhere."""
    if spec.model and (journals_beside(paths.results) or not paths.results.exists()):
        recorded = Recorded(spec, design, paths, reporter)
        for warning in [*recorded.standing_warnings(), *edit_warnings(recorded.files, recorded.sessions)]:
            reporter.warn(warning)
        return recorded.tally(recorded.rows())
    tally = Tally()
    for run, status in enumerate(
        open_results(spec, design, paths).status if paths.results.exists() else [PENDING] * len(design)
    ):
        tally.add(
            run,
            [] if status == OK else None if status == PENDING else Failure(status, f"no value in {paths.results.name}"),
        )
    return tally


def failure_reasons(spec: Spec, paths: StudyPaths, design: Design, results: Results) -> dict[str, list[int]]:
    """Return the failed runs by their reason, as far as the journals record them."""
    if not (results.codes.any() and spec.model and journals_beside(paths.results)):
        return {}
    return current_tally(spec, design, paths, SILENT).failures
