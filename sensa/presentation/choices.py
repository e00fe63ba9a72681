"""What to choose: the values that meet the rules, in words, and the outcomes along a choice, as tables."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sensa.data.analysis import Analysis
from sensa.data.answers import Allowed, Choice, Estimate, SweepPoint, Value
from sensa.data.results import series_of
from sensa.presentation.amounts import amounts, chance_text, chance_texts, labelled, with_unit
from sensa.presentation.document import Block, Grid, Heading, Paragraph
from sensa.presentation.what_if import held_text, value_text
from sensa.text.phrases import listing

_ROWS, _MOST_LEVELS = 6, 12
_MOST_COLUMNS, _MOST_TABLES = 5, 8  # beside the choice and the verdict
_NO_RULES = "To learn which values are allowed, add a rule on a chance or a quantile under `checks` in the spec."


class Recommendation(NamedTuple):
    figure: str  # the allowed values, as in `1.66 m or more`
    note: str


def choice_blocks(analysis: Analysis, verbose: bool) -> Iterator[Block]:
    """Yield each choice's allowed values, and the outcomes along it: all of them, or those that fit one table."""
    for choice in analysis.choices:
        yield Heading(f"Choosing {choice.input}{others_text(analysis, choice)}")
        if choice.rules or choice is analysis.choices[0]:
            yield Paragraph(choice_sentence(choice))
        yield from sweep_tables(analysis, choice)[: None if verbose else 1]


def others_text(analysis: Analysis, choice: Choice) -> str:
    """Name the values that the other inputs keep while this choice is swept."""
    return held_text({name: value for name, value in analysis.held.items() if name != choice.input}, analysis.units)


def choice_sentence(choice: Choice) -> str:
    """Say for which values the rules hold."""
    if not choice.rules:
        return _NO_RULES
    rules = listing(choice.rules)
    if not choice.allowed:
        return f"For no value of {choice.input} ({_whole_range(choice)}) is it true that {rules}."
    allowed = ranges_text(choice, choice.allowed)
    return f"{rules[0].upper()}{rules[1:]} if {choice.input} is {allowed} ({_sureness(choice)})."


def recommendation(choice: Choice) -> Recommendation:
    """Return the allowed values as a headline, with the rules as its note."""
    if not choice.rules:
        return Recommendation(_whole_range(choice), _NO_RULES)
    if not choice.allowed:
        return Recommendation("No value will do", choice_sentence(choice))
    sureness = _sureness(choice)
    return Recommendation(ranges_text(choice, choice.allowed), f"Then {listing(choice.rules)} ({sureness}).")


def _sureness(choice: Choice) -> str:
    if not choice.surely_allowed:
        return "by the estimate; the runs confirm it for no value"
    surely = ranges_text(choice, choice.surely_allowed)
    is_same = surely == ranges_text(choice, choice.allowed)
    return "even allowing for the intervals" if is_same else f"surely if {choice.input} is {surely}"


def _whole_range(choice: Choice) -> str:
    first, last = choice.sweep[0].value, choice.sweep[-1].value
    if isinstance(first, str):
        return _alternatives([str(point.value) for point in choice.sweep])
    return with_unit(" to ".join(amounts([first, float(last)])), choice.unit)


