"""Writing results.csv, and the note beside it that says what made it."""

import contextlib
import itertools
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from sensa.errors import SensaError
from sensa.files.metadata import current_metadata, write_with_metadata
from sensa.text.atomic import keep_copy
from sensa.text.decoding import read_versioned_json
from sensa.text.digests import digest_of_file
from sensa.text.tables import csv_cell

FORMAT = 1


@dataclass(frozen=True)
class Origin:
    """The design and the model that gave a results file."""

    design: str
    model: dict[str, str] = field(default_factory=dict)  # empty for results made elsewhere
    rules: dict[str, str] = field(default_factory=dict)
    products: list[str] = field(default_factory=list)
    found: dict[str, str] = field(default_factory=dict)
    reruns: list[str] = field(default_factory=list)  # that stood in the journal
    warnings: list[list[str]] = field(default_factory=list)  # about the runs: each a code and a message
    conditions: list[str] = field(default_factory=list)  # digests of `require` and `fail_if`

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> "Origin":
        """Raise KeyError, TypeError or ValueError if the document is damaged."""
        model, rules, products = dict(document["model"]), dict(document["rules"]), list(document["products"])
        found, reruns = dict(document.get("found", {})), list(document.get("reruns", []))
        warnings = [[str(code), str(message)] for code, message in document.get("warnings", [])]
        conditions = list(document.get("conditions", []))
        return cls(str(document["design"]), model, rules, products, found, reruns, warnings, conditions)


def write_results(
    path: Path, outputs: list[str], rows: Iterable[tuple[str, list[float] | None]], origin: Origin
) -> None:
    """Write the results and their metadata. `rows` gives each run's status and values, NaN where undefined."""
    header, blank = ",".join(map(csv_cell, ["run", "status", *outputs])) + "\n", [""] * len(outputs)
    lines = (
        f"{run},{status},{','.join(blank if values is None else map(repr, values)).replace('nan', '')}\n"
        for run, (status, values) in enumerate(rows)
    )
    document = {"format": FORMAT, **asdict(origin)}
    write_with_metadata(
        path,
        itertools.chain([header], lines),
        lambda digest: json.dumps(document | {"file_digest": digest}, indent=2) + "\n",
    )


def keep_foreign_results(path: Path) -> Path | None:
    """Results that sensa did not write are in no journal, so they are copied before they are replaced."""
    if not path.is_file() or not path.stat().st_size:
        return None
    with contextlib.suppress(SensaError):  # a damaged note proves nothing
        if (origin := read_origin(path)) and origin[1]:
            return None
    return keep_copy(path)


def read_origin(results: Path) -> tuple[Origin, bool] | None:
    """Return the results' origin and whether they are byte for byte as written, or None if made elsewhere."""
    path, remedy = current_metadata(results), "Delete it, or write it again with `sensa collect`."
    if not path.is_file():
        return None
    document = read_versioned_json(path, FORMAT, remedy)
    try:
        origin = Origin.of(document)
    except (KeyError, TypeError, ValueError):
        raise SensaError(f"{path}: it is damaged. {remedy}") from None
    return origin, digest_of_file(results) == document.get("file_digest")
