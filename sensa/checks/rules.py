"""The spec's `checks`."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

from sensa.advice.focusing import focus_command
from sensa.advice.sizes import size_to_decide
from sensa.analysis.outcomes.events import threshold_key
from sensa.analysis.question import limit_of
from sensa.checks.verdicts import FAIL, PASS, UNDECIDED, Interval, Verdict
from sensa.data.analysis import Analysis, Index, OutputSummary
from sensa.data.noise import SD
from sensa.data.outcomes import UNSEEN_EVENTS, Chance, Quantile
from sensa.data.question import Limit
from sensa.data.results import series_of
from sensa.errors import SpecError
from sensa.spec.schema import Check, Spec
from sensa.text.commands import pasteable
from sensa.text.phrases import listing, suggestion

_FIX_MODEL = "make the model run where it now fails"


@dataclass(frozen=True)
class Rule:
    comparisons: int
    judge: Callable[[float], Verdict]  # takes the z that allows for all comparisons


class _Unknown(Exception):
    """A rule names something that the study lacks. The arguments are the rule's key and the message."""


def spec_rules(spec: Spec, analysis: Analysis) -> list[Rule]:
    """Return the rules of the spec's `checks`, or raise SpecError for all that name something unknown."""
    rules, problems = [], []
    for position, check in enumerate(spec.checks):
        try:
            rules += _rules(check, analysis)
        except _Unknown as fault:
            problems.append(spec.source.problem(("checks", position, fault.args[0]), fault.args[1]))
    if problems:
        raise SpecError(problems)
    return rules


def scenario_rules(spec: Spec, analysis: Analysis) -> list[Rule]:
    """Return the spec's rules once more for each scenario of --by, less those on the input that it holds."""

    def judged(rule: Rule, place: str, z: float) -> Verdict:
        verdict = rule.judge(z)
        return dataclasses.replace(verdict, rule=verdict.rule + place)

    rules = []
    for value, scenario in analysis.scenarios.items():
        for check in spec.checks:
            if analysis.by not in (*(check.factor or ()), *(check.top or ())):
                rules += [
                    Rule(rule.comparisons, functools.partial(judged, rule, analysis.where(value)))
                    for rule in _rules_or_undecided(check, scenario)
                ]
    missing = [name for name in analysis.unanalysed if name.startswith("the scenario")] if spec.checks else []
    return rules + [_undecided(f"the rules hold in {name}", "it has too few runs") for name in missing]


def _rules_or_undecided(check: Check, scenario: Analysis) -> list[Rule]:
    try:
        return _rules(check, scenario)
    except _Unknown as fault:
        return [_undecided("a rule holds", fault.args[1])]


def _undecided(rule: str, reason: str) -> Rule:
    """Return a rule that cannot be judged."""
    return Rule(0, lambda z: Verdict(rule, UNDECIDED, reason))


def _rules(check: Check, analysis: Analysis) -> list[Rule]:
    if check.event:
        if threshold_key(check.event) not in {threshold_key(chance.threshold) for chance in analysis.thresholds}:
            raise _Unknown("threshold", f"'{check.event}' could not be analysed; see `sensa analyze`")
        return [Rule(1, functools.partial(_judge_chance, check, analysis))]
    by_output = analysis.by_output()
    if check.output in analysis.left_out:
        raise _Unknown("output", f"'{check.output}' is undefined in some runs; to check the others, use --drop-failed")
    if check.output and check.output not in by_output:
        raise _Unknown("output", f"unknown output '{check.output}'; {suggestion(check.output, by_output)}")
    if check.quantile:
        return _quantile_rules(check, check.quantile, analysis)
    events = {chance.threshold for chance in analysis.thresholds}  # a rule reaches these only by their names
    if check.max_width is not None:
        outputs = [check.output] if check.output else [output for output in by_output if output not in events]
        records = _matching(check, check.index, [record for output in outputs for record in by_output[output].values()])
        return [Rule(0, functools.partial(_judge_width, check, analysis, records))]
    rules = []
    headlines = [summary.output for summary in analysis.headline_outputs if summary.output not in events]
    for output in [check.output] if check.output else headlines:
        records = _matching(check, check.index or analysis.ranked_by, list(by_output[output].values()))
        if check.top:
            single = {record.label: record for record in records if record.label in analysis.factors}
            if unknown := [name for name in check.top if name not in single]:
                raise _Unknown("top", f"unknown factor '{unknown[0]}'; {suggestion(unknown[0], single)}")
            if set(check.top) == set(single):
                raise _Unknown("top", "it lists every factor, so it cannot fail; list fewer")
            rules.append(Rule(len(single), functools.partial(_judge_top, check, analysis, single)))
        else:
            rules.append(Rule(1, functools.partial(_judge_bounds, check, analysis, records[0])))
    return rules


