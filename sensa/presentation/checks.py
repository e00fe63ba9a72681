"""Checks and comparisons as documents."""

import itertools
from collections.abc import Iterator

from sensa.checks.comparison import Change, Comparison
from sensa.checks.verdicts import FAIL, PASS, UNDECIDED, CheckReport
from sensa.data.analysis import Analysis
from sensa.data.guide import Guide
from sensa.presentation.choices import choice_sentence
from sensa.presentation.document import Block, Grid, Heading, Paragraph, interval, number
from sensa.presentation.what_if import held_text, setting_text
from sensa.text.phrases import counted, listing

_MOST_PASSES = 20


def check_blocks(report: CheckReport) -> Iterator[Block]:
    counts = ", ".join(f"{report.count(status):,} {status}" for status in (PASS, FAIL, UNDECIDED))
    level = f"{100 * report.confidence:g}% confidence over {counted(report.comparisons, 'comparison')} together"
    yield Heading(
        f"sensa check {'passed' if report.passed else 'failed'}{_conditions(report.analysis)}", f"{counts}; {level}."
    )
    ordered = sorted(report.verdicts, key=lambda verdict: (FAIL, UNDECIDED, PASS).index(verdict.status))
    shown = ordered[: len(ordered) - max(0, report.count(PASS) - _MOST_PASSES)]
    rows = [[verdict.status, verdict.rule, report.found(verdict)] for verdict in shown]
    yield Grid(["result", "rule", "found"], rows, "rll", styles=[verdict.status for verdict in shown])
    if len(shown) < len(ordered):
        yield Paragraph(f"{len(ordered) - len(shown):,} more rules pass.")
    for choice in report.analysis.choices if report.analysis else ():
        yield from [Paragraph(choice_sentence(choice))] * bool(choice.rules)
    if report.count(UNDECIDED) and not report.strict:
        yield Paragraph("An undecided rule fails only under --strict.")


def _conditions(analysis: Analysis | None) -> str:
    """Name what the verdicts are conditional on: held inputs, other distributions, and --given."""
    if analysis is None:
        return ""
    changed = analysis.what_if.set if analysis.what_if else {}
    drawn = [
        f", with {name} {setting_text(setting, analysis.units.get(name))}"
        for name, setting in changed.items()
        if name not in analysis.held
    ]
    given = f", given {listing(analysis.given.conditions)}" if analysis.given else ""
    return held_text(analysis.held, analysis.units) + "".join(drawn) + given


def _row(change: Change, guide: Guide) -> list[str]:
    share = guide.is_share(change.index)
    numbers = [number(change.old, share), number(change.new, share), number(change.difference, False)]
    return [
        change.index,
        ", ".join(change.factors),
        *numbers,
        interval(change.low, change.high, False),
        "*" * change.changed,
    ]


def comparison_blocks(comparison: Comparison) -> Iterator[Block]:
    order = {output: i for i, output in enumerate(dict.fromkeys(change.output for change in comparison.indices))}
    changes = sorted([*comparison.moments, *comparison.indices], key=lambda change: order[change.output])
    detail = f"{comparison.runs:,} paired runs, {100 * comparison.confidence:g}% intervals of the change."
    for output, group in itertools.groupby(changes, key=lambda change: change.output):
        of_output = list(group)
        yield Heading(output, detail)
        yield Grid(
            ["", "factor", "old", "new", "change", "interval", ""],
            [_row(change, comparison.guide) for change in of_output],
            "llrrrrb",
        )
        moved = [
            f"{c.index} of {', '.join(c.factors)}" if c.factors else f"the {c.index}" for c in of_output if c.changed
        ]
        yield Paragraph(
            f"Changed (*), allowing for the number of comparisons: {listing(moved)}."
            if moved
            else "Nothing changed by more than noise."
        )
