"""How far to trust the runs, and what to do next."""

from sensa.advice.conclusions import NARROW, Advice, NextStep, OutputAdvice, Step
from sensa.data.analysis import Analysis, OutputSummary
from sensa.data.guide import Proof
from sensa.presentation.reading.drivers import explained
from sensa.presentation.reading.shares import percent

_VERDICTS = {
    Step.ENOUGH: "is enough",
    Step.SCREENED: "is enough to screen, not to rank closely",
    Step.UNPROVEN: "gives narrow intervals, but one of [0, 0] is no proof",
    Step.FRAGILE: "gives narrow intervals, but they rest on too few runs to be trusted",
    Step.ROUGH: "gives only a rough picture",
}
_TRUST = {
    Step.EXACT: "The numbers are exact for the grid of values that was run.",
    Step.ENOUGH: "The runs are enough to rank the inputs and to measure their shares.",
    Step.SCREENED: "The runs sort the inputs into those that matter and the rest. They do not rank them closely.",
    Step.UNPROVEN: "The shares look precise, but so few runs could have missed a rare, large effect.",
    Step.FRAGILE: "The shares look precise, but they rest on a few runs and may move as more come in.",
    Step.ROUGH: "The runs give only a rough picture{of}: go by the ranges, and not by single numbers.",
    Step.BLANK: "The runs are too few to conclude anything{of}.",
}


def precision_sentence(analysis: Analysis, advice: OutputAdvice) -> str:
    """Return whether the runs are enough for one output, with its widest interval."""
    step, widest = advice.next_step.step, advice.next_step.widest
    if step is Step.EXACT:
        return "The indices are exact for this grid."
    if analysis.guide.has_units:
        size = f"{percent(widest) + ' of' if widest < 1 else 'wider than'} the largest {analysis.ranked_by}"
    else:
        size = "under 0.001" if widest < 1e-3 else f"{widest:.3f}" if widest < 1 else "wider than 0 to 1"
    n = _summary(analysis, advice.output).n or analysis.n
    verdict = _VERDICTS[step] + (" for all but rare regimes" if step is Step.ENOUGH and advice.unseen else "")
    return f"N = {n:,} {verdict}. The widest interval is {size}."


def trust_sentences(analysis: Analysis, advice: Advice) -> list[str]:
    """Return how far to trust the whole study, without the names of indices."""
    worst = advice.least_settled
    if worst is None:
        return ["No output varies enough in these runs to conclude anything."]
    sentences = [_TRUST[worst.next_step.step].format(of=f" about {worst.output}" * (len(advice.outputs) > 1))]
    fitted = [finding for finding in advice.outputs.values() if finding and finding.unexplained is not None]
    if fitted:
        poorest = max(fitted, key=lambda finding: finding.unexplained or 0)
        sentences.append(
            f"The shares come from a {'poor ' * poorest.is_fit_poor}fit to the runs, which explains "
            f"{explained(poorest)} of the variance of {poorest.output} on runs that it has not seen."
        )
    return sentences


def next_step_sentences(analysis: Analysis, advice: Advice, only_if_needed: bool = False) -> list[str]:
    """Return the one next step for the whole study. With `only_if_needed`, none where the runs are enough."""
    worst = advice.least_settled
    if worst is None:
        return ["Check that the inputs reach the model, and that it prints enough digits."]
    step = worst.next_step
    if step.step is Step.SCREENED:
        keep = "" if advice.fixable else " --keep K"
        return [f"Next, `sensa reduce{keep}` writes a study that measures the shares of the leading factors."]
    if step.step not in (Step.EXACT, Step.ENOUGH):
        return [_more_runs(analysis, step) if step.n else _other_way(analysis, worst)]
    if only_if_needed:
        return []
    reducing = " `sensa reduce` writes the spec with fewer inputs." * bool(advice.fixable)
    return [f"No more runs are needed. Knowing {advice.ranking[0]} better is likely to help most.{reducing}"]


def _more_runs(analysis: Analysis, step: NextStep) -> str:
    guide = analysis.guide
    if step.step in (Step.UNPROVEN, Step.FRAGILE):
        gain = "would show whether the result holds"
    elif guide.is_fitted:
        gain = "should improve the fit"
    elif guide.has_units:
        gain = "would sharpen the ranking"
    else:
        gain = f"should bring every interval under {NARROW:g}"
    is_sampled = (step.n or 0) <= analysis.sampled.blocks
    command = (
        "`sensa run` makes those that are missing"
        if is_sampled
        else f"`sensa sample --extend -n {step.n}` keeps those made"
    )
    return f"Next, {step.runs:,} runs in all {gain}{f': {command}' * analysis.sampled.can_extend}."


def _other_way(analysis: Analysis, advice: OutputAdvice) -> str:
    """For when narrow intervals would take more runs than can be asked for."""
    rule, output = analysis.guide.idle, advice.output
    if advice.next_step.least_width >= NARROW:
        return (
            "More runs would not settle the totals, as a fit cannot tell whether the model's noise interacts with an "
            "input. Next, use the method `sobol`, or have the model average its noise away."
        )
    if _summary(analysis, output).support.is_dominated:
        return (
            f"No method will be precise soon, as {output} hangs on rare extremes. Next, ask about its usual values "
            "with `--transform rank`, or about the extremes with `--threshold`."
        )
    if rule and rule.proof is Proof.FLOOR:
        option = "--estimator" if analysis.sampled.can_extend else "--method"
        return f"Next, try `{option} surrogate`: a fit gets more from so few runs, and gives total indices too."
    return (
        "Narrow intervals would take many times the runs of this design. Next, try `--estimator surrogate` on the "
        "same runs. For new ones, the method `surrogate` needs far fewer."
    )


def _summary(analysis: Analysis, output: str) -> OutputSummary:
    return next(summary for summary in analysis.outputs if summary.output == output)
