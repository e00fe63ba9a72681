"""What `--set` gives an input: a value, or another distribution in the spec's own syntax."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from sensa.errors import SensaError, SpecError
from sensa.spec.distributions import Constant, Distribution, Empirical
from sensa.spec.loading import validate
from sensa.spec.schema import Spec
from sensa.spec.source import Source, parse_yaml


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """Turn options such as `pump=1500` into a dict. A distribution becomes a dict, and a value stays text."""
    settings: dict[str, Any] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise SensaError(f"--set {text}: write NAME=VALUE, as in pump=1500 or 'pump={{min: 1000, max: 2000}}'.")
        if name in settings:
            raise SensaError(f"--set names {name} twice. Keep one; to compare values, use --by {name}=A,B.")
        settings[name] = _parse_mapping(name, value) if value.startswith("{") else value
    return settings


def _parse_mapping(name: str, text: str) -> Any:
    try:
        data, repeated = parse_yaml(text, Source("--set", Path.cwd()))
    except SpecError as error:
        raise _setting_error(name, error) from None
    if repeated:
        raise _setting_error(name, SpecError(repeated))
    return data


def declared_setting(name: str, setting: Any) -> Distribution:
    """Validate one setting as a spec's input. A value becomes a constant."""
    if not isinstance(setting, Mapping):
        if isinstance(setting, Collection) and not isinstance(setting, str):
            raise SensaError(f"--set {name}: give one value or a distribution; to compare values, use --by.")
        return Constant(dist="constant", value=str(setting))
    inputs = {name: dict(setting), f"not {name}": {"dist": "uniform", "min": 0, "max": 1}}  # a spec needs one to vary
    try:
        spec = validate({"inputs": inputs}, Source("--set", Path.cwd()), [])
    except SpecError as error:
        raise _setting_error(name, error) from None
    if spec.choices:
        raise SensaError(f"--set {name}: a distribution is averaged over. Put `role: choice` into the spec instead.")
    return spec.inputs[name]


def plain_setting(declared: Distribution) -> dict[str, Any]:
    """Return a distribution as a spec would state it."""
    return {"dist": declared.dist} | declared.model_dump(mode="json", exclude_defaults=True)


def _setting_error(name: str, error: SpecError) -> SensaError:
    problem = error.problems[0]
    key = problem.key.removeprefix(f"inputs.{name}").lstrip(".")
    return SensaError(f"--set {name}: {key + ': ' if key else ''}{problem.message}")


def with_constants_observed(spec: Spec, names: Iterable[str]) -> Spec:
    """Return the spec with those of these inputs that are constants varying, as some runs' values of them do."""
    for name in names:
        declared = spec.inputs.get(name)
        if isinstance(declared, Constant):
            spec = spec.with_input(name, Empirical.model_construct(dist="empirical", file="", unit=declared.unit))
    return spec
