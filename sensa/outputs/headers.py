"""Old names, until `observed` imports `text.tables`."""

from sensa.text.tables.cells import looks_like_value as is_value
from sensa.text.tables.names import column_named

__all__ = ["column_named", "is_value"]
