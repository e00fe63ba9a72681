"""Setting recorded runs aside so that they are made again, and taking that back."""

import os
from collections.abc import Callable, Iterable, Mapping

from sensa.data.results import PENDING
from sensa.data.row import Row
from sensa.errors import SensaError
from sensa.runner import Ledger, Record, Recorder
from sensa.study.state.recorded import Recorded

Shard = tuple[int, int] | None


def _label(shard: Shard) -> list[int] | None:
    return [shard[0] % shard[1], shard[1]] if shard else None


def _current_reruns(ledger: Ledger) -> list[Record]:
    """Return the reruns of the present model that are not undone, the oldest first."""
    return [rerun for rerun in ledger.sessions.reruns.values() if rerun["session"] in ledger.current_sessions]


def is_unfinished(recorded: Recorded, shard: Shard, rows: Iterable[Row]) -> bool:
    """Whether a rerun of these very rows was begun, and some are still to be made."""
    ledger, view = recorded.ledger, recorded.ledger.outcomes.view()
    begun = [
        rerun
        for rerun in _current_reruns(ledger)
        if recorded.sessions.by_id[rerun["session"]].fingerprint.rules == ledger.fingerprint.rules
        and (rerun["shard"], rerun["design"]) == (_label(shard), recorded.design.manifest.fingerprint)
    ]
    return bool(begun) and any(view.status(row.key) == PENDING for row in rows)


def begin_rerun(
    recorded: Recorded,
    recorder: Recorder,
    shard: Shard = None,
    rows: Iterable[Row] = (),
    is_late: bool = False,
    files: Mapping[str, str] | None = None,
) -> None:
    """Forget the model's runs, or the shard's rows. The journal is told with the first run that succeeds.

    `is_late` includes this command's runs. `files` are the digests that the changed files had for the forgotten runs.
    """
    ledger = recorded.ledger
    record: Record = {"type": "rerun", "id": os.urandom(6).hex(), "shard": _label(shard), "files": files or {}}
    record["time"] = ledger.now() if is_late else recorder.started
    record |= {"design": recorded.design.manifest.fingerprint, "session": ledger.session}
    record["sessions"] = ledger.current_sessions
    keys = {row.key for row in rows} if shard else {*ledger.outcomes.packed, *ledger.outcomes.failures, *ledger.unread}
    if shard:
        record["keys"] = recorder.key_list(keys)
    record["replaces"] = sum(map(ledger.has_succeeded, keys)) + len(ledger.unread.keys() & keys)
    ledger.forget(keys)
    recorder.keys.clear()
    recorder.unproven_rerun = record


def is_change_undone(ledger: Ledger, digest_of: Callable[[str], str | None]) -> bool:
    """Whether the files whose change caused the latest rerun are as they were before."""
    files = next((rerun.get("files") for rerun in _current_reruns(ledger)[-1:]), None)
    return bool(files and all(digest_of(name) == digest for name, digest in files.items()))


def undo_rerun(recorder: Recorder) -> None:
    """Let the runs from before the latest rerun count again, in place of those made since. Shards go together."""
    reruns = _current_reruns(recorder.ledger)
    if not reruns:
        raise SensaError("There is no rerun of the present model to undo. Leave out --undo-rerun.")
    undone = _latest_together(reruns)
    has_earlier = any(rerun["replaces"] for rerun in undone)
    for rerun in undone:
        record = {"type": "undo", "rerun": rerun["id"], "since": rerun["time"], "time": recorder.ledger.now()}
        record["sessions"] = recorder.ledger.current_sessions if has_earlier else []
        recorder.note(record | ({"keys": rerun["keys"]} if rerun["shard"] else {}))
    recorder.reporter.note(
        "The rerun is undone: the runs from before it count again."
        if has_earlier
        else "This model had no runs before the rerun, so the new ones stay."
    )


def _latest_together(reruns: list[Record]) -> list[Record]:
    """Return the last rerun, and if it is a shard's, the last of each of its fellow shards."""
    last = reruns[-1]
    by_shard: dict[int, Record] = {}
    if last["shard"] is None:
        return [last]
    for rerun in reversed(reruns):
        if rerun["shard"] is None or rerun["shard"][1] != last["shard"][1] or rerun["shard"][0] in by_shard:
            break
        by_shard[rerun["shard"][0]] = rerun
    return list(by_shard.values())
