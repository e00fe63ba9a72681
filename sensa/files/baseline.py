"""A saved `analyze --format json`."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter, ValidationError

from sensa.data.analysis import FORMAT, Index
from sensa.errors import SensaError
from sensa.text.decoding import read_versioned_json

_REMEDY = "Save it again with `sensa analyze --format json`."


@dataclass(frozen=True)
class Baseline:
    __pydantic_config__ = ConfigDict(allow_inf_nan=False)
    method: str
    confidence: float
    indices: list[Index]
    transform: str | None = None
    provenance: dict[str, object] | None = None


def read_baseline(path: Path) -> Baseline:
    try:
        baseline = TypeAdapter(Baseline).validate_python(read_versioned_json(path, FORMAT, _REMEDY))
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise SensaError(f"{path}: `{place}` is missing or damaged. {_REMEDY}") from None
    if not baseline.indices or not 0 < baseline.confidence < 1:
        raise SensaError(f"{path}: it holds no indices, or no valid confidence. {_REMEDY}")
    return baseline
