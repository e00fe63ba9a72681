"""The end of the report: the runs that failed, and what it takes to make the analysis again."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensa.data.analysis import Analysis
from sensa.data.results import STATUSES, Results
from sensa.data.runs import Runs
from sensa.presentation.document import Grid
from sensa.text.decoding import read_text
from sensa.text.phrases import id_ranges

_MOST_REASONS = 100
_LABELS = {"design": "design fingerprint", "results": "results fingerprint", "model": "model fingerprint"}


@dataclass(frozen=True)
class StudyRecord:
    failed: int
    failures: Grid
    provenance: Grid
    spec_text: str | None


def study_record(runs: Runs, analysis: Analysis, reasons: dict[str, list[int]]) -> StudyRecord:
    """Return the end of the report. `reasons` holds the failed runs by why they failed."""
    spec_text = read_text(Path(runs.spec.source.name)) if runs.spec else None
    failed = int(np.count_nonzero(runs.results.codes))
    return StudyRecord(failed, _failures(runs.results, reasons), _provenance(analysis), spec_text)


def _failures(results: Results, reasons: dict[str, list[int]]) -> Grid:
    by_status = {status: np.flatnonzero(results.codes == code).tolist() for code, status in enumerate(STATUSES) if code}
    explained = {run for runs in reasons.values() for run in runs}
    groups = reasons | {status: [run for run in runs if run not in explained] for status, runs in by_status.items()}
    rows = [[f"{len(runs):,}", reason, id_ranges(runs, 30)] for reason, runs in groups.items() if runs]
    return Grid(["runs", "why", "which"], rows[:_MOST_REASONS], "rll")


def _provenance(analysis: Analysis) -> Grid:
    facts = {"method": analysis.method, "estimator": analysis.estimator, "resamples": analysis.resamples}
    rows = []
    for key, value in (facts | analysis.provenance).items():
        parts = [f"{name} {version}" for name, version in value.items()] if isinstance(value, dict) else value
        if value not in (None, []) and key != "unused_columns":  # those stand under the inputs
            text = ", ".join(map(str, parts)) if isinstance(parts, list) else str(value)
            rows.append([_LABELS.get(key, key.replace("_", " ")), text])
    return Grid(["what", "value"], rows, "ll")
