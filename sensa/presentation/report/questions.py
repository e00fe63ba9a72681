"""What leads the report where a question was asked: the conditions given, a what-if, and what to choose."""

import functools
from dataclasses import dataclass

from sensa.analysis.population import Population
from sensa.data.analysis import Analysis
from sensa.data.answers import Choice
from sensa.data.runs import Runs
from sensa.presentation.choices import Recommendation, others_text, recommendation, sweep_tables
from sensa.presentation.document import Block, Grid
from sensa.presentation.figures import Picture, Subject, picture
from sensa.presentation.figures.answers import given, is_swept, one_choice, rules_on
from sensa.presentation.given import given_blocks
from sensa.presentation.report.answers import featured
from sensa.presentation.what_if import held_text, what_if_blocks

_MOST_FURTHER_FIGURES = 6


@dataclass(frozen=True)
class ChoiceCard:
    name: str
    description: str | None
    others: str  # the values that the other choices keep
    recommendation: Recommendation
    figure: Picture | None
    # In a section further down:
    further_figures: list[Picture]
    tables: list[Grid]


@dataclass(frozen=True)
class Questions:
    given: list[Block]
    given_figure: Picture | None
    what_if: list[Block]
    choices: list[ChoiceCard]
    held: str  # as in `, with pump = 2,500`


def questions_of(runs: Runs, analysis: Analysis, top: int | None) -> Questions:
    population, by_output, shown = Population.of(runs), analysis.by_output(), featured(analysis)
    subjects = [Subject(analysis, summary, by_output, population, top, is_for_page=True) for summary in shown]
    return Questions(
        given=given_blocks(analysis, top, verbose=False),
        given_figure=picture(given, subjects[0], "svg") if analysis.given and subjects else None,
        what_if=what_if_blocks(analysis, shown),
        choices=[_card(runs, analysis, choice, subjects) for choice in analysis.choices],
        held=held_text(analysis.held, analysis.units),
    )


def _card(runs: Runs, analysis: Analysis, choice: Choice, subjects: list[Subject]) -> ChoiceCard:
    """Return a choice's card. Its figure is of what a rule names, or else of a threshold."""
    swept = [subject for subject in subjects if is_swept(subject, choice)]
    swept.sort(key=lambda subject: (not rules_on(subject), not subject.summary.is_event))
    drawer = functools.partial(one_choice, choice)
    pictures = list(filter(None, (picture(drawer, subject, "svg") for subject in swept[: 1 + _MOST_FURTHER_FIGURES])))
    declared = runs.spec.inputs.get(choice.input) if runs.spec else None
    return ChoiceCard(
        name=choice.input,
        description=declared.description if declared else None,
        others=others_text(analysis, choice).removeprefix(", "),
        recommendation=recommendation(choice),
        figure=pictures[0] if pictures else None,
        further_figures=pictures[1:],
        tables=sweep_tables(analysis, choice),
    )
