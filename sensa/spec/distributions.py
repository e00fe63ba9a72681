"""How an input's distribution is declared. Parameters have names, never positions."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from sensa.spec.fields import (
    Name,
    NotNegative,
    Number,
    Positive,
    Section,
    ShortForms,
    Text,
    Whole,
    keyword,
    plain_word,
    to_keyword,
)
from sensa.spec.nominal import WIDTHS, usual_distribution, with_distribution_parameters

_BOUNDS = {"low": "min", "lower": "min", "minimum": "min", "high": "max", "upper": "max", "maximum": "max"}
ROLES = ("uncertain", "variability", "choice")
Role = Annotated[Literal["uncertain", "variability", "choice"], keyword(*ROLES)]
_DESCRIPTIVE_KEYS = {"description", "unit", "role"}
_SPREAD = dict.fromkeys(("std", "stdev", "stddev"), "sd")


class Declared(Section):
    other_names: ClassVar[dict[str, str]] = _BOUNDS | {"distribution": "dist"}
    description: Text | None = None
    unit: Text | None = None
    nominal: Number | None = Field(default=None, exclude=True)  # it shapes no design, so it is in no fingerprint
    # Variability is natural randomness, which no measurement removes. A choice is the user's to decide, and no
    # uncertainty. All are sampled alike, so the role is in no fingerprint.
    role: Role = Field(default="uncertain", exclude=True)

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        low, high = getattr(self, "min", None), getattr(self, "max", None)
        if low is not None and high is not None:
            if low >= high:
                raise ValueError(f"min ({low:g}) must be below max ({high:g}); for a fixed value use dist: constant")
            if not math.isfinite(high - low):
                raise ValueError("the range is too wide for floating point; change its units")
        if self.nominal is not None and (
            (low is not None and self.nominal < low) or (high is not None and self.nominal > high)
        ):
            raise ValueError(f"nominal ({self.nominal:g}) lies outside min and max; correct one of them")
        return self

    def _one_of(self, *choices: tuple[str, ...]) -> None:
        given = {key for choice in choices for key in choice if getattr(self, key) is not None}
        if given not in map(set, choices):
            raise ValueError("give exactly one of: " + "; ".join(" and ".join(choice) for choice in choices))


class Truncatable(Declared):
    min: Number | None = None
    max: Number | None = None


class Uniform(Declared):
    dist: Literal["uniform"]
    min: Number
    max: Number


class LogUniform(Declared):
    dist: Literal["loguniform"]
    min: Positive
    max: Positive


class Normal(Truncatable):
    other_names = Declared.other_names | _SPREAD | {"mu": "mean", "sigma": "sd"}
    dist: Literal["normal"]
    mean: Number
    sd: Positive


class LogNormal(Truncatable):
    other_names = Declared.other_names | _SPREAD | {"meanlog": "mu_log", "sdlog": "sigma_log"}
    dist: Literal["lognormal"]
    mu_log: Number | None = None
    sigma_log: Positive | None = None
    mean: Positive | None = None
    sd: Positive | None = None
    median: Positive | None = None
    gsd: Positive | None = None

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        self._one_of(("mu_log", "sigma_log"), ("mean", "sd"), ("median", "gsd"))
        if self.gsd is not None and self.gsd <= 1:
            raise ValueError("gsd is a factor and must be above 1; for the sd of the logarithm use sigma_log")
        return self


class Triangular(Declared):
    other_names = Declared.other_names | {"peak": "mode"}
    dist: Literal["triangular"]
    min: Number
    mode: Number
    max: Number

    @model_validator(mode="after")
    def _mode_inside(self) -> Self:
        if not self.min <= self.mode <= self.max:
            raise ValueError("mode must lie between min and max; it is a value, not a fraction of the range")
        return self


class Beta(Truncatable):
    other_names = Declared.other_names | {"a": "alpha", "b": "beta"}
    dist: Literal["beta"]
    alpha: Positive
    beta: Positive
    loc: Number = 0.0
    scale: Positive = 1.0

    @model_validator(mode="after")
    def _bounds_only_truncate(self) -> Self:
        if any(end is not None and not self.loc <= end <= self.loc + self.scale for end in (self.min, self.max)):
            raise ValueError(
                f"min and max truncate, and this beta lies in [{self.loc:g}, {self.loc + self.scale:g}]; "
                "to stretch it, give loc (its lower end) and scale (its width)"
            )
        return self


class Gamma(Truncatable):
    dist: Literal["gamma"]
    shape: Positive
    scale: Positive | None = None
    rate: Positive | None = None
    loc: Number = 0.0

    @model_validator(mode="after")
    def _scale_or_rate(self) -> Self:
        self._one_of(("scale",), ("rate",))
        return self


class Weibull(Truncatable):
    dist: Literal["weibull"]
    shape: Positive
    scale: Positive
    loc: Number = 0.0


class Exponential(Truncatable):
    other_names = Declared.other_names | {"lambda": "rate"}
    dist: Literal["exponential"]
    rate: Positive | None = None
    scale: Positive | None = None
    mean: Positive | None = None

    @model_validator(mode="after")
    def _one_parameter(self) -> Self:
        self._one_of(("rate",), ("scale",), ("mean",))
        return self


class Gumbel(Truncatable):
    other_names = Declared.other_names | {"location": "loc"}
    dist: Literal["gumbel"]
    loc: Number
    scale: Positive


class Integer(Declared):
    dist: Literal["integer"]
    min: Whole
    max: Whole


class Categorical(Declared):
    dist: Literal["categorical"]
    values: tuple[Name, ...]
    weights: tuple[NotNegative, ...] | None = None

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if len(set(self.values)) < len(self.values):
            raise ValueError("a value is listed twice; list it once and give it a larger weight")
        if self.weights is not None and len(self.weights) != len(self.values):
            raise ValueError(f"{len(self.values)} values but {len(self.weights)} weights; give one for each")
        if sum(weight > 0 for weight in self.weights or [1] * len(self.values)) < 2:
            raise ValueError("needs two values that can occur; for a fixed value use dist: constant")
        return self


class Constant(Declared):
    dist: Literal["constant"]
    value: Name

    @model_validator(mode="after")
    def _is_no_choice(self) -> Self:
        if self.role == "choice":
            raise ValueError("a constant leaves nothing to choose; give its range or values, or remove role")
        return self


class Empirical(Truncatable):
    dist: Literal["empirical"]
    file: Text
    column: Text | None = None


class SciPy(Truncatable):
    other_names = Declared.other_names | {"parameters": "params"}
    dist: Literal["scipy"]
    name: Text
    params: dict[str, Number] = {}


_CLASSES = (Uniform, LogUniform, Normal, LogNormal, Triangular, Beta, Gamma, Weibull, Exponential, Gumbel)
KINDS: dict[str, type[Declared]] = {
    get_args(kind.__annotations__["dist"])[0]: kind
    for kind in (*_CLASSES, Integer, Categorical, Constant, Empirical, SciPy)
}
_OTHER_NAMES = {
    **dict.fromkeys(("gaussian", "gauss", "norm"), "normal"),
    **dict.fromkeys(("triangle", "triang"), "triangular"),
    **dict.fromkeys(("int", "discreteuniform"), "integer"),
    **dict.fromkeys(("category", "choice"), "categorical"),
    **dict.fromkeys(("const", "fixed"), "constant"),
    "unif": "uniform",
    "logunif": "loguniform",
    "lognorm": "lognormal",
    "expon": "exponential",
}


_AROUND_NOMINAL = {
    "type": "object",
    "properties": {key: {"type": ["number", "string"]} for key in ("nominal", *WIDTHS)},
    "anyOf": [{"required": [key]} for key in ("nominal", *WIDTHS)],
}

_RANGE = {
    "type": "object",
    "properties": {
        **{key: {"type": ["number", "string"]} for key in ("min", "max", "description", "unit")},
        "role": {"enum": list(ROLES)},
    },
    "required": ["min", "max"],
    "additionalProperties": False,
}


def kind_named(written: Any) -> str:
    """Return a distribution's name as `KINDS` has it."""
    return to_keyword(written, tuple(KINDS), _OTHER_NAMES)


