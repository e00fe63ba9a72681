"""Writing the results from whatever the journals hold."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

from sensa.data.design import Design
from sensa.data.results import PENDING
from sensa.data.tally import Tally
from sensa.errors import RunsError
from sensa.files.paths import StudyPaths
from sensa.reporting import Reporter
from sensa.runner import Journal, journal_path, journals_beside
from sensa.spec.schema import Spec
from sensa.study.run.continuing import begin_recording
from sensa.study.run.rerun import undo_rerun
from sensa.study.state.recorded import Recorded
from sensa.text.phrases import counted, id_ranges, listing


@dataclass(frozen=True)
class CollectOptions:
    reparse: bool = False
    undo_rerun: bool = False
    allow_failures: bool = False


def collect(
    spec: Spec, design: Design, paths: StudyPaths, target: Path | None, options: CollectOptions, reporter: Reporter
) -> Tally:
    """Write the results file. Raises RunsError afterwards if runs have failed or are missing."""
    if target and journals_beside(target):
        paths = StudyPaths(paths.design, target)
    target = target or paths.results
    if not journals_beside(paths.results):
        raise RunsError(f"No runs are recorded beside {paths.results}. Make them with `sensa run`.")
    if options.reparse or options.undo_rerun:
        with contextlib.closing(Journal(journal_path(paths.results))) as journal:
            recorded = Recorded(spec, design, paths, reporter)
            recorder = begin_recording(recorded, journal)
            if options.undo_rerun:
                undo_rerun(recorder)
                recorded.load()
            if options.reparse:
                recorded.reparse(recorded.rows(), journal)
    else:
        recorded = Recorded(spec, design, paths, reporter)
    ledger = recorded.ledger
    if ledger.changes and not ledger.is_proven:
        raise RunsError(
            f"No recorded run fits the model as it is now; it has changed in {listing(ledger.changes)}. {target} is "
            "left as it was. Use `sensa run`; with `keep: all`, `sensa collect --reparse` reads new outputs."
        )
    tally = recorded.write(target)
    reporter.note(f"Wrote {target}: {tally.summary()}.")
    for warning in [*tally.undefined_report(), *recorded.standing_warnings()]:
        reporter.warn(warning)
    problems = [tally.failure_report()] if tally.failed and not options.allow_failures else []
    if tally.pending:
        problems.append(f"{counted(len(tally.pending), 'run')} missing: {id_ranges(tally.pending)}.")
        problems += [*_unfinished_shards(recorded), "`sensa run` makes the missing runs."]
    if problems:
        raise RunsError("\n".join(problems))
    return tally


def _unfinished_shards(recorded: Recorded) -> list[str]:
    labels = [path.name.split(".")[-2].partition("-of-") for path in journals_beside(recorded.paths.results)]
    shards = [(int(i), int(count)) for i, _, count in labels if i.isdecimal() and count.isdecimal()]
    view, found = recorded.ledger.outcomes.view(), []
    keys = dict.fromkeys(row.key for row in recorded.rows()) if shards else {}
    for count in sorted({count for _, count in shards}):
        gaps = {place % count for place, key in enumerate(keys) if view.status(key) == PENDING}
        numbers = gaps if (0, count) in shards else {gap or count for gap in gaps}
        found.append(f"Unfinished shards: {listing((f'{number}/{count}' for number in sorted(numbers)), 30)}.")
    return found
