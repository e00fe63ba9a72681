"""Outputs from the values that a run gave under other rules, so that a new rule needs no new run."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sensa.outputs.digests import RuleDigests
from sensa.outputs.summaries import MISSES_MEASUREMENT, NEVER_CROSSES, default_of
from sensa.outputs.values import Found, Series, Values, among_columns
from sensa.spec.outputs import OutputRule

_SUMMARY_KEYS = ("at", "reduce", "crosses", "observed", "metric", "default")


class RecordedValue(NamedTuple):
    """An output, or the series that it is made from, as an earlier run recorded it."""

    found: Found
    is_final: bool  # else it is what was read, and the rule is still to be applied
    reason: str | None = None  # why it is undefined


class RecordedSource(NamedTuple):
    """A recorded output from which a present one can be computed."""

    name: str
    is_final: bool
    lacks_default: bool = False


def recorded_sources(
    name: str, digests: RuleDigests, recorded: Mapping[str, str], in_any_order: bool
) -> list[RecordedSource]:
    """Return the outputs, recorded under the digests `recorded`, that hold this one. The best comes first."""
    model = digests.model
    rule = model.outputs[name]
    found: list[RecordedSource] = []

    def look_for(owner: str, wanted: OutputRule, is_final: bool, lacks_default: bool = False) -> None:
        # A plain value can be masked afterwards; a summary would have taken the mark for a number.
        for missing in [model.missing] if is_final else dict.fromkeys([model.missing, ()]):
            places = range(len(recorded)) if in_any_order and wanted.is_automatic else [None]
            fitting = {digests.of(owner, wanted, missing, place) for place in places}
            is_by_name = wanted.is_automatic or bool(model.batch and not wanted.column)
            names = [owner] if is_by_name else recorded
            others = [other for other in names if recorded.get(other) in fitting]
            found.extend(RecordedSource(other, is_final, lacks_default) for other in others)

    look_for(name, rule, is_final=True)
    if rule.default is not None and rule.needs_series:
        look_for(name, _without(rule, "default"), is_final=True, lacks_default=True)
    for owner, reading in _readings_with(name, model.outputs):
        look_for(owner, reading, is_final=False)
    return found


def _without(rule: OutputRule, *keys: str) -> OutputRule:
    written = rule.model_dump(by_alias=True, exclude_unset=True)
    return OutputRule.model_construct(**{key: value for key, value in written.items() if key not in keys})


def _readings_with(name: str, rules: Mapping[str, OutputRule]) -> Iterator[tuple[str, OutputRule]]:
    """Yield the rules, each with its output's name, that record all that this output is made from."""
    rule = rules[name]
    dates_are_observed = rule.observed and not rule.along  # then `dates` describes only the measurements
    reading = _without(rule, *_SUMMARY_KEYS, *(["dates"] if dates_are_observed else []))
    twins = [other for other in rules.values() if other.settings == reading.settings]
    # At an event, a series that was recorded with `pick` has lost a row that the summary may use.
    picks_alike = "pick" in rule.given and not rule.needs_positions
    if picks_alike or not any("pick" in twin.given for twin in twins):
        yield name, reading
    for other, other_rule in rules.items():
        if other_rule.needs_series or other_rule.default is not None or "pick" in other_rule.given | rule.given:
            continue
        is_same_key = (
            other_rule.is_automatic
            and rule.data_path == other
            and _without(reading, "json", "path").settings == other_rule.settings
        )
        is_same_column = (
            rule.reduce in ("max", "min") and _without(other_rule, "along", "dates").settings == reading.settings
        )
        if is_same_key or (is_same_column and not rule.needs_positions):
            yield other, other_rule


def recorded_value(
    rule: OutputRule, earlier: list[RecordedSource], values: Values, reasons: Mapping[str, str]
) -> RecordedValue | None:
    """Return the output from a run's recorded values, or None where these do not settle it."""
    for source in earlier:
        found, reason = among_columns(source.name, values), reasons.get(source.name)
        if found is None or (not source.is_final and rule.needs_series and not isinstance(found, Series)):
            continue
        may_default = source.lacks_default and (rule.crosses is not None or rule.observed)
        if may_default and isinstance(found, float) and math.isnan(found):
            if reason is None:
                continue
            found = default_of(rule) if NEVER_CROSSES in reason or MISSES_MEASUREMENT in reason else found
        return RecordedValue(found, source.is_final, reason)
    return None
