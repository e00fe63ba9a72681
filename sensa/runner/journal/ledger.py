"""What the journals say about each row, for the model as it is now."""

import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from sensa.data.design import Design
from sensa.data.results import FAILED, OK
from sensa.data.tally import Failure
from sensa.outputs import scales
from sensa.runner.integrity.model_files import ModelFiles
from sensa.runner.journal.log import Record, read_records
from sensa.runner.journal.outcomes import Outcomes
from sensa.runner.journal.records import key_text, renamed_keys
from sensa.runner.journal.sessions import Sessions
from sensa.runner.prepare.recipe import Recipe
from sensa.runner.process.conditions import conditions_of
from sensa.text.digests import digest_of_value
from sensa.text.units import surely_differ

_MOST_DETAILS = 1000
_MODEL_FAILED = ("exit status", "killed by", "timed out", "cannot start")  # format 1 tells this only by the reason


class Ledger:
    """The outcome of each row under the present model, gathered from all the journals of a study."""

    def __init__(
        self, journals: list[Path], sessions: Sessions, files: ModelFiles, design: Design, recipe: Recipe
    ) -> None:
        has_first_format = any(session.format == 1 for session in sessions.by_id.values())
        renamed = renamed_keys(design, recipe) if has_first_format else {}
        self.files, self.conditions = files, {condition.digest for condition in conditions_of(recipe.model)}
        self._seconds, self._timed_runs = 0.0, 0
        self.sessions, self.fingerprint, self.damaged = sessions, files.fingerprint, sessions.damaged
        self.session = digest_of_value([self.fingerprint.parts, self.fingerprint.rules, self.fingerprint.found])[:12]
        self._changes = {name: files.changes_since(s.fingerprint, s.started) for name, s in sessions.by_id.items()}
        if self.session in self._changes:  # it began as this very model, whatever change was accepted for it since
            self._changes[self.session] = []
        self.current_sessions = [name for name, changes in self._changes.items() if not changes]  # of this model
        self.outcomes = Outcomes(list(self.fingerprint.rules))
        self.why_undefined: dict[str, str] = {}
        self._units: dict[str, str] = {}  # in which each output was first written
        self.unread: dict[int, list[Record]] = {}  # runs of this model that were read by other rules
        self.kept: dict[int, Record] = {}  # the good runs with a folder, if there are conditions to check them by
        self.latest_other: Record | None = None  # the last run of another model
        self._other_runs, self._clock = 0, sessions.latest
        self._load((record for path in journals for record in read_records(path, runs=True)), renamed)

    def _load(self, records: Iterable[Record | None], renamed: Mapping[int, int]) -> None:
        sessions, rules = self.sessions.by_id, self.fingerprint.rules
        is_read_alike = {name: session.fingerprint.rules == rules for name, session in sessions.items()}
        for record in records:
            if record is None or record["session"] not in sessions:
                self.damaged += 1
                continue
            name, key = record["session"], int(record["key"], 16)
            self._clock = max(self._clock, record["time"])
            sessions[name].last_run = max(sessions[name].last_run, record["time"])
            is_void = self.sessions.is_void(record)
            if key in renamed:
                key = renamed[key]
                is_void = is_void or self.sessions.is_void(record | {"key": key_text(key)})
            if is_void or record.get("unmet") not in (None, *self.conditions):
                continue
            if self._changes[name]:
                self._other_runs += 1
                if self.latest_other is None or record["time"] > self.latest_other["time"]:
                    self.latest_other = record
            elif is_read_alike[name] or not _has_finished(record):  # no rule could have saved such a run
                self.add(key, record)
            else:
                self.unread.setdefault(key, []).append(record)
        self.unread = {key: runs for key, runs in self.unread.items() if not self.has_succeeded(key)}

    def add(self, key: int, record: Record) -> None:
        """Add a run of this model that was read by the present rules. A success beats any failure."""
        if "units" in record and (reason := self._other_unit(record["units"])):
            record = {"status": FAILED, "reason": reason}
        if record["status"] == OK:
            self.outcomes.add(key, record["outputs"], record.get("ending"))
            if self.conditions and "folder" in record:
                self.kept[key] = record
            if seconds := record.get("seconds"):
                self._seconds, self._timed_runs = self._seconds + seconds, self._timed_runs + 1
            self.unread.pop(key, None)
            if "undefined" in record:
                self.why_undefined = record["undefined"] | self.why_undefined
        elif not self.has_succeeded(key):
            detail = record.get("detail", "") if len(self.outcomes.failures) < _MOST_DETAILS else ""
            failure = Failure(record["status"], record["reason"], detail, record.get("killed", False))
            self.outcomes.failures[key] = failure

    def _other_unit(self, units: Mapping[str, str]) -> str | None:
        """Return why a run with these units cannot be compared with the others, or None if it can."""
        for name, unit in units.items():
            usual = self._units.setdefault(name, unit)
            if unit != usual and surely_differ(unit, usual):
                return f"{name} is written in {unit}, but in {usual} by earlier runs; {scales.REMEDY}"
        return None

    def forget(self, keys: Iterable[int]) -> None:
        for key in keys:
            self.outcomes.forget(key)
            self.unread.pop(key, None)
        if not self.is_proven:
            self._units.clear()

    def sameness(self, session: str) -> Record | None:
        """Return the record that gives a session the present model's fingerprint, unless it has that already."""
        then, now = self.sessions.by_id[session].fingerprint, self.fingerprint
        found = then.found | self.files.found_like(then)
        if (then.parts, then.found) == (now.parts, found):
            return None
        return {"type": "same", "session": session, "time": self.now(), "model": now.parts, "found": found}

    def findings(self, kind: str) -> list[Record]:
        """Return what has been recorded of this kind about the present model, the oldest first."""
        records = self.sessions.findings
        return [record for record in records if record["type"] == kind and record["session"] in self.current_sessions]

    def now(self) -> float:
        """Return the time for a new record: later than all others, even if some machine's clock is ahead."""
        self._clock = max(time.time(), self._clock + 1e-6)
        return self._clock

    def has_succeeded(self, key: int) -> bool:
        return key in self.outcomes.packed

    @property
    def seconds_per_run(self) -> float:
        """The mean time of the model's good runs."""
        return self._seconds / max(1, self._timed_runs)

    @property
    def is_proven(self) -> bool:
        """Whether this model has ever given outputs."""
        return bool(self.outcomes.packed)

    @property
    def other_runs(self) -> int:
        """How many recorded runs do not count, because the model or its rules were different."""
        return self._other_runs + len(self.unread)

    @property
    def changes(self) -> list[str]:
        """What has changed since the runs that do not count."""
        for records in self.unread.values():
            earlier = self.sessions.by_id[records[-1]["session"]].fingerprint
            return self.fingerprint.changed_rules(earlier) or ["the list of outputs"]
        return self._changes[self.latest_other["session"]] if self.latest_other else []


def _has_finished(record: Record) -> bool:
    if record["status"] == OK:
        return True
    return bool(record.get("finished", not record["reason"].startswith(_MODEL_FAILED)))
