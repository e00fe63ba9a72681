"""The HTML report: one file with no scripts, which needs no network. The answers come first, and details fold away."""

import base64
import dataclasses
import re
from pathlib import Path

import jinja2

from sensa.advice.deciding import advise
from sensa.advice.expected import expected_view
from sensa.data.analysis import Analysis
from sensa.data.runs import Runs
from sensa.presentation.report.answers import first_screen
from sensa.presentation.report.glossary import Glossary
from sensa.presentation.report.inputs import input_table
from sensa.presentation.report.matrix import matrix_of
from sensa.presentation.report.questions import questions_of
from sensa.presentation.report.record import study_record
from sensa.presentation.report.sections import output_sections, scenario_tables
from sensa.presentation.warnings import merged
from sensa.text.commands import pasteable
from sensa.text.phrases import printable

_COMMAND = re.compile(r"(`(?:sensa [^`]*|--[^`]*|[a-z-]+)`|(?<!\S)--[a-z][a-z-]*)")


def html_report(runs: Runs, analysis: Analysis, reasons: dict[str, list[int]], top: int | None = None) -> str:
    """Return the whole page. `reasons` holds the failed runs by why they failed."""
    analysis = dataclasses.replace(expected_view(analysis), warnings=merged(analysis.warnings))
    advice, glossary = advise(analysis), Glossary(analysis.guide)
    # In the order of the page, since the glossary explains each index only once.
    parts = {
        "questions": questions_of(runs, analysis, top),
        "answers": first_screen(runs.spec, analysis, advice, glossary, top),
        "inputs": input_table(runs, analysis, advice, top),
        "matrix": matrix_of(analysis, advice, top),
        "scenarios": scenario_tables(analysis),
        "sections": output_sections(runs, analysis, advice, glossary, top),
        "record": study_record(runs, analysis, reasons),
    }
    return printable(_environment().get_template("page.html.jinja").render(analysis=analysis, **parts))


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "base64": lambda data: base64.b64encode(data).decode(),
        "around_commands": lambda text: _COMMAND.split(pasteable(text)),
    }
    return environment
