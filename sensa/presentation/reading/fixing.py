"""What can be fixed, for which outputs, and what the runs could have missed."""

from collections.abc import Iterator

from sensa.advice.conclusions import NOTABLE, Advice, Caveat, Fixing, Loss
from sensa.advice.losses import largest_losses
from sensa.advice.sizes import blind_spot
from sensa.data.analysis import Analysis, Index
from sensa.data.guide import Guide, IdleRule, Proof
from sensa.presentation.amounts import odds_text
from sensa.presentation.reading.shares import percent, share_text, span
from sensa.text.commands import pasteable
from sensa.text.phrases import agree, listing

_MOST_EXCEPTIONS = 4
_CAVEATS = {
    Caveat.FEW_TRIES: "so few runs cannot prove it",
    Caveat.FIXED_STEP: (
        "this design tries only a few evenly spaced values, and a periodic or symmetric effect can fall between "
        "them. `sensa reduce --confirm` writes the study that settles it"
    ),
    Caveat.JUMPS: "the results jump, and these runs are too few to tell all that sets a jump off",
    Caveat.DWARFED: "only beside a jump by orders of magnitude. `--transform log` looks past it",
    Caveat.FAILURES: "runs fail in a part of that range, where the effect is unknown",
    Caveat.UNJUDGED: "one output varies too seldom to show what it depends on",
    Caveat.UNCONFIRMED: "that may not hold in a tail that the runs have hardly reached",
    Caveat.TOGETHER: f"together with the other small factors that could leave out over {NOTABLE:.0%} of the variance",
}


def fixing_sentences(analysis: Analysis, advice: Advice) -> list[str]:
    """About all outputs together. "Can be fixed" is said of `advice.fixable`, and of nothing else."""
    guide, fixing = analysis.guide, advice.fixing
    if guide.idle is None or guide.idle.proof is Proof.FLOOR or not advice.ranking:
        return list(guide.closing)
    exceptions = exception_sentences(advice)
    if fixing.fixable:
        claim = _claim(analysis, guide.idle, advice)
    elif exceptions:
        claim = f"Nothing is safe to fix: {exceptions.pop(0)}"
    else:
        claim = f"Nothing is safe to fix: no factor is surely below {_limit(guide, guide.idle)}."
    shows_a_zero = any(finding.unseen for finding in advice.outputs.values() if finding)
    limits = _limits(analysis, fixing) if fixing.fixable or shows_a_zero else ()
    return [claim, *exceptions, *limits, *guide.closing]


def exception_sentences(advice: Advice) -> list[str]:
    """Return why factors that look small, for some outputs or all, are not among the fixable."""
    caveats = [
        f"{agree(names, 'seems', 'seem')} to matter little, but {pasteable(_CAVEATS[caveat])}."
        for caveat, names in advice.fixing.unproven.items()
    ]
    return [*_needed_elsewhere(advice.fixing), *caveats]


def _limit(guide: Guide, rule: IdleRule) -> str:
    return f"{rule.below:.0%} of the {'largest effect' if guide.has_units else 'variance'}"


def _claim(analysis: Analysis, rule: IdleRule, advice: Advice) -> str:
    fixing, guide = advice.fixing, analysis.guide
    verb = "can probably be fixed" if rule.proof is Proof.HINT else "can be fixed"
    scope = " for every output" if sum(map(bool, advice.outputs.values())) > 1 else ""
    if analysis.transform:
        scope += f", on the {analysis.transform} scale"
    if fixing.unseen == fixing.fixable and not guide.is_fitted:
        reason = f"no effect was seen in {fixing.tries:,} tries"
    elif rule.proof is Proof.BOUND:
        reason = f"that leaves out at most {percent(max(fixing.loss, 0.001))} of the variance"
    else:
        reason = f"{'it' if len(fixing.fixable) == 1 else 'each'} is below {_limit(guide, rule)}"
    return f"{listing(fixing.fixable, 20)} {verb}{scope}: {reason}."


def blind_spot_sentences(analysis: Analysis, fixing: Fixing) -> list[str]:
    """Say what no number from these runs covers: a regime that none of them met, and a region where they fail."""
    regime = missed_regime(analysis, fixing)
    return [f"These runs {regime}."] * bool(regime) + region_sentences(analysis)


def missed_regime(analysis: Analysis, fixing: Fixing) -> str | None:
    """Return what the runs could have missed, to follow "these runs". None for a grid, or for next to no runs."""
    if analysis.guide.is_exact or fixing.tries <= 3:
        return None
    return f"could have missed a regime rarer than about {odds_text(blind_spot(fixing.tries))} cases"


def region_sentences(analysis: Analysis) -> list[str]:
    """Name the regions where runs fail, if there are any."""
    regions = listing(region["where"] for region in analysis.uncovered)
    return [f"The runs do not cover {regions}, where they fail."] if regions else []


def _limits(analysis: Analysis, fixing: Fixing) -> Iterator[str]:
    """Say what the claim does not cover."""
    if analysis.guide.is_exact:
        yield "That holds on this grid, which shows nothing of values between or beyond its levels."
    yield from blind_spot_sentences(analysis, fixing)
    if fixing.not_covered:
        yield f"This advice does not cover {listing(fixing.not_covered, 4)}, for which there are no indices here."


def _needed_elsewhere(fixing: Fixing) -> Iterator[str]:
    by_outputs: dict[str, list[str]] = {}
    for name, outputs in fixing.needed_for.items():
        by_outputs.setdefault(listing(outputs, 3), []).append(name)
    groups = list(by_outputs.items())
    for needing, names in groups[:_MOST_EXCEPTIONS]:
        verdict = "not safe to fix" if fixing.fixable else "may matter"  # the latter follows "Nothing is safe"
        yield f"{agree(names, 'is', 'are')} negligible elsewhere, but {verdict} for {needing}."
    if others := [name for _, names in groups[_MOST_EXCEPTIONS:] for name in names]:
        yield f"The same holds for {listing(others)}."


def cost_sentences(analysis: Analysis, advice: Advice, fixed: list[str]) -> list[str]:
    """Say what it costs to fix those of these factors that the advice would keep, the dearest first."""
    losses = [loss for loss in largest_losses(analysis, fixed) if not set(loss.factors) <= set(advice.fixable)]
    if not losses:
        return []
    costs = listing((_cost(analysis.guide, loss) for loss in losses), 6)
    return [f"These runs do not show it safe to fix {costs}. `sensa reduce --confirm` can measure the loss."]


def _cost(guide: Guide, loss: Loss) -> str:
    names = listing(loss.factors) + " together" * (len(loss.factors) > 1)
    if guide.has_units:
        return f"{names} ({percent(loss.estimate)} of the largest effect on {loss.output})"
    record = Index(loss.output, guide.ranked_by, loss.factors, loss.estimate, loss.low, loss.high)
    share = span(record) if loss.is_bound else share_text(record)
    return f"{names} ({share or 'up to all'} of the variance of {loss.output})"
