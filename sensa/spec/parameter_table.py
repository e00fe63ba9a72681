"""`inputs: params.csv`: a table with a row for each input and a column for each key."""

import difflib
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sensa import limits
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.spec.distributions import KINDS, ROLES, Normal, kind_named
from sensa.spec.fields import plain_word
from sensa.spec.nominal import WIDTHS
from sensa.text.dates import is_date
from sensa.text.numbers import is_missing, is_number, parse_number
from sensa.text.phrases import listing
from sensa.text.tables import Table
from sensa.text.tables.cells import is_value
from sensa.text.tables.marks import is_total_label

_KEYS = list(dict.fromkeys(["name", *WIDTHS, *(key for kind in KINDS.values() for key in kind.known_keys())]))
_HEADINGS = {
    **Normal.other_names,
    **{plain_word(key): key for key in _KEYS},
    **dict.fromkeys(("lowerbound", "minvalue"), "min"),
    **dict.fromkeys(("upperbound", "maxvalue"), "max"),
    **dict.fromkeys(("nominalvalue", "default", "base", "baseline"), "nominal"),
    **dict.fromkeys(("standarddeviation", "stdeviation"), "sd"),
    **dict.fromkeys(("cov", "coefficientofvariation"), "cv"),
    **dict.fromkeys(("mostlikely", "likeliest"), "mode"),
    **dict.fromkeys(("±", "+/", "tolerance"), "spread"),
    "mu": "mu",  # what these two mean depends on the distribution
    "sigma": "sigma",
    "units": "unit",
    "scipy": "scipy",  # its name in scipy.stats, since `name` is the input's
}
_NAME_HEADINGS = ("name", "input", "parameter", "param", "variable", "symbol")
_ROW_NUMBERS = ("", "id", "no", "no.", "nr", "row", "index")
_TEXT_KEYS = ("name", "dist", "description", "unit", "file", "column", "scipy", "role")
_IMPLIED = {
    frozenset(("min", "max")): "uniform",
    frozenset(("min", "mode", "max")): "triangular",
    frozenset(("mean", "sd")): "normal",
    frozenset(("values",)): "categorical",
    frozenset(("values", "weights")): "categorical",
    frozenset(("value",)): "constant",
}
_SWITCHES = {"yes", "no", "y", "n", "true", "false", "x", "on", "off", "log", "log10", "lin", "linear"}
_PERCENT_HEADING = re.compile(r"\s*[(\[]?\s*%\s*[)\]]?$")
_PLUS_MINUS = re.compile(r"^(?:±|\+/?-)\s*")


@dataclass(frozen=True)
class ParameterTable:
    inputs: dict[str, dict[str, Any]]  # as they would be written in the spec
    lines: dict[str, int]
    warnings: list[Diagnostic]


def read_parameter_table(path: Path) -> ParameterTable:
    """Read the inputs in a parameter table. An error names the table and the line."""
    table = Table.from_file(path, [*_NAME_HEADINGS, *_HEADINGS])
    rows = [(line, [cell.strip() for cell in row]) for line, row in table.rows(may_be_short=True)]
    if len(rows) > limits.INPUTS:
        raise SensaError(f"{path}: {len(rows):,} rows are over the limit of {limits.INPUTS:,} inputs.")
    columns = _columns(table, [row for _, row in rows])
    found = ParameterTable({}, {}, table.warnings)
    for line, row in rows:
        name = row[columns["name"]]
        keys = {key: _cell(table, key, row[i], line, i) for key, i in columns.items() if not _is_empty(key, row[i])}
        keys.pop("name", None)
        if name.startswith("#") or not (keys or name):
            continue
        if not name or name in found.inputs:
            fault = f"{name!r} is on line {found.lines[name]} already" if name else "this row has no name"
            raise SensaError(f"{path}:{line}: {fault}. Give each input one row and a name of its own.")
        found.inputs[name], found.lines[name] = _completed(keys), line
    if _ends_with_total(found.inputs):
        raise SensaError(
            f"{path}:{max(found.lines.values())}: this row sums up the others, so it is no input. Remove it."
        )
    return found


def _ends_with_total(inputs: dict[str, dict[str, Any]]) -> bool:
    if len(inputs) < 3 or not is_total_label(list(inputs)[-1]):
        return False
    *others, last = ({key: cell for key, cell in keys.items() if is_number(str(cell))} for keys in inputs.values())
    columns = {key: [parse_number(row[key]) for row in others if key in row] for key in last}
    return any(
        len(column) > 1 and math.isclose(sum(column), parse_number(last[key]), rel_tol=1e-6) and any(column)
        for key, column in columns.items()
    )


