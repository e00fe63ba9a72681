"""Inputs stated around a nominal value, turned into their distribution's own parameters."""

import math
from collections.abc import Callable
from typing import Any

from sensa.spec.fields import to_number
from sensa.text.phrases import listing

WIDTHS = ("spread", "cv", "factor")
Keys = dict[str, Any]
Parameters = dict[str, float]
_EULER_GAMMA = 0.5772156649015329
# For a distribution whose own keys say how wide it is: the key that `nominal` stands for, and the one that shows it.
_CENTRES = {
    "normal": {"sd": "mean"},
    "lognormal": {"sd": "mean", "gsd": "median"},
    "triangular": {"min": "mode"},
    "constant": {"nominal": "value"},
}


def _between(low: float, high: float) -> Parameters:
    return {"min": low, "max": high}


def _plus_minus(nominal: float, half_width: float) -> Parameters:
    return _between(nominal - half_width, nominal + half_width)


def _triangle(nominal: float, half_width: float) -> Parameters:
    return _plus_minus(nominal, half_width) | {"mode": nominal}


def _whole_numbers(nominal: float, half_width: float) -> Parameters:
    return _between(math.ceil(_tidy(nominal - half_width)), math.floor(_tidy(nominal + half_width)))


def _times_or_over(nominal: float, factor: float) -> Parameters:
    return _between(*sorted((nominal / factor, nominal * factor)))


def _gumbel(mean: float, sd: float) -> Parameters:
    scale = sd * math.sqrt(6) / math.pi
    return {"loc": mean - _EULER_GAMMA * scale, "scale": scale}


# Each takes the nominal value and a half-width, an sd or a factor. The first of each kind is its default.
_FORMS: dict[str, dict[str, Callable[[float, float], Parameters]]] = {
    "spread": {"uniform": _plus_minus, "loguniform": _plus_minus, "triangular": _triangle, "integer": _whole_numbers},
    "cv": {
        "normal": lambda mean, sd: {"mean": mean, "sd": sd},
        "lognormal": lambda mean, sd: {"mean": mean, "sd": sd},
        "uniform": lambda mean, sd: _plus_minus(mean, math.sqrt(3) * sd),
        "triangular": lambda mean, sd: _triangle(mean, math.sqrt(6) * sd),
        "gamma": lambda mean, sd: {"shape": (mean / sd) ** 2, "scale": sd * sd / mean},
        "gumbel": _gumbel,
    },
    "factor": {
        "loguniform": _times_or_over,
        "uniform": _times_or_over,
        "triangular": lambda nominal, factor: _times_or_over(nominal, factor) | {"mode": nominal},
    },
}
_OWN_WIDTHS = {"normal": "cv or sd", "lognormal": "cv, sd or gsd"}


def _tidy(number: float) -> float:
    """Round away binary noise (0.1 * 1.2 gives 0.12), so that typed bounds give the same design."""
    return float(f"{number:.15g}")


def usual_distribution(keys: Keys) -> str | None:
    """Return the default distribution of an input that has a nominal value and names none."""
    by_key = {width: next(iter(forms)) for width, forms in _FORMS.items()}
    by_key |= {"sd": "normal", "gsd": "lognormal", "min": "uniform"}
    return next((dist for key, dist in by_key.items() if key in keys), None)


def width_of(key: str, written: Any) -> tuple[float, bool]:
    """Parse a spread, cv or factor. Return its number, and whether it was a percentage."""
    text = str(written).strip()
    for sign in ("±", "+/-", "+-"):
        text = text.removeprefix(sign)
    is_percentage = text.endswith("%") and key != "factor"
    try:
        width = to_number(text[:-1]) / 100 if is_percentage else to_number(text)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
    least = 1 if key == "factor" else 0
    if width <= least:
        raise ValueError(f"{key} must be above {least}, not {written}; for a fixed value use dist: constant")
    return width, is_percentage


def with_distribution_parameters(keys: Keys) -> Keys:
    """Replace `spread`, `cv` or `factor` in an input's keys by its distribution's parameters."""
    dist, widths = keys["dist"], [key for key in WIDTHS if key in keys]
    if len(widths) > 1:
        raise ValueError(f"give only one of {listing(widths)}")
    if widths:
        return _around_nominal(keys, widths[0])
    centres = [centre for sign, centre in _CENTRES.get(dist, {}).items() if sign in keys and "nominal" in keys]
    return dict.fromkeys(centres, keys.get("nominal")) | keys


def _around_nominal(keys: Keys, key: str) -> Keys:
    dist = keys["dist"]
    if dist not in _FORMS[key]:
        accepted = _OWN_WIDTHS.get(dist, "its accepted parameters")
        raise ValueError(f"{key} goes with {listing(_FORMS[key])}; for {dist} give {accepted}")
    centre = next((other for other in ("nominal", "mean") if other in keys), None)
    if centre is None:
        raise ValueError(f"{key} needs the value to vary around; add nominal")
    try:
        nominal = to_number(keys[centre])
    except ValueError as error:
        raise ValueError(f"{centre}: {error}") from None
    if nominal <= 0 and dist in ("loguniform", "lognormal", "gamma"):
        raise ValueError(f"{dist} needs a nominal value above 0, not {nominal:g}; use dist: uniform")
    parameters = {name: _tidy(value) for name, value in _FORMS[key][dist](nominal, _width(keys, key, nominal)).items()}
    if dist == "loguniform" and parameters["min"] <= 0 and "min" not in keys:
        raise ValueError("this spread reaches 0, which loguniform cannot; give a factor")
    rest = {name: value for name, value in keys.items() if name not in (key, centre)}
    for bound, tighter in (("min", max), ("max", min)):
        if bound in parameters and bound in rest:
            parameters[bound] = tighter(parameters[bound], to_number(rest.pop(bound)))
    if twice := [name for name in parameters if name in rest]:
        raise ValueError(f"nominal and {key} decide {listing(twice)} already; remove one or the other")
    return rest | parameters | {"nominal": nominal}


def _width(keys: Keys, key: str, nominal: float) -> float:
    """Return the half-width or sd in the input's units, or the factor."""
    width, is_percentage = width_of(key, keys[key])
    if key == "spread" and not is_percentage:
        return width
    if nominal == 0:
        raise ValueError(f"a nominal value of 0 cannot be scaled by {key} {keys[key]}; give an absolute spread or sd")
    if key == "cv" and width > 1 and not is_percentage and keys["dist"] not in ("lognormal", "gamma"):
        raise ValueError(f"cv is a fraction, so {width:g} means {width:.0%}; write {width:g}% or {width:.0%}")
    return width if key == "factor" else width * abs(nominal)
