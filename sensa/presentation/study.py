"""Documents about a study before its analysis: the spec, the model's calls and the state of the runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from sensa.presentation.document import Block, Grid, Paragraph, Verbatim
from sensa.study.coupling import Preview
from sensa.study.recorded import Tally
from sensa.text.phrases import counted, id_ranges, listing

if TYPE_CHECKING:
    from sensa.study.inspection import Inspection

_MOST_REASONS = 12


def inspection_blocks(found: Inspection) -> Iterator[Block]:
    spec = found.spec

    def figure(value: float, spread: float) -> str:
        return "infinite" if value != value else f"{0 if abs(value) < 1e-9 * spread else value:.4g}"

    rows = [
        [
            summary.name,
            summary.kind,
            *(figure(value, summary.numbers[-1] - summary.numbers[2]) for value in summary.numbers),
        ]
        for summary in found.inputs
        if summary.numbers
    ]
    if rows:
        yield Grid(["input", "kind", "mean", "sd", "5%", "median", "95%"], rows, "llrrrrr")
    if rows := [[summary.name, summary.kind, summary.text] for summary in found.inputs if not summary.numbers]:
        yield Grid(["input", "kind", "values"], rows, "lll")
    if spec.correlations:
        rows = [[a, b, f"{asked:.3f}", f"{achieved:.3f}"] for a, b, asked, achieved in found.correlations]
        yield Grid(
            ["input", "with", "asked", "achieved"],
            rows,
            "llrr",
            f"Correlations ({spec.correlations.kind}) in a base sample",
        )
    size = "" if found.blocks == 1 else f" (N = {found.blocks:,} blocks of {found.block_rows:,})"
    yield Paragraph(
        f"{spec.source.name} is valid: {spec.method_name}, {counted(len(spec.factors), 'factor')}, "
        f"{counted(found.blocks * found.block_rows, 'run')}{size}."
    )


def preview_blocks(preview: Preview) -> Iterator[Block]:
    yield from (Verbatim(f"{title}:", text) for title, text in preview.sections)
    outcome = preview.outcome
    if outcome and outcome.outputs and isinstance(values := outcome.outputs[0], dict):
        yield Verbatim(
            f"Read, after {outcome.seconds:.3g} s:", "\n".join(f"{name} = {value!r}" for name, value in values.items())
        )


def status_blocks(tally: Tally) -> Iterator[Block]:
    state = tally.to_dict()
    yield Grid(
        ["runs", "done", "failed", "pending"],
        [[f"{state[key]:,}" for key in ("runs", "done", "failed", "pending")]],
        "rrrr",
    )
    if tally.failures:
        reasons = sorted(tally.failures.items(), key=lambda item: -len(item[1]))
        rows = [[f"{len(runs):,}", reason, id_ranges(runs, 4)] for reason, runs in reasons[:_MOST_REASONS]]
        yield Grid(
            ["failed", "why", "runs"],
            rows,
            "rll",
            f"The commonest of {len(reasons)} reasons" if len(rows) < len(reasons) else "",
        )
        yield Verbatim(*tally.example.partition("\n")[::2])
    if tally.pending and tally.done + tally.failed:
        yield Paragraph(f"Pending: {id_ranges(tally.pending)}.")
    if tally.other_runs:
        yield Paragraph(
            f"{counted(tally.other_runs, 'recorded run')} of another model are not counted; "
            f"it differs in {listing(tally.changes)}."
        )
