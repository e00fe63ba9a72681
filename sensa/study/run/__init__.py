"""Running a design's rows that are not yet done."""

import contextlib
import itertools
from collections.abc import Iterator

from sensa.data.design import Design
from sensa.data.preview import Preview
from sensa.data.results import OK
from sensa.data.row import Row
from sensa.data.run_options import RunOptions
from sensa.data.tally import Tally
from sensa.errors import RunsError, SensaError
from sensa.files.paths import StudyPaths
from sensa.reporting import Reporter
from sensa.runner import (
    Dispatcher,
    Executor,
    Journal,
    Recorder,
    Surveyor,
    coupling_warnings,
    journal_path,
    model_of,
    open_executor,
    preview,
    require_interpreter,
)
from sensa.spec.schema import Spec
from sensa.study.run import rerun
from sensa.study.run.audits.auditor import Auditor
from sensa.study.run.audits.changes import ChangeAudit
from sensa.study.run.audits.endings import audit_odd_endings, audit_stale_outputs
from sensa.study.run.audits.sharing import SharingAudit
from sensa.study.run.concurrent_shards import other_shards
from sensa.study.run.continuing import accept_change, begin_recording, follow_undone_change
from sensa.study.run.finishing import apply_new_conditions, fail_killed_runs
from sensa.study.run.making import RunMaker
from sensa.study.state.opening import size_warnings
from sensa.study.state.recorded import Recorded
from sensa.text.phrases import counted, listing


def shard_rows(recorded: Recorded, shard: tuple[int, int] | None) -> Iterator[Row]:
    """Yield the rows of this shard. Distinct rows are dealt in turn, so that no two shards run the same one."""
    if shard is None:
        yield from recorded.rows()
        return
    seen: set[int] = set()
    for row in recorded.rows():
        if row.key not in seen:
            if len(seen) % shard[1] == shard[0] % shard[1]:
                yield row
            seen.add(row.key)


def rows_to_run(recorded: Recorded, options: RunOptions) -> Iterator[Row]:
    """Yield the rows that need a run. A failed row does only if it was killed or the model has never worked."""
    view = recorded.ledger.outcomes.view()
    failures = dict(view.failures)  # as they were before this run
    retries_all = options.retry_failed or not recorded.ledger.is_proven
    was_done = set(view.packed).__contains__
    for row in shard_rows(recorded, options.shard):
        if not was_done(row.key) and (retries_all or row.key not in failures or failures[row.key].was_killed):
            yield row


def plan_run(spec: Spec, design: Design, paths: StudyPaths, options: RunOptions, reporter: Reporter) -> Preview:
    """Show what `run_design` would do. Nothing is run or written."""
    recorded = _opened(spec, design, paths, options, reporter)
    require_interpreter(spec)
    if options.accept_change:
        accept_change(recorded, None)
    recorded.reparse(shard_rows(recorded, options.shard), None)
    rows = shard_rows(recorded, options.shard) if _starts_rerun(recorded, options) else rows_to_run(recorded, options)
    first = list(itertools.islice(rows, recorded.recipe.model.batch or 1))
    count = len({row.key for row in itertools.chain(first, rows)})
    size = (
        "Would run",
        f"{counted(count, 'distinct row')} of {len(design):,}" + (", starting as above" if count else ""),
    )
    return Preview([*preview(recorded.recipe, first).sections, size])


def run_design(spec: Spec, design: Design, paths: StudyPaths, options: RunOptions, reporter: Reporter) -> Tally:
    """Make the missing runs and, unless this is one shard, write the results. Raises RunsError if runs failed."""
    model_of(spec)
    with contextlib.closing(Journal(journal_path(paths.results, options.shard))) as journal:
        recorded = _opened(spec, design, paths, options, reporter)
        if options.accept_change:
            accept_change(recorded, journal)
        recorder, surveyor = begin_recording(recorded, journal), Surveyor(recorded.files)
        if not (options.rerun or options.accept_change):
            recorder = follow_undone_change(recorded, recorder, surveyor)
        had_runs = recorded.ledger.is_proven
        _choose_runs(recorded, recorder, options)
        try:
            _make_runs(recorded, recorder, surveyor, options)
            if recorder.unproven_rerun and had_runs and recorder.keys:
                raise RunsError(recorded.tally(shard_rows(recorded, options.shard)).failure_report())
        except (SensaError, KeyboardInterrupt):
            if recorder.unproven_rerun and had_runs:
                reporter.note("No run of the rerun has succeeded, so the earlier ones still count.")
            raise
        tally = recorded.tally(shard_rows(recorded, options.shard)) if options.shard else recorded.write(paths.results)
    where = f"Shard {options.shard[0]}/{options.shard[1]}" if options.shard else f"Wrote {paths.results}"
    reporter.note(f"{where}: {tally.summary()}." + (" `sensa collect` merges the shards." if options.shard else ""))
    for warning in [*tally.undefined_report(), *recorded.standing_warnings()]:
        reporter.warn(warning)
    if tally.failed and (not options.allow_failures or not tally.done):
        retrying = "--retry-failed in place of --rerun" if options.rerun else "--retry-failed"
        raise RunsError(
            f"{tally.failure_report()}\nTry them again with {retrying}, or accept them with --allow-failures "
            "and analyse with --drop-failed."
        )
    return tally


