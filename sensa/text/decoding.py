"""Finding out how a text file is encoded."""

import codecs
import json
from pathlib import Path
from typing import Any

from sensa import limits
from sensa.errors import SensaError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_BINARY = {
    b"PK\x03\x04": "a spreadsheet or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind (.xls)",
    b"\x1f\x8b": "gzip-compressed",
    b"MATLAB ": "a MATLAB data file",
}
BYTE_ORDER_MARK = "\ufeff"


def detect_encoding(path: Path) -> str:
    """Find an encoding that decodes the whole file. A byte-order mark decodes to a leading U+FEFF."""
    try:
        with path.open("rb") as file:
            head = file.read(4096)
            for encoding in _candidates(path, head):
                file.seek(0)
                decoder = codecs.getincrementaldecoder(encoding)()
                try:
                    while chunk := file.read(1 << 20):
                        decoder.decode(chunk)
                    decoder.decode(b"", final=True)
                except UnicodeDecodeError:
                    continue
                return encoding
    except OSError as error:
        raise SensaError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
    raise SensaError(f"{path}: its text is damaged or cut short. Save it again as UTF-8.")


def _candidates(path: Path, head: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return (encoding,)
    for magic, kind in _BINARY.items():
        if head.startswith(magic) and (magic != b"MATLAB " or b"MAT-file" in head):
            raise SensaError(f"{path}: this is {kind}, not text. Save it as CSV or plain text.")
    if b"\0" not in head:
        return ("utf-8", "cp1252", "latin-1")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return ("utf-16-be" if even > odd else "utf-16-le",)
    raise SensaError(f"{path}: this is a binary file, not text. Save it as UTF-8 text.")


def read_verbatim(path: Path, most_bytes: int = limits.TEXT_FILE_BYTES) -> tuple[str, str]:
    """Return the text, with its byte-order mark and line ends as they are, and its encoding."""
    if path.is_file() and path.stat().st_size > most_bytes:
        raise SensaError(f"{path}: larger than the limit of {most_bytes:,} bytes. Is it the right file?")
    encoding = detect_encoding(path)
    return path.read_bytes().decode(encoding), encoding


def read_text(path: Path, most_bytes: int = limits.TEXT_FILE_BYTES) -> str:
    """Return the text of a file in any encoding, with plain line ends."""
    text = read_verbatim(path, most_bytes)[0].lstrip(BYTE_ORDER_MARK).rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_versioned_json(path: Path, newest: int, remedy: str) -> dict[str, Any]:
    """Read a JSON object that sensa wrote, and check that this release can read its `format`."""
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise SensaError(f"{path}: not valid JSON ({error}). {remedy}") from None
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise SensaError(f"{path}: it has no `format` number, so sensa did not write it. {remedy}")
    if document["format"] > newest:
        raise SensaError(
            f"{path}: format {document['format']} is newer than this sensa reads ({newest}). Upgrade sensa."
        )
    return document
