"""Values in the user's units, and chances, as a reader would write them."""

import math
from collections.abc import Sequence

_FEWEST_DIGITS, _MOST_DIGITS = 3, 12


def amount(value: float | None, digits: int = _FEWEST_DIGITS) -> str:
    """Write a value with this many significant digits, and an exponent only if it is very large or small."""
    if value is None:
        return "n/a"
    rounded = float(f"{value:.{digits}g}") + 0.0
    if 1e3 <= abs(rounded) < 1e9:
        return f"{rounded:,.{_MOST_DIGITS}g}"
    if rounded == 0 or 1e-4 <= abs(rounded) < 1e3:
        return f"{rounded:.{_MOST_DIGITS}g}"
    mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def amounts(values: Sequence[float | None]) -> list[str]:
    """Write values with enough digits to tell them apart, as 293.14 and 293.19 need. Small ones get fewer."""
    known = [value for value in values if value is not None]
    largest = max(map(abs, known), default=0.0)
    spread = max(known, default=0.0) / 2 - min(known, default=0.0) / 2
    needed = math.ceil(math.log10(largest / spread)) + 1 if spread else 6
    digits = min(max(needed, _FEWEST_DIGITS), _MOST_DIGITS)
    return [amount(value, digits - _is_an_order_below(value, largest)) for value in values]


def _is_an_order_below(value: float | None, largest: float) -> bool:
    return bool(value and math.floor(math.log10(abs(value))) < math.floor(math.log10(largest)))


def with_unit(text: str, unit: str | None) -> str:
    """Append the unit, as in `3 m`. A dash or a 1 stands for no unit."""
    return f"{text} {unit}" if is_shown(unit) else text


def labelled(name: str, unit: str | None) -> str:
    """Return an axis label, as in `depth (m)`."""
    return f"{name} ({unit})" if is_shown(unit) else name


def is_shown(unit: str | None) -> bool:
    return unit not in (None, "", "-", "--", "1")


def chance_text(probability: float, digits: int = 2) -> str:
    """Write a chance to so many digits or, near 1, its complement's. It never rounds to 0% or 100%."""
    rarer = min(probability, 1 - probability)
    if rarer <= 0:
        return "0%" if probability <= 0 else "100%"
    if rarer < 1e-6:
        return amount(probability, digits) if probability < 0.5 else "over 99.9999%"
    decimals = max(0, digits - 1 - math.floor(math.log10(float(f"{100 * rarer:.{digits}g}"))))
    return f"{probability:.{decimals}%}"


def chance_texts(probability: float, low: float, high: float) -> list[str]:
    """Return a chance and its limits, with a digit more where two of them would read alike."""
    texts = [chance_text(value) for value in (probability, low, high)]
    is_blurred = len(set(texts)) < len({probability, low, high})
    return [chance_text(value, 3) for value in (probability, low, high)] if is_blurred else texts


def odds_text(probability: float) -> str:
    """Write a small chance as `1 in 44`."""
    return f"1 in {amount(1 / probability, 2 if probability < 0.1 else 1)}"
