"""What knowing an input would gain, in words and as a table."""

from sensa.advice.conclusions import Advice, Measuring
from sensa.data.analysis import Analysis, Index, OutputSummary
from sensa.data.noise import MEAN
from sensa.data.outcomes import ChanceOnceKnown
from sensa.presentation.amounts import amounts, chance_text, with_unit
from sensa.presentation.document import Grid
from sensa.presentation.outcomes import where_text
from sensa.presentation.reading.shares import percent

_MOST_QUESTIONS, _MOST_ROWS = 2, 10
_NEAR = 1e-3  # of the chance as it is now


def measuring_sentences(analysis: Analysis, advice: Advice) -> list[str]:
    """Say which input is best measured, for the first thresholds or else for the first outputs asked about."""
    return [measuring_sentence(analysis, found) for found in advice.measuring[:_MOST_QUESTIONS]]


def measuring_sentence(analysis: Analysis, found: Measuring) -> str:
    """Say which input is best measured for one output or threshold, and what that would gain."""
    if not found.leaders:
        return f"Measuring one input alone would tell little about {found.output}."
    summary = next(summary for summary in analysis.outputs if summary.output == found.output)
    gain = _chance_gain if summary.is_event else _spread_gain
    first, *others = found.leaders
    sentence = f"Knowing {first.label} better would help most: {gain(analysis, summary, first)[0]}."
    return sentence + "".join(f" Then comes {other.label} ({gain(analysis, summary, other)[1]})." for other in others)


def _share_gain(summary: OutputSummary, record: Index) -> tuple[str, str]:
    share = percent(record.estimate)
    if record.index.endswith(MEAN):
        return f"it explains {share} of how the expected {summary.output} varies", share
    return (
        f"it would remove {share} of the {'doubt about' if summary.is_event else 'variance of'} {summary.output}",
        share,
    )


def _spread_gain(analysis: Analysis, summary: OutputSummary, record: Index) -> tuple[str, str]:
    """Return the gain as a clause, and in short."""
    found = next((spread for spread in summary.after_measuring if spread.input == record.label), None)
    if found is None or analysis.transform:
        return _share_gain(summary, record)
    before, after = amounts([summary.sd, found.sd if found.sd > _NEAR * (summary.sd or 0) else 0.0])
    after = with_unit(after, summary.unit)
    return f"once it is known, the sd of {summary.output} falls from {before} to {after}", f"to {after}"


def _chance_gain(analysis: Analysis, summary: OutputSummary, record: Index) -> tuple[str, str]:
    chance = analysis.chance(summary.output)
    found = chance and next((known for known in chance.after_measuring if known.input == record.label), None)
    if not (chance and found) or found.chance_low == found.chance_high == chance.probability:
        return _share_gain(summary, record)
    low, high = _ends(found, chance.probability)
    place = low if low == high else f"between {low} and {high}"
    gain = f"once it is known, the chance of {summary.output} will be {place}, 9 times in 10"
    part = next((part for part in chance.ranges if part.input == record.label), None)
    if part and found.chance_high < chance.probability:  # nearly all of a rare event lies in the tenth case
        where = where_text(part, analysis.units.get(part.input))
        gain += f", but {chance_text(part.chance_inside)} if {part.input} is {where}"
    return gain, place


def _ends(found: ChanceOnceKnown, chance: float) -> list[str]:
    def text(value: float) -> str:
        if value < _NEAR * chance:
            return "about 0%"
        return "about 100%" if 1 - value < _NEAR * (1 - chance) else chance_text(value)

    return [text(found.chance_low), text(found.chance_high)]


def measuring_tables(analysis: Analysis, summary: OutputSummary) -> list[Grid]:
    """Tabulate what would remain uncertain once each leading input is known. Empty where the method cannot tell."""
    if chance := analysis.chance(summary.output):
        rows = [[known.input, " to ".join(_ends(known, chance.probability))] for known in chance.after_measuring]
        headers = ["if this were known", "chance, 9 times in 10"]
    else:
        rows = [[spread.input, amounts([summary.sd, spread.sd])[1]] for spread in summary.after_measuring]
        unit = f"of the {analysis.transform}" if analysis.transform else with_unit("", summary.unit).strip()
        headers = ["if this were known", f"remaining sd ({unit})" if unit else "remaining sd"]
    return [Grid(headers, rows[:_MOST_ROWS], "lr")] if rows else []
