"""Splitting a study by the values of one input."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from sensa.analysis.analyser import Analyser
from sensa.analysis.outcomes.moments import has_distribution, sampled_by
from sensa.analysis.population import Population
from sensa.analysis.questions.what_if import Inputs
from sensa.arrays import Array
from sensa.data.analysis import Analysis
from sensa.data.design import Design, Manifest
from sensa.diagnostics import Diagnostic, without_codes
from sensa.errors import SensaError
from sensa.methods import method_named
from sensa.spec.distributions import Categorical, Constant, Integer
from sensa.spec.loading import with_method
from sensa.spec.schema import Spec
from sensa.text.phrases import suggestion

_MOST_SCENARIOS = 24


def parse_by(text: str, inputs: list[str]) -> tuple[str, list[str]]:
    """Return the input that --by names, and the values that follow it, as in `pump=1000,2000`."""
    if not isinstance(text, str):
        raise SensaError("`by` takes one text, as in by='pump' or by='pump=1000,2000'.")
    name, sign, values = (text, "", "") if text in inputs else text.partition("=")
    texts = [value.strip() for value in values.split(",")] if sign else []
    if not all(texts) or len(texts) > _MOST_SCENARIOS:
        raise SensaError(f"--by {text}: list from 1 to {_MOST_SCENARIOS} values, as in {name}=1000,2000.")
    return name.strip(), texts


def needs_fit_to_split(by: str, design: Design) -> bool:
    """Whether --by asks for values that too few runs share, or none."""
    inputs = design.manifest.layout["inputs"]
    name, texts = parse_by(by, inputs)
    if name not in inputs:
        return False
    x = design.select([name])[:, 0]
    count, is_real = len(np.unique(x)), design.manifest.columns[design.manifest.names.index(name)].kind == "real"
    return bool(texts) or count > _MOST_SCENARIOS or (is_real and 2 * count > len(x))


def add_scenarios(analysis: Analysis, analyser: Analyser, inputs: Inputs) -> None:
    """Analyse the runs of each value of the input that --by names."""
    analysis.by = analyser.options.by
    for text, part in split_by(analysis.by, analyser.whole).items() if analysis.by else ():
        add_scenario(analysis, text, functools.partial(analyser.analyse_part, part), inputs.design.manifest.names)


def add_scenario(
    analysis: Analysis, text: str, analyse: Callable[[], Analysis], inputs: list[str], is_named: bool = False
) -> None:
    """Add one scenario with its new warnings. If it fails, that is an error only where the user named its value."""
    try:
        scenario = analysis.scenarios[text] = analyse()
        warnings = [warning for warning in scenario.warnings if warning not in analysis.warnings]
        if analysis.by in analysis.held:  # at one end of a choice's range, a tiny chance is to be expected
            warnings = without_codes(warnings, ["rests-on-fit"])
    except SensaError as error:
        if is_named:
            raise
        warnings = [Diagnostic("not-analysed", f"not analysed. {error}")]
        analysis.unanalysed[f"the scenario {analysis.by} = {text}"] = set(inputs)
    analysis.warnings += [warning.reworded(f"Where {analysis.by} = {text}: {warning}") for warning in warnings]


def split_by(name: str, whole: Population) -> dict[str, Population]:
    """The scenario of each value of the input, by the value's text."""
    design, manifest = whole.design, whole.design.manifest
    inputs = manifest.layout["inputs"]
    if name not in inputs:
        raise SensaError(f"--by: no input {name!r} varies; {suggestion(name, inputs)}")
    if not (has_distribution(manifest) or method_named(manifest.method).guide.is_fitted):
        raise SensaError(
            f"--by needs runs that are draws of the inputs, which those of a {sampled_by(manifest)} design are not. "
            f"Add --estimator surrogate, or screen each scenario with {name} as a constant."
        )
    if len(inputs) == 1:
        raise SensaError(f"--by: {name} is the only input, so nothing varies within a scenario. Leave --by out.")
    scenarios = {}
    for place, (text, rows) in enumerate(runs_by_value(name, design).items()):
        spec = whole.spec and _spec_within(whole.spec, manifest, name, text)
        narrowed = _manifest_within(manifest, name, place)
        if manifest.block_rows == 1:
            narrowed = _observed_within(narrowed, rows, is_declared=spec is not None)
        scenarios[text] = Population(spec, Design(narrowed, lambda: design.values), whole.results, rows, held=name)
    return scenarios


