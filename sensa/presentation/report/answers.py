"""The first screen: the study's answers in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sensa.advice.conclusions import Advice
from sensa.data.analysis import Analysis, Index, OutputSummary, index_scale
from sensa.data.guide import IndexKind
from sensa.data.outcomes import Chance
from sensa.presentation.amounts import amount, amounts, chance_text, chance_texts, with_unit
from sensa.presentation.outcomes import (
    bound_text,
    evidence_sentences,
    position_text,
    usual_range,
    where_sentences,
    widest_point,
)
from sensa.presentation.reading import driver_sentences, exception_sentences, fixing_sentences, next_step_sentences
from sensa.presentation.reading.shares import share_text
from sensa.presentation.report.glossary import Glossary
from sensa.presentation.report.trust import how_far_to_trust
from sensa.spec.schema import Spec
from sensa.text.phrases import counted, listing

_MOST_OUTPUTS, _FEW_OF_MANY, _MOST_SELECTED = 8, 4, 20
_MOST_WITH_BARS, _MOST_NAMED = 3, 5
_LONGEST_TITLE, _LONGEST_ADVICE = 110, 300  # characters


class Outcome(NamedTuple):
    figure: str  # what is read first: a range or a chance
    note: str


@dataclass(frozen=True)
class Bar:
    name: str
    description: str | None
    text: str
    size: float  # these three from 0 to 1
    low: float
    high: float


@dataclass(frozen=True)
class Answer:
    """About one output, whole series or threshold."""

    name: str
    description: str | None
    is_event: bool
    outcome: Outcome
    bars: list[Bar]
    words: list[str] = field(default_factory=list)  # in place of the bars, or beside them


@dataclass(frozen=True)
class FirstScreen:
    title: str
    description: str | None
    scope: str
    answers: list[Answer]
    is_compact: bool  # two lines for each answer, and no bars
    key: list[str]  # how to read the numbers beside the inputs
    others: str  # about the outputs that have no room here
    terms: list[IndexKind]
    fixing: list[str]
    more_on_fixing: list[str]
    trust: list[str]
    next_step: list[str]


def first_screen(
    spec: Spec | None, analysis: Analysis, advice: Advice, glossary: Glossary, top: int | None
) -> FirstScreen:
    outputs = [summary for summary in analysis.headline_outputs if not summary.is_event]
    shown = featured(analysis)
    answers = [_answer(spec, analysis, advice, summary, top) for summary in shown]
    is_compact = len(answers) > _MOST_WITH_BARS
    fixing, next_step = fixing_sentences(analysis, advice), next_step_sentences(analysis, advice)
    said = [*fixing, *next_step, *analysis.warnings, *(words for answer in answers for words in answer.words)]
    folded = exception_sentences(advice) if len(" ".join(fixing)) > _LONGEST_ADVICE else []
    title, description = _title(spec, outputs)
    return FirstScreen(
        title=title,
        description=description,
        scope=_scope(analysis, outputs),
        answers=answers,
        is_compact=is_compact,
        key=list(_key(analysis, answers, is_compact)),
        others=_others(advice, len(analysis.headline_outputs) - len(answers)),
        terms=glossary.introduce([analysis.ranked_by, *glossary.named_in(said)]),
        fixing=[sentence for sentence in fixing if sentence not in folded],
        more_on_fixing=[sentence for sentence in fixing if sentence in folded],
        trust=[sentence for sentence in how_far_to_trust(analysis, advice, shown) if sentence not in fixing],
        next_step=next_step,
    )


def featured(analysis: Analysis) -> list[OutputSummary]:
    """Return every threshold, and the outputs: all that were selected or are few, or else the first."""
    outputs = [summary for summary in analysis.headline_outputs if not summary.is_event]
    if analysis.provenance.get("select"):
        outputs = outputs[:_MOST_SELECTED]
    elif len(outputs) > _MOST_OUTPUTS:
        outputs = outputs[:_FEW_OF_MANY]
    return [*outputs, *(summary for summary in analysis.outputs if summary.is_event)]


def description_of(spec: Spec | None, output: str) -> str | None:
    """Return what the spec says that an output is."""
    rule = spec.output_rule(output) if spec else None
    return rule.description if rule else None


def _title(spec: Spec | None, outputs: list[OutputSummary]) -> tuple[str, str | None]:
    """With the description, unless that serves as the title."""
    title, description = (spec.title, spec.description) if spec else (None, None)
    if title:
        return title, description
    if description and len(description) <= _LONGEST_TITLE:
        return description.strip().removesuffix("."), None
    return f"What drives {_names(outputs)}", description


def _names(outputs: list[OutputSummary]) -> str:
    return listing(summary.output for summary in outputs) if 0 < len(outputs) <= 3 else counted(len(outputs), "output")


def _scope(analysis: Analysis, outputs: list[OutputSummary]) -> str:
    inputs = sum(map(len, analysis.factors.values()))
    grouped = f", as {counted(len(analysis.factors), 'factor')}," if len(analysis.factors) < inputs else ""
    subject = f"{counted(inputs, 'uncertain input')}{grouped} {'affects' if inputs == 1 else 'affect'}"
    runs = counted(analysis.runs + analysis.chosen_runs, "run")
    return f"This study asks how {subject} {_names(outputs)}. It rests on {runs} of the model."


def _key(analysis: Analysis, answers: list[Answer], is_compact: bool) -> Iterator[str]:
    if not analysis.guide.has_units:
        yield "Variance is how widely the output scatters."
        if any(sum(bar.size for bar in answer.bars) > 1.03 for answer in answers):
            yield "Shares overlap, so they can add up to more than 100%."
    if not (is_compact or analysis.guide.is_exact):
        yield "A thin line shows a bar's uncertainty."


def _others(advice: Advice, count: int) -> str:
    if not count:
        return ""
    driving = {record.label for finding in advice.outputs.values() if finding for record in finding.drivers}
    leaders = [name for name in advice.ranking if name in driving]
    overall = f" Over all of them, the inputs that matter most are {listing(leaders[:_MOST_NAMED])}."
    return f"The matrix below has {counted(count, 'more output')}." + overall * bool(leaders)


def _answer(spec: Spec | None, analysis: Analysis, advice: Advice, summary: OutputSummary, top: int | None) -> Answer:
    name, finding, chance = summary.output, advice.outputs.get(summary.output), analysis.chance(summary.output)
    drivers = finding.drivers[:top] if finding else []
    bars = [_bar(spec, analysis, summary, record, drivers) for record in drivers]
    if chance:
        outcome, words = _chance(analysis, chance), _about_event(analysis, chance, bool(finding))
    else:
        outcome, words = _series_range(analysis, summary) if summary.aggregate_of else _range(analysis, summary), []
    if not bars and (finding or not chance):
        words = driver_sentences(analysis, advice, name)
    description = "at some point of the series" if chance and chance.at_any_point else description_of(spec, name)
    return Answer(name, description, summary.is_event, outcome, bars, words)


def _bar(spec: Spec | None, analysis: Analysis, summary: OutputSummary, record: Index, drivers: list[Index]) -> Bar:
    text, scale = share_text(record) or "unclear", 1.0
    if analysis.guide.has_units:
        text = with_unit(amount(record.estimate), None if analysis.transform else summary.unit)
        scale = max(index_scale(drivers, analysis.guide), *(driver.high or 0 for driver in drivers))
    size, low, high = (min(max((value or 0) / scale, 0), 1) for value in (record.estimate, record.low, record.high))
    declared = spec and spec.inputs.get(record.label)
    description = declared.description if declared else listing(analysis.factors[record.label], 4)
    return Bar(record.label, None if description == record.label else description, text, size, low, high)


def _range(analysis: Analysis, summary: OutputSummary) -> Outcome:
    unit, usual = summary.unit, usual_range(summary)
    lowest, highest = amounts([summary.lowest, summary.highest])
    if lowest == highest:
        return Outcome(with_unit(lowest, unit), "in every run")
    if usual:
        low, median, high = usual
        note = f"in 9 cases out of 10; the median is {with_unit(median, unit)}"
        return Outcome(with_unit(f"{low} to {high}", unit), note)
    return Outcome(with_unit(f"{lowest} to {highest}", unit), _only_in_the_runs(analysis))


def _only_in_the_runs(analysis: Analysis) -> str:
    if analysis.guide.is_exact:
        return "on this grid, whose levels miss the extremes"
    return "in these runs, which do not say how likely each value is"


def _series_range(analysis: Analysis, summary: OutputSummary) -> Outcome:
    widest = widest_point(analysis, summary.output)
    figure, note = _range(analysis, widest)
    position = with_unit(position_text(widest.output), summary.along_unit)
    place = f"{summary.along} = {position}" if summary.along else position
    return Outcome(figure, f"at {place}, where the series varies most, {note}")


def _chance(analysis: Analysis, chance: Chance) -> Outcome:
    sure = f"with {100 * analysis.confidence:g}% confidence"
    if analysis.guide.is_exact:
        return Outcome(f"{chance_text(chance.probability)} chance", "on this grid")
    if chance.low == chance.high:
        return Outcome(f"{chance_text(chance.probability)} chance", "by the output's declared bounds")
    evidence = "".join(f". {text[:-1]}" for text in evidence_sentences(chance)) if chance.from_fit else ""
    if chance.probability in (0, 1):
        runs = f"{chance.runs:,} runs met it"
        seen = f"All {runs}, which is no proof" if chance.events else f"None of the {runs}, which does not rule it out"
        return Outcome(
            f"{bound_text(chance)} chance", f"{sure}. {seen}" if not chance.from_fit else f"by a fit{evidence}"
        )
    estimate, low, high = chance_texts(chance.probability, chance.low, chance.high)
    return Outcome(f"{estimate} chance", f"between {low} and {high}, {sure}{evidence}")


def _about_event(analysis: Analysis, chance: Chance, has_indices: bool) -> list[str]:
    if not has_indices:
        return ["Too few runs lie on one side of the threshold to tell what drives it."]
    return where_sentences(analysis, chance)