def _opened(spec: Spec, design: Design, paths: StudyPaths, options: RunOptions, reporter: Reporter) -> Recorded:
    recorded = Recorded(spec, design, paths, reporter, options.timeout)
    for warning in [*size_warnings(spec, design.manifest), *coupling_warnings(recorded.recipe, design, spec)]:
        reporter.warn(warning)
    return recorded


def _starts_rerun(recorded: Recorded, options: RunOptions) -> bool:
    if options.rerun and rerun.is_unfinished(recorded, options.shard, shard_rows(recorded, options.shard)):
        recorded.reporter.note("The last rerun is unfinished, so it goes on. `sensa collect --undo-rerun` gives it up.")
        return False
    return options.rerun


def _choose_runs(recorded: Recorded, recorder: Recorder, options: RunOptions) -> None:
    """Leave in the ledger only the runs that need not be made."""
    ledger, shard = recorded.ledger, options.shard
    if _starts_rerun(recorded, options):
        rerun.begin_rerun(recorded, recorder, shard, shard_rows(recorded, shard))
        return
    recorded.reparse(shard_rows(recorded, shard), recorder.journal)
    if not options.accept_change:
        apply_new_conditions(recorded, recorder)
    if options.retry_failed:
        view = ledger.outcomes.view()
        misfits = {
            row.key for row in shard_rows(recorded, shard) if row.key in view.packed and view.status(row.key) != OK
        }
        if misfits:
            recorder.void(misfits)
    if ledger.changes and not ledger.is_proven:
        remedy = "they are read again only from folders kept by `keep: all`"
        remedy = remedy if ledger.unread else "they count again if the change is undone, or with --accept-change"
        recorded.reporter.note(
            f"The model has changed: {listing(ledger.changes)}. The journal keeps its "
            f"{counted(ledger.other_runs, 'earlier run')}; {remedy}."
        )


def _make_runs(recorded: Recorded, recorder: Recorder, surveyor: Surveyor, options: RunOptions) -> None:
    """Make the missing runs, with the audits before, between and after them."""
    recipe, reporter = recorded.recipe, recorded.reporter

    def start_executor() -> Executor:
        require_interpreter(recorded.spec)
        return open_executor(recipe, options, recorded.spec.cluster, reporter)

    retries = recipe.model.retries if options.retries is None else options.retries
    dispatcher = Dispatcher(recipe, recorder, surveyor.surroundings, start_executor, retries, options.is_local)
    total, waiting = _progress(recorded, options)
    auditor = Auditor(recorded, dispatcher, options, total)
    changes = ChangeAudit(auditor, surveyor)
    sharing = SharingAudit(auditor, other_shards(recorded.paths.results, recorder.journal.path))
    try:
        with dispatcher.running():
            try:
                changes.before_runs(will_add_runs=waiting > 0)
                if waiting or auditor.has_taken_runs_back or recorder.unproven_rerun:
                    _run_and_audit(auditor, changes, sharing)
            finally:
                with contextlib.suppress(SensaError):  # the journal's trouble must not hide the first error
                    changes.save_snapshot(with_uses=True)
    except KeyboardInterrupt:
        reporter.finish()
        reporter.note(f"{counted(len(recorder.keys), 'finished run')} recorded. The same command goes on from here.")
        raise
    finally:
        reporter.finish()


def _run_and_audit(auditor: Auditor, changes: ChangeAudit, sharing: SharingAudit) -> None:
    """Go round again if an audit takes runs back. Each kind of audit does that once at most."""
    recorded, dispatcher, options, reporter = auditor.recorded, auditor.dispatcher, auditor.options, auditor.reporter
    sharing.recall_sharing()
    while True:
        total, waiting = _progress(recorded, options)
        if 0 < waiting < total and not auditor.recorder.keys:
            reporter.note(f"{total - waiting:,} of {total:,} runs are recorded already.")
        reporter.finish()
        reporter.start("Running", total, total - waiting)
        maker = RunMaker(dispatcher, recorded.design.manifest.block_rows, stops_early=not options.allow_failures)
        rows, have_mixed = rows_to_run(recorded, options), False
        while not have_mixed and maker.make(rows, sharing.wants_pause):
            have_mixed = sharing.audit_overlaps()
            reporter.finish()
            reporter.start("Running", total, total - _progress(recorded, options)[1])
        dispatcher.settle_named_files()
        if not (have_mixed or changes.audit_edits() or sharing.audit_overlaps()):
            break
    fail_killed_runs(recorded, auditor.recorder)
    audit_stale_outputs(auditor)
    audit_odd_endings(auditor)
    changes.audit_rerun()


def _progress(recorded: Recorded, options: RunOptions) -> tuple[int, int]:
    """Return how many rows there are, and how many of them are still to be run."""
    if not (options.shard or recorded.ledger.is_proven):
        return len(recorded.design), len(recorded.design)
    return sum(1 for _ in shard_rows(recorded, options.shard)), sum(1 for _ in rows_to_run(recorded, options))
