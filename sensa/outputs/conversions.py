"""Whether two units in tables' headings surely differ. Other spellings, and unknown units, do not."""

import math

_PREFIXES = {"": 1.0, "u": 1e-6, "µ": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2, "k": 1e3, "M": 1e6, "G": 1e9}
_METRIC = {
    "length": {"m": 1.0},
    "volume": {"L": 1e-3, "l": 1e-3},
    "mass": {"g": 1e-3},
    "pressure": {"Pa": 1.0, "bar": 1e5},
    "time": {"s": 1.0},
    **{unit: {unit: 1.0} for unit in ("N", "W", "J", "V", "A", "mol")},
}
_OTHERS = {
    "length": {"ft": 0.3048, "in": 0.0254},
    "volume": {"m3": 1.0, "ft3": 0.3048**3},
    "pressure": {"psi": 6894.76, "atm": 101325.0},
    "time": {"min": 60.0, "h": 3600.0, "hr": 3600.0, "hours": 3600.0, "d": 86400.0, "day": 86400.0, "days": 86400.0},
}
# unit: (quantity, size in SI units)
_UNITS = {
    prefix + unit: (quantity, size * factor)
    for quantity, units in _METRIC.items()
    for unit, size in units.items()
    for prefix, factor in _PREFIXES.items()
} | {unit: (quantity, size) for quantity, units in _OTHERS.items() for unit, size in units.items()}
_TEMPERATURES = {"K": "K", "°C": "C", "degC": "C", "°F": "F", "degF": "F"}


def surely_differ(unit: str, other: str) -> bool:
    """True for m3/s and L/s, and False for g/m3 and mg/L."""
    if unit in _TEMPERATURES and other in _TEMPERATURES:
        return _TEMPERATURES[unit] != _TEMPERATURES[other]
    first, second = _measured(unit), _measured(other)
    return bool(first and second and first[0] == second[0] and not math.isclose(first[1], second[1]))


def _measured(unit: str) -> tuple[list[str], float] | None:
    """The quantities in a quotient of known units, and its size."""
    parts = [part.strip() for part in unit.replace("^", "").replace("³", "3").split("/")]
    if not all(part in _UNITS for part in parts):
        return None
    quantities, sizes = zip(*(_UNITS[part] for part in parts), strict=True)
    return list(quantities), sizes[0] / math.prod(sizes[1:])
