"""The range of an output and the chance of a threshold, in words."""

from collections.abc import Iterator, Mapping

from sensa.data.analysis import Analysis, OutputSummary
from sensa.data.outcomes import Chance, EventRange
from sensa.presentation.amounts import amount, amounts, chance_text, chance_texts, labelled, odds_text, with_unit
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
    """Tabulate each quantile with its interval, and the runs' own beside a fit's. Empty for a constant output."""
    if not summary.quantiles or summary.lowest == summary.highest:
        return []
    of_runs = {found.level: found.estimate for found in summary.in_runs.quantiles} if summary.in_runs else {}
    rows = []
    for quantile in summary.quantiles:
        estimate, low, high, seen = amounts(
            [quantile.estimate, quantile.low, quantile.high, of_runs.get(quantile.level)]
        )
        interval = "" if analysis.guide.is_exact else f"[{low}, {high}]"
        rows.append([f"{100 * quantile.level:g}%", estimate, interval, *[seen] * bool(of_runs)])
    if summary.in_runs and of_runs and not analysis.transform:
        for name, *values in (("mean", summary.mean, summary.in_runs.mean), ("sd", summary.sd, summary.in_runs.sd)):
            rows.append([name, amount(values[0], 4), "", amount(values[1], 4)])
    level = "" if analysis.guide.is_exact else f"{100 * analysis.confidence:g}% interval"
    headers = ["quantile", labelled("value", summary.unit), level, *["in the runs"] * bool(of_runs)]
    return [Grid(headers, rows, "r" * len(headers))]


def chance_sentences(analysis: Analysis, chance: Chance, has_indices: bool) -> Iterator[str]:
    """Give the chance, the runs behind it, and what they cannot show."""
    name, level = chance.threshold + " at some point" * chance.at_any_point, f"{100 * analysis.confidence:g}%"
    runs, source = f"{chance.runs:,} runs", "By the fit, the" if chance.rests_on_fit else "The"
    if analysis.guide.is_exact:
        yield f"On this grid, the chance of {name} is {chance_text(chance.probability)}."
        return
    if chance.low == chance.high:
        yield f"The chance of {name} is {chance_text(chance.probability)}, by the output's declared bounds."
        return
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
        yield f"{source} chance of {name} is {bound_text(chance)}."
    else:
        estimate, low, high = chance_texts(chance.probability, chance.low, chance.high)
        yield f"{source} chance of {name} is {estimate} ({low} to {high}, with {level} confidence)."
    yield from evidence_sentences(chance) if chance.from_fit else _limits_of_a_count(chance, has_indices)


def bound_text(chance: Chance) -> str:
    """Return the one-sided bound on the chance of an event that never happened, or always did."""
    return f"at most {chance_text(chance.high)}" if chance.probability < 0.5 else f"at least {chance_text(chance.low)}"


def evidence_sentences(chance: Chance) -> list[str]:
    """Say which runs stand behind a fitted chance, and whether they confirm it."""
    seen = (
        f"{chance.events:,} of the {chance.runs:,} runs met it"
        if chance.events
        else f"None of the {chance.runs:,} runs met it"
    )
    if chance.chosen_runs:
        searched = (
            f" The tails were searched down to a chance of {amount(chance.searched_to, 1)}."
            if chance.searched_to
            else ""
        )
        if searched and not chance.events:
            searched = f"{searched[:-1]}, but a small isolated region could still be missed."
        sentences = [f"{seen}; {chance.chosen_runs:,} of the runs were chosen to settle it.{searched}"]
        return sentences + ["The runs do not confirm it yet."] * chance.rests_on_fit
    if chance.is_uncovered:
        allowance = f"With the region where runs fail, it could be {_worst_case(chance)}."
        return [allowance] if chance.counted is None else [f"{seen}. {allowance}"]
    if not chance.rests_on_fit:
        return [] if chance.counted is None else [f"{seen}."]
    sentence = "No runs confirm that." if chance.counted is None else f"{seen}, so it is unconfirmed."
    is_wider = chance.proven[1] > chance.high if chance.probability < 0.5 else chance.proven[0] < chance.low
    return [sentence + f" A regime that no run met could make it {_worst_case(chance)}." * is_wider]


def _worst_case(chance: Chance) -> str:
    low, high = chance.proven
    return f"as high as {chance_text(high)}" if chance.probability < 0.5 else f"as low as {chance_text(low)}"


def _limits_of_a_count(chance: Chance, has_indices: bool) -> Iterator[str]:
    rarer = min(chance.events, chance.runs - chance.events)
    seen = f"Only {counted(rarer, 'run')} {'met' if rarer == chance.events else 'missed'} it"
    if not has_indices:
        lack = f"{seen}: too few to tell what drives it" if rarer else "Nor can these runs tell what drives it"
        yield f"{lack}. That takes more runs, or a threshold nearer the usual values."
    elif rarer < FEW_EVENTS:
        yield f"{seen}, so what drives it is known only roughly."


def where_sentences(analysis: Analysis, chance: Chance) -> list[str]:
    """Say in which part of one input's range a threshold is mostly met, where enough events show that."""
    if not chance.ranges or (chance.events < FEW_EVENTS and not chance.from_fit):
        return []
    found = max(chance.ranges, key=lambda part: part.chance_inside)
    place = f"{found.input} is {where_text(found, analysis.units.get(found.input))}"
    inside, outside = chance_text(found.chance_inside), chance_text(found.chance_outside)
    return [f"It happens mostly where {place}: the chance is {inside} there, and {outside} elsewhere."]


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