def _matching(check: Check, index: str | None, records: list[Index]) -> list[Index]:
    of_index = [record for record in records if not index or record.index.casefold() == index.casefold()]
    if not of_index:
        raise _Unknown(
            "index", f"this study has no index '{index}'; {suggestion(str(index), (r.index for r in records))}"
        )
    found = [record for record in of_index if not check.factor or set(record.factors) == set(check.factor)]
    if not found:
        name = ", ".join(check.factor or ())
        raise _Unknown("factor", f"unknown factor '{name}'; {suggestion(name, (record.label for record in of_index))}")
    return found


def _quantile_rules(check: Check, level: float, analysis: Analysis) -> list[Rule]:
    """Return a rule for each output. A series must keep the bound at each of its points."""
    summaries = [summary for summary in analysis.outputs if not (summary.is_event or summary.aggregate_of)]
    named = [summary for summary in summaries if check.output in (None, summary.output, series_of(summary.output))]
    rules = []
    for summary in named:
        quantile = summary.quantile(level)
        if quantile is None:
            raise _Unknown("quantile", f"this {analysis.method} design is no sample of the inputs; use another method")
        rules.append(Rule(1, functools.partial(_judge_quantile, check, analysis, summary, quantile)))
    if not rules:
        raise _Unknown("quantile", "a threshold has a chance and no quantiles; bound it with threshold")
    return rules


def _judge_chance(check: Check, analysis: Analysis, z: float) -> Verdict:
    wanted = threshold_key(check.event or "")
    (chance,) = (chance for chance in analysis.thresholds if threshold_key(chance.threshold) == wanted)
    verdict = chance_verdict(check, chance, analysis.confidence, z)
    if verdict.status != UNDECIDED:
        return verdict
    if chance.is_uncovered:
        return dataclasses.replace(verdict, remedy=_FIX_MODEL)
    if (command := focus_command(analysis, chance.threshold)) and (chance.from_fit or chance.is_scarce):
        verdict = dataclasses.replace(verdict, remedy=pasteable(f"`{command}` chooses runs to settle it"))
    if chance.chosen_runs:
        return verdict
    interval = Interval.around(chance.probability, *chance.proven, analysis.confidence, z).within(0.0, 1.0)
    return dataclasses.replace(verdict, needed_n=_size_to_decide(check, interval, analysis.n))


def chance_verdict(check: Check, chance: Chance, confidence: float, z: float) -> Verdict:
    """Judge a rule on a chance, whose interval has this confidence and is stretched to `z` standard errors.

    A fit alone can fail a rule. To pass, the rule must also hold for what the runs cannot show.
    """
    rule, limit = _rule_text(check, f"the chance of {chance.threshold}"), limit_of(check)
    likely, proven = (
        Interval.around(chance.probability, *ends, confidence, z).within(0.0, 1.0)
        for ends in ((chance.low, chance.high), chance.proven)
    )
    status = _status(limit, proven)
    if status == UNDECIDED and not chance.is_uncovered and _status(limit, likely) == FAIL:
        status = FAIL
    detail = str(likely)
    if chance.counted is not None:
        detail += f", and {chance.events:,} of {chance.runs:,} runs"
    if status == UNDECIDED and proven != likely:
        cause = "with the region where runs fail" if chance.is_uncovered else "it rests on the fit, and without that"
        detail += f"; {cause} it lies in [{proven.low:.3g}, {proven.high:.3g}]"
    return Verdict(rule, status, detail)


def _judge_quantile(check: Check, analysis: Analysis, summary: OutputSummary, quantile: Quantile, z: float) -> Verdict:
    output = summary.output
    record = Index(output, "quantile", (), quantile.estimate, quantile.low, quantile.high)
    verdict = _judge_bounds(check, analysis, record, z, f"{output}: the {100 * quantile.level:g}% quantile")
    if verdict.status == PASS and _could_fail_where_runs_do(check, analysis, summary, quantile.level):
        return Verdict(verdict.rule, UNDECIDED, f"{verdict.detail}, but only where the model runs", remedy=_FIX_MODEL)
    bounds_the_tail = (check.max if quantile.level > 0.5 else check.min) is not None
    if verdict.status != PASS or not (quantile.rests_on_fit and bounds_the_tail):
        return verdict
    runs = UNSEEN_EVENTS / min(quantile.level, 1 - quantile.level)
    needed = math.ceil(runs / analysis.sampled.block_rows)
    return Verdict(verdict.rule, UNDECIDED, f"{verdict.detail}, but it rests on the fit", max(needed, analysis.n + 1))