def _usual_keys(data: dict[Any, Any], kind: type[Declared]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for written, value in data.items():
        key = plain_word(written) if plain_word(written) in (*WIDTHS, "gsd") else kind.key_for(written)
        if key in keys:
            raise ValueError(f"'{key}' is given twice, once as '{written}'; keep one")
        if value is not None:
            keys[key] = value
    return keys


def _in_full(data: Any) -> Any:
    """Expand an input's short forms into its distribution's usual name and parameters."""
    keys = _usual_keys(data, Normal) if isinstance(data, dict) else {}
    if keys.keys().isdisjoint(("nominal", *WIDTHS)):
        if "dist" not in keys and keys.keys() - _DESCRIPTIVE_KEYS == {"min", "max"}:
            keys["dist"] = "uniform"
        if "dist" not in keys:
            raise ValueError(
                "needs a range, as in {min: 0, max: 1}, a distribution with named parameters, such as "
                "{dist: normal, mean: 0, sd: 1}, "
                "or a nominal value, as in {nominal: 2.5, spread: 20%}"
            )
        as_written = {key: value for key, value in data.items() if Normal.key_for(key) != "dist"}
        return as_written | {"dist": kind_named(keys["dist"])}
    dist = keys.get("dist") or usual_distribution(keys)
    if dist is None:
        raise ValueError("nominal needs spread, cv or factor beside it; for a fixed value add dist: constant")
    dist = kind_named(dist)
    return with_distribution_parameters(_usual_keys(data, KINDS[dist]) | {"dist": dist})


Distribution = Annotated[
    Uniform
    | LogUniform
    | Normal
    | LogNormal
    | Triangular
    | Beta
    | Gamma
    | Weibull
    | Exponential
    | Gumbel
    | Integer
    | Categorical
    | Constant
    | Empirical
    | SciPy,
    Field(discriminator="dist"),
    ShortForms(_in_full, schemas=lambda _: [_AROUND_NOMINAL, _RANGE]),
]
# A parameter table is read before validation: see `parameter_table`.
Inputs = Annotated[dict[Name, Distribution], ShortForms(lambda inputs: inputs, schemas=lambda _: [{"type": "string"}])]
