"""Audits of whether runs that overlapped have got each other's values."""

import os
from collections.abc import Callable

from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.study.run.audits import nominations
from sensa.study.run.audits.auditor import Auditor
from sensa.study.run.audits.repeats import Finding, Verdict
from sensa.text.phrases import counted

_RUNS_FOR_ROUTINE_AUDIT = 300  # parallel runs, among which three repeats are only 1%
_RACES_BEFORE_PAUSE, _RUNS_BEFORE_PAUSE = 4, 8


class SharingAudit:
    """Audits the runs that were not alone. `others_are_running` tells whether other shards are at work."""

    def __init__(self, auditor: Auditor, others_are_running: Callable[[], bool]) -> None:
        self.auditor, self.recorded, self.dispatcher = auditor, auditor.recorded, auditor.dispatcher
        self.ledger, self.recorder, self.reporter = auditor.ledger, auditor.recorder, auditor.reporter
        self.options = auditor.options
        self._others_are_running = others_are_running

    def recall_sharing(self) -> None:
        """Have runs made one at a time if an earlier call has found that they mix."""
        for record in self.auditor.since_edit("shared")[-1:]:
            if record["copies"] == self._isolation():
                self.dispatcher.must_be_alone = True
                if self.options.jobs != 1:
                    message = f"{record['fault']} So they are made one at a time. {record['remedy']}"
                    self.reporter.warn(Diagnostic("shared-file", message))

    def _isolation(self) -> list[str] | None:
        """Return what each run gets a copy of, or None if it has no folder. A remedy for sharing changes this."""
        recipe = self.recorded.recipe
        return sorted(recipe.copies) if recipe.in_own_folder else None

    def wants_pause(self) -> bool:
        """Whether runs seem to share a file so plainly that no more should start before an audit."""
        dispatcher = self.dispatcher
        if self.auditor.has_checked_overlaps or not (dispatcher.events.has_rewrites and dispatcher.overlapped):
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
        if self.auditor.has_checked_overlaps or not dispatcher.overlapped:
            return False
        self.auditor.has_checked_overlaps = True
        was_checked = bool(self.auditor.since_edit("parallel"))
        files, races = list(events.shared_files(also_elsewhere=True)), events.races()
        is_blind = has_far_company or not events.is_watching or events.runs >= _RUNS_FOR_ROUTINE_AUDIT
        has_twins = bool(nominations.twins(self.recorded, dispatcher, differ_in_all=True))
        if not (files or has_twins or self.auditor.has_rerun or (is_blind and not was_checked)):
            self._note_parallel(was_checked)
            return False
        is_plain = bool(races or (events.runs_in_company and events.shared_files()))
        rows = nominations.for_sharing(self.recorded, dispatcher)
        is_asked = self.auditor.has_rerun and bool(self.options.verify) and not self.auditor.repeater.allowance
        verdict = self.auditor.examine(rows[: max(1, self.auditor.repeater.allowance)], is_plain or has_twins, is_asked)
        names = [os.path.relpath(path, self.recorded.recipe.spec_dir) for path in [*dict(races), *files]]
        what = f"the same file, {names[0]}" if names else "a file or something else that sensa cannot see"
        if verdict.finding is Finding.DIFFER:
            self._withdraw_mixed(verdict, what)
            return True
        was_alone = not (has_far_company or dispatcher.was_refused_room)
        if was_alone:
            self.auditor.note_noise(verdict)
        # One study can win nearly every race against another, so that a few repeats miss the runs that it lost.
        has_rival_study = bool(events.runs_in_company and events.shared_files() and not self.options.shard)
        if verdict.finding is Finding.AGREE and has_rival_study:
            self.auditor.keep_warning(
                "shared-file",
                f"Another study ran in this folder while these runs wrote and read {what}. The runs that were "
                "repeated agree, but others may have that study's values. Use --rerun once it has finished.",
                rows,
            )
            dispatcher.must_be_alone = True
        elif verdict.finding is Finding.AGREE:
            self.reporter.note(
                f"{counted(len(verdict.records), 'run')} repeated alone gave the same values as in parallel."
            )
            self._note_parallel(was_checked)
        elif verdict.finding is Finding.UNSURE or (verdict.noisy_outputs and not was_alone):
            self.auditor.keep_warning(
                "shared-file",
                f"{verdict.evidence} The model is not repeatable, or parallel runs use {what}.",
                [verdict.row],
            )
        elif is_plain and not was_checked:
            self.auditor.keep_warning(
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
        if self.auditor.had_runs:
            message = "The runs of earlier calls stay. If those were made in parallel too, use --rerun."
            self.reporter.warn(Diagnostic("shared-file", message))
        if self.options.shard or not self.options.is_local:
            raise SensaError(f"{verdict.evidence} {fault} {remedy}")
        message = f"{verdict.evidence} {fault} Those runs are made again, and the rest one at a time. {remedy}"
        self.reporter.warn(Diagnostic("shared-file", message))
        self.dispatcher.must_be_alone = True
