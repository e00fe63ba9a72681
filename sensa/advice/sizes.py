"""How many base samples a question needs, and what a number of them can miss."""

import math

AFFORDABLE = 4  # times the runs already paid for: no larger study is suggested
_UNSEEN_JUMP = 2.8  # in standard deviations: most of the range of a uniform output


def size_to_decide(n: int, reach: float, margin: float) -> int:
    """Return the power of two at which `reach`, falling as the root of n, fits within `margin`."""
    return 2 ** math.ceil(math.log2(n * min(max(reach / max(margin, 1e-300), 1.01), 1e4) ** 2))


def blind_spot(tries: int) -> float:
    """Return the largest share of cases that these tries miss one time in twenty (the rule of three)."""
    return min(3 / max(tries, 1), 1.0)


def unseen_width(tries: int) -> float:
    """Return what an interval of [0, 0] counts as: the total index of a large jump within the blind spot."""
    return blind_spot(tries) * _UNSEEN_JUMP**2 / 2
