"""Audits: when to repeat recorded runs, and what follows if they differ.

Changed files, file events and added runs only say when to ask. Repeating runs alone decides.
"""

import os
from collections.abc import Callable, Sequence

from sensa.data.row import Row
from sensa.data.run_options import RunOptions
from sensa.diagnostics import Diagnostic
from sensa.errors import RunsError, SensaError
from sensa.runner import Changes, Dispatcher, Record, Snapshot, Surveyor
from sensa.study.run import nominations, rerun
from sensa.study.run.repeats import Finding, Repeater, Verdict
from sensa.study.state.doubts import known_harmless, odd_runs, since_rerun
from sensa.study.state.recorded import Recorded
from sensa.text.phrases import counted, id_ranges, listing

_RUNS_FOR_ROUTINE_AUDIT = 300  # parallel runs, among which three repeats are only 1%
_RACES_BEFORE_PAUSE, _RUNS_BEFORE_PAUSE = 4, 8
_SUSPECTS = 10  # that a later --verify repeats first
_NO_CHANGES = Changes([], [])
_VERIFY = "Check with `sensa run --verify`."
_STALE_FILE = "Have the script stop when its solver fails (set -e), or give each run a folder by using model.copy."


class Auditor:
    """The audits of one call. `rows` counts its rows, and `others_are_running` tells whether other shards do."""

    def __init__(
        self,
        recorded: Recorded,
        dispatcher: Dispatcher,
        surveyor: Surveyor,
        options: RunOptions,
        rows: int,
        others_are_running: Callable[[], bool],
    ) -> None:
        self.recorded, self.dispatcher, self.surveyor, self.options = recorded, dispatcher, surveyor, options
        self.ledger, self.recorder, self.reporter = recorded.ledger, dispatcher.recorder, recorded.reporter
        self.repeater = Repeater(recorded, dispatcher, options.spent, rows)
        self._others_are_running = others_are_running
        stored = self.ledger.findings("files")
        self._stored = Snapshot.of(stored[-1]) if stored else None
        self._snapshot = self._stored or Snapshot()  # the files for which the recorded runs are known to hold
        self._unverified: list[str] = []
        self._had_runs = self.ledger.is_proven
        self._has_checked_overlaps = self._has_rerun = self._has_met_edit = False
        self.has_taken_runs_back = self._has_begun = False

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
            may_overlap = will_add_runs and options.jobs != 1 and not self._since_edit("parallel")
            most = max(1, self.repeater.allowance - may_overlap - (will_add_runs and not changes.names))
            most = 1 if options.shard and not changes.names else most  # there may be hundreds of shards
            self._audit_model(changes, now, options.verify or most, is_asked=bool(options.verify))
        else:
            self._snapshot = now
        self._has_begun = True
        if not self._stored:
            self.save_snapshot()
        if will_add_runs or self._has_rerun:
            self._recall_sharing()

    def _accept(self, changes: Changes, now: Snapshot) -> None:
        self._advance(changes, now)
        if since_rerun(self.ledger, "doubt"):
            self.recorder.note_finding("doubt", code=None)
        if names := self.ledger.conditions - known_harmless(self.ledger):
            self.recorder.note_finding("harmless", names=sorted(names))

    def _advance(self, changes: Changes, now: Snapshot) -> None:
        """Let the recorded runs stand for the files as they are now."""
        self._snapshot = now
        if changes.relevant:
            self.recorder.note_edit()

    def _since_edit(self, kind: str) -> list[Record]:
        """Return the findings of this kind that no edit of the model has outdated."""
        since = max((record["time"] for record in self.ledger.findings("edit")), default=-1.0)
        return [record for record in self.ledger.findings(kind) if record.get("time", 0.0) > since]

    def _audit_model(self, changes: Changes, now: Snapshot, most: int, is_asked: bool, is_late: bool = False) -> bool:
        """Return whether the model has changed, so that its runs have been set aside."""
        readers = [key for name in changes.relevant for key in self._snapshot.read.get(name, ())]
        readers += [key for doubt in since_rerun(self.ledger, "doubt")[-1:] for key in doubt.get("suspects", ())]
        among = list(self.ledger.outcomes.packed)[:most] if is_late else None  # made before the edit, if any was
        rows = nominations.for_changes(self.recorded, changes.names, readers, among, most)
        verdict = self._examine(rows[:most], has_cause=is_asked or bool(changes.relevant), is_asked=is_asked)
        is_unauditable = not self.ledger.is_proven or not (rows or self.options.shard or odd_runs(self.ledger))
        if verdict.finding is Finding.DIFFER or (changes.relevant and is_unauditable and not self.options.rerun):
            self._start_again(verdict, changes, is_late)
            self._advance(changes, now)
            self._note_noise(verdict)
            return True
        self._note_noise(verdict)
        if verdict.finding is Finding.FAILED and is_asked:
            raise RunsError(
                f"{verdict.evidence}\nThe recorded runs are kept, but are not verified. Fix the model, or make them "
                "all again with --rerun."
            )
        if verdict.finding is Finding.UNSURE:
            self._doubt(
                "model-changed",
                f"{verdict.evidence} The model has changed, or is not repeatable. {_VERIFY}",
                [verdict.row],
            )
        if verdict.finding is Finding.AGREE:
            self._advance(changes, self.surveyor.without_churn(now, self.dispatcher.events))
            self._report_agreement(changes, len(verdict.records), is_asked)
            if changes.relevant and self.ledger.outcomes.failures and not is_late:  # the edit may be their fix
                self.recorder.void(set(self.ledger.outcomes.failures))
                self.has_taken_runs_back = True
        else:
            self._report_unverified(changes, now, verdict)
        return False

    def _examine(self, rows: list[Row], has_cause: bool, is_asked: bool = False) -> Verdict:
        noisy = set() if is_asked else self._noisy_outputs()
        if self.recorded.recipe.is_unseeded or noisy.issuperset(self.recorded.recipe.model.outputs):
            if is_asked:
                message = "Nothing was verified: a stochastic model repeats a run only if it is given {seed}."
                self.reporter.warn(Diagnostic("unverified", message))
            return Verdict(Finding.NOISY)
        self.reporter.finish()
        self.reporter.start("Repeating", len(rows))
        return self.repeater.examine(rows, noisy, has_cause, is_asked)

    def _noisy_outputs(self) -> set[str]:
        return {name for record in since_rerun(self.ledger, "noisy") for name in record["outputs"]}

    def _note_noise(self, verdict: Verdict) -> None:
        if not verdict.noisy_outputs:
            return
        self.recorder.note_finding("noisy", outputs=verdict.noisy_outputs)
        evidence = f"{verdict.evidence} " if verdict.finding is Finding.NOISY else ""
        state = "keeps state between calls, reset that in each. If it " if self.recorded.recipe.function else ""
        message = (
            f"The model does not repeat its values of {listing(verdict.noisy_outputs)}, so audits cannot check them. "
            f"{evidence}If it {state}draws random numbers, declare it `stochastic` and give it {{seed}}."
        )
        self.reporter.warn(Diagnostic("not-repeatable", message))

    def _doubt(self, code: str, message: str, suspects: Sequence[Row | None]) -> None:
        """Warn, and have the warning go with the results until the user verifies, accepts or remakes the runs."""
        self.recorder.note_finding(
            "doubt", code=code, message=message, suspects=[row.key for row in suspects[:_SUSPECTS] if row]
        )
        self.reporter.warn(Diagnostic(code, message))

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
        self._has_rerun, self._had_runs, self._has_checked_overlaps = True, False, False
        self.dispatcher.overlapped.clear()
        self.has_taken_runs_back = True

    def _report_agreement(self, changes: Changes, count: int, is_asked: bool) -> None:
        if is_asked:
            self.reporter.note(f"Verified {counted(count, 'run')}: the model still gives the recorded values.")
            if since_rerun(self.ledger, "doubt"):
                self.recorder.note_finding("doubt", code=None)
        else:
            changed = f"{listing(changes.names, 4)} changed. " if changes.names else ""
            self.reporter.note(
                f"{changed}{counted(count, 'repeated run')} gave the recorded values, so all still count."
            )

    def _report_unverified(self, changes: Changes, now: Snapshot, verdict: Verdict) -> None:
        """Name the changes that no audit has judged. Those that the model reads are named until one has."""
        kept = {name: self._snapshot.files[name] for name in changes.relevant}
        self._snapshot, self._unverified = Snapshot.of(now.to_record() | {"files": now.files | kept}), changes.relevant
        remedy = "Make them again with `sensa run --rerun`" if verdict.finding is Finding.NOISY else _VERIFY[:-1]
        if verdict.finding is Finding.FAILED and changes.names:
            self.reporter.note(verdict.evidence.partition("\n")[0])
        if changes.relevant:
            message = (
                f"{listing(changes.relevant)}, which the model reads, changed after runs were recorded. They still "
                f"count, but may be stale. {remedy}, or keep them with --accept-change."
            )
            self.reporter.warn(Diagnostic("unverified", message))
        elif changes.others:
            self.reporter.note(f"{listing(changes.others, 4)} changed, but no run was seen to read that. {_VERIFY}")

    def _isolation(self) -> list[str] | None:
        """Return what each run gets a copy of, or None if it has no folder. A remedy for sharing changes this."""
        recipe = self.recorded.recipe
        return sorted(recipe.copies) if recipe.in_own_folder else None

    def _recall_sharing(self) -> None:
        for record in self._since_edit("shared")[-1:]:
            if record["copies"] == self._isolation():
                self.dispatcher.must_be_alone = True
                if self.options.jobs != 1:
                    message = f"{record['fault']} So they are made one at a time. {record['remedy']}"
                    self.reporter.warn(Diagnostic("shared-file", message))

    def wants_pause(self) -> bool:
        """Whether runs seem to share a file so plainly that no more should start before an audit."""
        dispatcher = self.dispatcher
        if self._has_checked_overlaps or not (dispatcher.events.has_rewrites and dispatcher.overlapped):
            return False
        if dispatcher.events.runs < _RUNS_BEFORE_PAUSE or not self.options.is_local:
            return False
        return len(dispatcher.events.races()) >= _RACES_BEFORE_PAUSE

    def audit_overlaps(self) -> bool:
        """Audit the runs that were not alone. Return whether they have mixed, and so have been withdrawn."""
        dispatcher, events = self.dispatcher, self.dispatcher.events
        has_far_company = self._others_are_running() and not events.runs_in_company
        if has_far_company:
            dispatcher.overlapped.update(dict.fromkeys(list(self.recorder.keys)[:_RUNS_FOR_ROUTINE_AUDIT]))
        if self._has_checked_overlaps or not dispatcher.overlapped:
            return False
        self._has_checked_overlaps = True
        was_checked = bool(self._since_edit("parallel"))
        files, races = list(events.shared_files(also_elsewhere=True)), events.races()
        is_blind = has_far_company or not events.is_watching or events.runs >= _RUNS_FOR_ROUTINE_AUDIT
        has_twins = bool(nominations.twins(self.recorded, dispatcher, differ_in_all=True))
        if not (files or has_twins or self._has_rerun or (is_blind and not was_checked)):
            self._note_parallel(was_checked)
            return False
        is_plain = bool(races or (events.runs_in_company and events.shared_files()))
        rows = nominations.for_sharing(self.recorded, dispatcher)
        is_asked = self._has_rerun and bool(self.options.verify) and not self.repeater.allowance
        verdict = self._examine(rows[: max(1, self.repeater.allowance)], is_plain or has_twins, is_asked)
        names = [os.path.relpath(path, self.recorded.recipe.spec_dir) for path in [*dict(races), *files]]
        what = f"the same file, {names[0]}" if names else "a file or something else that sensa cannot see"
        if verdict.finding is Finding.DIFFER:
            self._withdraw_mixed(verdict, what)
            return True
        was_alone = not (has_far_company or dispatcher.was_refused_room)
        if was_alone:
            self._note_noise(verdict)
        if verdict.finding is Finding.AGREE:
            self.reporter.note(
                f"{counted(len(verdict.records), 'run')} repeated alone gave the same values as in parallel."
            )
            self._note_parallel(was_checked)
        elif verdict.finding is Finding.UNSURE or (verdict.noisy_outputs and not was_alone):
            self._doubt(
                "shared-file",
                f"{verdict.evidence} The model is not repeatable, or parallel runs use {what}.",
                [verdict.row],
            )
        elif is_plain and not was_checked:
            self._doubt(
                "shared-file",
                f"Parallel runs write and read {what}, and no audit could tell whether one gets another's values. "
                f"{self._sharing_remedy()} Then use --rerun; or check with `sensa run --verify`.",
                rows,
            )
        return False

    def _note_parallel(self, was_checked: bool) -> None:
        if not (was_checked or self.dispatcher.must_be_alone):
            self.recorder.note_finding("parallel")

    def _sharing_remedy(self) -> str:
        if self.recorded.recipe.in_own_folder:
            return "Keep such a file in the run's own folder (use copy in place of link), or put {run} in its name."
        return (
            "To run in parallel, give each run a folder of its own by listing the model's files under model.copy, "
            "or put {run} in the file's name."
        )

    def _withdraw_mixed(self, verdict: Verdict, what: str) -> None:
        fault, remedy = f"Parallel runs write and read {what}, so one can get another's values.", self._sharing_remedy()
        self.recorder.note_finding("shared", copies=self._isolation(), fault=fault, remedy=remedy)
        self.recorder.withdraw(self.recorder.keys)
        if self._had_runs:
            message = "The runs of earlier calls stay. If those were made in parallel too, use --rerun."
            self.reporter.warn(Diagnostic("shared-file", message))
        if self.options.shard or not self.options.is_local:
            raise SensaError(f"{verdict.evidence} {fault} {remedy}")
        message = f"{verdict.evidence} {fault} Those runs are made again, and the rest one at a time. {remedy}"
        self.reporter.warn(Diagnostic("shared-file", message))
        self.dispatcher.must_be_alone = True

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
            changes, now, max(1, self.repeater.allowance), is_asked=False, is_late=True
        )
        return self._has_met_edit

    def audit_stale_outputs(self) -> None:
        """Audit the runs that read a file without writing it, as the others do. It is a cache, or an earlier result."""
        packed, harmless = self.ledger.outcomes.packed, known_harmless(self.ledger)
        for path, use in self.dispatcher.events.shared_files().items():
            name, readers = os.path.relpath(path, self.recorded.recipe.spec_dir), set(use.only_read_by)
            suspects = nominations.rows_of(self.recorded, (key for key in use.only_read_by if key in packed))
            if not suspects or name in harmless:
                continue
            # Another run goes first, and leaves other content in the file.
            others = (key for key in packed if key not in readers and packed[key] != packed[suspects[0].key])
            rows = [*nominations.for_changes(self.recorded, among=others)[:1], suspects[0]]
            verdict = self._examine(rows, has_cause=True) if self.repeater.allowance >= len(rows) else Verdict()
            self._note_noise(verdict)
            if verdict.finding is Finding.AGREE:
                self.recorder.note_finding("harmless", names=[name])
            elif verdict.finding is Finding.DIFFER and verdict.row == suspects[0]:
                self.recorder.fail(suspects, f"the model read an earlier run's {name}", f"remedy:\n    {_STALE_FILE}")
            elif verdict.evidence or len({packed[key] for key in self.recorder.keys if key in packed}) < len(packed):
                ids = id_ranges(sorted(row.run for row in suspects))
                self._doubt(
                    "stale-output", f"Run {ids} read {name} without writing it, as others do. {_STALE_FILE}", suspects
                )
            return

    def audit_odd_endings(self) -> None:
        """Repeat a run of each odd ending. If it now ends as usual with the same values, the ending is harmless."""
        for group in [] if self.ledger.conditions else odd_runs(self.ledger):
            rows = nominations.rows_of(self.recorded, [key for key in group.keys if key in self.recorder.keys][:1])
            if not (rows and self.repeater.allowance):
                continue
            verdict = self.repeater.examine(rows, self._noisy_outputs(), has_cause=True, may_confirm=False)
            odd = {other.ending for other in odd_runs(self.ledger)}
            usual = self.ledger.outcomes.keys_by_ending().keys() - odd
            if verdict.finding is not Finding.AGREE or verdict.records[0].get("ending") not in usual:
                return
            self.recorder.note_finding("harmless", names=[group.ending])

    def audit_rerun(self) -> None:
        """Check a rerun that an audit has caused, so that a model which never repeats itself is not rerun again."""
        if self._has_rerun and not self._has_checked_overlaps:
            rows = nominations.for_changes(self.recorded)[:1]
            verdict = self._examine(rows, has_cause=False, is_asked=bool(self.options.verify))
            if verdict.finding in (Finding.DIFFER, Finding.UNSURE):
                verdict.finding, verdict.noisy_outputs = Finding.NOISY, list(self.recorded.recipe.model.outputs)
            self._note_noise(verdict)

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
