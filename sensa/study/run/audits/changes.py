"""Audits of whether the model has changed in ways that its fingerprint does not show."""

import os

from sensa.diagnostics import Diagnostic
from sensa.errors import RunsError
from sensa.runner import Changes, Snapshot, Surveyor
from sensa.study.run import rerun
from sensa.study.run.audits import nominations
from sensa.study.run.audits.auditor import VERIFY, Auditor
from sensa.study.run.audits.repeats import Finding, Verdict
from sensa.study.state.standing_warnings import known_harmless, odd_runs, since_rerun
from sensa.text.phrases import counted, listing

_NO_CHANGES = Changes([], [])


class ChangeAudit:
    """Keeps the snapshot of the files for which the recorded runs hold, and audits the model when it differs."""

    def __init__(self, auditor: Auditor, surveyor: Surveyor) -> None:
        self.auditor, self.recorded, self.dispatcher = auditor, auditor.recorded, auditor.dispatcher
        self.ledger, self.recorder, self.reporter = auditor.ledger, auditor.recorder, auditor.reporter
        self.options = auditor.options
        self.surveyor = surveyor
        stored = self.ledger.findings("files")
        self._stored = Snapshot.of(stored[-1]) if stored else None
        self._snapshot = self._stored or Snapshot()
        self._unverified: list[str] = []
        self._has_begun = self._has_met_edit = False

    def before_runs(self, will_add_runs: bool) -> None:
        """Audit the earlier calls' runs if files have changed, runs are to be added, or the user asks."""
        options, now = self.options, self.surveyor.take(self._snapshot)
        changes = self.surveyor.changes(self._stored, now) if self._stored else _NO_CHANGES
        is_continued = will_add_runs and self._stored is not None and not options.spent.has_begun
        options.spent.has_begun = True
        if options.accept_change:
            self._accept(changes, now)
            changes, is_continued = _NO_CHANGES, False
        if self.recorder.unproven_rerun and options.shard and self._stored:
            self._unverified = changes.relevant  # the other shards' runs are still those of the earlier files
        elif not (self.ledger.is_proven or self.ledger.unread):
            self._advance(changes, now)
        elif options.verify or changes.names or is_continued:
            # Some of the budget is left for what the new runs may call for.
            may_overlap = will_add_runs and options.jobs != 1 and not self.auditor.since_edit("parallel")
            most = max(1, self.auditor.repeater.allowance - may_overlap - (will_add_runs and not changes.names))
            most = 1 if options.shard and not changes.names else most  # there may be hundreds of shards
            self._audit_model(changes, now, options.verify or most, is_asked=bool(options.verify))
        else:
            self._snapshot = now
        self._has_begun = True
        if not self._stored:
            self.save_snapshot()

    def _accept(self, changes: Changes, now: Snapshot) -> None:
        self._advance(changes, now)
        if since_rerun(self.ledger, "warning"):
            self.recorder.note_finding("warning", code=None)
        if names := self.ledger.conditions - known_harmless(self.ledger):
            self.recorder.note_finding("harmless", names=sorted(names))

    def _advance(self, changes: Changes, now: Snapshot) -> None:
        """Let the recorded runs stand for the files as they are now."""
        self._snapshot = now
        if changes.relevant:
            self.recorder.note_edit()

    def _audit_model(self, changes: Changes, now: Snapshot, most: int, is_asked: bool, is_late: bool = False) -> bool:
        """Return whether the model has changed, so that its runs have been set aside."""
        readers = [key for name in changes.relevant for key in self._snapshot.read.get(name, ())]
        readers += [key for doubt in since_rerun(self.ledger, "warning")[-1:] for key in doubt.get("suspects", ())]
        among = list(self.ledger.outcomes.packed)[:most] if is_late else None  # made before the edit, if any was
        rows = nominations.for_changes(self.recorded, changes.names, readers, among, most)
        verdict = self.auditor.examine(rows[:most], has_cause=is_asked or bool(changes.relevant), is_asked=is_asked)
        is_unauditable = not self.ledger.is_proven or not (rows or self.options.shard or odd_runs(self.ledger))
        if verdict.finding is Finding.DIFFER or (changes.relevant and is_unauditable and not self.options.rerun):
            self._start_again(verdict, changes, is_late)
            self._advance(changes, now)
            self.auditor.note_noise(verdict)
            return True
        self.auditor.note_noise(verdict)
        if verdict.finding is Finding.FAILED and is_asked:
            raise RunsError(
                f"{verdict.evidence}\nThe recorded runs are kept, but are not verified. Fix the model, or make them "
                "all again with --rerun."
            )
        if verdict.finding is Finding.UNSURE:
            self.auditor.keep_warning(
                "model-changed",
                f"{verdict.evidence} The model has changed, or is not repeatable. {VERIFY}",
                [verdict.row],
            )
        if verdict.finding is Finding.AGREE:
            self._advance(changes, self.surveyor.without_churn(now, self.dispatcher.events))
            self._report_agreement(changes, len(verdict.records), is_asked)
            if changes.relevant and self.ledger.outcomes.failures and not is_late:  # the edit may be their fix
                self.recorder.void(set(self.ledger.outcomes.failures))
                self.auditor.has_taken_runs_back = True
        else:
            self._report_unverified(changes, now, verdict)
        return False

    def _start_again(self, verdict: Verdict, changes: Changes, is_late: bool) -> None:
        names = changes.relevant or changes.others
        cause = f"The model has changed, probably in {listing(names)}" if names else "The model has changed unseen"
        message = f"{verdict.evidence} {cause}, so every run is made again. `sensa collect --undo-rerun` undoes that."
        self.reporter.warn(Diagnostic("model-changed", message.lstrip()))
        before = {name: self._snapshot.files[name][-1] for name in changes.relevant} if not is_late else {}
        rerun.begin_rerun(self.recorded, self.recorder, is_late=is_late, files=before)
        good = [] if self.recorded.recipe.model.keep == "all" else verdict.records
        self.recorder.add([record | {"time": self.ledger.now()} for record in good])
        self.options.spent.runs = 1  # the good repeats count as new runs, and the rest of the budget checks the rerun
        self.auditor.has_rerun, self.auditor.had_runs, self.auditor.has_checked_overlaps = True, False, False
        self.dispatcher.overlapped.clear()
        self.auditor.has_taken_runs_back = True

    def _report_agreement(self, changes: Changes, count: int, is_asked: bool) -> None:
        if is_asked:
            self.reporter.note(f"Verified {counted(count, 'run')}: the model still gives the recorded values.")
            if since_rerun(self.ledger, "warning"):
                self.recorder.note_finding("warning", code=None)
        else:
            changed = f"{listing(changes.names, 4)} changed. " if changes.names else ""
            self.reporter.note(
                f"{changed}{counted(count, 'repeated run')} gave the recorded values, so all still count."
            )

    def _report_unverified(self, changes: Changes, now: Snapshot, verdict: Verdict) -> None:
        """Name the changes that no audit has judged. Those that the model reads are named until one has."""
        kept = {name: self._snapshot.files[name] for name in changes.relevant}
        self._snapshot, self._unverified = Snapshot.of(now.to_record() | {"files": now.files | kept}), changes.relevant
        remedy = "Make them again with `sensa run --rerun`" if verdict.finding is Finding.NOISY else VERIFY[:-1]
        if verdict.finding is Finding.FAILED and changes.names:
            self.reporter.note(verdict.evidence.partition("\n")[0])
        if changes.relevant:
            message = (
                f"{listing(changes.relevant)}, which the model reads, changed after runs were recorded. They still "
                f"count, but may be stale. {remedy}, or keep them with --accept-change."
            )
            self.reporter.warn(Diagnostic("unverified", message))
        elif changes.others:
            self.reporter.note(f"{listing(changes.others, 4)} changed, but no run was seen to read that. {VERIFY}")

    def audit_edits(self) -> bool:
        """Audit the model if a file that it reads has changed during the runs. Return whether that has changed it."""
        events = self.dispatcher.events
        self._snapshot = self.surveyor.with_uses(self._snapshot, events)
        now = self.surveyor.take(self._snapshot, lists_again=True)
        changes = self.surveyor.changes(self._snapshot, now)
        relevant = [name for name in changes.relevant if name not in self._unverified]
        is_read = (name for name in changes.others if os.path.join(self.recorded.recipe.spec_dir, name) in events.uses)
        if not (relevant or any(name not in self._snapshot.files for name in is_read)) or not self.ledger.is_proven:
            return False
        if self.recorded.recipe.function:  # its workers hold what they have imported
            self.dispatcher.close_executor()
        if self._has_met_edit:
            self._report_unverified(changes, now, Verdict())
            return False
        self._has_met_edit = self._audit_model(
            changes, now, max(1, self.auditor.repeater.allowance), is_asked=False, is_late=True
        )
        return self._has_met_edit

    def audit_rerun(self) -> None:
        """Check a rerun that an audit has caused, so that a model which never repeats itself is not rerun again."""
        if self.auditor.has_rerun and not self.auditor.has_checked_overlaps:
            rows = nominations.for_changes(self.recorded)[:1]
            verdict = self.auditor.examine(rows, has_cause=False, is_asked=bool(self.options.verify))
            if verdict.finding in (Finding.DIFFER, Finding.UNSURE):
                verdict.finding, verdict.noisy_outputs = Finding.NOISY, list(self.recorded.recipe.model.outputs)
            self.auditor.note_noise(verdict)

    def save_snapshot(self, with_uses: bool = False) -> None:
        """Record the files for which the runs hold, unless a rerun is yet to take the place of the earlier runs."""
        if not self._has_begun:  # the first audit was cut short
            return
        if with_uses and self.dispatcher.events.runs:
            self._snapshot = self.surveyor.with_uses(self._snapshot, self.dispatcher.events)
        is_new = self._stored is None or not self._stored.has_same_content(self._snapshot)
        if is_new and not (self.recorder.unproven_rerun and self._stored):
            self.recorder.note_finding("files", **self._snapshot.to_record())
            self._stored = self._snapshot
