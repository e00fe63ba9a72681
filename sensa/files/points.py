"""A user's table of points at which to predict."""

import math
from collections.abc import Mapping
from pathlib import Path

from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.text.tables import Table


def read_points(
    path: Path, is_category: Mapping[str, bool]
) -> tuple[dict[str, list[float | str]], list[str], list[Diagnostic]]:
    """Return the table's columns, the place of each row for messages, and warnings.

    `is_category` has the inputs. Their columns go by their names, and the other columns are left empty.
    """
    table = Table.from_file(path, list(is_category))
    if not table.has_header:
        raise SensaError(f"{path} has no header. Add a first line with the inputs' names.")
    positions = {name: table.find(name, with_unit=True) for name in is_category}
    found = {name: position for name, position in positions.items() if position is not None}
    columns: dict[str, list[float | str]] = {name: [] for name in found}
    places = []
    for line, row in table.rows():
        places.append(f"{path}:{line}: ")
        for name, position in found.items():
            value = row[position].strip() if is_category[name] else table.number(row[position], line, position)
            if value == "" or (isinstance(value, float) and math.isnan(value)):
                raise SensaError(f"{path}:{line}: {name} has no value. Fill the cell, or remove the row.")
            columns[name].append(value)
    if not places:
        raise SensaError(f"{path} has no rows. Add one for each point.")
    others = [name for position, name in enumerate(table.names) if name and position not in found.values()]
    return {name: [] for name in others} | columns, places, table.warnings
