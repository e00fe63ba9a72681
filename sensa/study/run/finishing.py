"""Taking back runs that were recorded as good, once it is known that they did not finish."""

from sensa.runner import Recorder, conditions_of
from sensa.study.run.audits.nominations import rows_of
from sensa.study.state.recorded import Recorded
from sensa.study.state.standing_warnings import odd_runs, unchecked_keys
from sensa.text.phrases import counted


def fail_killed_runs(recorded: Recorded, recorder: Recorder) -> None:
    """Fail the runs with a shell's notice of a fatal signal. If all have one, the script may kill a helper itself."""
    endings = recorded.sessions.endings
    groups = {name: keys for name, keys in recorded.ledger.outcomes.keys_by_ending().items() if name in endings}
    fatal = {name: list(keys) for name, keys in groups.items() if endings[name].is_fatal}
    for name, keys in fatal.items() if len(fatal) < len(groups) else ():
        ending = endings[name]
        reason = f"a program under the model was killed by {ending.signal}"
        if rows := rows_of(recorded, keys):
            recorder.fail(rows, reason, "", was_killed=ending.signal == "SIGKILL")


def apply_new_conditions(recorded: Recorded, recorder: Recorder) -> None:
    """Check the runs that are older than `require` or `fail_if` from their kept folders, or make the odd ones again."""
    ledger = recorded.ledger
    unchecked = unchecked_keys(ledger)
    if not unchecked:
        return
    conditions, checked = conditions_of(recorded.recipe.model), set()
    passed = recorder.ending_id_for(tuple(sorted(ledger.conditions)))
    for row in rows_of(recorded, (key for key in ledger.kept if key in unchecked)):
        record = ledger.kept[row.key]
        folder = recorded.paths.runs / record["folder"]
        reads_files = any(condition.reads_files for condition in conditions)
        if not folder.is_dir() or (reads_files and not recorded.recipe.in_own_folder):
            continue
        checked.add(row.key)
        for condition in conditions:
            if violation := condition.violation({}, str(folder)):
                recorder.fail([row], violation, f"kept in:\n    {folder}", unmet=condition.digest)
                break
        else:
            recorder.replace(record | {"ending": passed})
    odd = {key for group in odd_runs(ledger) for key in group.keys}.intersection(unchecked) - checked
    if odd:
        recorder.void(odd)
        recorded.reporter.note(f"The {counted(len(odd), 'run')} that ended oddly will be made again, and checked.")