def _alternatives(texts: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def ranges_text(choice: Choice, ranges: list[Allowed]) -> str:
    """Write some ranges of a choice, as in `up to 1,650 m3/d`."""
    return _alternatives([text for part in ranges for text in part.values or [_range_text(choice, part)]])


def _range_text(choice: Choice, part: Allowed) -> str:
    first, last = float(choice.sweep[0].value), float(choice.sweep[-1].value)
    assert part.low is not None and part.high is not None
    low, high = (part.low, part.high) if choice.is_discrete else rounded_inwards(part.low, part.high, last - first)
    texts = [amounts([end])[0] if choice.is_discrete else f"{end:,.12g}" for end in (low, high)]
    if low == high:
        return with_unit(texts[0], choice.unit)
    if part.low == first and part.high == last:
        return f"anything from {with_unit(' to '.join(texts), choice.unit)}"
    if part.low == first and not choice.is_partial:
        return f"{with_unit(texts[1], choice.unit)} or less"
    if part.high == last and not choice.is_partial:
        return f"{with_unit(texts[0], choice.unit)} or more"
    return with_unit(" to ".join(texts), choice.unit)


def rounded_inwards(low: float, high: float, span: float) -> tuple[float, float]:
    """Round a range to about three digits, so that no value outside it comes to lie inside."""

    def step(end: float) -> float:
        sizes = [size for size in (span, abs(end), 10 * (high - low)) if size > 0]
        return 10.0 ** (math.floor(math.log10(min(sizes, default=1.0))) - 2)

    if low == high:
        return low, high
    # The inner rounding keeps an end that is a whole number of steps, but for round-off, where it is.
    lowest, highest = math.ceil(round(low / step(low), 6)), math.floor(round(high / step(high), 6))
    return float(f"{lowest * step(low):.12g}"), float(f"{highest * step(high):.12g}")


def sweep_tables(analysis: Analysis, choice: Choice) -> list[Grid]:
    """Tabulate the chances and the outputs' quantiles at some values of a choice. What the rules name comes first."""
    points = _points(analysis, choice)
    groups = {name: _chance_columns(analysis, name, points) for name in points[0].chances}
    groups |= {name: _quantile_columns(analysis, name, points) for name in _shown_outputs(choice)}
    tables: list[list[list[str]]] = []
    for name in sorted(groups, key=lambda name: not _has_rule(choice, name)):
        if not tables or len(tables[-1]) + len(groups[name]) > _MOST_COLUMNS:
            tables.append([])
        tables[-1] += groups[name]
    values = [labelled(choice.input, choice.unit), *(value_text(point.value) for point in points)]
    verdicts = [["allowed", *(_verdict(choice, point.value) for point in points)]] if choice.rules else []
    grids = []
    for columns in tables[:_MOST_TABLES]:
        headers, *rows = map(list, zip(values, *columns, *verdicts, strict=True))
        grids.append(Grid(headers, rows, "l" + "r" * len(columns) + "l" * len(verdicts)))
    return grids


def _has_rule(choice: Choice, name: str) -> bool:
    return any(f" of {subject} is " in rule for rule in choice.rules for subject in (name, series_of(name)))


def _shown_outputs(choice: Choice) -> list[str]:
    """Return the swept outputs. The points that the choice moves most come first in each series."""

    def movement(name: str) -> float:
        levels = zip(*(point.quantiles[name] for point in choice.sweep), strict=True)
        estimates = [[quantile.estimate or 0.0 for quantile in level] for level in levels]
        return max(max(values) - min(values) for values in estimates)

    series: dict[str, list[str]] = {}
    for name in choice.sweep[0].quantiles:
        series.setdefault(series_of(name), []).append(name)
    return [name for points in series.values() for name in sorted(points, key=movement, reverse=True)]


def _points(analysis: Analysis, choice: Choice) -> list[SweepPoint]:
    """Return the outcomes at the values of the scenarios, if they are this choice's, or else at some of the sweep's."""
    swept = choice.sweep
    if analysis.by == choice.input and analysis.scenarios:
        points = [_as_point(scenario, choice) for scenario in analysis.scenarios.values()]
        if points[0].quantiles.keys() == swept[0].quantiles.keys():  # a rule may name an output that is not selected
            return points
    if len(swept) <= _MOST_LEVELS:
        return swept
    return [swept[round(row * (len(swept) - 1) / (_ROWS - 1))] for row in range(_ROWS)]


def _as_point(scenario: Analysis, choice: Choice) -> SweepPoint:
    quantiles = {one.output: one.quantiles for one in scenario.outputs if one.output in choice.sweep[0].quantiles}
    chances = {one.threshold: Estimate(one.probability, one.low, one.high) for one in scenario.thresholds}
    return SweepPoint(scenario.held[choice.input], quantiles, chances)


def _chance_columns(analysis: Analysis, name: str, points: list[SweepPoint]) -> list[list[str]]:
    estimates, intervals = [f"{name}\nchance"], [f"{100 * analysis.confidence:g}% interval"]
    for chance in (point.chances[name] for point in points):
        estimate, low, high = chance_texts(chance.estimate, chance.low, chance.high)
        estimates.append(estimate)
        intervals.append(f"{low} to {high}" if chance.low > 0 else f"up to {chance_text(chance.high)}")
    return [estimates, intervals]


def _quantile_columns(analysis: Analysis, name: str, points: list[SweepPoint]) -> list[list[str]]:
    unit = next((summary.unit for summary in analysis.outputs if summary.output == name), None)
    levels = ["median" if one.level == 0.5 else f"{100 * one.level:g}%" for one in points[0].quantiles[name]]
    headers = [f"{labelled(name, unit)}\n{level}" for level in levels[:1]] + levels[1:]
    rows = [
        amounts([quantile.estimate for quantile in point.quantiles[name]] or [None] * len(levels)) for point in points
    ]
    return list(map(list, zip(headers, *rows, strict=True)))


def _verdict(choice: Choice, value: Value) -> str:
    def holds(part: Allowed) -> bool:
        if part.low is None or part.high is None:
            return value in (part.values or ())
        return part.low <= float(value) <= part.high

    if not isinstance(value, str) and not float(choice.sweep[0].value) <= value <= float(choice.sweep[-1].value):
        return ""
    return "yes" if any(map(holds, choice.surely_allowed)) else "likely" if any(map(holds, choice.allowed)) else "no"
