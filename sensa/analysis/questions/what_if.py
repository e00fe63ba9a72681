"""Which distribution of the inputs an analysis is for, where that is not the one that the runs were drawn from.

Three things change it: --set, the spec's choices, and a spec that is narrower than the runs that it is given.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sensa.arrays import Array
from sensa.data.answers import Value
from sensa.data.design import Design
from sensa.errors import SensaError
from sensa.spec.distributions import Constant, Distribution
from sensa.spec.schema import SEED_INPUT, Spec
from sensa.spec.settings import declared_setting, with_constants_observed
from sensa.spec.thresholds import inputs_behind
from sensa.text.phrases import listing, suggestion

if TYPE_CHECKING:
    from sensa.inputs.marginals import Marginal
    from sensa.inputs.problem import Problem
    from sensa.inputs.target import Target

Settings = dict[str, Distribution]
_TAIL = 1e-3
_STRAY_SHARE, _FEWEST_STRAYS = 0.05, 3  # of the runs, beyond the tails of the spec's distribution


def narrowed_inputs(spec: Spec | None, design: Design) -> Settings:
    """Return the spec's inputs that are narrower than the runs' values: constants that vary, and smaller ranges."""
    if spec is None:
        return {}
    from sensa.inputs.marginals import build_marginal  # loads scipy.stats

    narrowed: Settings = {}
    for column in design.manifest.columns:
        declared = spec.inputs.get(column.name)
        if declared is None or column.name not in design.manifest.layout["inputs"]:
            continue
        if isinstance(declared, Constant):
            narrowed[column.name] = declared
        elif column.labels:
            if set(getattr(declared, "values", column.labels)) < set(column.labels):
                narrowed[column.name] = declared
        elif _is_narrower(build_marginal(spec, column.name), design.select([column.name])[:, 0]):
            narrowed[column.name] = declared
    return narrowed


def _is_narrower(marginal: Marginal, x: Array) -> bool:
    low, high = marginal.ppf(np.array([_TAIL, 1 - _TAIL]))
    slack = _TAIL * np.ptp(x)
    return bool(np.sum((x < low - slack) | (x > high + slack)) >= max(_FEWEST_STRAYS, _STRAY_SHARE * len(x)))


def as_sampled(spec: Spec, design: Design, narrowed: Settings) -> tuple[Spec, Design]:
    """Return the study with the narrowed inputs distributed as in its runs, which is what a fit must be built on."""
    layout = design.manifest.layout
    observed = list(dict.fromkeys([*layout.get("observed", ()), *narrowed]))
    manifest = dataclasses.replace(design.manifest, layout=layout | {"observed": observed})
    return with_constants_observed(spec, narrowed), Design(manifest, lambda: design.values)


class Inputs:
    """A study's inputs, and the targets that settings make of them."""

    def __init__(self, spec: Spec | None, design: Design, narrowed: Settings) -> None:
        self.spec, self.design, self.narrowed = spec, design, narrowed
        self.names: list[str] = design.manifest.layout["inputs"]
        chosen = spec.choices if spec else []
        self.choices = [name for name in chosen if name in self.names]

    @cached_property
    def problem(self) -> Problem:
        """The distribution that the runs were drawn from."""
        from sensa.inputs.observed import problem_of

        return problem_of(self.spec, self.design)

    def marginal(self, name: str, settings: Settings | None = None) -> Marginal:
        """Return an input's distribution: the spec's, or the one that the settings give it."""
        declared = (self.narrowed | (settings or {})).get(name)
        is_changed = declared is not None and not isinstance(declared, Constant)
        problem = self.target({name: declared}).problem if declared and is_changed else self.problem
        return problem.marginals[problem.names.index(name)]

    def require_varying(self, name: str, option: str) -> None:
        """Raise SensaError unless the runs vary this input."""
        if self.spec and name in self.spec.derived:
            sources = sorted(inputs_behind([name], self.spec).intersection(self.names))
            raise SensaError(f"{option}: {name} is derived from {listing(sources)}. Name one of those.")
        if name == SEED_INPUT and self.spec and self.spec.is_stochastic:
            raise SensaError(f"{option}: a fit knows nothing of single seeds. Name an input.")
        if name in self.design.manifest.names and name not in self.names:
            raise SensaError(f"{option}: {name} is the same in every run, so they show nothing of other values.")
        if name not in self.names:
            raise SensaError(f"{option}: no input {name!r} varies; {suggestion(name, self.names)}")

    def validated(self, settings: Mapping[str, Any]) -> Settings:
        """Return what --set says, as distributions."""
        for name in settings:
            self.require_varying(name, "--set")
        return {name: declared_setting(name, setting) for name, setting in settings.items()}

    def default(self, name: str) -> float:
        """Return an input's nominal value, or else its median or its likeliest category, as a design stores it."""
        from sensa.inputs.target import stored_value

        marginal, declared = self.marginal(name), self.spec and self.spec.inputs.get(name)
        declared = self.narrowed.get(name, declared)
        if isinstance(declared, Constant):
            return self.held_values({name: declared})[name]
        if declared and declared.nominal is not None:
            with contextlib.suppress(SensaError):  # the centre of a spread need not be a value that the input takes
                return stored_value(name, repr(declared.nominal), marginal.labels, marginal.is_integer)
        if marginal.labels:
            values, weights = marginal.quadrature
            return float(values[weights.argmax()])
        return float(f"{marginal.ppf(np.array([0.5]))[0]:.15g}")

    def shown(self, name: str, value: float) -> Value:
        """Return a stored value as users know it."""
        marginal = self.problem.marginals[self.problem.names.index(name)]
        return marginal.labels[int(value)] if marginal.labels else int(value) if marginal.is_integer else float(value)

    def held_at(self, name: str, value: float) -> Settings:
        return {name: Constant(dist="constant", value=str(self.shown(name, value)))}

    def held_values(self, settings: Settings) -> dict[str, float]:
        """Return the stored value of each input that the settings hold at one."""
        from sensa.inputs.target import stored_value

        marginals = dict(zip(self.problem.names, self.problem.marginals, strict=True)) if settings else {}
        return {
            name: stored_value(name, declared.value, marginals[name].labels, marginals[name].is_integer)
            for name, declared in settings.items()
            if isinstance(declared, Constant)
        }

    def as_stated(self) -> Settings:
        """Return the settings that give the spec's own distribution, with each choice at its default."""
        settings = dict(self.narrowed)
        for name in self.choices:
            settings |= self.held_at(name, self.default(name))
        return settings

    def target(self, settings: Settings, observed: Mapping[str, Marginal] | None = None) -> Target:
        from sensa.inputs.target import target_of

        is_held = [isinstance(settings.get(name), Constant) for name in self.problem.names]
        if all(is_held) and set(settings) <= set(self.choices):
            raise SensaError(
                f"Every input is a choice, so nothing is uncertain. Use `sensa predict` to try values of "
                f"{listing(settings)}, or remove `role: choice` to see what matters; that takes no new runs."
            )
        if all(is_held):
            raise SensaError(
                f"With {listing(settings)} at one value, no input is uncertain. Use `sensa predict` for one point."
            )
        return target_of(self.problem, settings, observed)
