"""Writing runs to the journal and the ledger together."""

from collections.abc import Iterable

from sensa.data.results import OK
from sensa.reporting import Reporter
from sensa.runner.integrity.model_files.inventory import name_of
from sensa.runner.journal.ledger import Ledger
from sensa.runner.journal.log import FORMAT, Journal, Record
from sensa.runner.journal.records import key_text
from sensa.version import __version__


class Recorder:
    """Writes what one command records to the journal, and keeps the ledger up to date."""

    def __init__(self, journal: Journal, ledger: Ledger, reporter: Reporter) -> None:
        self.journal, self.ledger, self.reporter = journal, ledger, reporter
        self.started = ledger.now()
        self.keys: set[int] = set()  # of the runs that it has recorded
        # A rerun is recorded with its first success, so one that cannot run the model costs nothing.
        self.unproven_rerun: Record | None = None

    def note(self, record: Record) -> None:
        """Record something other than a run."""
        self.journal.append(record)
        self.ledger.sessions.add(record)

    def note_product(self, part: str, is_news: bool) -> None:
        """Records that the model itself writes this file or folder. It is news if the user may take it for an input."""
        self.note({"type": "product", "file": name_of(part)})
        if is_news:
            self.reporter.note(
                f"The model writes to {name_of(part)}, so changes there will not make runs stale. If it is an input, "
                "list it under model.depends."
            )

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
