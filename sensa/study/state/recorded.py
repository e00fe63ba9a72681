"""The runs that a study's journals hold: counting them, reading them again, and writing results.csv."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from sensa.data.design import Design
from sensa.data.results import OK, STATUSES, Results
from sensa.data.row import Row
from sensa.data.tally import Tally
from sensa.diagnostics import Diagnostic
from sensa.errors import AttemptError
from sensa.files.history import remember
from sensa.files.paths import StudyPaths
from sensa.files.results_meta import Origin, keep_foreign_results, read_origin, write_results
from sensa.outputs import OutputReader
from sensa.reporting import Reporter
from sensa.runner import (
    Job,
    Journal,
    Ledger,
    ModelFiles,
    Outcome,
    Record,
    Sessions,
    build_recipe,
    journals_beside,
    keyed_rows,
    run_record,
)
from sensa.spec.schema import Spec
from sensa.study.state.standing_warnings import standing_warnings
from sensa.text.atomic import keep_copy
from sensa.text.digests import digest_of_value
from sensa.text.phrases import counted

_FILE_CLOCK_LAG = 0.05  # files are stamped by a coarser clock than the journal


class Recorded:
    """A study's design and model, together with the runs that its journals hold."""

    def __init__(
        self, spec: Spec, design: Design, paths: StudyPaths, reporter: Reporter, timeout: float | None = None
    ) -> None:
        self.spec, self.design, self.paths, self.reporter = spec, design, paths, reporter
        self._journals = journals_beside(paths.results)
        self.sessions = Sessions(self._journals)
        manifest, products = design.manifest, self.sessions.products
        self.recipe = build_recipe(spec, manifest.names, paths.runs, manifest.seed, timeout, products)
        self.files = ModelFiles(spec, paths.results.parent, products)
        self.load()
        if self.ledger.damaged:
            reporter.note(f"Skipped {counted(self.ledger.damaged, 'torn or damaged line')} in the journal.")

    def load(self) -> None:
        """Read the runs from the journals. Those read by other rules count if their values settle the present ones."""
        self.ledger = Ledger(self._journals, self.sessions, self.files, self.design, self.recipe)
        if self.ledger.unread:
            reader = self._reader()
            for row in self.rows():
                self._derive(reader, row)

    def _reader(self) -> OutputReader:
        return OutputReader(self.recipe.model, self.recipe.columns, self.recipe.spec_dir)

    def _derive(self, reader: OutputReader, row: Row) -> None:
        for record in reversed(self.ledger.unread.get(row.key, ())):
            if record["status"] != OK:
                continue
            rules, reasons = self.sessions.by_id[record["session"]].fingerprint.rules, record.get("undefined", {})
            readings = reader.derive(row, record["outputs"], rules, reasons, by_name=record.get("by_name", False))
            if readings is not None:
                is_empty = all(map(math.isnan, readings.values()))
                outputs = next(iter(readings.undefined.values())) if is_empty else readings
                readings.units = {
                    name: unit for name, unit in record.get("units", {}).items() if name in self.recipe.model.outputs
                }
                self.ledger.unread.pop(row.key)
                self.ledger.add(
                    row.key,
                    run_record(self.ledger.session, 0.0, row, Outcome(Job([row])), outputs, record.get("ending")),
                )
                return

    def rows(self) -> Iterator[Row]:
        return keyed_rows(self.design, self.recipe)

    def standing_warnings(self) -> list[Diagnostic]:
        return standing_warnings(self.ledger, self.rows())

    def results(self) -> Results:
        """Return the recorded runs as they are now, without writing a file."""
        import numpy as np

        view = self.ledger.outcomes.view()
        values, codes = np.full((len(self.design), len(view.columns)), np.nan), np.zeros(len(self.design), np.int8)
        for row in self.rows():
            codes[row.run] = STATUSES.index(view.status(row.key))
            if isinstance(found := view.look_up(row.key), list):
                values[row.run] = found
        model = digest_of_value(self.ledger.fingerprint.parts)
        return Results(view.columns, values, codes, self.standing_warnings(), model=model)

    def _empty_tally(self, columns: list[str]) -> Tally:
        ledger = self.ledger
        return Tally(
            changes=ledger.changes, other_runs=ledger.other_runs, columns=columns, why_undefined=ledger.why_undefined
        )

    def tally(self, rows: Iterable[Row]) -> Tally:
        view = self.ledger.outcomes.view()
        tally = self._empty_tally(view.columns)
        for row in rows:
            tally.add(row.run, view.look_up(row.key))
        return tally

    def write(self, path: Path) -> Tally:
        paths, view = StudyPaths(self.paths.design, path), self.ledger.outcomes.view()
        self._preserve(paths)
        tally, origin = self._empty_tally(view.columns), self._origin()
        write_results(path, view.columns, (tally.add(row.run, view.look_up(row.key)) for row in self.rows()), origin)
        if path.is_file():
            remember(paths, origin)
        return tally

    def _preserve(self, paths: StudyPaths) -> None:
        """Add a results file that is about to be replaced to the history, and copy it if no journal holds its runs."""
        path = paths.results
        if kept := keep_foreign_results(path):
            self.reporter.note(f"{path} was made or changed elsewhere. It is kept as {kept}.")
        elif path.is_file() and path.stat().st_size and (noted := read_origin(path)):
            remember(paths, noted[0])  # an earlier release kept no history
            if all(
                session.started > path.stat().st_mtime + _FILE_CLOCK_LAG for session in self.sessions.by_id.values()
            ):
                self.reporter.note(f"{path} is older than the journal. It is kept as {keep_copy(path)}.")

    def _origin(self) -> Origin:
        model, sessions = self.ledger.fingerprint, self.sessions
        found = {}  # also what this machine lacks
        for name in self.ledger.current_sessions:
            found.update(sessions.by_id[name].fingerprint.found)
        design, products = self.design.manifest.fingerprint, sorted(sessions.products)
        warnings = [[warning.code, str(warning)] for warning in self.standing_warnings()]
        conditions = sorted(self.ledger.conditions)
        return Origin(
            design, model.parts, model.rules, products, found | model.found, list(sessions.reruns), warnings, conditions
        )

    def reparse(self, rows: Iterable[Row], journal: Journal | None) -> None:
        """Read kept folders by the present rules. A folder that lacks an output leaves its run pending."""
        ledger, reader, count, faults = self.ledger, self._reader(), 0, []
        for name, batch in self._kept_folders(rows).items():
            folder = str(self.paths.runs / name)
            outcome = Outcome(Job(batch), finished=True, folder=folder)
            try:
                read = reader.read_kept(batch, folder)
            except AttemptError as error:
                faults.append(f"run {batch[0].run}: {error}")
                continue
            endings = {row.key: ledger.unread[row.key][-1].get("ending") for row in batch}
            for row, outputs in zip(batch, read, strict=True):
                if not isinstance(outputs, str):
                    record = run_record(ledger.session, ledger.now(), row, outcome, outputs, endings[row.key])
                    if journal:
                        journal.append(record)
                    ledger.add(row.key, record)
                    count += 1
        if count:
            self.reporter.note(f"Read {counted(count, 'kept run')} again, by the present rules for the outputs.")
        if faults:
            self.reporter.warn(
                Diagnostic(
                    "unreadable-kept-run", f"{counted(len(faults), 'kept folder')} could not be read again; {faults[0]}"
                )
            )

    def _kept_folders(self, rows: Iterable[Row]) -> dict[str, list[Row]]:
        """Group the unread rows by their folder, which a batch shares. Each keeps the number that it was run under."""
        sharing: dict[str, dict[int, Row]] = {}
        for row in rows if self.ledger.unread else ():
            kept: list[Record] = [record for record in self.ledger.unread.get(row.key, ()) if "folder" in record]
            if kept:
                sharing.setdefault(kept[-1]["folder"], {})[row.key] = row._replace(run=kept[-1]["run"])
        return {name: sorted(batch.values()) for name, batch in sharing.items()}
