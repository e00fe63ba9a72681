"""SALib's parameter files and problem dictionaries, as the sections of a spec."""

import ast
import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sensa.errors import SensaError
from sensa.text.decoding import read_text
from sensa.text.literals import LiteralError, literal_value
from sensa.text.numbers import NumberError, parse_cell
from sensa.text.phrases import counted, listing, suggestion

# SALib's name: ours, and what its numbers mean in each form that it takes
_DISTRIBUTIONS: dict[str, tuple[str, list[tuple[str, ...]]]] = {
    "unif": ("uniform", [("min", "max")]),
    "logunif": ("loguniform", [("min", "max")]),
    "norm": ("normal", [("mean", "sd")]),
    "truncnorm": ("normal", [("min", "max", "mean", "sd")]),
    "lognorm": ("lognormal", [("mu_log", "sigma_log")]),
    "triang": ("triangular", [("max", "peak"), ("min", "max", "peak")]),
    "weibull": ("weibull", [("shape", "scale"), ("shape", "scale", "loc")]),
}
_HAS_BOUNDS = re.compile(r"""["']bounds["']\s*:""")
_KEYS = ("names", "bounds", "groups", "dists")
_HEADINGS = ("name", "names", "parameter", "param", "variable")


@dataclass
class _Parameter:
    where: str  # the start of a message
    name: str
    numbers: list[float]
    group: str
    kind: str


def read_salib_parameters(path: Path) -> dict[str, Any]:
    """Read the `inputs` and `groups` of a parameter file, or of a problem dictionary in JSON or Python."""
    text = read_text(path)
    inputs: dict[str, Any] = {}
    groups: dict[str, list[str]] = {}
    for parameter in _in_dictionary(path, text) if _HAS_BOUNDS.search(text) else _in_lines(path, text):
        if parameter.name in inputs:
            raise SensaError(f"{parameter.where}: {parameter.name!r} is listed twice. Remove one.")
        inputs[parameter.name] = _distribution(parameter)
        if parameter.group not in ("", "NA") and inputs[parameter.name]["dist"] != "constant":
            groups.setdefault(parameter.group, []).append(parameter.name)
    if not inputs:
        raise SensaError(f"{path}: it lists no parameters. Is it the right file?")
    groups = {group: members for group, members in groups.items() if members != [group]}
    return {"inputs": inputs} | ({"groups": groups} if groups else {})


def _distribution(parameter: _Parameter) -> dict[str, Any]:
    where, kind, numbers = parameter.where, parameter.kind.lower() or "unif", parameter.numbers
    if kind not in _DISTRIBUTIONS:
        raise SensaError(f"{where}: SALib has no distribution {kind!r}; {suggestion(kind, _DISTRIBUTIONS)}")
    if not all(map(math.isfinite, numbers)):
        raise SensaError(f"{where}: {parameter.name!r} lacks a number. Give it one.")
    dist, forms = _DISTRIBUTIONS[kind]
    keys = next((form for form in forms if len(form) == len(numbers)), None)
    if keys is None:
        given = counted(len(numbers), "number")
        raise SensaError(f"{where}: {kind} needs {listing(forms[-1])}, and {parameter.name!r} has {given}.")
    values = dict(zip(keys, numbers, strict=True))
    if "min" in values and values["min"] == values["max"]:
        return {"dist": "constant", "value": values["min"]}
    if "peak" in values:
        low, high, peak = values.get("min", 0.0), values["max"], values["peak"]
        if not 0 <= peak <= 1:
            raise SensaError(f"{where}: the last number of triang is the peak's place in the range, from 0 to 1.")
        values = {"min": low, "mode": float(f"{low + peak * (high - low):.15g}"), "max": high}
    return {"dist": dist, **values}


def _in_lines(path: Path, text: str) -> Iterator[_Parameter]:
    """Read lines of `name, value, value[, group[, distribution]]`. With a distribution there may be more values."""
    for number, line in enumerate(text.split("\n"), 1):
        cells, decimal_comma = _cells(line.split("#")[0].strip())
        if not cells or _is_header(cells):
            continue
        where = f"{path}:{number}"
        if len(cells) < 3:
            raise SensaError(f"{where}: expected a name and two numbers. Start a comment with #.")
        name, *words, group, kind = cells + [""] * (5 - len(cells))
        try:
            numbers = [parse_cell(word, decimal_comma) for word in words]
        except NumberError as error:
            raise SensaError(f"{where}: {error}. Correct it; start a comment with #.") from None
        yield _Parameter(where, name, numbers, group, kind)


def _cells(line: str) -> tuple[list[str], bool]:
    """Return the cells, and whether their numbers have decimal commas."""
    separator = next((mark for mark in ";\t|," if mark in line), " ")
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells, any("," in cell for cell in cells[1:])


def _is_header(cells: list[str]) -> bool:
    """Whether the line is a header of bounds. SALib would misread a file headed `name, mean, sd`."""
    is_bound = len(cells) > 2 and re.match(r"min|low|lb", cells[1], re.IGNORECASE)
    return cells[0].lower() in _HEADINGS and bool(is_bound)


def _in_dictionary(path: Path, text: str) -> Iterator[_Parameter]:
    problem = _problem(path, text)
    names = problem.get("names")
    if not isinstance(names, list):
        raise SensaError(f"{path}: the problem needs a list of `names`.")
    lists = {key: problem.get(key) or [""] * len(names) for key in ("bounds", "groups", "dists")}
    for key, values in lists.items():
        if not isinstance(values, list) or len(values) != len(names):
            raise SensaError(f"{path}: `{key}` must be a list with one entry for each of the {len(names)} names.")
    for name, bounds, group, kind in zip(names, *lists.values(), strict=True):
        if not isinstance(bounds, list) or not all(isinstance(bound, int | float) for bound in bounds):
            raise SensaError(f"{path}: the bounds of {name!r} must be a list of numbers.")
        yield _Parameter(str(path), str(name), bounds, "" if group is None else str(group), str(kind or ""))


def _problem(path: Path, text: str) -> dict[str, Any]:
    """Return the entries that matter from the one dictionary that has `bounds`. JSON is Python's syntax too."""
    try:
        nodes = [node for node in ast.walk(ast.parse(text.strip())) if isinstance(node, ast.Dict)]
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise SensaError(f"{path}: it is neither JSON nor Python ({error}). Correct it.") from None
    entries = [dict(zip((getattr(key, "value", "") for key in node.keys), node.values, strict=True)) for node in nodes]
    problems = [entry for entry in entries if "bounds" in entry]
    if len(problems) != 1:
        raise SensaError(f"{path}: it holds {len(problems)} problem dictionaries. Keep one.")
    try:
        return {key: literal_value(node) for key, node in problems[0].items() if key in _KEYS}
    except LiteralError as error:
        raise SensaError(
            f"{path}: {error}, and sensa runs no script. Save the problem with json.dump, and convert that file."
        ) from None
