"""Whether other shards of a study are at work beside this one."""

import os
from collections.abc import Callable
from pathlib import Path

from sensa.runner import journals_beside


def other_shards(results: Path, own_journal: Path) -> Callable[[], bool]:
    """Return a function that tells whether another journal has grown since now."""

    def sizes() -> dict[Path, int]:
        return {path: os.path.getsize(path) for path in journals_beside(results) if path.name != own_journal.name}

    before = sizes()
    return lambda: sizes() != before
