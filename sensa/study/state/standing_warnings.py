"""What speaks against recorded runs that count as good. These warnings go with the results until they are resolved."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from sensa.data.row import Row
from sensa.diagnostics import Diagnostic
from sensa.runner import Ending, Ledger, Record, odd_endings
from sensa.text.phrases import counted, id_ranges

_MOST_KINDS = 3


class OddRuns(NamedTuple):
    """Good runs that ended alike, and unlike the others."""

    ending: str  # its id
    difference: str
    keys: Collection[int]


def odd_runs(ledger: Ledger) -> list[OddRuns]:
    """Return the groups of runs whose ending is not the usual one, nor known to be harmless."""
    endings, harmless = ledger.sessions.endings, known_harmless(ledger)
    groups = {name: keys for name, keys in ledger.outcomes.keys_by_ending().items() if name and name in endings}
    # Runs that passed the user's conditions have no words to compare.
    counts = Counter({endings[name]: len(keys) for name, keys in groups.items() if not endings[name].conditions})
    odd: dict[Ending, str] = {}
    for version in {ending.version for ending in counts}:
        odd |= odd_endings({ending: count for ending, count in counts.items() if ending.version == version})
    for ending in counts if all(ending.is_fatal for ending in counts) else ():
        odd[ending] = f"a notice of {ending.signal}"
    found = (OddRuns(name, odd.get(endings[name], ""), keys) for name, keys in groups.items() if name not in harmless)
    return sorted((group for group in found if group.difference), key=lambda group: -len(group.keys))


def known_harmless(ledger: Ledger) -> set[str]:
    """Return the ids of endings, digests of conditions and names of files that an audit or the user has cleared."""
    return {name for record in ledger.findings("harmless") for name in record["names"]}


def unchecked_keys(ledger: Ledger) -> set[int]:
    """Return the keys of the good runs that were made before the present `require` and `fail_if` were given."""
    conditions, endings = ledger.conditions - known_harmless(ledger), ledger.sessions.endings
    groups = ledger.outcomes.keys_by_ending() if conditions else {}
    passed = {name: endings[name].conditions if name in endings else () for name in groups}
    return {key for name, keys in groups.items() if not conditions.issubset(passed[name]) for key in keys}


def since_rerun(ledger: Ledger, kind: str) -> list[Record]:
    """Return the findings of this kind that are about the runs which count now."""
    reruns = [rerun for rerun in ledger.sessions.reruns.values() if rerun["session"] in ledger.current_sessions]
    since = max((rerun["time"] for rerun in reruns if not rerun["shard"]), default=0.0)
    return [record for record in ledger.findings(kind) if record["time"] > since]


def standing_warnings(ledger: Ledger, rows: Iterable[Row]) -> list[Diagnostic]:
    """Return the warnings that audits have left, and a warning of runs that may not have finished."""
    warnings: dict[str, Diagnostic] = {}
    for record in since_rerun(ledger, "warning"):
        warnings = warnings | {record["code"]: Diagnostic(record["code"], record["message"])} if record["code"] else {}
    if unchecked := unchecked_keys(ledger):
        message = (
            f"{counted(len(unchecked), 'run')} made before `require` or `fail_if` was given could not be checked. "
            "Make them again with `sensa run --rerun`, or keep them as they are with --accept-change."
        )
        return [*warnings.values(), Diagnostic("unverified", message)]
    groups = [] if ledger.conditions else odd_runs(ledger)
    differences = {key: group.difference for group in groups for key in group.keys}
    runs: dict[str, list[int]] = {}
    for row in rows if differences else ():
        if row.key in differences:
            runs.setdefault(differences[row.key], []).append(row.run)
    if not runs:
        return list(warnings.values())
    kinds = sorted(runs.items(), key=lambda kind: -len(kind[1]))
    shown = [f"run {id_ranges(ids, 12)} with {difference}" for difference, ids in kinds[:_MOST_KINDS]]
    if rest := sorted(run for _, ids in kinds[_MOST_KINDS:] for run in ids):
        shown.append(f"run {id_ranges(rest, 12)} in other ways")
    message = (
        f"{counted(sum(map(len, runs.values())), 'run')} may not have finished properly, having ended "
        f"oddly: {'; '.join(shown)}. They count as ok. Say what a good run prints with model.require, or a bad one "
        "with model.fail_if."
    )
    return [*warnings.values(), Diagnostic("odd-ending", message)]
