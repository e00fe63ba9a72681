"""What the conditions of --given say about the inputs."""

from sensa.data.analysis import Analysis
from sensa.data.answers import Given, NarrowedInput
from sensa.data.outcomes import Quantile
from sensa.presentation.amounts import amounts, chance_texts, labelled
from sensa.presentation.document import Block, Grid, Heading, Paragraph
from sensa.presentation.ranking import split_at_top
from sensa.text.phrases import agree, listing

_BARELY = 0.1  # an input that narrows by less is only named, unless all are asked for
_MOST_CATEGORIES = 3


def given_blocks(analysis: Analysis, top: int | None, verbose: bool) -> list[Block]:
    """Say how much of the inputs' distribution agrees with the conditions, and how each input narrows."""
    given = analysis.given
    if given is None:
        return []
    estimate, low, high = chance_texts(given.probability, given.low, given.high)
    blocks: list[Block] = [
        Heading(f"Given {listing(given.conditions)}"),
        Paragraph(f"Of all cases, {estimate} agree with this ({low} to {high}). The results are for those alone."),
    ]
    ranked = by_narrowing(given)
    shown, _ = split_at_top([narrowed for narrowed in ranked if verbose or _change(narrowed) >= _BARELY], top)
    if shown:
        rows = [[labelled(one.input, analysis.units.get(one.input)), *_before_and_after(one)] for one in shown]
        levels = next((one.quantiles for one in shown if one.quantiles), None)
        title = f"From the {100 * levels[0].level:g}% to the {100 * levels[-1].level:g}% quantile" if levels else ""
        blocks.append(Grid(["input", "before", "given"], rows, "lll", title))
    if rest := [narrowed.input for narrowed in ranked[len(shown) :]]:
        is_unchanged = _change(ranked[len(shown)]) < _BARELY
        words = agree(rest, "hardly changes", "hardly change") if is_unchanged else agree(rest, "changes", "change")
        blocks.append(Paragraph(f"{words}{'' if is_unchanged else ' less'}."))
    return blocks


def by_narrowing(given: Given) -> list[NarrowedInput]:
    """Return the inputs, with those that the conditions change most first."""
    return sorted(given.inputs, key=_change, reverse=True)


def ends_of(quantiles: list[Quantile]) -> tuple[float, float]:
    """Return the lowest and the highest of some quantiles."""
    estimates = [quantile.estimate or 0.0 for quantile in quantiles]
    return min(estimates), max(estimates)


def _change(narrowed: NarrowedInput) -> float:
    """Return how far the quantiles move in all, as a share of the range before, or how far the shares move."""
    if not narrowed.quantiles:
        return sum(abs(share.estimate - narrowed.prior_shares[name]) for name, share in narrowed.shares.items())
    low, high = ends_of(narrowed.prior_quantiles)
    pairs = zip(narrowed.quantiles, narrowed.prior_quantiles, strict=True)
    return sum(abs((after.estimate or 0) - (before.estimate or 0)) for after, before in pairs) / (high - low or 1.0)


def _before_and_after(narrowed: NarrowedInput) -> list[str]:
    if narrowed.quantiles:
        before, after = ends_of(narrowed.prior_quantiles), ends_of(narrowed.quantiles)
        return [" to ".join(dict.fromkeys(amounts(ends))) for ends in (before, after)]
    shares = {name: share.estimate for name, share in narrowed.shares.items()}
    likeliest = sorted(shares, key=lambda name: -shares[name])[:_MOST_CATEGORIES]
    return [", ".join(f"{name} {of[name]:.0%}" for name in likeliest) for of in (narrowed.prior_shares, shares)]
