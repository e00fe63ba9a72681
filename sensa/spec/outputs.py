"""The rules under `model.outputs`: where each output is, and how it is read."""

import functools
import re
from pathlib import PurePath
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from sensa.spec.fields import Flag, Name, Number, Section, Text, keyword, to_number
from sensa.text.dates import clock_hours, days_of, is_date
from sensa.text.numbers import is_missing
from sensa.text.phrases import listing

STREAMS = ("stdout", "stderr")
MISSING = "missing"  # as a default
Reduction = Literal["max", "min", "mean", "sum", "first", "last", "integral", "argmax", "argmin"]
Metric = Literal["rmse", "mae", "bias", "nse", "kge"]
DateOrder = Literal["month-first", "day-first", "year-first"]
NumberStyle = Literal["comma", "thousands", "spice"]
_READERS = {"regex", "json", "path", "column", "variable", "expr"}
# These keys change no recorded value, so they are in no digest, and changing one makes no run stale.
_ANALYSIS_KEYS = {"unit", "description", "along_unit", "min", "max", "analyze"}


def _inside_run_folder(path: str) -> str:
    if PurePath(path).is_absolute() or ".." in PurePath(path).parts or not PurePath(path).parts:
        raise ValueError(f"'{path}' must be a file inside the run's own folder; give a relative path without ..")
    return path


def _valid_regex(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"not a valid regular expression ({error}); put it in single quotes") from None
    if groups > 1:
        raise ValueError("must have one group around the number; write the others as (?:...)")
    return pattern


def _to_position(value: Any) -> float | str:
    """A number, or a date as it was written."""
    if is_date(str(value)):
        days_of([str(value)])
        return str(value)
    hours = clock_hours(str(value))
    return to_number(value) if hours is None else hours


def _to_positions(value: Any) -> float | str | tuple[float | str, ...]:
    if not isinstance(value, list | tuple):
        return _to_position(value)
    positions = tuple(map(_to_position, value))
    if not positions or len(set(positions)) < len(positions) or len(set(map(type, positions))) > 1:
        raise ValueError("list each position once, all as numbers or all as dates, as in at: [1, 2, 5]")
    return positions


def _to_default(value: Any) -> float | str:
    return MISSING if is_missing(str(value).lstrip(".")) else to_number(value)


RunPath = Annotated[Text, AfterValidator(_inside_run_folder)]
Positions = Annotated[
    float | str | tuple[float | str, ...],
    BeforeValidator(_to_positions),
    WithJsonSchema({"type": ["number", "string", "array"]}),
]
Default = Annotated[float | str, BeforeValidator(_to_default)]


