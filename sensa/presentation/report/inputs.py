"""The table of the inputs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensa.advice.conclusions import Advice
from sensa.data.analysis import Analysis
from sensa.data.design import Column
from sensa.data.runs import Runs
from sensa.inputs.marginals import build_marginal
from sensa.presentation.amounts import amount, amounts, is_shown
from sensa.presentation.ranking import split_at_top
from sensa.presentation.what_if import setting_text
from sensa.spec.distributions import Categorical, Constant, Declared
from sensa.spec.fingerprint import spec_changes
from sensa.spec.schema import SEED_INPUT, Spec
from sensa.spec.tables import correlation_pairs
from sensa.text.phrases import listing

_OPEN_MARK = "\N{DAGGER}"
_NO_PARAMETERS = {"dist", "description", "unit", "min", "max", "values", "value", "name", "params"}


@dataclass(frozen=True)
class InputRow:
    name: str
    group: str
    description: str
    unit: str
    span: str
    distribution: str
    finding: str  # such as: matters, can be fixed, your choice


@dataclass(frozen=True)
class InputTable:
    shown: list[InputRow]  # the most influential first
    rest: list[InputRow]
    notes: list[str]

    def has(self, column: str) -> bool:
        return any(getattr(row, column) for row in (*self.shown, *self.rest))


def input_table(runs: Runs, analysis: Analysis, advice: Advice, top: int | None) -> InputTable:
    spec, manifest = runs.spec, runs.design.manifest
    # Rows that sensa did not draw from this very spec need not follow its distributions.
    stated = spec if spec and manifest.history and not spec_changes(spec, manifest.inputs) else None
    driving = {record.label for conclusion in advice.outputs.values() if conclusion for record in conclusion.drivers}
    findings = dict.fromkeys(advice.fixable, "can be fixed") | dict.fromkeys(driving, "matters")
    ranking = sorted(dict.fromkeys([*advice.ranking, *analysis.factors]), key=lambda name: name not in driving)
    factor_of = {name: factor for factor in ranking for name in analysis.factors[factor]}
    choices, changed = [choice.input for choice in analysis.choices], analysis.what_if.set if analysis.what_if else {}
    rows = []
    for name in dict.fromkeys([*choices, *changed, *factor_of, *manifest.names]):
        if name == SEED_INPUT and spec and spec.is_stochastic:
            continue
        factor, declared = factor_of.get(name, name), spec.inputs.get(name) if spec else None
        unit = analysis.units.get(name) or (declared.unit if declared else None)
        span, distribution = _stated(stated, name) if stated and name in stated.inputs else _observed(runs, name)
        description = (declared and declared.description) or ""
        group, unit = factor if factor != name else "", str(unit) if is_shown(unit) else ""
        finding = "its group " * bool(group) + findings[factor] if factor in findings else ""
        if name in choices:
            distribution, finding = "", "your choice"
        if name in changed:
            finding = ", ".join(filter(None, [f"set to {setting_text(changed[name], None)}", finding]))
        rows.append(InputRow(name, group, description, unit, span, distribution, finding))
    notes = list(_dependence(stated)) if stated else ["The ranges are those found in the runs."]
    if unused := manifest.layout.get("unused"):
        notes.append(f"Columns that were left out: {'; '.join(f'{name} ({why})' for name, why in unused.items())}.")
    if any(row.span.endswith(_OPEN_MARK) for row in rows):
        notes.insert(0, f"{_OPEN_MARK} In 9 cases out of 10: the input can go further.")
    return InputTable(*split_at_top(rows, top), notes)


def _stated(spec: Spec, name: str) -> tuple[str, str]:
    """Return the input's range and its distribution, as the spec states them."""
    declared = spec.inputs[name]
    if isinstance(declared, Constant):
        return declared.value, "constant"
    if isinstance(declared, Categorical):
        weights = np.array(declared.weights or ())
        chances = ", ".join(f"{weight:.0%}" for weight in weights / weights.sum())
        return listing(declared.values), f"categorical ({chances})" if chances else "categorical"
    marginal = build_marginal(spec, name)
    if marginal.is_bounded:
        return f"{amount(marginal.low, 6)} to {amount(marginal.high, 6)}", _distribution(declared)
    low, high = amounts(marginal.ppf(np.array([0.05, 0.95])).tolist())
    return f"{low} to {high}{_OPEN_MARK}", _distribution(declared)


def _distribution(declared: Declared) -> str:
    keys = declared.model_dump(exclude_defaults=True)
    parameters = {key: value for key, value in keys.items() if key not in _NO_PARAMETERS} | keys.get("params", {})
    if ("min" in keys) != ("max" in keys):  # the range does not show a lone bound
        parameters |= {key: keys[key] for key in ("min", "max") if key in keys}
    texts = [f"{key} {value if isinstance(value, str) else amount(value, 4)}" for key, value in parameters.items()]
    return keys.get("name", keys["dist"]) + f" ({', '.join(texts)})" * bool(texts)


def _observed(runs: Runs, name: str) -> tuple[str, str]:
    manifest = runs.design.manifest
    column: Column = manifest.columns[manifest.names.index(name)]
    x = runs.design.select([name])[:, 0]
    values = np.unique(x[np.isfinite(x)])
    formula = runs.spec.derived.get(name) if runs.spec else None
    if column.labels:
        span = listing(map(column.text, values))
    else:
        span = " to ".join(dict.fromkeys(amounts([*values[:1], *values[-1:]])))
    return span, f"derived: {formula}" if formula else ""


def _dependence(spec: Spec) -> Iterator[str]:
    pairs = sorted(correlation_pairs(spec), key=lambda pair: -abs(pair[2]))
    if pairs:
        texts = (f"{a} with {b} ({value:.2g})" for a, b, value in pairs)
        yield f"Some inputs move together. The correlations are {listing(texts, 10)}."
    if spec.constraints:
        yield f"Only combinations with {listing(spec.constraints)} count, which can narrow the ranges."
    for conditionals in spec.conditionals:
        yield f"{listing(conditionals.inputs)} depend on one another, as {conditionals.file} states."
