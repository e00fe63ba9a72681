"""How far to trust the runs."""

from sensa.advice.conclusions import Advice, OutputAdvice, Step
from sensa.data.analysis import Analysis
from sensa.presentation.reading.drivers import explained
from sensa.presentation.reading.fixing import blind_spot_sentences, missed_regime, region_sentences
from sensa.presentation.reading.noise import share_sentence
from sensa.presentation.reading.shares import percent

_VERDICTS = {
    Step.ENOUGH: "is enough",
    Step.SCREENED: "is enough to screen, not to rank closely",
    Step.UNPROVEN: "gives narrow intervals",
    Step.FRAGILE: "gives narrow intervals, but they rest on too few runs to be trusted",
    Step.ROUGH: "gives only a rough picture{of}",
}
_TRUST = {
    Step.EXACT: "The numbers are exact for the grid of values that was run.",
    Step.ENOUGH: "The runs are enough to rank the inputs and to measure their shares.",
    Step.SCREENED: "The runs sort the inputs into those that matter and the rest. They do not rank them closely.",
    Step.UNCOVERED: "The shares hold only where the model runs.",
    Step.UNPROVEN: "The shares look precise, but so few runs could have missed a rare, large effect.",
    Step.FRAGILE: "The shares look precise, but they rest on a few runs and may move as more come in.",
    Step.ROUGH: "The runs give only a rough picture{of}: go by the ranges, and not by single numbers.",
    Step.BLANK: "The runs are too few to conclude anything{of}.",
}


def precision_sentences(analysis: Analysis, advice: Advice, with_width: bool) -> list[str]:
    """Say whether the runs are enough for the least precise of the outputs asked about, and what they could miss."""
    worst = advice.least_precise
    if worst is None or worst.is_blank:
        return []
    step = worst.next_step.step
    if step is Step.EXACT:
        return ["The indices are exact for this grid."]
    summary = next(summary for summary in analysis.outputs if summary.output == worst.output)
    n = summary.n or analysis.n
    if summary.runs > n * analysis.sampled.block_rows or _is_focused(analysis, worst.output):
        return []  # it rests on chosen runs too, and the sentence on its chance says how far those searched
    regime, region = missed_regime(analysis, advice.fixing), region_sentences(analysis)
    if step is Step.UNCOVERED:
        verdict, region = region[0].removesuffix(".") + ", so the indices hold only for the rest", []
    else:
        verdict = f"N = {n:,} {_VERDICTS[step].format(of=_of(advice, worst, 'of what drives'))}"
    if regime and (advice.fixable or worst.unseen or step is not Step.ROUGH):
        verdict += f", but these runs {regime}" if step in (Step.ENOUGH, Step.UNPROVEN) else f". These runs {regime}"
    return [
        f"{verdict}.",
        *(width_sentences(analysis, worst, _of(advice, worst, "for")) if with_width else []),
        *region,
    ]


def width_sentences(analysis: Analysis, finding: OutputAdvice, of: str = "") -> list[str]:
    """Give the width of an output's widest interval, unless there is none or it rules nothing out."""
    widest = finding.next_step.widest
    if finding.next_step.step is Step.EXACT or widest >= 1:
        return []
    if analysis.guide.has_units:
        return [f"The widest interval{of} is {percent(widest)} of the largest {analysis.ranked_by}."]
    return [f"The widest interval{of} is {'under 0.001' if widest < 1e-3 else f'{widest:.3f}'}."]


def trust_sentences(analysis: Analysis, advice: Advice) -> list[str]:
    """Say how far to trust the whole study, without the names of indices."""
    worst = advice.least_precise
    if worst is None:
        return ["No output varies enough in these runs to conclude anything."]
    step = worst.next_step.step
    sentences = [_TRUST[step].format(of=_of(advice, worst, "about"))]
    if step in (Step.ENOUGH, Step.SCREENED, Step.UNCOVERED):
        sentences += blind_spot_sentences(analysis, advice.fixing)
    if poorest := advice.poorest_fit:
        sentences.append(
            f"The shares come from a {'poor ' * poorest.is_fit_poor}fit to the runs, which explains "
            f"{explained(poorest)} of the variance of {poorest.output} on runs that it has not seen."
        )
    noisy = [
        summary
        for summary in analysis.outputs
        if summary.noise and summary.noise_share and summary.output in advice.asked
    ]
    if noisiest := max(
        noisy, key=lambda summary: summary.noise_share.estimate if summary.noise_share else 0, default=None
    ):
        sentences.append(f"{noisiest.output} also varies at random. {share_sentence(noisiest)}")
    return sentences


def _is_focused(analysis: Analysis, output: str) -> bool:
    chance = analysis.chance(output)
    return bool(chance and chance.chosen_runs)


def _of(advice: Advice, worst: OutputAdvice, preposition: str) -> str:
    return f" {preposition} {worst.output}" if len(advice.outputs) > 1 else ""
