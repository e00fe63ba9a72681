"""The tables that a spec holds or names: empirical samples and correlation matrices."""

import math

from sensa.errors import SensaError
from sensa.spec.distributions import Empirical
from sensa.spec.schema import Correlations, Spec
from sensa.text.numbers import is_number
from sensa.text.phrases import listing, suggestion
from sensa.text.tables import Table, loosely

Pair = tuple[str, str, float]


def empirical_sample(spec: Spec, name: str, declared: Empirical) -> list[float]:
    """Read the observed values within min and max. Cells with no value are left out."""
    try:
        table = Table.from_file(spec.path_of(declared.file), [declared.column or name])
        table.leave_out_summaries()
        named = [i for i, heading in enumerate(table.names) if heading]
        if declared.column or len(named) > 1:
            column = table.require(declared.column or name)
        elif named or len(table.names) == 1:
            column = named[0] if named else 0
        else:
            raise SensaError(f"{table.source}: it has several columns and no header. Add one, and give column.")
        values = table.column(column)
    except SensaError as error:
        raise spec.source.error(("inputs", name, "file"), str(error)) from None
    low = -math.inf if declared.min is None else declared.min
    high = math.inf if declared.max is None else declared.max
    values = sorted(value for value in values if math.isfinite(value) and low <= value <= high)
    if not values or values[0] == values[-1]:
        raise spec.source.error(("inputs", name), "the sample has fewer than two different values; check the column")
    return values


def correlation_pairs(spec: Spec) -> list[Pair]:
    """Return the correlations that are not zero, in whichever form they were given."""
    given = spec.correlations
    if given is None:
        return []
    try:
        if given.file:
            pairs = _pairs_in_file(spec, given, given.file)
        else:
            pairs = list(given.pairs) or _pairs_of(list(given.names), [list(row) for row in given.matrix])
    except SensaError as error:
        raise spec.source.error(("correlations", "file" if given.file else "matrix"), str(error)) from None
    return [pair for pair in pairs if pair[2] != 0]


def _pairs_in_file(spec: Spec, given: Correlations, file: str) -> list[Pair]:
    table = Table.from_file(spec.path_of(file), spec.varying)
    rows = list(table.rows())
    spellings = {loosely(name): name for name in spec.varying} | {name: name for name in spec.varying}

    def input_named(heading: str) -> str:
        name = spellings.get(heading.strip()) or spellings.get(loosely(heading))
        if name is None:
            raise SensaError(f"{file}: unknown input '{heading}'; {suggestion(heading, spec.varying)}")
        return name

    used = [i for i, name in enumerate(table.names) if name or any(row[i].strip() for _, row in rows)]
    if not rows or not 0 <= len(used) - len(rows) <= 2:
        raise SensaError(f"{file}: {len(rows)} rows and {len(used)} columns; a correlation matrix is square")
    texts = [i for i in used if not any(is_number(row[i]) for _, row in rows)]
    columns = [i for i in used if i not in texts][-len(rows) :]
    if len(columns) < len(rows):
        raise SensaError(f"{file}: {len(rows)} rows and {len(columns)} columns of numbers; make the matrix square")
    named = [i for i in texts if any(loosely(row[i]) in spellings for _, row in rows)]
    labels = named or [i for i in used if i < columns[0]]
    matrix = [[table.number(row[i], line, i) for i in columns] for line, row in rows]
    names = [input_named(table.names[i]) for i in columns] if table.has_header else list(given.names)
    if labels and not all(is_number(row[labels[-1]]) for _, row in rows):
        row_names = [input_named(row[labels[-1]]) for _, row in rows]
        names = names or row_names
        if sorted(row_names) != sorted(names):
            raise SensaError(f"{file}: the rows name {listing(row_names)} but the columns {listing(names)}")
        matrix = [matrix[row_names.index(name)] for name in names]
    if len(names) != len(matrix):
        raise SensaError(f"{file}: the matrix does not name its inputs; add a header line, or give names")
    return _pairs_of(names, matrix)


def _pairs_of(names: list[str], matrix: list[list[float]]) -> list[Pair]:
    """List the pairs in a correlation matrix, of which one triangle may be empty."""
    if len(set(names)) < len(names):
        raise SensaError("an input is named twice; name each once")
    pairs = []
    for i, first in enumerate(names):
        if not abs(matrix[i][i] - 1) < 1e-9:
            raise SensaError(f"the diagonal is {matrix[i][i]:g} for {first}; give correlations, with 1 there")
        for j, second in enumerate(names[:i]):
            values = [value for value in (matrix[i][j], matrix[j][i]) if not math.isnan(value)]
            if not values or abs(values[0] - values[-1]) > 1e-9:
                raise SensaError(
                    f"{second} with {first} is {matrix[j][i]:g} on one side of the diagonal and "
                    f"{matrix[i][j]:g} on the other; make the matrix symmetric"
                )
            if not -1 < values[0] < 1:
                raise SensaError(f"{second} with {first} is {values[0]:g}; give a value strictly between -1 and 1")
            pairs.append((second, first, values[0]))
    return pairs
