"""Which factors are shown, and in which order."""

from collections.abc import Iterable
from typing import TypeVar

from sensa.advice.expected import expected_view
from sensa.data.analysis import Analysis, Index, Records

T = TypeVar("T")
_MOST_SHOWN_WHOLE, _USUAL_TOP = 20, 15


def ranked_factors(analysis: Analysis, records: Records) -> list[Index]:
    """Return each factor's record of the ranking index, the largest first."""
    of_factors = (records[analysis.ranked_by, (name,)] for name in analysis.factors)
    return sorted(of_factors, key=lambda record: record.rank or len(analysis.factors) + 1)


def original_records(analysis: Analysis, output: str) -> Records:
    """Return an output's records before --set changed the inputs. Without --set there are none."""
    return expected_view(analysis.what_if.original).by_output().get(output, {}) if analysis.what_if else {}


def has_indices(records: Records) -> bool:
    return any(record.rank for record in records.values())


def split_at_top(ranked: list[T], top: int | None) -> tuple[list[T], list[T]]:
    """Split into those to show and the rest. Without `top`, a short list is shown whole."""
    count = top or (len(ranked) if len(ranked) <= _MOST_SHOWN_WHOLE else _USUAL_TOP)
    return ranked[:count], ranked[count:]


def summed(records: Iterable[Index | None]) -> float | None:
    """Sum the estimates that are defined; return None if none is."""
    estimates = [record.estimate for record in records if record and record.estimate is not None]
    return sum(estimates) if estimates else None
