"""Audits of single runs that may not have finished."""

import os

from sensa.study.run.audits import nominations
from sensa.study.run.audits.auditor import Auditor
from sensa.study.run.audits.repeats import Finding, Verdict
from sensa.study.state.standing_warnings import known_harmless, odd_runs
from sensa.text.phrases import id_ranges

_STALE_FILE = "Have the script stop when its solver fails (set -e), or give each run a folder by using model.copy."


def audit_stale_outputs(auditor: Auditor) -> None:
    """Audit the runs that read a file without writing it, as the others do. It is a cache, or an earlier result."""
    packed, harmless = auditor.ledger.outcomes.packed, known_harmless(auditor.ledger)
    for path, use in auditor.dispatcher.events.shared_files().items():
        name, readers = os.path.relpath(path, auditor.recorded.recipe.spec_dir), set(use.only_read_by)
        suspects = nominations.rows_of(auditor.recorded, (key for key in use.only_read_by if key in packed))
        if not suspects or name in harmless:
            continue
        # Another run goes first, and leaves other content in the file.
        others = (key for key in packed if key not in readers and packed[key] != packed[suspects[0].key])
        rows = [*nominations.for_changes(auditor.recorded, among=others)[:1], suspects[0]]
        verdict = auditor.examine(rows, has_cause=True) if auditor.repeater.allowance >= len(rows) else Verdict()
        auditor.note_noise(verdict)
        if verdict.finding is Finding.AGREE:
            auditor.recorder.note_finding("harmless", names=[name])
        elif verdict.finding is Finding.DIFFER and verdict.row == suspects[0]:
            auditor.recorder.fail(suspects, f"the model read an earlier run's {name}", f"remedy:\n    {_STALE_FILE}")
        elif verdict.evidence or len({packed[key] for key in auditor.recorder.keys if key in packed}) < len(packed):
            ids = id_ranges(sorted(row.run for row in suspects))
            auditor.keep_warning(
                "stale-output", f"Run {ids} read {name} without writing it, as others do. {_STALE_FILE}", suspects
            )
        return


def audit_odd_endings(auditor: Auditor) -> None:
    """Repeat a run of each odd ending. If it now ends as usual with the same values, the ending is harmless."""
    for group in [] if auditor.ledger.conditions else odd_runs(auditor.ledger):
        rows = nominations.rows_of(auditor.recorded, [key for key in group.keys if key in auditor.recorder.keys][:1])
        if not (rows and auditor.repeater.allowance):
            continue
        verdict = auditor.repeater.examine(rows, auditor.noisy_outputs(), has_cause=True, may_confirm=False)
        odd = {other.ending for other in odd_runs(auditor.ledger)}
        usual = auditor.ledger.outcomes.keys_by_ending().keys() - odd
        if verdict.finding is not Finding.AGREE or verdict.records[0].get("ending") not in usual:
            return
        auditor.recorder.note_finding("harmless", names=[group.ending])