def _could_fail_where_runs_do(check: Check, analysis: Analysis, summary: OutputSummary, level: float) -> bool:
    """Return whether a region of failed runs could carry a quantile past its bound.

    It cannot if every run with a result keeps the bound, and the others are too few to fill the tail.
    """
    lost = 1 - summary.n / max(analysis.sampled.tried, 1)
    keeps_bound = limit_of(check).holds(summary.lowest or 0.0, summary.highest or 0.0)
    return bool(analysis.uncovered) and not (keeps_bound and lost < min(level, 1 - level))


def _judge_bounds(check: Check, analysis: Analysis, record: Index, z: float, subject: str = "") -> Verdict:
    rule = _rule_text(check, subject or f"{record.output}: {record.index} of {record.label}")
    interval = Interval.of(record, analysis.confidence, z)
    if interval is None and record.estimate is not None:
        return Verdict(rule, UNDECIDED, f"{record.estimate:.3g}, from too few runs to give it an interval")
    if interval is None and record.index.endswith(SD):
        return Verdict(rule, UNDECIDED, "these runs show no change in the scatter")
    if interval is None:
        return Verdict(rule, FAIL, "it is undefined")
    status = _status(limit_of(check), interval)
    needed = _size_to_decide(check, interval, analysis.n) if status == UNDECIDED else None
    return Verdict(rule, status, str(interval), needed)


def _rule_text(check: Check, subject: str) -> str:
    bounds = {"at least": check.min, "at most": check.max}
    return f"{subject} is " + " and ".join(f"{word} {value:g}" for word, value in bounds.items() if value is not None)


def _status(limit: Limit, interval: Interval) -> str:
    if limit.holds(interval.low, interval.high):
        return PASS
    return FAIL if limit.excludes(interval.low, interval.high) else UNDECIDED


def _size_to_decide(check: Check, interval: Interval, n: int) -> int:
    margin = min(abs(interval.estimate - bound) for bound in (check.min, check.max) if bound is not None)
    return size_to_decide(n, max(interval.below, interval.above), margin)


def _judge_top(check: Check, analysis: Analysis, records: dict[str, Index], z: float) -> Verdict:
    """Judge whether the listed factors lead all others, in any order among themselves."""
    first, top = next(iter(records.values())), check.top or ()
    rule = f"{first.output}: the top by {first.index} {'is' if len(top) == 1 else 'are'} {listing(top, 20)}"
    reaches = {
        name: reach for name, record in records.items() if (reach := Interval.of(record, analysis.confidence, z))
    }
    if len(reaches) < len(records):
        return Verdict(rule, FAIL, "the index is undefined")
    pairs = [(a, b) for a in top for b in reaches if b not in top]

    def against(pair: tuple[str, str]) -> str:
        return " against ".join(f"{name} {reaches[name]}" for name in pair)

    worst = min(pairs, key=lambda pair: reaches[pair[0]].high - reaches[pair[1]].low)
    if reaches[worst[0]].high < reaches[worst[1]].low:
        return Verdict(rule, FAIL, against(worst))
    closest = min(pairs, key=lambda pair: reaches[pair[0]].low - reaches[pair[1]].high)
    a, b = (reaches[name] for name in closest)
    if a.low > b.high:
        return Verdict(rule, PASS, against(closest))
    return Verdict(
        rule, UNDECIDED, against(closest), size_to_decide(analysis.n, a.below + b.above, abs(a.estimate - b.estimate))
    )


def _judge_width(check: Check, analysis: Analysis, records: list[Index], z: float) -> Verdict:
    most = check.max_width or 0.0
    rule = f"{check.output + ': ' if check.output else ''}no interval is wider than {most:g}"
    widest = max(records, key=lambda record: -1 if record.width is None else record.width)
    if widest.width is None:
        return Verdict(rule, FAIL, "every index is undefined")
    detail = f"the widest is {widest.width:.3g}, {widest.index} of {widest.label} for {widest.output}"
    if widest.width <= most:
        return Verdict(rule, PASS, detail)
    return Verdict(rule, FAIL, detail, size_to_decide(analysis.n, widest.width, most))
