"""Carrying a study's earlier runs over to the model as it is now."""

import os
from typing import Any

from sensa.runner import Journal, Recorder
from sensa.study.state.recorded import Recorded
from sensa.text.phrases import listing


def begin_recording(recorded: Recorded, journal: Journal) -> Recorder:
    """Return a recorder for this command, after noting the present model in the journal."""
    inventory, recorder = recorded.files.inventory, Recorder(journal, recorded.ledger, recorded.reporter)
    data, newer = inventory.found_data(), []
    for part, path in inventory.found.items():
        written, unaware = os.path.getmtime(path), _sessions_without(recorded, part)
        if part in data and any(session.started <= written <= session.last_run for session in unaware):
            recorder.note_product(part, is_news=True)
        elif any(written > session.last_run for session in unaware):
            newer.append(part)
    if newer:
        recorded.reporter.note(
            f"The recorded runs are older than {listing(newer)}, which their fingerprint did not cover. They still "
            "count; `sensa run --verify` shows whether they should."
        )
    recorder.introduce(recorded.design.manifest.fingerprint)
    return recorder


def _sessions_without(recorded: Recorded, part: str) -> list[Any]:
    """Return the sessions of this model that have made runs with no digest of this part."""
    current = (recorded.sessions.by_id[name] for name in recorded.ledger.current_sessions)
    return [session for session in current if session.last_run and not session.fingerprint.has(part)]


def accept_change(recorded: Recorded, journal: Journal | None) -> None:
    """Let the runs of the latest other model count for the present one. Without a journal, only in memory."""
    ledger, sessions, files = recorded.ledger, recorded.sessions.by_id, recorded.files
    if ledger.latest_other is None or any(sessions[name].is_accepted for name in ledger.current_sessions):
        return  # giving the option again must not reach further back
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
