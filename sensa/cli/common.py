"""Steps that several commands share: opening a study from their options, and printing a result."""

from __future__ import annotations

import dataclasses
import io
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from sensa.cli.given_data import open_data
from sensa.cli.messages import Messages, ignore_codes, ignored_codes
from sensa.diagnostics import Diagnostic, warning_fields, without_codes
from sensa.text.commands import pasteable

if TYPE_CHECKING:
    from sensa.data.analysis import Analysis
    from sensa.data.design import Design
    from sensa.data.results import Results
    from sensa.data.runs import Runs
    from sensa.files.paths import StudyPaths
    from sensa.presentation.document import Block
    from sensa.spec.schema import Spec

Given = dict[str, Any]  # a command's parameters
T = TypeVar("T")


def options_from(given: Given, kind: type[T]) -> T:
    names = {field.name for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in given.items() if name in names})


def spec_and_paths(given: Given) -> tuple[Spec, StudyPaths]:
    from sensa.files.paths import study_paths
    from sensa.spec.loading import load_spec

    spec = load_spec(given["spec"])
    ignore_codes(spec.ignore_warnings)
    return spec, study_paths(spec, given.get("directory"), given.get("design"), given.get("results"))


def home_folder(given: Given) -> Path:
    """Where a command puts what it writes, unless it is told."""
    return given["directory"] or (Path() if given["data"] else spec_and_paths(given)[1].results.parent)


def fits_folder(given: Given) -> Path | None:
    """Return the folder in which fits are kept. A user's table has none, unless --dir names one."""
    return given["directory"] if given.get("data") else spec_and_paths(given)[1].results.parent


def runs_to_analyse(given: Given) -> Runs:
    """The runs that a command's options name."""
    from sensa.study.analyze import open_study
    from sensa.study.state.given import without_missing_codes

    if given.get("data"):
        return open_data(given)
    return without_missing_codes(open_study(*spec_and_paths(given), given["allow_stale"]), given.get("missing", ()))


def analysed(given: Given, **overrides: Any) -> tuple[Spec | None, Design, Results, Analysis]:
    from sensa.data.design import sampled_part
    from sensa.data.options import AnalysisOptions
    from sensa.study.state.fit_store import analyze_study

    options = options_from(given | overrides, AnalysisOptions)
    runs = runs_to_analyse(given)
    analysis = analyze_study(runs, options, fits_folder(given), Messages())
    return runs.spec, *sampled_part(runs.design, runs.results), analysis


def warn_all(warnings: Iterable[Diagnostic], one_by_one: bool = False) -> None:
    from sensa.presentation.warnings import merged

    sys.stdout.flush()
    messages = Messages()
    for warning in warnings if one_by_one else merged(warnings):
        messages.warn(warning)


def write_text(target: Path | None, text: str) -> None:
    """Write to the file, or without one to standard output."""
    from sensa.text.atomic import write_atomically

    if target:
        write_atomically(target, text)
    else:
        sys.stdout.write(text)


def emit(
    given: Given, blocks: Iterable[Block], document: Mapping[str, Any] | None = None, records: str = "indices"
) -> None:
    """Prints in the chosen format. `records` is the part of the document that CSV holds."""
    from sensa.presentation import formats
    from sensa.presentation.document import Paragraph
    from sensa.presentation.warnings import merged

    if document and "warnings" in document:
        warnings = without_codes(document["warnings"], ignored_codes())
        document = {**document, **warning_fields(map(pasteable, warnings))}
    blocks = (Paragraph(pasteable(block.text)) if isinstance(block, Paragraph) else block for block in blocks)
    warnings, verbose = (document or {}).get("warnings", ()), given.get("verbose", False)
    chosen, target = given.get("format_", "table"), given.get("output")
    suffix = {".json": "json", ".csv": "csv", ".md": "markdown"}.get(Path(target or "").suffix)
    if suffix and click.get_current_context().get_parameter_source("format_") is click.core.ParameterSource.DEFAULT:
        chosen = suffix
    if chosen == "table":
        from sensa.presentation.terminal import show

        show(blocks, buffer := io.StringIO() if target else sys.stdout)
        text = buffer.getvalue() if isinstance(buffer, io.StringIO) and target else ""
    elif chosen == "markdown" or document is None:
        text = formats.to_markdown(blocks, warnings if verbose else merged(warnings))
    else:
        text = formats.to_json(document) if chosen == "json" else formats.to_csv(formats.records_of(document, records))
    write_text(target, text)
    warn_all(warnings, verbose)


def emit_analysis(given: Given, analysis: Analysis) -> None:
    from sensa.presentation.analysis import analysis_document
    from sensa.presentation.printout import printed_blocks

    emit(given, printed_blocks(analysis, given.get("top"), given["verbose"]), analysis_document(analysis))
