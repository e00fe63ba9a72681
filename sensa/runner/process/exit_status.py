"""What a process's exit status says of how it ended."""

import signal
from typing import NamedTuple

FROM_OUTSIDE = (signal.SIGTERM, signal.SIGKILL, signal.SIGINT, signal.SIGHUP)
CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGFPE, signal.SIGBUS, signal.SIGILL)


class Termination(NamedTuple):
    text: str
    is_from_outside: bool = False  # so that another try may well succeed


def termination_of(status: int) -> Termination:
    """Describe an exit status. A wrapper passes signal n on as 128 + n or, with Python's `sys.exit`, as 256 - n."""
    if status < 0:
        name = signal.Signals(-status).name if -status in set(signal.Signals) else f"signal {-status}"
        return Termination(f"killed by {name}", -status in FROM_OUTSIDE)
    for number in (*FROM_OUTSIDE, *CRASHES):
        # 255 and 254 are far more often a program's own exit(-1) and exit(-2).
        if status == 128 + number or (status == 256 - number and number in (signal.SIGKILL, signal.SIGTERM)):
            return Termination(f"exit status {status} ({number.name})", number in FROM_OUTSIDE)
    return Termination(f"exit status {status}")
