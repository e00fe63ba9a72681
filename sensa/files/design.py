"""design.csv and its manifest."""

import csv
import dataclasses
import functools
import itertools
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from sensa.arrays import Array
from sensa.data.design import Design, Manifest
from sensa.errors import SensaError
from sensa.files.metadata import current_metadata, write_with_metadata
from sensa.text.decoding import read_versioned_json
from sensa.text.digests import digest_of_file
from sensa.text.tables import csv_cell
from sensa.version import __version__

FORMAT = 2
_REMEDY = "Restore it, or write the design again with `sensa sample`."


def write_design(design: Design, path: Path) -> None:
    """Write the design and its manifest."""
    manifest = design.manifest
    needs_quotes = any(csv_cell(label) != label for column in manifest.columns for label in column.labels)
    rows = (list(map(csv_cell, row)) for row in design.text_rows()) if needs_quotes else design.text_rows()
    header = ",".join(map(csv_cell, ["run", *manifest.names])) + "\n"
    lines = itertools.chain([header], (f"{run},{','.join(row)}\n" for run, row in enumerate(rows)))
    pieces = iter(lambda: "".join(itertools.islice(lines, 1000)), "")
    write_with_metadata(path, pieces, functools.partial(_manifest_text, manifest))


def _manifest_text(manifest: Manifest, file_digest: str) -> str:
    fields = {item.name: getattr(manifest, item.name) for item in dataclasses.fields(manifest)}
    fields |= {"columns": list(map(dataclasses.asdict, manifest.columns)), "file_digest": file_digest}
    # Only chosen rows need format 2, so other designs still open in earlier releases.
    version = FORMAT if manifest.chosen else 1
    if version == 1:
        del fields["chosen"]
    document = {"format": version, "sensa": __version__} | fields
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    return "{\n  " + ",\n  ".join(lines) + "\n}\n"


def read_manifest_alone(design: Path) -> Manifest | None:
    """Return the manifest, whatever has become of the design file. None if it is missing or damaged."""
    path = current_metadata(design)
    try:
        return _parsed(path)[0] if path.is_file() else None
    except SensaError:
        return None


def _parsed(path: Path) -> tuple[Manifest, str | None]:
    """Return the manifest, and the digest that the design file had."""
    document = read_versioned_json(path, FORMAT, _REMEDY)
    try:
        return TypeAdapter(Manifest).validate_python(document), document.get("file_digest")
    except ValidationError as error:
        raise SensaError(f"{path}: `{error.errors()[0]['loc'][0]}` is missing or damaged. {_REMEDY}") from None


def read_manifest(design: Path) -> tuple[Manifest, bool]:
    """Return the manifest, and whether the design file is byte for byte as it was written."""
    path = current_metadata(design)
    if not design.is_file():
        raise SensaError(f"{design}: no such design. Write it with `sensa sample`, or name it with --design.")
    if not path.is_file():
        raise SensaError(f"{path}: the design's manifest is missing, and its layout is never guessed. {_REMEDY}")
    manifest, digest = _parsed(path)
    try:
        return manifest, digest_of_file(design) == digest
    except OSError as error:
        raise SensaError(f"{design}: cannot read it: {error.strerror}. Check its permissions.") from None


def intact_design(manifest: Manifest, path: Path) -> Design:
    """Open a design whose file is as sensa wrote it."""

    def stream() -> Iterator[Sequence[str]]:
        with path.open(encoding="utf-8", newline="") as file:
            for row in itertools.islice(csv.reader(file), 1, None):
                yield row[1:]

    def parse(lines: Path | Iterable[str], rows: int) -> Array:
        import numpy as np

        codes: dict[int | str, Callable[[str], int]] = {
            i: {label: code for code, label in enumerate(column.labels)}.__getitem__
            for i, column in enumerate(manifest.columns, 1)
            if column.labels
        }
        return np.loadtxt(
            lines,
            delimiter=",",
            comments=None,
            quotechar='"',
            skiprows=1,
            ndmin=2,
            encoding="utf-8",
            usecols=range(1, len(manifest.columns) + 1),
            converters=codes or None,
            max_rows=rows,
        )

    def load_leading(count: int) -> Array:
        is_wanted = itertools.chain([True], itertools.cycle(row < count for row in range(manifest.block_rows)))
        with path.open("rb", buffering=1 << 20) as file:
            return parse(map(bytes.decode, itertools.compress(file, is_wanted)), manifest.blocks * count)

    has_line_breaks = any("\n" in text for column in manifest.columns for text in (column.name, *column.labels))
    return Design(manifest, lambda: parse(path, manifest.rows), stream, None if has_line_breaks else load_leading)
