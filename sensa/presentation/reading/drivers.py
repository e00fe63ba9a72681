"""What drives one output, and how."""

from collections.abc import Iterator

from sensa.advice.conclusions import NOTABLE, Advice, OutputAdvice
from sensa.data.analysis import Analysis, Index
from sensa.data.guide import Guide, Proof
from sensa.presentation.document import number
from sensa.presentation.reading.shares import is_rough, percent, share_text, span
from sensa.spec.schema import SEED_INPUT
from sensa.text.phrases import agree, listing


def driver_sentences(analysis: Analysis, advice: Advice, output: str) -> list[str]:
    """Name the leading factors. One sentence where the runs show nothing."""
    finding, guide = advice.outputs[output], analysis.guide
    if finding is None and list(analysis.factors) == [SEED_INPUT] and analysis.held:
        return [f"No input is uncertain here, so only the model's own randomness moves {output}."]
    if finding is None:
        return [f"{output} does not vary enough for its indices to be defined."]
    subject = f"the {analysis.transform} of {output}" if analysis.transform and not analysis.chance(output) else output
    if finding.is_blank:
        reason = f": the fit explains {explained(finding)} of the variance" if finding.is_fit_poor else ""
        return [f"These runs do not show yet what drives {subject}{reason}."]
    leaders = listing(_with_index(guide, record) for record in finding.drivers)
    if analysis.chance(output):
        sentences = [f"Whether {output} happens depends mostly on {leaders}."]
    else:
        sentences = [text.format(output=subject, leaders=leaders) for text in guide.opening if "{leaders}" in text]
    if finding.hidden:
        names = [_with_index(guide, record) for record in finding.hidden]
        sentences.append(f"{agree(names, 'matters', 'matter')} too, by the part that no other input predicts (ST_ind).")
    if finding.borrowing:
        names = finding.borrowing
        sentences.append(f"{agree(names, 'matters', 'matter')} only through dependence: ST_ind is near 0, ST is not.")
    if finding.is_fit_poor and not analysis.chance(output):
        sentences.append(
            f"The fit is poor: it explains only {explained(finding)} of the variance on held-out runs. The rest could "
            "belong to any factor, so go by the intervals and not by the estimates."
        )
    if finding.noise and not analysis.chance(output):
        sentences.append(f"{listing((oddity.text for oddity in finding.noise), 3)}, which sampling noise explains.")
    return sentences


def fit_sentences(advice: Advice) -> list[str]:
    """Say how much the fits explain. A poor one has a sentence of its own, beside its output."""
    poorest = advice.poorest_fit
    if poorest is None or poorest.is_fit_poor:
        return []
    scope = f"of {poorest.output}, and more of the other outputs', " if len(advice.asked) > 1 else ""
    return [f"The fit explains {explained(poorest)} of the variance {scope}on held-out runs."]


def explained(advice: OutputAdvice) -> str:
    """Return the share of the variance that the fit explains, never 100% by rounding."""
    missed = advice.unexplained or 0.0
    if missed < 0.001:
        return "over 99.9%"
    if missed > 0.995:
        return "none"
    return f"{1 - missed:.1%}" if missed < 0.05 else percent(1 - missed)


def _with_index(guide: Guide, record: Index) -> str:
    value = number(record.estimate, is_share=False) if guide.has_units else share_text(record)
    return f"{record.label} ({value})" if value else record.label


def detail_sentences(analysis: Analysis, advice: Advice, finding: OutputAdvice) -> Iterator[str]:
    """Return how the factors act, and what in the table could puzzle a reader."""
    guide = analysis.guide
    if finding is next(found for found in advice.outputs.values() if found and not found.is_blank):
        yield from (text.format(output=finding.output) for text in guide.opening if "{leaders}" not in text)
    if finding.faint:
        yield (
            f"{agree(finding.faint, 'has', 'have')} an effect too: {guide.ranked_by} cannot show it in so few runs, "
            "but another index is well above its noise floor."
        )
    if finding.small and guide.idle and guide.idle.proof is Proof.FLOOR:
        yield f"{listing(finding.small)} cannot be told from a dummy input."
    if not analysis.chance(finding.output):  # an indicator is full of interactions, whatever the model
        yield from _shape(finding)
    if finding.ties:
        pairs = [f"{above} = {below}" for above, below in finding.ties]
        yield f"These runs cannot order {listing(pairs, 4)} (ranks marked = are ties)."


def _shape(advice: OutputAdvice) -> Iterator[str]:
    share = advice.interactions
    if advice.is_additive:
        yield f"The model is nearly additive: interactions hold under {NOTABLE:.0%} of the variance."
    elif share and share.estimate is not None and share_text(share):
        limits = f" ({span(share)})" if span(share) and not is_rough(share) else ""
        yield f"Interactions hold {share_text(share)} of the variance{limits}."
    if advice.interacting:
        yield f"{agree(advice.interacting, 'acts', 'act')} mostly through interactions."
    if advice.curved:
        subject = agree(advice.curved, "acts", "act")
        yield f"{subject} non-linearly or through interactions: sigma is over half of mu_star."
