"""Drawing all the figures that suit a study, and saving them."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sensa.advice.expected import expected_view
from sensa.analysis.outcomes.moments import has_distribution, no_sample
from sensa.analysis.population import Population
from sensa.analysis.questions.scenarios import runs_by_value
from sensa.data.analysis import Analysis
from sensa.data.runs import Runs
from sensa.errors import SensaError
from sensa.reporting import Reporter
from sensa.text.atomic import write_atomically
from sensa.text.phrases import listing

if TYPE_CHECKING:
    from sensa.presentation.figures import Subject

_MOST_OUTPUTS = 20


def require_report_extra() -> None:
    try:
        import jinja2  # noqa: F401
        import matplotlib  # noqa: F401
    except ImportError:
        raise SensaError(
            "Figures and reports need the report extra. In sensa's clone: pip install '.[report]'"
        ) from None


def is_image(path: Path) -> bool:
    return path.suffix.lower() in (".png", ".svg", ".pdf")


def save_plots(
    runs: Runs,
    analysis: Analysis,
    kinds: Sequence[str],
    top: int | None,
    target: Path,
    image_format: str | None,
    reporter: Reporter,
) -> list[Path]:
    """Save the figures and return their paths.

    A target that is named like an image gets the first figure; any other is a folder for all of them.
    """
    is_one = is_image(target)
    image_format = target.suffix.lower()[1:] if is_one else image_format or "png"
    subjects = list(_subjects(runs, expected_view(analysis), top))
    written: list[Path] = []
    for subject, kind, content in _pictures(subjects, kinds, image_format):
        name = subject.summary.output + subject.place
        stem = f"{re.sub(r'[^0-9A-Za-z_-]+', '_', name)[:80]}-{kind}"
        while (path := target if is_one else target / f"{stem}.{image_format}") in written:
            stem += "_"
        write_atomically(path, content)
        written.append(path)
        if is_one:
            if len(subjects) > 1:
                reporter.note(f"One file holds one figure: that of {name}. For the others, give -o a folder.")
            return written
    manifest = runs.design.manifest
    if not written and kinds and set(kinds) <= {"scatter", "distribution"} and not has_distribution(manifest):
        raise SensaError(
            f"{no_sample(manifest)}, so a {kinds[0]} figure would mislead. Use another method, such as surrogate."
        )
    if not written:
        raise SensaError(
            f"There is nothing to draw: no output varies, or {listing(kinds) or 'no figure'} does not suit this study."
        )
    outputs = len(analysis.headline_outputs) - len(analysis.thresholds)
    if outputs > _MOST_OUTPUTS:
        reporter.note(f"Drew {_MOST_OUTPUTS} of {outputs:,} outputs. Choose others with --select.")
    return written


def _subjects(runs: Runs, analysis: Analysis, top: int | None) -> Iterator[Subject]:
    """Yield the first outputs and every threshold: of the whole study, and then of each scenario."""
    from sensa.presentation.figures import Subject  # needs the report extra

    whole = Population.of(runs)
    parts = {"": (analysis, whole)}
    is_by_a_choice = any(choice.input == analysis.by for choice in analysis.choices)  # which has a figure of its own
    for value, scenario in () if is_by_a_choice else analysis.scenarios.items():
        assert analysis.by is not None
        rows = runs_by_value(analysis.by, runs.design)[value] if scenario.is_of_runs else whole.within
        parts[analysis.where(value)] = scenario, dataclasses.replace(whole, within=rows, held=analysis.by)
    for place, (part, population) in parts.items():
        by_output = part.by_output()
        for position, summary in enumerate(part.headline_outputs):
            if position < _MOST_OUTPUTS or summary.is_event:
                yield Subject(part, summary, by_output, population, top, place)


def _pictures(subjects: list[Subject], kinds: Sequence[str], image_format: str) -> Iterator[tuple[Subject, str, bytes]]:
    from sensa.presentation.figures import drawers_for, picture

    for subject in subjects:
        drawers = drawers_for(subject)
        for kind in kinds or drawers:
            drawn = picture(drawers[kind], subject, image_format) if kind in drawers else None
            if drawn:
                yield subject, kind, drawn.content
