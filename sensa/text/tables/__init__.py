"""The reader of all tables: designs, results, given data, parameter tables, measurements and a model's output.

Reading has two steps. First a table's lines are located, which gives a `Layout`: `standalone` does that for a text that
is one table, and `embedded` for tables inside a log. Then `Table` parses the cells, alike wherever they stood.
"""

from sensa.text.tables.cells import csv_cell
from sensa.text.tables.layout import Chunk, Row
from sensa.text.tables.names import loosely
from sensa.text.tables.table import Table

__all__ = ["Chunk", "Row", "Table", "csv_cell", "loosely"]
