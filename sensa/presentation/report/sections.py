"""The report's section on each output and threshold."""

import functools
from dataclasses import dataclass

from sensa.advice.conclusions import Advice
from sensa.analysis.population import Population
from sensa.data.analysis import Analysis
from sensa.data.guide import IndexKind
from sensa.data.runs import Runs
from sensa.presentation.amounts import amount, labelled, with_unit
from sensa.presentation.analysis import describe, words_for
from sensa.presentation.document import Block, Grid, Heading, Paragraph
from sensa.presentation.figures import Drawer, Picture, Subject, drawers_for, picture
from sensa.presentation.figures.responses import leading_inputs, response, response_caption
from sensa.presentation.outcomes import chance_sentences, quantile_tables, range_sentence, range_table
from sensa.presentation.reading import fixing_sentences, measuring_tables, next_step_sentences, study_sentences
from sensa.presentation.report.answers import description_of, featured
from sensa.presentation.report.glossary import Glossary
from sensa.presentation.tables import index_tables
from sensa.presentation.tables.overviews import scenarios_table
from sensa.presentation.what_if import held_text

_MAIN_FIGURES = ("distribution", "time", "indices", "morris", "dependence", "fit")
_IN_MAIN_FIGURES = ("sigma", "ST_ind")  # beside the indices of the bars
_FURTHER_FIGURES = ("interactions", "convergence")
_PANELS_WITHOUT_DRIVERS, _MOST_DIRECTIONS = 3, 10


@dataclass(frozen=True)
class Section:
    title: str
    description: str | None
    lead: list[str]
    terms: list[IndexKind]
    figures: list[Picture]
    response_caption: str
    responses: list[Picture]
    tables: list[Block]
    # Folded away:
    further_terms: list[IndexKind]
    further_figures: list[Picture]
    details: list[Block]


def scenario_tables(analysis: Analysis) -> list[Grid]:
    """Tabulate each output and threshold, scenario by scenario."""
    return [scenarios_table(analysis, summary) for summary in featured(analysis)] if analysis.scenarios else []


def output_sections(
    runs: Runs, analysis: Analysis, advice: Advice, glossary: Glossary, top: int | None
) -> list[Section]:
    population, by_output, words = Population.of(runs), analysis.by_output(), words_for(analysis, advice)
    summaries = featured(analysis)
    subjects = [Subject(analysis, summary, by_output, population, top, is_for_page=True) for summary in summaries]
    on_first_screen = {*fixing_sentences(analysis, advice), *next_step_sentences(analysis, advice)}
    on_first_screen.update(study_sentences(analysis, advice, verbose=True))
    words = {output: [text for text in texts if text not in on_first_screen] for output, texts in words.items()}
    return [_section(subject, advice, words[subject.summary.output], glossary) for subject in subjects]


def _section(subject: Subject, advice: Advice, words: list[str], glossary: Glossary) -> Section:
    analysis, summary = subject.analysis, subject.summary
    conclusion, chance, drawers = (
        advice.outputs.get(summary.output),
        analysis.chance(summary.output),
        drawers_for(subject),
    )
    if chance:
        lead = list(chance_sentences(analysis, chance, bool(subject.ranked)))
    else:
        lead = [] if summary.aggregate_of else [range_sentence(analysis, summary)]
    leading = subject.top or len(conclusion.drivers if conclusion else ()) or _PANELS_WITHOUT_DRIVERS
    present = dict.fromkeys(record.index for record in subject.records.values() if record.estimate is not None)
    tables = [range_table(chance, analysis.units)] if chance and chance.ranges else _directions(subject, leading)
    return Section(
        title=labelled(summary.output, summary.unit) + held_text(analysis.held, analysis.units),
        description=description_of(subject.population.spec, summary.output),
        lead=lead,
        terms=glossary.introduce(index for index in (*analysis.guide.bars, *_IN_MAIN_FIGURES) if index in present),
        figures=_pictures(subject, [drawers[kind] for kind in _MAIN_FIGURES if kind in drawers]),
        response_caption=response_caption(subject),
        responses=_pictures(subject, [functools.partial(response, name) for name in leading_inputs(subject, leading)]),
        tables=[*tables],
        further_terms=glossary.introduce(present),
        further_figures=_pictures(subject, [drawers[kind] for kind in _FURTHER_FIGURES if kind in drawers]),
        details=_details(subject, [sentence for sentence in words if sentence not in lead]),
    )


def _pictures(subject: Subject, drawers: list[Drawer]) -> list[Picture]:
    return list(filter(None, (picture(drawer, subject, "svg") for drawer in drawers)))


def _directions(subject: Subject, count: int) -> list[Grid]:
    """Tabulate how the output moves with each leading factor, where the method measures that directly."""
    analysis, summary, rows = subject.analysis, subject.summary, []
    unit = None if analysis.transform else summary.unit
    for leader in subject.ranked[: min(count, _MOST_DIRECTIONS)]:
        mean = subject.records.get(("mu", leader.factors))
        if mean is None or mean.low is None or mean.high is None:
            continue
        change, low, high = map(amount, (mean.estimate, mean.low, mean.high))
        direction = "rises" if mean.low > 0 else "falls" if mean.high < 0 else "has no clear direction"
        rows.append([leader.label, direction, with_unit(change, unit), f"{low} to {high}"])
    headers = ["as this rises", summary.output, "mean change", f"{100 * analysis.confidence:g}% interval"]
    return [Grid(headers, rows, "llrr", "How it moves over each leading factor's whole range")] if rows else []


def _details(subject: Subject, words: list[str]) -> list[Block]:
    """Return what `analyze --verbose` prints of the output, and the indices of each scenario."""
    analysis, summary = subject.analysis, subject.summary
    blocks: list[Block] = [Paragraph(" ".join(words)), Paragraph(describe(analysis, summary))]
    blocks += [*index_tables(analysis, summary, subject.by_output, subject.top), *quantile_tables(analysis, summary)]
    blocks += measuring_tables(analysis, summary)
    is_by_a_choice = any(choice.input == analysis.by for choice in analysis.choices)
    for value, scenario in () if is_by_a_choice else analysis.scenarios.items():
        for in_scenario in (in_scenario for in_scenario in scenario.outputs if in_scenario.output == summary.output):
            blocks.append(Heading(in_scenario.output + analysis.where(value), describe(scenario, in_scenario)))
            blocks += index_tables(scenario, in_scenario, scenario.by_output(), subject.top)
    return blocks
