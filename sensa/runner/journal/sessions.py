"""The journals' records other than runs: which models there have been, and which runs no longer count."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sensa.runner.integrity.model_files import Fingerprint
from sensa.runner.journal.log import Record, read_records
from sensa.runner.process.endings import Ending

_FINDINGS = ("files", "edit", "shared", "parallel", "noisy", "harmless", "warning")


@dataclass
class Session:
    """One model, read by one set of rules."""

    fingerprint: Fingerprint
    started: float
    format: int
    last_run: float = 0.0
    is_accepted: bool = False  # by the user, as equal to a model that differs from it


@dataclass(frozen=True)
class Void:
    """Runs that do not count: those of a period, and of these keys and sessions if any are named."""

    since: float
    until: float
    keys: frozenset[str] | None
    sessions: frozenset[str] | None

    @classmethod
    def of(cls, record: Record) -> "Void":
        keys, sessions = (frozenset(record[name]) if name in record else None for name in ("keys", "sessions"))
        return cls(record.get("since", 0.0), record["time"], keys, sessions)

    def covers(self, run: Record) -> bool:
        return (
            self.since < run["time"] <= self.until
            and (self.keys is None or run["key"] in self.keys)
            and (self.sessions is None or run["session"] in self.sessions)
        )


class Sessions:
    """All the records of some journals other than runs, in the order of their times."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self.by_id: dict[str, Session] = {}
        self.designs: set[str] = set()
        self.products: set[str] = set()
        self.endings: dict[str, Ending] = {}
        self.findings: list[Record] = []  # what audits have shown of a model, and snapshots; the oldest first
        self.reruns: dict[str, Record] = {}  # that are not undone, the oldest first
        self.latest = 0.0
        self.commands = 0  # how many have written to the journals
        self._voids: dict[object, Void] = {}
        self._voided_until: dict[str, float] = {}  # format 1 has a record for each key
        records = [record for path in paths for record in read_records(path, runs=False)]
        self.damaged = records.count(None)
        for record in sorted(filter(None, records), key=lambda record: record.get("time", 0.0)):
            self.add(record)

    def add(self, record: Record) -> None:
        kind = record["type"]
        self.latest = max(self.latest, record.get("time", 0.0))
        if kind == "session":
            self._begin(record)
        elif kind == "same" and record["session"] in self.by_id:
            session = self.by_id[record["session"]]
            session.fingerprint = Fingerprint(record["model"], session.fingerprint.rules, record["found"])
            session.is_accepted |= record.get("accepted", False)
        elif kind == "product":
            self.products.add(record["file"])
        elif kind == "ending":
            parts = (record.get(name, default) for name, default in Ending._field_defaults.items())
            self.endings[record["id"]] = Ending._make(tuple(part) if isinstance(part, list) else part for part in parts)
        elif kind in _FINDINGS:
            self.findings.append(record)
        elif kind == "void" and "key" in record:
            self._voided_until[record["key"]] = record["time"]
        elif kind == "rerun":
            self.reruns[record["id"]], self._voids[record["id"]] = record, Void.of(record)
        elif kind in ("void", "undo"):
            self.reruns.pop(record.get("rerun", ""), None)
            self._voids.pop(record.get("rerun"), None)
            self._voids[object()] = Void.of(record)
            if kind == "undo" and record["sessions"]:  # what was found since then is about the undone runs
                self.findings = [found for found in self.findings if found.get("time", 0.0) <= record["since"]]

    def _begin(self, record: Record) -> None:
        self.designs.add(record["design"])
        self.commands += 1
        fingerprint = Fingerprint(record["model"], record["rules"], record.get("found", {}))
        session = self.by_id.setdefault(record["id"], Session(fingerprint, record["time"], record["format"]))
        if session.fingerprint.differences(fingerprint):  # a change that was accepted has been undone
            session.fingerprint, session.is_accepted = fingerprint, False

    def is_void(self, run: Record) -> bool:
        """Whether a recorded run no longer counts."""
        if run["time"] <= self._voided_until.get(run["key"], 0):
            return True
        return bool(self._voids) and any(void.covers(run) for void in self._voids.values())
