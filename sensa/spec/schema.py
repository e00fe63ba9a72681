"""The spec as a whole."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, PrivateAttr, WithJsonSchema, model_validator

from sensa import limits
from sensa.choices import METHODS
from sensa.diagnostics import CODES
from sensa.spec.cluster import Cluster
from sensa.spec.distributions import Constant, Distribution, Inputs, Integer
from sensa.spec.fields import (
    Count,
    Flag,
    Name,
    Natural,
    NotNegative,
    Number,
    Section,
    Text,
    keyword,
    one_or_many,
    or_name,
    to_number,
    to_whole,
)
from sensa.spec.model import Model
from sensa.spec.outputs import OutputRule
from sensa.spec.source import Source
from sensa.text.phrases import suggestion

FORMAT = 1
SEED_INPUT = "seed"
_SEED_RANGE = Integer(dist="integer", min=1, max=2**31 - 1)


def _correlation(value: float) -> float:
    if not -1 < value < 1:
        raise ValueError(
            f"a correlation must lie strictly between -1 and 1, not {value:g}; an exact relation goes under derived"
        )
    return value


def _to_order(value: Any) -> int | str:
    if str(value).lower() == "all":
        return "all"
    if not str(value).isdecimal() or to_whole(value) < 1:
        raise ValueError("expected 1, 2, 3, ... or all")
    return to_whole(value)


def _to_levels(value: Any) -> Any:
    def count(item: Any) -> int:
        if not 2 <= to_whole(item) <= limits.DESIGN_ROWS:
            raise ValueError(f"give from 2 to {limits.DESIGN_ROWS:,} levels")
        return to_whole(item)

    if not isinstance(value, dict):
        return count(value)
    stated = {
        name: tuple(map(to_number, item)) if isinstance(item, list | tuple) else count(item)
        for name, item in value.items()
    }
    if any(isinstance(item, tuple) and not 2 <= len(item) == len(set(item)) for item in stated.values()):
        raise ValueError("list at least two levels of an input, each once")
    return stated


class Correlations(Section):
    kind: Annotated[
        Literal["spearman", "pearson", "gaussian"], keyword("spearman", "pearson", "gaussian", rank="spearman")
    ]
    pairs: tuple[tuple[Name, Name, Annotated[Number, AfterValidator(_correlation)]], ...] = ()
    names: tuple[Name, ...] = ()
    matrix: tuple[tuple[Number, ...], ...] = ()
    file: Text | None = None
    iman_conover: Flag = False

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(map(bool, (self.pairs, self.matrix, self.file))) != 1:
            raise ValueError("give exactly one of: pairs; names with matrix; file")
        size = len(self.names)
        if self.matrix and {len(self.matrix), *map(len, self.matrix)} != {size}:
            raise ValueError(f"names lists {size} inputs, so matrix needs {size} rows of {size} numbers")
        return self


class Conditionals(Section):
    """Inputs whose conditional distributions come from the user's Python file."""

    inputs: tuple[Name, ...]
    file: Text


class Method(Section):
    name: Annotated[str, keyword(*METHODS), WithJsonSchema({"type": "string", "enum": list(METHODS)})] | None = None
    n: Count | None = None
    seed: Natural = 1
    sampler: Annotated[Literal["sobol", "lhs", "random"], keyword("sobol", "lhs", "random", latinhypercube="lhs")] = (
        "sobol"
    )
    order: Annotated[int | Literal["all"], BeforeValidator(_to_order)] | None = None
    subsets: tuple[Annotated[tuple[Name, ...], one_or_many], ...] = ()
    shapley: bool = False
    replicates: Count = 1
    levels: (
        Annotated[
            int | dict[str, int | tuple[float, ...]],
            BeforeValidator(_to_levels),
            WithJsonSchema({"type": ["integer", "object"]}),
        ]
        | None
    ) = None
    candidates: Count | None = None
    design: Annotated[Literal["trajectory", "radial"], keyword("trajectory", "radial")] = "trajectory"


def _level(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"a quantile's level lies between 0 and 1, as in 0.95, not {value:g}")
    return value


