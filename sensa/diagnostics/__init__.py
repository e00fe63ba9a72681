"""Warnings with stable codes, so that scripts and specs can refer to one without its wording.

A released code keeps its meaning, and stays in `CODES` even when nothing raises it any more, as specs may name it.
"""

from collections.abc import Collection, Iterable
from typing import Any, Self, TypeVar

from sensa.diagnostics import chances, fits, general, indices, noise, outputs, runs, sampling, tables

OTHER = "other"
AREAS = {
    "Designs": sampling.CODES,
    "Running the model": runs.CODES | outputs.CODES,
    "Tables": tables.CODES,
    "Analyses": general.CODES | indices.CODES,
    "Fits": fits.CODES | noise.CODES,
    "Chances, checks and advice": chances.CODES,
}
CODES: dict[str, str] = {code: meaning for codes in AREAS.values() for code, meaning in codes.items()}

Text = TypeVar("Text", bound=str)


class Diagnostic(str):
    """The text of a warning, with its code. It is a `str`, as the `warnings` of results and analyses hold text."""

    code: str

    def __new__(cls, code: str, message: str) -> Self:
        if code not in CODES:
            raise ValueError(f"The warning code {code!r} is not listed in sensa.diagnostics.")
        diagnostic = super().__new__(cls, message)
        diagnostic.code = code
        return diagnostic

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str.__str__(self)

    def reworded(self, message: str) -> "Diagnostic":
        """Return another text under the same code."""
        return Diagnostic(self.code, message)


def code_of(warning: str) -> str:
    """Return a warning's code. Plain text, which users may put into an `Analysis` of their own, has `other`."""
    return getattr(warning, "code", OTHER)


def without_codes(warnings: Iterable[Text], ignored: Collection[str]) -> list[Text]:
    """Return the warnings whose codes are not ignored."""
    return [warning for warning in warnings if code_of(warning) not in ignored]


def warning_fields(warnings: Iterable[str]) -> dict[str, Any]:
    """Return the `warnings` and `diagnostics` fields of a JSON document."""
    warnings = list(warnings)
    records = [{"code": code_of(warning), "message": str.__str__(warning)} for warning in warnings]
    return {"warnings": warnings, "diagnostics": records}
