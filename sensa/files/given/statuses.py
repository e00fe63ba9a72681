"""Columns that say which runs failed."""

import re

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.files.given.source import Field
from sensa.text.phrases import listing
from sensa.text.tables import loosely

_NO_FAILURE = r"(?:no|0|without)[ _-]?(?:errors?|failures?)|(?:errors?|failures?)\W+(?:none|0|free)"
_SUCCESS = re.compile(rf"|{_NO_FAILURE}|ok|success(?:ful)?|succeeded|done|completed?|finished|converged|pass(?:ed)?")
_FAILURE = re.compile(r"fail|error|time.?d?.?out|pending|crash|abort|cancel|kill|diverge|not.?converge|running")


def is_status(field: Field) -> bool:
    """Whether the column is headed `status`, and holds words or codes rather than measurements."""
    return loosely(field.name) == "status" and not field.has_fractions


def reads_as_status(field: Field) -> bool:
    """Whether the column, whatever its heading, has only words for success and for failure, and has both."""
    if not field.is_text:
        return False
    failed, warnings = failed_rows(field)
    return bool(failed.any() and not failed.all() and not warnings)


def failed_rows(status: Field) -> tuple[Array, list[Diagnostic]]:
    """Mark the rows whose status says that the run failed, and warn of statuses that sensa does not know."""
    words = [text.lower() for text in status.texts]
    failures = {word for word in set(words) if _FAILURE.search(word) and not _SUCCESS.fullmatch(word)}
    unknown = sorted(word for word in set(words) - failures if not _SUCCESS.fullmatch(word))
    warning = Diagnostic(
        "unknown-status",
        f"{status.source.name}: rows with the status {listing(map(repr, unknown))} are taken for good runs. "
        "If they are not, write `failed` there. If the column is an input, name it with --inputs.",
    )
    return np.array([word in failures for word in words]), [warning] if unknown and len(set(words)) > 1 else []
