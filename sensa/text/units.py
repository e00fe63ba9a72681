"""The table of units, and what follows from it: telling a unit from a name, and whether two units differ."""

import functools
import math
import re
from collections import Counter
from typing import NamedTuple


class Unit(NamedTuple):
    """Units of one `quantity` convert by their `size` in SI units. Temperatures also differ in their `zero`."""

    quantity: str
    size: float
    zero: float = 0.0


_PREFIXES = {"": 1.0, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2}
_PREFIXES |= {"d": 0.1, "h": 1e2, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_BINARY_PREFIXES = {"K": 1e3, "Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
_FOOT, _POUND, _DAY = 0.3048, 0.45359237, 86_400.0
_YEAR = 365.25 * _DAY

# For each quantity, the spellings of a unit and its size. A * stands for any SI prefix, and (s) for a plural.
_SIZES: dict[str, dict[str, float]] = {
    "length": {"*m": 1, "in": _FOOT / 12, "ft": _FOOT, "mi": 5280 * _FOOT},
    "area": {"ha": 1e4, "acre(s)": 43_560 * _FOOT**2},
    "volume": {"*L *l": 1e-3, "gal(s)": 3.785411784e-3},
    "mass": {"*g": 1e-3, "*t": 1e3, "lb(s)": _POUND, "oz": _POUND / 16},
    "time": {
        "*s sec(s) second(s)": 1,
        "nanosecond(s)": 1e-9,
        "microsecond(s)": 1e-6,
        "msec(s) millisecond(s)": 1e-3,
        "min(s) minute(s)": 60,
        "h hr(s) hour(s)": 3600,
        "d day(s)": _DAY,
        "week(s)": 7 * _DAY,
        "month(s)": _YEAR / 12,
        "*a *yr y year(s)": _YEAR,
    },
    "speed": {"mph": 0.44704, "kph": 1 / 3.6},
    "flow": {"cfs": _FOOT**3},
    "frequency": {"*Hz": 1, "rpm": 1 / 60},
    "force": {"*N": 1, "lbf": 4.4482216152605},
    "pressure": {"*Pa": 1, "*bar": 1e5, "atm": 101_325, "psi": 6894.757, "ksi": 6_894_757, "mmHg Torr": 133.322},
    "energy": {"*J Nm": 1, "*Wh": 3600, "*eV": 1.602176634e-19, "*cal": 4.184, "Btu": 1055.056},
    "power": {"*W": 1, "hp": 745.7},
    "temperature": {"*K": 1},
    "angle": {"rad(s)": 1, "° deg(s)": math.pi / 180},
    "resistance": {"*ohm(s) *Ohm(s) *Ω": 1},
    "information": {"*B": 1, "kb": 125, "Mb": 125e3, "Gb": 125e6},
    "ratio": {"- -- unit(s) unitless dimensionless count(s) fraction(s)": 1, "% percent": 0.01, "‰": 1e-3},
    "trace ratio": {"ppm": 1e-6, "ppb": 1e-9},
    "dollars": {"$ USD": 1},
    "euros": {"€ EUR": 1},
    "pounds sterling": {"£ GBP": 1},
    "level": {"dB": 1},
    **{symbol: {f"*{symbol}": 1} for symbol in ("A", "V", "C", "F", "S", "T", "H", "M", "mol", "cd", "Bq", "Gy", "Sv")},
}
_IN_BASE_QUANTITIES = {
    "area": {"length": 2},
    "volume": {"length": 3},
    "speed": {"length": 1, "time": -1},
    "flow": {"length": 3, "time": -1},
    "pressure": {"force": 1, "length": -2},
    "energy": {"force": 1, "length": 1},
    "power": {"force": 1, "length": 1, "time": -1},
}
# Behind a number, a letter alone may have a second meaning: 900K and 1.2M are counts.
_SECOND_MEANINGS = {
    **{letter: Unit("count", size) for letter, size in (("K", 1e3), ("M", 1e6), ("G", 1e9))},
    "b": Unit("information", 1 / 8),
}


def _table() -> dict[str, Unit]:
    prefixed, plain = dict[str, Unit](), dict[str, Unit]()
    for quantity, sizes in _SIZES.items():
        for spellings, size in sizes.items():
            for spelling in spellings.split():
                for name in (spelling.replace("(s)", ""), spelling.replace("(s)", "s")):
                    plain[name.lstrip("*")] = Unit(quantity, size)
                    if name.startswith("*"):
                        prefixed |= {p + name[1:]: Unit(quantity, size * factor) for p, factor in _PREFIXES.items()}
    prefixed |= {f"{prefix}B": Unit("information", factor) for prefix, factor in _BINARY_PREFIXES.items()}
    prefixed |= {f"K{name}": prefixed[f"k{name}"] for name in ("m", "g", "V", "W", "Wh", "J", "N", "Pa", "Hz")}
    plain |= dict.fromkeys(("°C", "degC"), Unit("temperature", 1, 273.15))
    plain |= dict.fromkeys(("°F", "degF"), Unit("temperature", 5 / 9, 255.372))
    return prefixed | plain  # `ft` is a foot, and no femtotonne


UNITS = _table()

_SUPERSCRIPTS = str.maketrans("⁻¹²³", "-123")
_TERM = re.compile(r"(?P<operator>[/*·. ]?)\(?(?P<name>--?|[^-/*·. ()^0-9]+)(?:\^?(?P<power>-?[1-4]))?\)?")
_MOST_TERMS = 6
_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\[\]]*)[\])]")


