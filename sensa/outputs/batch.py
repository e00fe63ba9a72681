"""The table that a batch gives back: one row for each run."""

from sensa.data.row import Row
from sensa.errors import AttemptError, SensaError
from sensa.outputs.finders import Finder, Rules
from sensa.outputs.table_choice import place_of
from sensa.outputs.values import Found, is_point_of, number, series
from sensa.text.phrases import counted
from sensa.text.tables import Table


class InBatch(Finder):
    """Finds each run's outputs in a batch's table. It raises at once where the table as a whole is unusable."""

    def __init__(self, rules: Rules, rows: list[Row], text: str) -> None:
        try:
            headings = ["run", *(rule.column or name for name, rule in rules.items())]
            self.table = Table.from_text(text, "the table", headings)
            lines = list(self.table.rows())
        except SensaError as error:
            raise AttemptError(str(error)) from None
        self.places, self.by_position = _places(self.table, rules), not self.table.has_header
        self.by_run = dict(zip(_runs(self.table, lines, rows), lines, strict=True))

    def find(self, row: Row, name: str) -> Found:
        if row.run not in self.by_run:
            raise AttemptError("the batch gave no row for this run")
        (line, cells), place = self.by_run[row.run], self.places[name]
        try:
            if isinstance(place, int):
                return self.table.number(cells[place], line, place)
            return series(name, list(place), [self.table.number(cells[i], line, i) for i in place.values()])
        except SensaError as error:
            raise AttemptError(str(error)) from None


def _runs(table: Table, lines: list[tuple[int, list[str]]], rows: list[Row]) -> list[float]:
    sent, column = [float(row.run) for row in rows], table.find("run")
    if column is None:
        if len(lines) != len(rows):
            raise AttemptError(f"{counted(len(lines), 'row')} came back for {len(rows)}; write one for each")
        return sent
    runs = [number("run", cells[column]) for _, cells in lines]
    if len(set(runs)) < len(runs) or not set(runs) <= set(sent):
        raise AttemptError("its run column does not repeat the ids that were sent; copy them, or leave it out")
    return runs


def _places(table: Table, rules: Rules) -> dict[str, int | dict[str, int]]:
    """Find each output's column, or for a series the column of each position."""
    places: dict[str, int | dict[str, int]] = {}
    for order, (name, rule) in enumerate(rules.items()):
        heading = rule.column or name
        points = {
            column[len(heading) + 1 : -1]: i for i, column in enumerate(table.names) if is_point_of(heading, column)
        }
        if points and heading not in table.names:
            places[name] = points
        elif not table.has_header and len(table.names) == len(rules) and not heading.isdecimal():
            places[name] = order
        else:
            places[name] = place_of(heading, table.names)
    return places
