"""What a spec and its model look like before the study is run."""

from collections.abc import Sequence
from dataclasses import dataclass

from sensa.data.design import Design
from sensa.diagnostics import Diagnostic
from sensa.errors import RunsError
from sensa.spec.schema import Spec


def first_lines(lines: Sequence[str], most: int) -> str:
    """Join the lines into one text, cut short after `most`."""
    rest = [f"... {len(lines) - most:,} more lines"] if len(lines) > most else []
    return "\n".join([*lines[:most], *rest])


@dataclass(frozen=True)
class Preview:
    """Headings with their text, and the reason if a trial run failed."""

    sections: list[tuple[str, str]]
    failure: str = ""
    warnings: Sequence[Diagnostic] = ()

    def raise_failure(self) -> None:
        if self.failure:
            raise RunsError(f"The run failed: {self.failure}")


@dataclass(frozen=True)
class TrialRow:
    kind: str  # of its values: longest, lowest or highest
    cells: tuple[str, ...]
    shortened: tuple[str, ...]  # all but the same values, with fewer digits
    holders: list[tuple[str, tuple[str, ...]]]  # the design's own rows that have them, each with such an input's name


@dataclass(frozen=True)
class InputSummary:
    name: str
    kind: str
    numbers: tuple[float, ...] = ()  # mean, sd and QUANTILES
    text: str = ""  # in their place, for a constant or categories


@dataclass(frozen=True)
class Inspection:
    spec: Spec
    inputs: list[InputSummary]
    correlations: list[tuple[str, str, float, float]]  # asked and achieved
    blocks: int
    block_rows: int
    warnings: list[Diagnostic]
    design: Design  # the spec's own or, if that is huge, plain rows in its place
