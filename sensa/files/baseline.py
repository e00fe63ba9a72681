"""A saved `analyze --format json`."""

from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from sensa.data.analysis import FORMAT
from sensa.data.baseline import Baseline
from sensa.errors import SensaError
from sensa.text.decoding import read_versioned_json

_REMEDY = "Save it again with `sensa analyze --format json`."


def read_baseline(path: Path) -> Baseline:
    """Read a baseline, or raise SensaError with the remedy."""
    try:
        baseline = TypeAdapter(Baseline).validate_python(read_versioned_json(path, FORMAT, _REMEDY))
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise SensaError(f"{path}: `{place}` is missing or damaged. {_REMEDY}") from None
    if not baseline.indices or not 0 < baseline.confidence < 1:
        raise SensaError(f"{path}: it holds no indices, or no valid confidence. {_REMEDY}")
    return baseline