class OutputRule(Section):
    other_names: ClassVar[dict[str, str]] = {"analyse": "analyze"}

    # Where it is.
    source: RunPath = Field("stdout", alias="from")
    after: Name | None = None
    until: Name | None = None
    # How it is read.
    regex: Annotated[Text, AfterValidator(_valid_regex)] | None = None
    json_path: Text | None = Field(None, alias="json")
    path: Text | None = None  # as `json`, but in any format that `edit` reads
    column: Text | None = None
    variable: Name | None = None
    expr: Text | None = None
    along: Text | None = None
    pick: Annotated[Literal["first", "last"], keyword("first", "last")] = "last"
    numbers: Annotated[NumberStyle, keyword(*get_args(NumberStyle))] | None = None
    dates: Annotated[DateOrder, keyword(*get_args(DateOrder))] | None = None
    # What is made of it.
    at: Positions | None = None
    reduce: Annotated[Reduction, keyword(*get_args(Reduction))] | None = None
    crosses: Number | None = None
    observed: Name | None = None
    metric: Annotated[Metric, keyword(*get_args(Metric))] | None = None
    default: Default | None = None
    # How it is analysed.
    min: Number | None = None  # the output cannot be lower
    max: Number | None = None
    analyze: Flag = True  # if false, it is recorded, but analysed only when it is selected
    # How it is shown.
    unit: Text | None = None
    description: Text | None = None
    along_unit: Text | None = None

    @functools.cached_property
    def given(self) -> frozenset[str]:
        """The keys that were written, less those that only the analysis uses."""
        fields = type(self).model_fields
        written = (name for name in self.model_fields_set if getattr(self, name) is not None)
        return frozenset(fields[name].alias or name for name in written) - _ANALYSIS_KEYS

    @property
    def settings(self) -> dict[str, Any]:
        """What decides the output's value, by the fields' own names. Journals store its digest."""
        return self.model_dump(exclude=_ANALYSIS_KEYS, exclude_defaults=True)

    @functools.cached_property
    def is_automatic(self) -> bool:
        return not self.given & _READERS

    @property
    def data_path(self) -> str | None:
        """The path that `json` or `path` gives."""
        return self.json_path or self.path

    @property
    def reads_text(self) -> bool:
        """Whether it says so itself; else a Python function's output is read from its result."""
        return bool(self.given & {"from", "regex", "after", "until"})

    @functools.cached_property
    def needs_positions(self) -> bool:
        return bool(self.given & {"at", "crosses", "observed"}) or self.reduce in ("integral", "argmax", "argmin")

    @functools.cached_property
    def needs_series(self) -> bool:
        """Whether the output is made from many values."""
        return self.needs_positions or self.reduce is not None

    @model_validator(mode="after")
    def _every_key_applies(self) -> Self:
        given = self.given
        if "" in (self.regex, self.json_path, self.path, self.column, self.expr, self.along):
            raise ValueError("one of its keys is empty; fill it in, or remove it")
        if len(given & _READERS) > 1:
            raise ValueError("give only one of regex, json, path, column, variable and expr")
        if self.expr is not None and (idle := given & {"from", "after", "until", "along", "pick", "numbers"}):
            raise ValueError(f"expr is computed from other outputs and reads no file; remove {listing(sorted(idle))}")
        if self.variable is not None and self.source in STREAMS:
            raise ValueError("variable reads a NetCDF or HDF5 file; name it, as in from: out.nc")
        if self.variable is not None and (idle := given & {"after", "until", "numbers"}):
            raise ValueError(f"a variable is not text; remove {listing(sorted(idle))}")
        if self.along is not None and not given & {"column", "json", "path", "variable"}:
            raise ValueError("along makes a series of a column, a list or a variable; give one of them too")
        if "dates" in given and not given & {"along", "observed", "variable"}:
            raise ValueError("dates says how the positions of a series are written; give along too, or remove it")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g}); fix one of them")
        self._check_series_keys(given)
        return self

    def _check_series_keys(self, given: frozenset[str]) -> None:
        if len(given & {"reduce", "crosses", "observed"}) > 1:
            raise ValueError("give only one of reduce, crosses and observed; make another output for the other")
        if "at" in given and given & {"crosses", "observed"}:
            raise ValueError("crosses and observed use the whole series; remove at")
        if "reduce" in given and isinstance(self.at, float | str):
            raise ValueError("at one position there is nothing to reduce; list several, or remove reduce")
        if ("observed" in given) != ("metric" in given):
            raise ValueError(f"observed and metric go together: give a table, and one of {', '.join(get_args(Metric))}")
        if self.needs_positions and (self.regex is not None or (self.column is not None and self.along is None)):
            key = min(given & {"at", "crosses", "observed"}, default=f"reduce: {self.reduce}")
            raise ValueError(f"{key} needs a series with positions; give column, and along for its positions")
        picks_nothing = self.variable is not None or (self.reduce is not None and given & {"regex", "column"})
        if "pick" in given and self.along is None and picks_nothing:
            raise ValueError("all the values are read, so pick has none to choose; use reduce: first or reduce: last")
        is_one_value = not given & {"column", "variable", "expr", "along", "reduce", "observed"}
        if "default" in given and not (is_one_value or given & {"crosses", "at", "observed", "regex"}):
            raise ValueError(
                "default stands in where a series never crosses or does not reach `at` or a measurement, or where a "
                "regex or a name is not found; remove it here"
            )