def _columns(table: Table, rows: list[list[str]]) -> dict[str, int]:
    """Find the column of each key. Other columns are notes."""
    words = [plain_word(_PERCENT_HEADING.sub("", heading)) for heading in table.names]
    name = next((words.index(word) for word in _NAME_HEADINGS if word in words), None)
    if name is None:
        raise SensaError(
            f"{table.source}: no column is headed `name`. Begin with a header such as name,nominal,spread."
        )
    columns = {"name": name}
    for column, (heading, word) in enumerate(zip(table.names, words, strict=True)):
        if word in _NAME_HEADINGS or word in _ROW_NUMBERS or heading.startswith("#"):
            continue
        cells = [row[column] for row in rows if not is_missing(row[column])]
        if word == "role" and not any(plain_word(cell) in ROLES for cell in cells):
            continue  # a note on what each input does
        key = _HEADINGS.get(word) or ("dist" if cells and all(map(_is_distribution, cells)) else None)
        if key in columns:
            raise SensaError(f"{table.source}: two columns give {key}. Remove one.")
        if key:
            columns[key] = column
        elif cells and (remedy := _remedy_for_unknown(word, cells)):
            raise SensaError(
                f"{table.source}: unknown column {heading!r}. {remedy} To keep it as a note, head it '# {heading}'."
            )
    return columns


def _is_distribution(cell: str) -> bool:
    try:
        return bool(kind_named(cell))
    except ValueError:
        return False


def _remedy_for_unknown(heading: str, cells: list[str]) -> str | None:
    """Return the remedy for an unknown column that seems meant to have an effect, and None for a note."""
    if near := difflib.get_close_matches(heading, _HEADINGS, n=1, cutoff=0.8):
        return f"Did you mean {_HEADINGS[near[0]]!r}?"
    if heading in ("group", "groups"):
        return "Inputs that count as one factor go under `groups` in the spec."
    if any(map(_is_distribution, cells)) or {cell.lower() for cell in cells} <= _SWITCHES:
        return "Say how an input varies in a column `dist`, as with loguniform, integer or constant."
    return f"The keys are {listing(_KEYS, 12)}." if all(map(is_value, cells)) else None


def _is_empty(key: str, cell: str) -> bool:
    return not cell or (key not in ("name", "unit", "values") and (is_missing(cell) or cell in ("-", "–", "—")))


def _cell(table: Table, key: str, cell: str, line: int, column: int) -> Any:
    """Return the cell as the spec would have it."""
    if key in _TEXT_KEYS:
        return cell
    if key in ("values", "weights", "params"):
        if is_date(cell):
            raise SensaError(
                f"{table.source}:{line}: {key} is the date {cell}, which a spreadsheet may have made of a list. "
                "Format the cell as text, and write the list like 1;2;3."
            )
        separator = next((mark for mark in ";|," if mark in cell), None)
        items = [item.strip() for item in cell.strip("[]{}").split(separator)]
        if key == "params":
            return {name.strip(): value for name, _, value in (item.replace(":", "=").partition("=") for item in items)}
        return items if key == "values" else [_number(table, item, line, column) for item in items]
    number = _PLUS_MINUS.sub("", cell) if key in WIDTHS else cell
    has_percent_heading = _PERCENT_HEADING.search(table.names[column]) or table.units.get(column) == "%"
    is_percentage = number.endswith("%") or has_percent_heading or (line, column) in table.percent_signs
    if key in WIDTHS and is_percentage:
        return _number(table, number.rstrip("% \xa0\u202f"), line, column) + "%"
    if key in ("sd", "sigma") and is_percentage:
        raise SensaError(f"{table.source}:{line}: {key} is in the input's own units. Give a percentage under cv.")
    return _number(table, number, line, column)


def _number(table: Table, cell: str, line: int, column: int) -> str:
    """Rewrite a number with a decimal point. Other text, such as 2*pi, is left for the spec's checks."""
    if (inner := cell.strip("()")) != cell and is_value(inner):
        raise SensaError(f"{table.source}:{line}: brackets may mark {cell} as negative. Write -{inner} or {inner}.")
    if cell.lstrip("-").isdigit() or not any(map(str.isdigit, cell)) or not is_value(cell):
        return cell
    return repr(table.number(cell, line, column))


def _completed(keys: dict[str, Any]) -> dict[str, Any]:
    """Add the keys that a table leaves out: bounds alone are uniform, and a `value` that varies is nominal."""
    if "scipy" in keys:
        keys["name"] = keys.pop("scipy")
    if "value" in keys and "nominal" not in keys and not keys.keys() <= {"value", *_TEXT_KEYS}:
        keys["nominal"] = keys.pop("value")
    implied = _IMPLIED.get(frozenset(keys) - {"description", "unit", "role"})
    return {"dist": implied} | keys if implied else keys
