"""Telling a full disk from a failure of the model."""

import errno
import re
import tempfile
from pathlib import Path

from sensa.runner.jobs import Outcome

_COMPLAINT = re.compile("no space left on|dis[kc] quota exceeded", re.IGNORECASE)
_PROBE_BYTES = 65_536


def met_full_disk(outcome: Outcome, folder: Path) -> bool:
    """Whether a failed attempt complained of a full disk or quota, or there is no room in the folder now."""
    if _COMPLAINT.search(outcome.stderr) or _COMPLAINT.search(outcome.stdout):
        return True
    try:  # a quota does not show in the free space, so only writing tells
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(_PROBE_BYTES))
    except OSError as error:
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return False
