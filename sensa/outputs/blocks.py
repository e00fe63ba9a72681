"""The old name of a table's rows, until `observed` imports `text.tables`."""

from sensa.text.tables import Row

Rows = list[Row]
