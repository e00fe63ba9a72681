"""Shares of the variance in words. The tables hold the raw estimates; a sentence never leaves 0% to 100%."""

from sensa.data.analysis import Index

_ROUGH = 0.2  # from this width on, an interval says more than its estimate


def percent(value: float | None) -> str:
    """Write a share as `24%` or `2.4%`, clipped to 0% and 100%."""
    share = min(max(value or 0.0, 0.0), 1.0)
    return f"{share:.1%}" if 0.0005 <= share < 0.095 else f"{share:.0%}"


def span(record: Index) -> str | None:
    """Return the interval, as `20% to 28%` or `at least 20%`. None if it rules out no share, or is a single one."""
    low, high = percent(record.low), percent(record.high)
    if low == high or (low, high) == ("0%", "100%"):
        return None
    if high == "100%":
        return f"at least {low}"
    return f"at most {high}" if low == "0%" else f"{low} to {high}"


def is_rough(record: Index) -> bool:
    """Return whether the estimate alone would mislead."""
    return (record.width or 0) >= _ROUGH or not -0.005 < (record.estimate or 0) < 1.005


def share_text(record: Index) -> str | None:
    """Return the estimate, or the interval where the estimate is rough. None if the runs say nothing of the share."""
    is_single = percent(record.low) == percent(record.high)
    return span(record) if is_rough(record) and not is_single else percent(record.estimate)