@functools.lru_cache(maxsize=1024)
def unit_named(text: str) -> Unit | None:
    """Parse a unit such as `kPa`, `m3/s` or `W m-2`. Return None if any part of it is unknown."""
    rest = text.translate(_SUPERSCRIPTS)
    rest = rest[1:] if rest.startswith("1/") else rest
    powers, size, place, is_divisor = Counter[str](), 1.0, 0, False
    for _ in range(_MOST_TERMS):
        term = _TERM.match(rest, place)
        if not term or term["name"] not in UNITS or term["operator"] not in ("/*·. " if place else "/"):
            return None
        if place and not term["operator"]:
            return None
        unit, place = UNITS[term["name"]], term.end()
        is_divisor = is_divisor or term["operator"] == "/"  # W/m K is W/(m K)
        power = int(term["power"] or 1) * (-1 if is_divisor else 1)
        size *= unit.size**power
        powers.update(
            {base: power * n for base, n in _IN_BASE_QUANTITIES.get(unit.quantity, {unit.quantity: 1}).items()}
        )
        if place == len(rest):
            quantity = " ".join(f"{base}^{n}" for base, n in sorted(powers.items()) if n)
            return Unit(quantity, size, unit.zero if text in UNITS else 0.0)
    return None


def meanings_of(text: str) -> list[Unit]:
    """List what a word behind a number may mean as a unit. The list is empty for any other word."""
    second = _SECOND_MEANINGS.get(text)
    return list(filter(None, [unit_named(text), second and second._replace(quantity=f"{second.quantity}^1")]))


def surely_differ(unit: str, other: str) -> bool:
    """Whether two units measure one quantity on different scales: true for kPa and bar, false for g/m3 and mg/L."""
    return any(
        first.quantity == second.quantity
        and (first.zero != second.zero or not math.isclose(first.size, second.size, rel_tol=1e-5))
        for first in meanings_of(unit.strip().replace(" / ", "/"))
        for second in meanings_of(other.strip().replace(" / ", "/"))
    )


def is_unit(cell: str) -> bool:
    """Whether the cell is a known unit, such as `kg/m3` or `-`, or any text in brackets."""
    bracketed = _BRACKETED.fullmatch(cell[:100])
    return bool(unit_named(cell[:100]) or (bracketed and not bracketed[1]))


def without_unit(heading: str) -> str:
    """Return `flow` for `flow (m3/s)` or `flow [m3/s]`. Brackets that hold no unit are part of the name."""
    bracketed = _BRACKETED.fullmatch(heading[:200])
    return bracketed[1] if bracketed and unit_named(bracketed[2]) else heading
