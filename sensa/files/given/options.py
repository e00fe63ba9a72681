"""What a user says about a table's columns."""

from dataclasses import dataclass

from sensa.choices import METHODS, require_choice

TABLE_METHODS = tuple(name for name in ("given-data", "surrogate") if name in METHODS)  # these take any rows


@dataclass(frozen=True)
class TableOptions:
    select: tuple[str, ...] = ()  # the outputs
    inputs: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()  # numbers or words that mean "no value"
    method: str = TABLE_METHODS[0]
    drop_failed: bool = False  # whether rows that lack an input may be left out
    id: str | None = None  # the column that names the runs
    along: str | None = None  # the column of steps, in a table with a row for each run and step

    def __post_init__(self) -> None:
        require_choice("method for a table", self.method, TABLE_METHODS)
