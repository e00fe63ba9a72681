"""The inputs that an analysis holds or changes, and its results beside the original ones."""

from collections.abc import Iterator, Mapping
from typing import Any

from sensa.data.analysis import Analysis, OutputSummary
from sensa.data.answers import Value
from sensa.presentation.amounts import amount, chance_text, labelled, with_unit
from sensa.presentation.document import Block, Grid, Heading
from sensa.presentation.outcomes import span_text, span_title, usual_range, widest_point
from sensa.text.phrases import listing


def value_text(value: Value, unit: str | None = None) -> str:
    return value if isinstance(value, str) else with_unit(amount(value, 6), unit)


def setting_text(setting: Any, unit: str | None) -> str:
    """Write what --set gave an input: `1,500 m3/d`, or `normal (mean 0.1, sd 0.01)`."""
    if not isinstance(setting, Mapping):
        return value_text(setting, unit)
    parameters = {key: value for key, value in setting.items() if key != "dist"}
    texts = [f"{key} {amount(value, 6) if isinstance(value, float) else value}" for key, value in parameters.items()]
    return f"{setting.get('dist', 'uniform')} ({', '.join(texts)})"


def held_text(held: Mapping[str, Value], units: Mapping[str, str]) -> str:
    """Return what follows a name where some inputs have one value, as in `, with pump = 2,500`."""
    values = [f"{name} = {value_text(value, units.get(name))}" for name, value in held.items()]
    return f", with {listing(values)}" if values else ""


def what_if_blocks(analysis: Analysis, summaries: list[OutputSummary]) -> list[Block]:
    """Name what --set changed, and tabulate these outputs' ranges and the chances beside the original ones."""
    what_if = analysis.what_if
    if what_if is None:
        return []
    changes = [f"{name} is {setting_text(value, analysis.units.get(name))}" for name, value in what_if.set.items()]
    rows = [row for summary in summaries for row in _rows(what_if.original, analysis, summary)]
    were_held = {name: value for name, value in what_if.original.held.items() if name in what_if.set}
    unconditioned = ", without --given" if analysis.given and not what_if.original.given else ""
    headers = ["", f"originally{held_text(were_held, analysis.units)}{unconditioned}", "what if"]
    return [Heading(f"What if {listing(changes)}"), *[Grid(headers, rows, "lrr")] * bool(rows)]


def _rows(original: Analysis, changed: Analysis, summary: OutputSummary) -> Iterator[list[str]]:
    if chance := changed.chance(summary.output):
        before = original.chance(summary.output)
        texts = [chance_text(found.probability) if found else "n/a" for found in (before, chance)]
        yield [f"chance of {summary.output}", *texts]
        return
    after = widest_point(changed, summary.output) if summary.aggregate_of else summary
    pair = [next((other for other in original.outputs if other.output == after.output), OutputSummary("")), after]
    name = labelled(after.output, after.unit)
    yield [f"{name}, median", *((usual_range(one) or ["n/a"] * 3)[1] for one in pair)]
    yield [f"{name}, {span_title([after])}", *map(span_text, pair)]
