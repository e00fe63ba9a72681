"""A job's time limit, which each batch system writes in its own way."""

import math
import re

_UNITS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_WITH_UNITS = re.compile(r"(\d+(?:\.\d+)?) *(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?) *")
# The units of one and of two numbers, as in 30 and 1:30. Three are hours, minutes and seconds everywhere.
_SHORT_FORMS = {"slurm": ("m", "ms"), "pbs": ("s", "ms"), "sge": ("s", ""), "lsf": ("m", "hm")}


def seconds_of(walltime: str, kind: str) -> float | None:
    """None for no limit, and for a form that only the batch system knows."""
    text = walltime.strip().lower()
    if not _WITH_UNITS.sub("", text):
        return sum(float(number) * _UNITS[unit[0]] for number, unit in _WITH_UNITS.findall(text)) or None
    if not re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}", text):
        return None
    numbers = re.split("[-:]", text)
    units = "dhms" if "-" in text else (*_SHORT_FORMS[kind], "hms")[len(numbers) - 1]
    return sum(int(number) * _UNITS[unit] for number, unit in zip(numbers, units, strict=False)) or None


def clock(seconds: float) -> str:
    """Format seconds as 02:30:00."""
    whole = math.ceil(seconds)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"


def written_for(kind: str, walltime: str) -> str:
    """Return the limit as that batch system wants it."""
    seconds = seconds_of(walltime, kind)
    if seconds is None:
        return walltime
    if kind == "lsf":  # hours and minutes only
        return clock(60 * math.ceil(seconds / 60)).removesuffix(":00")
    return clock(seconds)
