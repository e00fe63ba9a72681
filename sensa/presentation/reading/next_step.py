"""What to do next."""

from sensa.advice.conclusions import NARROW, Advice, ChanceAdvice, ChanceState, NextStep, OutputAdvice, Step
from sensa.advice.focusing import focus_command
from sensa.advice.sizes import AFFORDABLE
from sensa.data.analysis import Analysis
from sensa.data.guide import Proof
from sensa.methods.common.recommended import FITTED
from sensa.presentation.reading.measuring import measuring_sentences
from sensa.text.commands import pasteable
from sensa.text.phrases import listing

_FIX_THE_MODEL = "Next, make the model run where it now fails, or narrow the inputs' ranges to where it works."
_PURPOSES = {
    ChanceState.UNCONFIRMED: "confirm the chance of",
    ChanceState.UNDECIDED: "decide the rule on",
    ChanceState.CHOICE_OPEN: "show more surely which choices keep the rule on",
    ChanceState.ROUGH: "narrow the chance of",
}


def next_step_sentences(analysis: Analysis, advice: Advice) -> list[str]:
    """Return the next step for the whole study: whether to make more runs, and what to measure."""
    runs, measuring = run_sentences(analysis, advice, only_if_needed=False), measuring_sentences(analysis, advice)
    return [*runs, *measuring] if advice.unsettled_chance or not advice.chances else [*measuring, *runs]


def run_sentences(analysis: Analysis, advice: Advice, only_if_needed: bool) -> list[str]:
    """Say which runs the user's question still needs. With `only_if_needed`, be silent if its indices are narrow."""
    return [pasteable(sentence) for sentence in _run_sentences(analysis, advice, only_if_needed)]


def _run_sentences(analysis: Analysis, advice: Advice, only_if_needed: bool) -> list[str]:
    is_flat = all(summary.lowest == summary.highest for summary in analysis.outputs)
    if advice.least_precise is None and (is_flat or not advice.chances):
        return ["Check that the inputs reach the model, and that it prints enough digits."]
    if unsettled := advice.unsettled_chance:
        return [*_rules(advice), _to_settle(analysis, unsettled)]
    worst = advice.least_settled or _too_few_for_any_answer(analysis, advice)
    if worst and worst.next_step.step not in (Step.EXACT, Step.ENOUGH):
        purpose = f" for {worst.output}" if advice.chances else ""
        return [*_rules(advice), _to_sharpen(analysis, advice, worst, purpose)]
    is_rough = advice.least_precise and advice.least_precise.next_step.step not in (Step.EXACT, Step.ENOUGH)
    if analysis.guide.is_exact or (not is_rough and advice.least_precise and not _has_chosen_runs(analysis)):
        enough = [] if only_if_needed else ["No more runs are needed."]
    else:
        names = listing((chance.threshold for chance in advice.chances), 3)
        question = f"the chance of {names}" if names else "the rules"
        if advice.chances and all(analysis.question.limits.get(chance.threshold) for chance in advice.chances):
            question = "the choice" if analysis.choices else "that"
        enough = [f"No more runs are needed for {question}."]
    can_reduce = bool(advice.fixable) and _has_spec(analysis) and not only_if_needed
    return [*_rules(advice), *enough, *["`sensa reduce` writes the spec with fewer inputs."] * can_reduce]


def _too_few_for_any_answer(analysis: Analysis, advice: Advice) -> OutputAdvice | None:
    """Return the output whose fit has so few runs that no interval from it is reliable, not even that of a chance."""
    worst = advice.least_precise
    is_fitted = any(chance.from_fit and not chance.chosen_runs for chance in analysis.thresholds)
    return worst if worst and worst.next_step.step is Step.FRAGILE and is_fitted else None


