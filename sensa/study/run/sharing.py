"""Remembering that a model's parallel runs share a file. A later call may make too few runs to show it again."""

from sensa.runner.jobs import DisturbedError
from sensa.runner.journal.recorder import Recorder
from sensa.runner.prepare.recipe import Recipe
from sensa.study.state.recorded import Recorded


def _isolation(recipe: Recipe) -> list[str] | None:
    """What each run gets a copy of; None if it has no folder. The remedy may change this, and not the fingerprint."""
    return sorted(recipe.copies) if recipe.in_own_folder else None


def note_sharing(recorded: Recorded, recorder: Recorder, error: DisturbedError) -> None:
    """Records the fault for the present model."""
    record = {"type": "shared", "session": recorded.ledger.session, "copies": _isolation(recorded.recipe)}
    recorder.note(record | {"fault": error.fault, "remedy": error.remedy})


def known_sharing(recorded: Recorded) -> str | None:
    """A warning, if the runs of the present model are known to share a file."""
    for record in recorded.sessions.shared:
        if record["session"] in recorded.ledger.own_sessions and record["copies"] == _isolation(recorded.recipe):
            return f"{record['fault']} So they are made one at a time. {record['remedy']}"
    return None
