"""Remembering that a model's parallel runs share a file. A later call may make too few runs to show it again."""

from sensa.diagnostics import Diagnostic
from sensa.runner import DisturbedError, Recipe, Recorder
from sensa.study.state.recorded import Recorded


def _isolation(recipe: Recipe) -> list[str] | None:
    """What each run gets a copy of; None if it has no folder. The remedy may change this, and not the fingerprint."""
    return sorted(recipe.copies) if recipe.in_own_folder else None


def note_sharing(recorded: Recorded, recorder: Recorder, error: DisturbedError) -> None:
    """Record the fault for the present model."""
    record = {"type": "shared", "session": recorded.ledger.session, "copies": _isolation(recorded.recipe)}
    recorder.note(record | {"fault": error.fault, "remedy": error.remedy})


def known_sharing(recorded: Recorded) -> Diagnostic | None:
    """Return a warning, if the runs of the present model are known to share a file."""
    for record in recorded.sessions.shared:
        if record["session"] in recorded.ledger.current_sessions and record["copies"] == _isolation(recorded.recipe):
            return Diagnostic("shared-file", f"{record['fault']} So they are made one at a time. {record['remedy']}")
    return None
