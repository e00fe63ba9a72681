"""The outputs of one run, as they are entered one by one."""

import math
import re
from collections.abc import Mapping

from sensa.diagnostics import Diagnostic
from sensa.outputs.scales import Measure
from sensa.outputs.summaries import Undefined, apply_rule, default_of, masked
from sensa.outputs.values import Absent, Found, Readings, Series
from sensa.spec.model import Model


class RunOutputs:
    """Collects one run's outputs, with the reason for each that is undefined."""

    def __init__(self, model: Model, observed: Mapping[str, Series]) -> None:
        self.model, self.observed = model, observed
        self.found: dict[str, Found] = {}
        self.reasons: dict[str, str] = {}  # of the outputs that are undefined, wholly or at some point
        self._measures: dict[str, Measure] = {}

    def enter(self, name: str, read: Found, reason: str | None = None) -> None:
        """Apply the output's rule to what was read, and keep the result."""
        rule = self.model.outputs[name]
        if isinstance(read, Measure):
            self._measures[name], read = read, float(read)
        try:
            found = apply_rule(
                name, rule, masked(read, () if rule.expr else self.model.missing), self.observed.get(name)
            )
        except Undefined as undefined:
            found, reason = math.nan, str(undefined)
        if reason is None and isinstance(read, float) and isinstance(found, float) and math.isnan(found):
            reason = f"{name} is {read:g}, " + (
                "one of model.missing" if math.isfinite(read) else "not a finite number"
            )
        self.keep(name, masked(found, ()), reason)

    def enter_absent(self, name: str, absent: Absent) -> None:
        """Use the default of an output that was not found. Without one, raise: the model may have stopped early."""
        rule = self.model.outputs[name]
        if rule.default is not None and not rule.needs_positions:
            self.keep(name, default_of(rule), str(absent))
        elif len(self.model.outputs) > 1 and not (rule.needs_series or rule.column or rule.along):
            raise Absent(f"{absent}; if some runs have no {name}, give it `default: missing`")
        else:
            raise absent

    def keep(self, name: str, found: Found, reason: str | None = None) -> None:
        """Keep an output as it is. The reason counts only if it is undefined."""
        self.found[name] = found
        if isinstance(found, Series):
            gap = next((x for x, y in zip(found.positions, found.values, strict=True) if math.isnan(y)), None)
            if gap is not None:
                self.reasons[name] = reason or f"{name} has no value at {found.label(gap)}"
        elif math.isnan(found):
            self.reasons[name] = reason or f"{name} has no finite value"

    def readings(self, by_position: bool) -> Readings:
        """Return the columns, in the order of the spec's outputs."""
        readings = Readings()
        readings.by_position = by_position
        for name in self.model.outputs:
            found = self.found[name]
            readings.update(found.columns(name) if isinstance(found, Series) else {name: found})
            if name in self.reasons:
                readings.undefined[name] = self.reasons[name]
        for name, measure in self._measures.items():
            readings.units[name] = measure.unit
            is_in_metres = re.match(r"m(?![^\W\d²³])|metre|meter", self.model.outputs[name].unit or "")
            if measure.may_be_milli and not is_in_metres:
                readings.warnings.append(
                    Diagnostic(
                        "metres-or-milli",
                        f"The m behind {name} is taken for metres. If it means milli, add `numbers: spice`; if not, "
                        "add `unit: m`.",
                    )
                )
        return readings