def runs_by_value(name: str, design: Design) -> dict[str, Array]:
    """For each value of the input, by its text, whether each run has it."""
    column, x = design.manifest.columns[design.manifest.names.index(name)], design.select([name])[:, 0]
    values = np.unique(x[np.isfinite(x)])
    if len(values) > _MOST_SCENARIOS or 2 * len(values) > len(x):
        raise SensaError(
            f"--by takes an input with a few values, such as a categorical one, but {name} has {len(values):,}."
        )
    return {column.text(value) if column.labels else f"{value:.15g}": x == value for value in values}


def _manifest_within(manifest: Manifest, name: str, place: int) -> Manifest:
    """A plain sample loses the input, and a grid the weight of its other levels. Other blocks keep their layout."""
    layout = manifest.layout
    if "weights" in layout:
        weights = list(layout["weights"])
        axis = layout["inputs"].index(name)
        weights[axis] = np.eye(len(weights[axis]))[place].tolist()
        return dataclasses.replace(manifest, layout=layout | {"weights": weights})
    if manifest.block_rows > 1:
        return manifest
    factors = {factor: [other for other in members if other != name] for factor, members in manifest.factors.items()}
    return dataclasses.replace(
        manifest,
        layout=layout | {"inputs": [other for other in layout["inputs"] if other != name]},
        factors={factor: members for factor, members in factors.items() if members},
    )


def _observed_within(manifest: Manifest, rows: Array, is_declared: bool) -> Manifest:
    """An input without a declared distribution has that of the scenario's own rows, as in a user's table."""
    inputs = manifest.layout["inputs"]
    observed = [name for name in inputs if not is_declared or name in manifest.layout.get("observed", ())]
    layout = manifest.layout | {"observed": observed, "observed_rows": rows}
    return dataclasses.replace(manifest, layout=layout, history=manifest.history if is_declared else [])


def _spec_within(spec: Spec, manifest: Manifest, name: str, text: str) -> Spec | None:
    """The spec in which the input has this value, for the estimators that integrate over its distribution."""
    declared = spec.inputs.get(name)
    if declared is None or "weights" in manifest.layout:
        return spec
    if _is_tied(spec, name):
        if manifest.block_rows == 1:
            return None  # the rows themselves show the distribution that is left
        raise SensaError(
            f"--by: {name} depends on other inputs, and a {manifest.method} design cannot be split by such an input. "
            "Use a method with one run for each draw, such as given-data."
        )
    if manifest.block_rows == 1:
        held = spec.with_input(name, Constant(dist="constant", value=text))
        subsets = [names for names in spec.method.subsets if held.members(names) <= set(held.varying)]
        return with_method(held, subsets=subsets)
    if isinstance(declared, Categorical):
        weights = tuple(float(label == text) for label in declared.values)
        return spec.with_input(name, declared.model_copy(update={"weights": weights}))
    if isinstance(declared, Integer):
        return spec.with_input(name, declared.model_copy(update={"min": int(text), "max": int(text)}))
    raise SensaError(f"--by: declare {name} as categorical or integer, to split a {manifest.method} design by it.")


def _is_tied(spec: Spec, name: str) -> bool:
    if not spec.is_dependent:
        return False
    from sensa.inputs.problem import Problem  # loads scipy.stats

    problem = Problem(spec)
    return problem.names.index(name) not in problem.independent