class Check(Section):
    other_names: ClassVar[dict[str, str]] = {"probability": "threshold", "chance": "threshold"}
    output: Name | None = None
    index: Name | None = None
    factor: Annotated[tuple[Name, ...], one_or_many] | None = None
    min: Number | None = None
    max: Number | None = None
    top: Annotated[tuple[Name, ...], one_or_many] | None = None
    max_width: NotNegative | None = None
    threshold: Name | None = None  # bounds its chance
    quantile: Annotated[Number, AfterValidator(_level)] | None = None

    @property
    def event(self) -> str | None:
        """The threshold whose chance is bounded. It may also be named as an output, with the index `probability`."""
        return self.threshold or (self.output if (self.index or "").lower() == "probability" else None)

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        bounded = self.min is not None or self.max is not None
        if sum((bounded, bool(self.top), self.max_width is not None)) != 1:
            raise ValueError("a check needs exactly one of: min or max; top; max_width")
        subjects = sum(map(bool, (self.factor, self.event, self.quantile)))
        if bounded and subjects != 1:
            raise ValueError("min and max bound one index, chance or quantile; give one of factor, threshold, quantile")
        if not bounded and (self.event or self.quantile):
            raise ValueError("a chance or a quantile is bounded by min or max; give one of those")
        if (self.threshold and self.output) or (self.index and (self.threshold or self.quantile)):
            raise ValueError("threshold takes no output or index, and quantile no index; remove it")
        if self.event and not all(0 <= bound <= 1 for bound in (self.min, self.max) if bound is not None):
            raise ValueError("a chance lies between 0 and 1; write 5% as 0.05")
        if self.top and self.factor:
            raise ValueError("top names its own factors; remove factor")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max; swap them")
        return self


def _warning_code(code: str) -> str:
    if code not in CODES:
        raise ValueError(f"no warning has the code {code!r}; {suggestion(code, CODES)}")
    return code


class Spec(Section):
    """A study's inputs, their dependence, the method and the model. Get one from `load_spec`."""

    format: Natural = FORMAT
    title: Text | None = None  # of the report
    description: Text | None = None
    root: Text | None = None  # the folder that paths are relative to, if not the spec's own
    inputs: Inputs
    derived: dict[Name, Text] = {}
    groups: dict[Name, Annotated[tuple[Name, ...], one_or_many]] = {}
    correlations: Correlations | None = None
    constraints: Annotated[tuple[Text, ...], one_or_many] = ()
    conditionals: Annotated[tuple[Conditionals, ...], one_or_many] = ()
    method: Annotated[Method, or_name(METHODS)] = Method.model_construct()
    model: Model | None = None
    cluster: Cluster | None = None
    thresholds: Annotated[tuple[Name, ...], one_or_many] = ()
    checks: tuple[Check, ...] = ()
    ignore_warnings: Annotated[tuple[Annotated[Name, AfterValidator(_warning_code)], ...], one_or_many] = ()
    _source: Source = PrivateAttr(default_factory=lambda: Source("spec", Path.cwd()))

    @property
    def source(self) -> Source:
        return self._source

    @property
    def is_dependent(self) -> bool:
        return bool(self.correlations or self.constraints or self.conditionals)

    @property
    def method_name(self) -> str:
        return self.method.name or ("dependent" if self.is_dependent else "sobol")

    @property
    def is_stochastic(self) -> bool:
        return self.model is not None and self.model.stochastic

    @cached_property
    def all_inputs(self) -> dict[str, Distribution]:
        """The declared inputs, and the seed of a stochastic model."""
        return self.inputs | ({SEED_INPUT: _SEED_RANGE} if self.is_stochastic else {})

    @cached_property
    def varying(self) -> list[str]:
        return [name for name, declared in self.all_inputs.items() if not isinstance(declared, Constant)]

    @property
    def choices(self) -> list[str]:
        """The varying inputs that the user decides. They are sampled for the runs, but are no uncertainty."""
        return [name for name in self.varying if self.all_inputs[name].role == "choice"]

    @cached_property
    def columns(self) -> list[str]:
        return [*self.all_inputs, *self.derived]

    @cached_property
    def factors(self) -> dict[str, tuple[str, ...]]:
        """Each factor's varying inputs, in the order of their first input."""
        group_of = {member: group for group, members in self.groups.items() for member in members}
        factors: dict[str, tuple[str, ...]] = {}
        for name in self.varying:
            factor = group_of.get(name, name)
            factors[factor] = (*factors.get(factor, ()), name)
        return factors

    def members(self, names: tuple[str, ...]) -> set[str]:
        """The inputs that a list of factors or inputs stands for."""
        return {member for name in names for member in self.factors.get(name, (name,))}

    def output_rule(self, name: str) -> OutputRule | None:
        """None for an output that the spec does not declare."""
        return self.model.outputs.get(name) if self.model else None

    def with_input(self, name: str, declared: Distribution) -> Self:
        """Return a copy in which one input has another distribution. It is not validated again."""
        return self.with_sections(inputs=self.inputs | {name: declared})

    def with_sections(self, **sections: Any) -> Self:
        """Return a copy with these sections replaced. It is not validated again."""
        fields: dict[str, Any] = {key: getattr(self, key) for key in type(self).model_fields}
        copy = self.model_construct(**fields | sections)
        copy._source = self._source
        return copy

    def path_of(self, relative: str) -> Path:
        return self.source.folder / relative
