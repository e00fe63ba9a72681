"""How each output is read, as the digests that journals store. What goes into them must never change."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from sensa.errors import SensaError
from sensa.outputs.array_files import lacks_libraries
from sensa.outputs.observed import read_observed
from sensa.outputs.values import Series
from sensa.spec.model import Model
from sensa.spec.output_checks import output_formulas
from sensa.spec.outputs import OutputRule
from sensa.spec.schema import Spec
from sensa.text.digests import digest_of_value


def rule_digests(spec: Spec) -> dict[str, str]:
    """Return a digest for each output. Raise if a rule needs a table or a library that is not there."""
    model, observed = spec.model, {}
    if model is None:
        return {}
    for name, rule in model.outputs.items():
        if rule.variable and lacks_libraries():
            message = "reading NetCDF and HDF5 needs an extra; pip install 'sensa-gsa[netcdf]'"
            raise spec.source.error(("model", "outputs", name, "variable"), message)
        try:
            if rule.observed:
                observed[name] = read_observed(spec.path_of(rule.observed), name, rule, model.missing)
        except SensaError as error:
            raise spec.source.error(("model", "outputs", name, "observed"), str(error)) from None
    return RuleDigests(model, spec.columns, observed).of_outputs


def observed_tables(model: Model, spec_dir: str) -> dict[str, Series]:
    """Read the measurements of each output that has some."""
    return {
        name: read_observed(Path(spec_dir, rule.observed), name, rule, model.missing)
        for name, rule in model.outputs.items()
        if rule.observed
    }


class RuleDigests:
    """The digests of a model's output rules."""

    def __init__(self, model: Model, inputs: Collection[str], observed: Mapping[str, Series]) -> None:
        self.model, self.observed = model, observed
        self._automatic = [name for name, rule in model.outputs.items() if rule.is_automatic]
        self._formulas = output_formulas(model.outputs, inputs)
        self._known: dict[str, str] = {}
        for name in [*(name for name in model.outputs if name not in self._formulas), *self._formulas]:
            self._known[name] = self.of(name, model.outputs[name], model.missing)
        self.of_outputs = {name: self._known[name] for name in model.outputs}

    def of(self, name: str, rule: OutputRule, missing: Collection[float], place: int | None = None) -> str:
        """Return the digest that the output would have under this rule, and at this place among those without one."""
        settings: dict[str, Any] = rule.settings
        if "pick" in rule.given and (rule.needs_series or rule.after):  # there, `last` is not what no pick does
            settings["pick"] = rule.pick
        if rule.observed:
            table = self.observed[name]
            settings["observed"] = [list(table.positions), list(table.values), table.is_dated]
        if rule.expr is not None:
            settings["expr"] = [rule.expr.strip(), [self._known[used] for used in self._formulas[name].outputs]]
        elif missing:
            settings["missing"] = sorted(set(missing))
        # An output without a rule of its own may be read by its position.
        if rule.is_automatic and place is None:
            place = self._automatic.index(name)
        return digest_of_value([settings, place])
