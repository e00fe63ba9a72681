"""The labels of rows that sum up a table, and the numbers that mark a gap in it."""

import math
import re
from collections.abc import Iterable

# A total or a mean may be the answer that a model's table ends with. A spread or an extreme never is.
_TOTALS = r"(?:grand )?totals?|sum|summe|gesamt|mean|average|avg|final|result"
_STATISTICS = r"median|min|max|minimum|maximum|sd|std|st\.? ?dev|count"
_TOTAL = re.compile(rf"(?:{_TOTALS}):?", re.IGNORECASE)
_SUMMARY = re.compile(rf"(?:{_TOTALS}|{_STATISTICS}):?", re.IGNORECASE)

_GAP_CODE = re.compile(r"-1|-9|-?9{2,}(?:\.9+)?|-?3276[78]|-?1e\+(?:[2-9]\d|\d{3})|-?[0-9.]+e\+3\d")
_FAR = 20  # times the largest of the other values


def is_summary_label(label: str) -> bool:
    """Whether a row with this label sums up the rows above it: `Total`, `Mean`, `Max` and the like."""
    return bool(_SUMMARY.fullmatch(label.strip()))


def is_total_label(label: str) -> bool:
    """Whether the label is that of a summary which stands for the whole table, as `Total` or `Mean` does."""
    return bool(_TOTAL.fullmatch(label.strip()))


def is_gap_code(value: float) -> bool:
    """Whether programs commonly write this number for "no value", as with -9999 or 1e20."""
    return bool(_GAP_CODE.fullmatch(f"{value:g}"))


def likely_gap_codes(values: Iterable[float]) -> list[float]:
    """List the values that almost surely mark gaps: usual codes that alone are negative, or dwarf the other values."""
    distinct = [value for value in dict.fromkeys(values) if math.isfinite(value)]
    codes = [value for value in distinct if (value <= -99 or value >= 999) and is_gap_code(value)]
    others = [value for value in distinct if value not in codes]
    if not others:
        return []
    return [code for code in codes if code < 0 <= min(others) or abs(code) > _FAR * max(map(abs, others))]
