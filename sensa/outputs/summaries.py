"""From what was read to an output: `at`, `reduce`, `crosses`, `observed`, `default` and `model.missing`."""

import bisect
import collections
import dataclasses
import itertools
import math
import statistics
from collections.abc import Callable, Collection, Sequence

from sensa.errors import AttemptError
from sensa.outputs.observed import misfit, require_same_units
from sensa.outputs.values import Found, Series
from sensa.spec.outputs import MISSING, OutputRule
from sensa.text.dates import could_be_compact_date, days_of

NEVER_CROSSES = "never reaches"
MISSES_MEASUREMENT = "does not reach the measurement"
_SLACK = 1e-7  # of a series' span: a solver's last step may end at 9.9999999
_OF_VALUES: dict[str, Callable[[Sequence[float]], float]] = {
    "max": max,
    "min": min,
    "mean": statistics.fmean,
    "sum": math.fsum,
}


class Undefined(Exception):
    """Why an output has no value in a run that is otherwise sound."""


def default_of(rule: OutputRule) -> float:
    """Return the rule's default; NaN where that is `missing`, or where it has none."""
    return math.nan if rule.default in (None, MISSING) else float(rule.default or 0)


def masked(found: Found, missing: Collection[float]) -> Found:
    """Replace infinities and the marks for no value by NaN, also marks that single precision has rounded."""

    if not missing and isinstance(found, float) and not math.isinf(found):
        return found

    def mask(value: float) -> float:
        is_mark = any(
            value == mark or (abs(mark) > 1e7 and math.isclose(value, mark, rel_tol=1e-7)) for mark in missing
        )
        return math.nan if is_mark or math.isinf(value) else value

    if isinstance(found, Series):
        is_clean = not missing and not any(map(math.isinf, found.values))
        return found if is_clean else dataclasses.replace(found, values=list(map(mask, found.values)))
    return mask(found)


def apply_rule(name: str, rule: OutputRule, found: Found, observed: Series | None) -> Found:
    """Make the output from a masked reading. Raises Undefined, or AttemptError where the run is unusable."""
    if not isinstance(found, Series):
        if rule.needs_series:
            raise AttemptError(f"{name} is one number, but its rule needs a series")
        return default_of(rule) if math.isnan(found) else found
    first_at = rule.at[0] if isinstance(rule.at, tuple) else rule.at
    if rule.dates or isinstance(first_at, str) or (observed and observed.is_dated):
        found = found.with_dates(name)
    if observed:
        require_same_units(found, observed, rule)
    found = _without_repeats(name, rule, found)
    if rule.at is not None:
        found = _at(name, rule, found)
        if not isinstance(rule.at, tuple):
            return found.values[0]
    try:
        if rule.crosses is not None:
            return _crossing(name, rule, found, rule.crosses)
        if observed:
            return _fit(name, rule, found, observed)
        return _reduced(name, rule.reduce, found) if rule.reduce else found
    except OverflowError:
        raise Undefined(f"{name} is too large for a number") from None


def _without_repeats(name: str, rule: OutputRule, found: Series) -> Series:
    """Drop identical rows. Of the two rows at an event `pick` chooses one, but a curve goes through both."""
    if len(set(found.positions)) == len(found.positions):
        return found
    points = zip(found.positions, found.values, strict=True)
    rows = list({(x, repr(y)): (x, y) for x, y in points}.values())  # as text, NaN equals NaN
    counts = collections.Counter(x for x, _ in rows)
    are_adjacent = len(list(itertools.groupby(x for x, _ in rows))) == len(counts)
    are_events = are_adjacent and min(counts.values()) == 1  # else it is several series, or one that was restarted
    is_picked = "pick" in rule.given
    if len(counts) == len(rows) or (are_events and (rule.needs_positions or (rule.reduce and not is_picked))):
        return Series([x for x, _ in rows], [y for _, y in rows], found.is_dated)
    if not is_picked:
        raise AttemptError(_two_values(name, found, counts.most_common(1)[0][0]))
    chosen = dict(zip(found.positions, found.values, strict=True))
    if rule.pick == "first":
        chosen |= dict(reversed(rows))
    return Series(list(chosen), list(chosen.values()), found.is_dated)


def _two_values(name: str, found: Series, position: float) -> str:
    return f"{name} has different values at position {found.label(position)}; choose with pick: first or pick: last"


def _in_order(name: str, found: Series) -> Series:
    """Return the series with rising positions. It may have been written backwards, but must not turn."""
    if len(found.positions) > 1 and all(map(could_be_compact_date, found.positions)):
        raise AttemptError(f"the positions of {name} look like dates; add `dates: year-first` to count them in days")
    steps = list(itertools.pairwise(found.positions))
    rises = found.positions[-1] >= found.positions[0]
    for before, behind in steps:
        if behind != before and (behind > before) != rises:
            raise AttemptError(
                f"the positions of {name} turn from {found.label(before)} to {found.label(behind)}; "
                "they must keep rising or keep falling, so check along"
            )
    return found if rises else Series(found.positions[::-1], found.values[::-1], found.is_dated)


