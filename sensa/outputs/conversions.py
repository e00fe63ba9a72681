"""An old name, until `observed` imports `text.units`."""

from sensa.text.units import surely_differ

__all__ = ["surely_differ"]
