"""One row of a design, as the model gets it."""

from collections.abc import Sequence
from typing import NamedTuple


class Row(NamedTuple):
    run: int
    key: int  # a digest of the values
    cells: Sequence[str]
