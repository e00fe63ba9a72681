"""Writing runs to the journal and the ledger together."""

from collections.abc import Iterable

from sensa.data.results import OK
from sensa.data.row import Row
from sensa.reporting import Reporter
from sensa.runner.jobs import Job, Outcome
from sensa.runner.journal.ledger import Ledger
from sensa.runner.journal.log import FORMAT, Journal, Record
from sensa.runner.journal.records import key_text, run_record
from sensa.runner.process.endings import Ending
from sensa.text.digests import digest_of_value
from sensa.version import __version__

_MOST_ENDINGS = 200  # for each command


class Recorder:
    """Writes what one command records to the journal, and keeps the ledger up to date."""

    def __init__(self, journal: Journal, ledger: Ledger, reporter: Reporter) -> None:
        self.journal, self.ledger, self.reporter = journal, ledger, reporter
        self.started = ledger.now()
        self.keys: set[int] = set()  # of the runs that it has recorded
        # A rerun is recorded with its first success, so one that cannot run the model costs nothing.
        self.unproven_rerun: Record | None = None
        self._ending_ids: dict[Ending, str] = {}

    def note(self, record: Record) -> None:
        """Record something other than a run."""
        self.journal.append(record)
        self.ledger.sessions.add(record)

    def note_finding(self, kind: str, **fields: object) -> None:
        """Record something about the present model."""
        self.note({"type": kind, "session": self.ledger.session, "time": self.ledger.now(), **fields})

    def note_edit(self) -> None:
        """Record that the runs go on counting after an edit. Later ones may print other things, or share no file."""
        self.note_finding("edit")
        self._ending_ids.clear()

    def ending_id(self, ending: Ending) -> str | None:
        """Return the id under which runs refer to this ending, after recording it if it is new."""
        if ending not in self._ending_ids and len(self._ending_ids) < _MOST_ENDINGS:
            version = digest_of_value([self.ledger.fingerprint.parts, len(self.ledger.findings("edit"))])[:6]
            dated = ending._replace(version=version)
            name = self._ending_ids[ending] = digest_of_value(dated)[:6]
            if name not in self.ledger.sessions.endings:
                self.note({"type": "ending", "id": name, **dated._asdict()})
        return self._ending_ids.get(ending)

    def ending_id_for(self, conditions: tuple[str, ...]) -> str | None:
        """Return the id of the ending of a run that has passed these conditions."""
        return self.ending_id(Ending(conditions=conditions))

    def introduce(self, design: str) -> None:
        """Note the present model, and that the sessions which count are of this very one.

        From then on they answer for all that its fingerprint covers, even where their own covered less.
        """
        ledger, model = self.ledger, self.ledger.fingerprint
        head = {"type": "session", "format": FORMAT, "id": ledger.session, "time": ledger.now(), "sensa": __version__}
        self.note(head | {"design": design, "model": model.parts, "found": model.found, "rules": model.rules})
        for name in ledger.current_sessions:
            if record := ledger.sameness(name):
                self.note(record)
        ledger.current_sessions = list(dict.fromkeys([*ledger.current_sessions, ledger.session]))

    def add(self, runs: list[Record]) -> None:
        failures = sum(run["status"] != OK for run in runs)
        if self.unproven_rerun and failures < len(runs):
            self.note(self.unproven_rerun)
            self.unproven_rerun = None
        self.journal.append(*runs)
        for run in runs:
            key = int(run["key"], 16)
            self.ledger.add(key, run)
            self.keys.add(key)
        self.reporter.advance(len(runs), failures)

    def replace(self, run: Record) -> None:
        """Record a run again, with other details."""
        run = run | {"time": self.ledger.now()}
        self.journal.append(run)
        self.ledger.add(int(run["key"], 16), run)

    def fail(self, rows: Iterable[Row], reason: str, detail: str, was_killed: bool = False, unmet: str = "") -> None:
        """Turn the recorded runs of these rows into failures."""
        rows = list(rows)
        self.void({row.key for row in rows})
        for row in rows:
            outcome = Outcome(Job([row]), was_killed=was_killed, unmet_condition=unmet)
            record = run_record(self.ledger.session, self.ledger.now(), row, outcome, reason) | {"detail": detail}
            self.replace(record)

    def withdraw(self, keys: Iterable[int]) -> None:
        """Take back this command's runs of these rows, so that they are made again."""
        if withdrawn := self.keys.intersection(keys):
            self.void(withdrawn, self.started)
            self.keys -= withdrawn

    @staticmethod
    def key_list(keys: Iterable[int]) -> list[str]:
        """Return row keys as a journal record lists them."""
        return sorted(map(key_text, keys))

    def void(self, keys: set[int], since: float = 0.0) -> None:
        """Discard this model's runs of these rows."""
        period = {"since": since, "time": self.ledger.now()}
        self.note({"type": "void", **period, "sessions": self.ledger.current_sessions, "keys": self.key_list(keys)})
        self.ledger.forget(keys)

    def keep_up(self) -> None:
        """Flush the journal and refresh the progress display. Call it often while models run."""
        self.journal.sync()
        self.reporter.advance(0)
