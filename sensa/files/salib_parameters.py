"""SALib's parameter files, as the sections of a spec."""

import csv
import math
from pathlib import Path
from typing import Any

from sensa.errors import SensaError
from sensa.text.decoding import read_text
from sensa.text.numbers import NumberError, parse_cell
from sensa.text.phrases import listing

# SALib's name: ours, and what its two numbers mean
_DISTRIBUTIONS = {
    "unif": ("uniform", "min", "max"),
    "logunif": ("loguniform", "min", "max"),
    "norm": ("normal", "mean", "sd"),
    "lognorm": ("lognormal", "mu_log", "sigma_log"),
    "weibull": ("weibull", "shape", "scale"),
}


def _cells(line: str) -> tuple[list[str], bool]:
    separator = next((mark for mark in ";\t," if mark in line), " ")
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells, separator == ";" and "," in line


def read_salib_parameters(path: Path) -> dict[str, Any]:
    """Lines of `name, value, value[, group[, distribution]]`."""
    inputs: dict[str, Any] = {}
    groups: dict[str, list[str]] = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        cells, decimal_comma = _cells(line.split("#")[0].strip())
        if not cells:
            continue
        where = f"{path}:{number}"
        if not 3 <= len(cells) <= 5:
            raise SensaError(f"{where}: expected a name, two numbers, and at most a group and a distribution.")
        name, first, second, group, kind = [*cells, "", ""][:5]
        if (kind := kind.lower() or "unif") not in _DISTRIBUTIONS:
            raise SensaError(
                f"{where}: {kind!r} cannot be given by two numbers here. Use one of {listing(_DISTRIBUTIONS)}, "
                "and then edit the input in the spec."
            )
        try:
            values = [parse_cell(cell, decimal_comma) for cell in (first, second)]
        except NumberError as error:
            raise SensaError(
                f"{where}: {error}. A SALib parameter file has no header; start a comment with #."
            ) from None
        if name in inputs or not all(map(math.isfinite, values)):
            raise SensaError(f"{where}: {name!r} is listed twice, or lacks a number. Correct the line.")
        dist, *keys = _DISTRIBUTIONS[kind]
        inputs[name] = {"dist": dist, **dict(zip(keys, values, strict=True))}
        if group not in ("", "NA"):
            groups.setdefault(group, []).append(name)
    if not inputs:
        raise SensaError(f"{path}: it lists no parameters. Is it the right file?")
    groups = {group: members for group, members in groups.items() if members != [group]}
    return {"inputs": inputs} | ({"groups": groups} if groups else {})