def _rules(advice: Advice) -> list[str]:
    """Say which rules on chances are decided."""
    sentences = []
    for state, verb in ((ChanceState.FAILS, "fail"), (ChanceState.HOLDS, "hold")):
        if names := [chance.threshold for chance in advice.chances if chance.state is state]:
            plural = len(names) > 1
            sentences.append(f"The rule{'s' * plural} on {listing(names, 3)} {verb}{'s' * (not plural)}.")
    return sentences


def _has_chosen_runs(analysis: Analysis) -> bool:
    return any(chance.chosen_runs for chance in analysis.thresholds)


def _has_spec(analysis: Analysis) -> bool:
    return analysis.sampled.can_extend or analysis.guide.is_exact


def _to_settle(analysis: Analysis, chance: ChanceAdvice) -> str:
    if chance.state is ChanceState.UNCOVERED:
        return _FIX_THE_MODEL
    purpose = f"{_PURPOSES[chance.state]} {chance.threshold}"
    if chance.n:
        return _growing(analysis, chance.n, f"would help to {purpose}")
    found = analysis.chance(chance.threshold)
    has_one_output = len(analysis.question.outputs_behind.get(chance.threshold, ())) == 1
    if found and has_one_output and not (found.is_scarce or analysis.guide.is_fitted or found.from_fit):
        option = "--estimator" if analysis.sampled.can_extend else "--method"
        return f"Next, try `{option} {FITTED}`: a fit to the same runs should {purpose}."
    if command := focus_command(analysis, chance.threshold):
        return f"Next, `{command}` chooses new runs to {purpose}."
    return f"It would take over {AFFORDABLE} times the runs to {purpose}."


def _to_sharpen(analysis: Analysis, advice: Advice, worst: OutputAdvice, purpose: str) -> str:
    step = worst.next_step
    if step.step is Step.UNCOVERED:
        return _FIX_THE_MODEL
    if step.step is not Step.SCREENED:
        return _growing(analysis, step.n, _gain(analysis, step) + purpose) if step.n else _other_way(analysis, worst)
    leaders = {record.label for finding in advice.outputs.values() if finding for record in finding.drivers}
    keep = "" if advice.fixable else f" --keep {len(leaders)}"
    return f"Next, `sensa reduce{keep}` writes a study that measures the shares of the leading factors."


def _gain(analysis: Analysis, step: NextStep) -> str:
    if step.step in (Step.UNPROVEN, Step.FRAGILE):
        return "would show whether the result holds"
    if analysis.guide.is_fitted:
        return "should improve the fit"
    return "would sharpen the ranking" if analysis.guide.has_units else f"should bring every interval under {NARROW:g}"


def _growing(analysis: Analysis, n: int, gain: str) -> str:
    sampled = analysis.sampled
    if not sampled.can_extend:
        command = ""
    elif n <= sampled.blocks:
        command = ": `sensa run` makes those that are missing"
    else:
        command = f": `sensa sample --extend -n {n}` keeps those made"
    runs = "sampled runs" if analysis.chosen_runs else "runs in all"
    return f"Next, {n * sampled.block_rows:,} {runs} {gain}{command}."


def _other_way(analysis: Analysis, advice: OutputAdvice) -> str:
    """For when narrow intervals would take more runs than can be asked for."""
    rule, output = analysis.guide.idle, advice.output
    if any(summary.support.is_dominated for summary in analysis.outputs if summary.output == output):
        return (
            f"No method will be precise soon, as {output} hangs on rare extremes. Next, ask about its usual values "
            "with `--transform rank`, or about the extremes with `--threshold`."
        )
    if rule and rule.proof is Proof.FLOOR:
        if any(warning.code == "dependent-columns" for warning in analysis.warnings):
            return "Next, add runs in which the inputs vary independently: these cannot tell their effects apart."
        option = "--estimator" if analysis.sampled.can_extend else "--method"
        return f"Next, try `{option} surrogate`: a fit gets more from so few runs, and gives total indices too."
    return (
        "Narrow intervals would take many times the runs of this design. Next, try `--estimator surrogate` on the "
        "same runs. For new ones, the method `surrogate` needs far fewer."
    )
