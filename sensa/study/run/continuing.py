"""Carrying a study's earlier runs over to the model as it is now."""

from sensa.runner import Journal, Recorder, Snapshot, Surveyor
from sensa.study.run import rerun
from sensa.study.state.recorded import Recorded
from sensa.study.state.standing_warnings import since_rerun, unchecked_keys
from sensa.text.phrases import listing


def begin_recording(recorded: Recorded, journal: Journal) -> Recorder:
    """Return a recorder for this command, after noting the present model in the journal."""
    recorder = Recorder(journal, recorded.ledger, recorded.reporter)
    recorder.introduce(recorded.design.manifest.fingerprint)
    return recorder


def follow_undone_change(recorded: Recorded, recorder: Recorder, surveyor: Surveyor) -> Recorder:
    """Go back to the runs from before an audit's rerun if the edit that caused it has been undone."""
    if not rerun.is_change_undone(recorded.ledger, surveyor.digest_of):
        return recorder
    rerun.undo_rerun(recorder)
    recorded.load()
    return Recorder(recorder.journal, recorded.ledger, recorded.reporter)


def _has_other_change_to_accept(recorded: Recorded) -> bool:
    ledger = recorded.ledger
    is_edited = any(Surveyor(recorded.files).relevant_changes(Snapshot.of(s)) for s in ledger.findings("files")[-1:])
    return ledger.is_proven and bool(is_edited or unchecked_keys(ledger) or since_rerun(ledger, "warning"))


def accept_change(recorded: Recorded, journal: Journal | None) -> None:
    """Let the runs of the latest other model count for the present one. Without a journal, only in memory."""
    ledger, sessions, files = recorded.ledger, recorded.sessions.by_id, recorded.files
    if ledger.latest_other is None or any(sessions[name].is_accepted for name in ledger.current_sessions):
        return  # giving the option again must not reach further back
    if _has_other_change_to_accept(recorded):
        return
    before = sessions[ledger.latest_other["session"]].fingerprint
    recorded.reporter.note(f"The runs from before the change to {listing(files.changes_since(before))} count again.")
    for name, session in sessions.items():
        is_that_model = all(map(files.inventory.is_ignored, session.fingerprint.differences(before)))
        if is_that_model and (record := ledger.sameness(name)):
            record["accepted"] = True
            recorded.sessions.add(record)
            if journal:
                journal.append(record)
    recorded.load()
