"""Holding an analysis against a saved one."""

import functools
import math

from sensa.advice.sizes import size_to_decide
from sensa.checks.rules import Rule
from sensa.checks.verdicts import FAIL, PASS, UNDECIDED, Interval, Verdict
from sensa.data.analysis import Analysis, Index, index_scale
from sensa.data.baseline import Baseline
from sensa.data.noise import SD
from sensa.errors import SensaError


def baseline_rules(baseline: Baseline, analysis: Analysis, tolerance: float) -> list[Rule]:
    """Return a rule for each index of the baseline, and a failure for whatever has come or gone since."""
    if baseline.method != analysis.method:
        raise SensaError(
            f"The baseline is a {baseline.method} analysis and this one is {analysis.method}. Save a new baseline."
        )
    then, records = baseline.provenance or {}, analysis.indices
    if then.get("select"):  # the baseline chose some outputs, so the others have not joined
        chosen = {record.output for record in baseline.indices}
        records = [record for record in records if record.output in chosen]
    old, new = ({(r.output, r.index, frozenset(r.factors)): r for r in side} for side in (baseline.indices, records))
    verdicts = _comings_and_goings(baseline.indices, records)
    if not verdicts:
        verdicts = [
            Verdict(_name(old[key]), FAIL, "the baseline has it, and this analysis does not")
            for key in old
            if key not in new
        ]
    is_same_data = all(key in then and then[key] == analysis.provenance[key] for key in ("design", "results"))
    by_output: dict[str, list[Index]] = {}
    for record in baseline.indices:
        by_output.setdefault(record.output, []).append(record)
    allowed = {output: tolerance * index_scale(saved, analysis.guide) for output, saved in by_output.items()}
    rules = [Rule(0, functools.partial(_given, verdict)) for verdict in verdicts]
    for key in filter(new.__contains__, old):
        pair = functools.partial(
            _judge, old[key], baseline.confidence, new[key], analysis, allowed[key[0]], is_same_data
        )
        rules.append(Rule(1, pair))
    return rules


def _given(verdict: Verdict, z: float) -> Verdict:
    return verdict


def _name(record: Index) -> str:
    return f"{record.output}: {record.index} of {record.label}"


def _comings_and_goings(old: list[Index], new: list[Index]) -> list[Verdict]:
    outputs = [dict.fromkeys(record.output for record in side) for side in (old, new)]
    factors = [dict.fromkeys(name for record in side for name in record.factors) for side in (old, new)]
    return [
        Verdict(f"{kind} {name} is as in the baseline", FAIL, f"it has {'left' if name in before else 'joined'} since")
        for kind, (before, after) in (("output", outputs), ("factor", factors))
        for name in before | after
        if (name in before) != (name in after)
    ]


def _judge(
    old: Index, confidence: float, new: Index, analysis: Analysis, allowed: float, is_same_data: bool, z: float
) -> Verdict:
    rule = f"{_name(new)} is within {allowed:.3g} of the baseline"
    before, after = Interval.of(old, confidence, z), Interval.of(new, analysis.confidence, z)
    if before is None and after is not None and is_same_data:
        return Verdict(rule, PASS, "undefined in the baseline, from the same runs")
    if (before is None) != (after is None) and new.index.endswith(SD):
        return Verdict(rule, UNDECIDED, "only one of the two shows a change in the scatter")
    if before is None or after is None:
        return Verdict(
            rule, PASS if before is after else FAIL, "undefined " + ("in both" if before is after else "in one only")
        )
    change = Interval(
        after.estimate - before.estimate, math.hypot(after.below, before.above), math.hypot(after.above, before.below)
    )
    detail = f"{before.estimate:.3g} to {after.estimate:.3g}"
    if is_same_data and abs(change.estimate) <= allowed:
        return Verdict(rule, PASS, f"{detail}, from the same runs")
    detail += f", a change of {change}"
    if -allowed <= change.low and change.high <= allowed:
        return Verdict(rule, PASS, detail)
    if change.low > allowed or change.high < -allowed:
        return Verdict(rule, FAIL, detail)
    if is_same_data:  # the model has not changed, so only a later estimator can have moved the index
        return Verdict(rule, PASS, f"{detail}, from the same runs")
    needed = size_to_decide(analysis.n, max(change.below, change.above), abs(abs(change.estimate) - allowed))
    return Verdict(rule, UNDECIDED, f"{detail}; the baseline needs the larger N too", needed)