def _interpolated(name: str, rule: OutputRule, found: Series, position: float) -> float | None:
    """Interpolate linearly in a series that is in order; None outside it."""
    xs, ys = found.positions, found.values
    slack = _SLACK * (xs[-1] - xs[0])
    if not xs[0] - slack <= position <= xs[-1] + slack:
        return None
    position = min(max(position, xs[0]), xs[-1])
    right = bisect.bisect_left(xs, position)
    if xs[right] == position:
        last = bisect.bisect_right(xs, position) - 1
        if last > right and "pick" not in rule.given:
            raise AttemptError(_two_values(name, found, position))
        return ys[right if rule.pick == "first" else last]
    share = (position - xs[right - 1]) / (xs[right] - xs[right - 1])
    return ys[right - 1] + share * (ys[right] - ys[right - 1])


def _span(found: Series) -> str:
    return f"{found.label(found.positions[0])} to {found.label(found.positions[-1])}"


def _at(name: str, rule: OutputRule, found: Series) -> Series:
    wanted = rule.at if isinstance(rule.at, tuple) else (rule.at,)
    are_dates = isinstance(wanted[0], str)
    if are_dates and not found.is_dated:
        raise AttemptError(f"at lists dates, but the positions of {name} are numbers; give numbers")
    positions = days_of(list(map(str, wanted))) if are_dates else [float(x or 0) for x in wanted]
    origin, ordered, values = 0.0 if are_dates else _origin(found), _in_order(name, found), []
    for position in positions:
        value = _interpolated(name, rule, ordered, origin + position)
        if value is None and rule.default is None:
            raise AttemptError(
                f"{name} runs from {_span(ordered)}, and is not extrapolated to {found.label(origin + position)}; "
                "change at, or give a default"
            )
        values.append(default_of(rule) if value is None else value)
    return Series(positions, values, are_dates)


def _origin(found: Series) -> float:
    """Return the position that counts as 0: the first date of a dated series."""
    return found.positions[0] if found.is_dated else 0.0


def _offset(found: Series, position: float) -> float:
    return round((position - _origin(found)) * 86_400, 3) / 86_400 if found.is_dated else float(position)


def _require_value(name: str, found: Series, position: float, value: float) -> None:
    if math.isnan(value):
        raise Undefined(f"the series of {name} has no value at {found.label(position)}")


def _reduced(name: str, reduction: str, found: Series) -> float:
    xs, ys = found.positions, found.values
    if reduction in ("first", "last"):
        return ys[0 if reduction == "first" else -1]
    if any(map(math.isnan, ys)):
        _require_value(name, found, *next((x, y) for x, y in zip(xs, ys, strict=True) if math.isnan(y)))
    if reduction in _OF_VALUES:
        return _OF_VALUES[reduction](ys)
    if reduction == "integral":
        _in_order(name, found)
        steps = itertools.pairwise(zip((_offset(found, x) for x in xs), ys, strict=True))
        return math.fsum((x1 - x0) * (y0 + y1) / 2 for (x0, y0), (x1, y1) in steps)
    return _offset(found, xs[ys.index(max(ys) if reduction == "argmax" else min(ys))])


def _crossing(name: str, rule: OutputRule, found: Series, level: float) -> float:
    """Return where the series first reaches the level, from either side."""
    _in_order(name, found)
    points = list(zip(found.positions, found.values, strict=True))
    for (x0, y0), (x1, y1) in itertools.pairwise(points[:1] + points):
        _require_value(name, found, x1, y1)
        if y1 == level:
            return _offset(found, x1)
        if (y0 < level) != (y1 < level):
            start = _offset(found, x0)
            return start + (_offset(found, x1) - start) * (level - y0) / (y1 - y0)
    if rule.default not in (None, MISSING):
        return default_of(rule)
    raise Undefined(f"the series of {name} {NEVER_CROSSES} {level:g}; a default would stand in")


def _fit(name: str, rule: OutputRule, found: Series, observed: Series) -> float:
    if found.is_dated != observed.is_dated:
        dated, other = (name, rule.observed) if found.is_dated else (rule.observed, name)
        raise AttemptError(f"{dated} has dates as positions, but {other} has numbers; give both the same kind")
    ordered, simulated = _in_order(name, found), []
    for position in observed.positions:
        value = _interpolated(name, rule, ordered, position)
        if value is None:
            if rule.default not in (None, MISSING):
                return default_of(rule)
            raise Undefined(
                f"the series of {name} runs from {_span(ordered)}, and {MISSES_MEASUREMENT} at "
                f"{found.label(position)} in {rule.observed}; a default would stand in"
            )
        _require_value(name, found, position, value)
        simulated.append(value)
    return misfit(rule.metric or "", simulated, observed.values)
