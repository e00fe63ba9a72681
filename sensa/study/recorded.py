"""The runs that a study has recorded: counting them, reading them again, and writing results.csv."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sensa.data.design import Design
from sensa.data.results import FAILED, OK, PENDING, STATUSES, TIMEOUT, Results
from sensa.errors import RunsError
from sensa.files.paths import StudyPaths
from sensa.files.results_meta import Origin, keep_foreign_results, write_results
from sensa.reporting import SILENT, Reporter
from sensa.runner.jobs import AttemptError, Job, Outcome, Row
from sensa.runner.journal import Journal, journal_path, journals_beside
from sensa.runner.ledger import Failure, Ledger, Sessions
from sensa.runner.model_files import ModelFiles
from sensa.runner.outputs import OutputReader
from sensa.runner.recipe import build_recipe
from sensa.runner.records import keyed_rows, run_record
from sensa.spec.schema import Spec
from sensa.study.opening import open_results
from sensa.text.phrases import counted, id_ranges, listing


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    pending: list[int] = field(default_factory=list)
    failures: dict[str, list[int]] = field(default_factory=dict)  # runs by reason
    example: str = ""
    changes: list[str] = field(default_factory=list)
    other_runs: int = 0

    def add(self, run: int, found: list[float] | Failure | None) -> tuple[str, list[float] | None]:
        if isinstance(found, Failure):
            self.failures.setdefault(found.reason, []).append(run)
            self.example = self.example or f"Run {run}: {found.reason}\n{found.detail}".rstrip()
        elif found is None:
            self.pending.append(run)
        status = found.status if isinstance(found, Failure) else PENDING if found is None else OK
        self.counts[status] += 1
        return status, found if isinstance(found, list) else None

    @property
    def done(self) -> int:
        return self.counts[OK]

    @property
    def failed(self) -> int:
        return self.counts[FAILED] + self.counts[TIMEOUT]

    def summary(self) -> str:
        return ", ".join(f"{self.counts[status]:,} {status}" for status in STATUSES if self.counts[status]) or "no rows"

    def failure_report(self) -> str:
        runs = sorted(run for runs in self.failures.values() for run in runs)
        return f"{self.failed:,} of {self.counts.total():,} runs failed: {id_ranges(runs)}.\n{self.example}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "runs": self.counts.total(),
            "done": self.done,
            "failed": self.failed,
            "timeout": self.counts[TIMEOUT],
            "pending": self.counts[PENDING],
            "statuses": [{"status": status, "runs": self.counts[status]} for status in STATUSES],
            "failures": [{"reason": reason, "runs": runs} for reason, runs in self.failures.items()],
            "stale_runs": self.other_runs,
            "model_changes": self.changes,
        }


class Recorded:
    def __init__(
        self, spec: Spec, design: Design, paths: StudyPaths, reporter: Reporter, timeout: float | None = None
    ) -> None:
        self.spec, self.design, self.paths, self.reporter = spec, design, paths, reporter
        sessions = Sessions(journals_beside(paths.results))
        manifest = design.manifest
        self.recipe = build_recipe(spec, manifest.names, paths.runs, manifest.seed, timeout, sessions.products)
        self.files = ModelFiles(spec, sessions.products)
        self.ledger = Ledger(paths.results, sessions, self.files.fingerprint)
        if self.ledger.damaged:
            reporter.note(f"Skipped {counted(self.ledger.damaged, 'torn or damaged line')} in the journal.")

    def rows(self) -> Iterator[Row]:
        return keyed_rows(self.design, self.recipe)

    def _empty_tally(self) -> Tally:
        return Tally(changes=self.ledger.changes, other_runs=self.ledger.other_runs)

    def tally(self, rows: Iterable[Row]) -> Tally:
        tally, view = self._empty_tally(), self.ledger.view()
        for row in rows:
            tally.add(row.run, view.look_up(row.key))
        return tally

    def write(self, path: Path) -> Tally:
        if kept := keep_foreign_results(path):
            self.reporter.note(f"{path} was made or changed elsewhere. It is kept as {kept}.")
        tally, view, model = self._empty_tally(), self.ledger.view(), self.ledger.fingerprint
        origin = Origin(self.design.manifest.fingerprint, model.parts, model.rules, sorted(self.ledger.products))
        write_results(path, view.columns, (tally.add(row.run, view.look_up(row.key)) for row in self.rows()), origin)
        return tally

    def reparse(self, journal: Journal, rows: Iterable[Row]) -> None:
        """Reads kept folders by the present rules. A folder that lacks an output leaves its run pending."""
        ledger, reader, count, faults = self.ledger, OutputReader(self.recipe.model), 0, []
        sharing: dict[str, list[Row]] = {}  # the rows of a batch share a folder
        for row in rows if ledger.folders else ():
            if not ledger.has_succeeded(row.key) and (name := ledger.folders.pop(row.key, None)):
                sharing.setdefault(name, []).append(row)
        for name, own in sharing.items():
            outcome = Outcome(Job(own), finished=True, folder=str(self.paths.runs / name))
            try:
                read = reader.read(own, {}, outcome.folder)
            except AttemptError as error:
                faults.append(f"run {own[0].run}: {error}")
                continue
            for row, outputs in zip(own, read, strict=True):
                if not isinstance(outputs, str):
                    journal.append(record := run_record(ledger.session, row, outcome, outputs))
                    ledger.add(record)
                    count += 1
        if count:
            self.reporter.note(f"Read {counted(count, 'kept run')} again, by the present rules for the outputs.")
        if faults:
            self.reporter.warn(f"{counted(len(faults), 'kept folder')} could not be read again; {faults[0]}")


def current_tally(spec: Spec, design: Design, paths: StudyPaths, reporter: Reporter) -> Tally:
    """From the journals, or else from a results file made elsewhere."""
    if spec.model and (journals_beside(paths.results) or not paths.results.exists()):
        recorded = Recorded(spec, design, paths, reporter)
        return recorded.tally(recorded.rows())
    tally = Tally()
    for run, status in enumerate(
        open_results(spec, design, paths.results).status if paths.results.exists() else [PENDING] * len(design)
    ):
        tally.add(
            run,
            [] if status == OK else None if status == PENDING else Failure(status, f"no value in {paths.results.name}"),
        )
    return tally


def failure_reasons(spec: Spec, paths: StudyPaths, design: Design, results: Results) -> dict[str, list[int]]:
    """As far as the journals know them."""
    if not (results.codes.any() and spec.model and journals_beside(paths.results)):
        return {}
    return current_tally(spec, design, paths, SILENT).failures


def collect(
    spec: Spec,
    design: Design,
    paths: StudyPaths,
    target: Path | None,
    reparse: bool,
    allow_failures: bool,
    reporter: Reporter,
) -> Tally:
    """Raises RunsError, after writing, if runs have failed or are missing."""
    if target and journals_beside(target):
        paths = StudyPaths(paths.design, target)
    target = target or paths.results
    if not journals_beside(paths.results):
        raise RunsError(f"No runs are recorded beside {paths.results}. Make them with `sensa run`.")
    recorded = Recorded(spec, design, paths, reporter)
    ledger = recorded.ledger
    if reparse:
        with contextlib.closing(Journal(journal_path(paths.results))) as journal:
            journal.append(ledger.session_record(design.manifest.fingerprint))
            recorded.reparse(journal, recorded.rows())
    if ledger.changes and not ledger.is_proven:
        raise RunsError(
            f"No recorded run fits the model as it is now; it has changed in {listing(ledger.changes)}. {target} is "
            "left as it was. Use `sensa run`; with `keep: all`, `sensa collect --reparse` reads new outputs."
        )
    tally = recorded.write(target)
    reporter.note(f"Wrote {target}: {tally.summary()}.")
    problems = [tally.failure_report()] if tally.failed and not allow_failures else []
    if tally.pending:
        problems.append(f"{counted(len(tally.pending), 'run')} missing: {id_ranges(tally.pending)}.")
        problems += [*_unfinished_shards(recorded), "`sensa run` makes the missing runs."]
    if problems:
        raise RunsError("\n".join(problems))
    return tally


def _unfinished_shards(recorded: Recorded) -> list[str]:
    labels = [path.name.split(".")[-2].partition("-of-") for path in journals_beside(recorded.paths.results)]
    shards = [(int(i), int(count)) for i, _, count in labels if i.isdecimal() and count.isdecimal()]
    view, found = recorded.ledger.view(), []
    keys = dict.fromkeys(row.key for row in recorded.rows()) if shards else {}
    for count in sorted({count for _, count in shards}):
        gaps = {place % count for place, key in enumerate(keys) if view.status(key) == PENDING}
        numbers = gaps if (0, count) in shards else {gap or count for gap in gaps}
        found.append(f"Unfinished shards: {listing((f'{number}/{count}' for number in sorted(numbers)), 30)}.")
    return found
