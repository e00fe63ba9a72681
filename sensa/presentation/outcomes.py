"""The range of an output and the chance of a threshold, in words."""

from collections.abc import Iterator, Mapping

from sensa.data.analysis import Analysis, OutputSummary
from sensa.data.outcomes import Chance, EventRange
from sensa.presentation.amounts import amounts, chance_text, chance_texts, labelled, odds_text, with_unit
from sensa.presentation.document import Grid
from sensa.text.phrases import counted, listing

FEW_EVENTS = 30


def usual_values(summary: OutputSummary) -> list[float] | None:
    """Return the 5%, 50% and 95% quantiles, if the runs give them."""
    quantiles = [summary.quantile(level) for level in (0.05, 0.5, 0.95)]
    estimates = [quantile.estimate for quantile in quantiles if quantile and quantile.estimate is not None]
    return estimates if len(estimates) == 3 else None


def usual_range(summary: OutputSummary) -> list[str] | None:
    """Return the 5%, 50% and 95% quantiles as text."""
    usual = usual_values(summary)
    return amounts(usual) if usual else None


def range_sentence(analysis: Analysis, summary: OutputSummary) -> str:
    """Say where a single output usually lies."""
    name, unit = summary.output, summary.unit
    lowest, highest = amounts([summary.lowest, summary.highest])
    if lowest == highest:
        return f"{name} is {with_unit(lowest, unit)} in every run."
    if usual := usual_range(summary):
        low, median, high = usual
        span = f"{low} and {with_unit(high, unit)}"
        return f"In 9 cases out of 10, {name} lies between {span}; its median is {with_unit(median, unit)}."
    reason = "A grid's levels miss the tails" if analysis.guide.is_exact else "They are no sample of the inputs"
    return (
        f"In these runs {name} goes from {lowest} to {with_unit(highest, unit)}. {reason}, so they do not say how "
        "likely each value is."
    )


def widest_point(analysis: Analysis, series: str) -> OutputSummary:
    """Return the point at which a series is most uncertain."""

    def width(point: OutputSummary) -> float:
        low, *_, high = usual_values(point) or [point.lowest or 0.0, point.highest or 0.0]
        return high - low

    points = analysis.series[series]
    return max((summary for summary in analysis.outputs if summary.output in points), key=width)


def position_text(point: str) -> str:
    """Return `2.5` for `level[2.5]`. The position may be a date."""
    return point.rpartition("[")[2].removesuffix("]")


def span_title(summaries: list[OutputSummary]) -> str:
    """Return the heading of a column of `span_text`."""
    return "5% to 95%" if any(summary.quantiles for summary in summaries) else "in the runs"


def span_text(summary: OutputSummary) -> str:
    """Return a single output's usual range, or else its extremes."""
    if summary.lowest is None:
        return ""
    low, *_, high = usual_range(summary) or amounts([summary.lowest, summary.highest])
    return low if low == high else f"{low} to {high}"


def quantile_tables(analysis: Analysis, summary: OutputSummary) -> list[Grid]:
    """Return each quantile with its interval, if the output has any and varies."""
    if not summary.quantiles or summary.lowest == summary.highest:
        return []
    rows = []
    for quantile in summary.quantiles:
        estimate, low, high = amounts([quantile.estimate, quantile.low, quantile.high])
        rows.append([f"{100 * quantile.level:g}%", estimate, "" if analysis.guide.is_exact else f"[{low}, {high}]"])
    level = "" if analysis.guide.is_exact else f"{100 * analysis.confidence:g}% interval"
    return [Grid(["quantile", labelled("value", summary.unit), level], rows, "rrr")]


def chance_sentences(analysis: Analysis, chance: Chance, has_indices: bool) -> Iterator[str]:
    """Return the chance, and where the runs are few, what they cannot show."""
    name, level = chance.threshold + " at some point" * chance.at_any_point, f"{100 * analysis.confidence:g}%"
    if analysis.guide.is_exact:
        yield f"On this grid, the chance of {name} is {chance_text(chance.probability)}."
        return
    runs = f"{chance.runs:,} runs"
    if chance.events == 0 and not chance.from_fit:
        yield (
            f"None of the {runs} has {name}. That does not rule it out: with {level} confidence, its chance is "
            f"{bound_text(chance)} ({odds_text(chance.high)})."
        )
    elif chance.events == chance.runs and not chance.from_fit:
        yield (
            f"All {runs} have {name}. That does not make it certain: with {level} confidence, its chance is "
            f"{bound_text(chance)}."
        )
    elif chance.probability in (0, 1):  # by a fit
        yield f"With {level} confidence, the chance of {name} is {bound_text(chance)}."
    else:
        estimate, low, high = chance_texts(chance.probability, chance.low, chance.high)
        yield f"The chance of {name} is {estimate} ({low} to {high}, with {level} confidence)."
    yield from _limits(chance, has_indices)


def bound_text(chance: Chance) -> str:
    """Return the one-sided bound on the chance of an event that never happened, or always did."""
    return f"at most {chance_text(chance.high)}" if chance.probability < 0.5 else f"at least {chance_text(chance.low)}"


def _limits(chance: Chance, has_indices: bool) -> Iterator[str]:
    rarer = min(chance.events, chance.runs - chance.events)
    verb = "met" if rarer == chance.events else "missed"
    seen = f"Only {counted(rarer, 'run')} {verb} it" if rarer else f"No run {verb} it"
    if chance.from_fit:
        if chance.is_scarce:
            yield f"{seen}, so this comes from a fit that reaches beyond the runs. Confirm it with more runs."
    elif not has_indices:
        lack = f"{seen}: too few to tell what drives it" if rarer else "Nor can these runs tell what drives it"
        yield f"{lack}. That takes more runs, or a threshold nearer the usual values."
    elif rarer < FEW_EVENTS:
        yield f"{seen}, so what drives it is known only roughly."


def where_text(found: EventRange, unit: str | None) -> str:
    """Return the part of the input's range, as in `above 3 m`."""
    if found.values is not None:
        return listing(found.values).replace(" and ", " or ") if len(found.values) > 1 else found.values[0]
    low, high = amounts([found.low, found.high, *found.extent])[:2]
    if found.high is None:
        return f"{with_unit(low, unit)} or more"
    if found.low is None:
        return f"{with_unit(high, unit)} or less"
    return with_unit(low if low == high else f"{low} to {high}", unit)


def range_table(chance: Chance, units: Mapping[str, str]) -> Grid:
    """Return where each leading input lies when the event happens."""
    rows = [
        [
            found.input,
            where_text(found, units.get(found.input)),
            f"{found.share_of_events:.0%}",
            chance_text(found.chance_inside),
            chance_text(found.chance_outside),
        ]
        for found in chance.ranges
    ]
    headers = ["input", "range", "of the events", "chance there", "elsewhere"]
    source = "by the fit" if chance.from_fit else f"as counted in the {counted(chance.events, 'run')} that met it"
    return Grid(headers, rows, "llrrr", f"Where {chance.threshold} happens, {source}")
