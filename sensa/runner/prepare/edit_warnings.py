"""Ways in which the design's values could spoil an edited file, which can be seen before any run."""

import contextlib
import dataclasses
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from sensa.data.design import Design
from sensa.diagnostics import Diagnostic
from sensa.errors import AttemptError
from sensa.runner.prepare.edited_file import FULL_DIGITS, Adjustment, EditedFile, Setting
from sensa.runner.prepare.placeholders import fill
from sensa.runner.prepare.recipe import Recipe
from sensa.text.decks.spelling import NUMBER, SpellingError

Rows = Sequence[Mapping[str, str]]
_ROWS_LOOKED_AT = 2_000
_ARITHMETIC = re.compile(r"[0-9. (]*[-+*/][-+*/0-9. ()]*")
_READ_BY_LINE = ("namelist", "INI", "table")  # the libraries that read the other formats take lines of any length
_SAFE_LINE = 132  # characters, as in a line of Fortran
_FAR_LONGER = 1.25  # times the longest line of the original
_OF_THE_RANGE = 0.01  # rounding by more than this is too much


def edit_warnings(recipe: Recipe, design: Design) -> list[Diagnostic]:
    """Return the warnings about all the files under `edit`."""
    files = {file.source: file for file in recipe.templates.values() if isinstance(file, EditedFile)}
    cells = itertools.islice(design.text_rows(), _ROWS_LOOKED_AT) if files else ()
    rows = [_with_built_ins(dict(zip(design.manifest.names, row, strict=True))) for row in cells]
    found: list[Diagnostic] = []
    for file in files.values() if rows else ():
        found += file.warnings
        for check in (_pasted_arithmetic, _rounded_results, _longer_lines):
            with contextlib.suppress(AttemptError, SpellingError):  # the first run reports these
                found += check(file, rows)
    return found


def _with_built_ins(row: dict[str, str]) -> Mapping[str, str]:
    """Give placeholders such as {run} a stand-in."""
    return defaultdict(lambda: "1", row)


def _pasted_arithmetic(file: EditedFile, rows: Rows) -> Iterator[Diagnostic]:
    """Warn of settings such as `-{a}` or `2*{a}`, which are pasted as text where the file had a number."""
    for setting in filter(_looks_like_arithmetic, file.settings):
        texts = (fill(setting.pieces, row.__getitem__) for row in rows)
        if text := next(itertools.filterfalse(NUMBER.fullmatch, texts), None):
            yield Diagnostic(
                "bad-format",
                f"edit sets {setting.path} to {text}, which is no number: nothing is calculated there. "
                "Define the value under `derived`, and give its placeholder alone.",
            )


def _looks_like_arithmetic(setting: Setting) -> bool:
    literal = "".join(piece for piece in setting.pieces if isinstance(piece, str))
    return setting.replaces_number and bool(_ARITHMETIC.fullmatch(literal))


def _rounded_results(file: EditedFile, rows: Rows) -> Iterator[Diagnostic]:
    """Warn where `digits` rounds away the change that `times` or `plus` makes to the largest of its numbers."""
    for number, edit in enumerate(file.edits):
        if not isinstance(edit, Adjustment) or edit.digits == FULL_DIGITS:
            continue
        slot = max((slot for slot in file.slots if slot.edit == number), key=lambda slot: abs(slot.number))
        slot = slot._replace(spell=str, text=repr(slot.number))
        exact, written = (
            [float(version.writer(row.__getitem__)(slot)) for row in rows]
            for version in (dataclasses.replace(edit, digits=FULL_DIGITS), edit)
        )
        loss = max(abs(one - other) for one, other in zip(exact, written, strict=True))
        if loss > _OF_THE_RANGE * ((max(exact) - min(exact)) or abs(exact[0])):
            message = f"With digits: {edit.digits}, {edit.path} is rounded by up to {loss:.2g}. Raise model.digits."
            yield Diagnostic("bad-format", message)


def _longer_lines(file: EditedFile, rows: Rows) -> Iterator[Diagnostic]:
    """Write the file with each input's longest value, and warn if a reader of fixed width could misread it."""
    if file.kind not in _READ_BY_LINE:
        return
    widest = _with_built_ins({name: max((row[name] for row in rows), key=len) for name in rows[0]})
    before, after = (list(map(len, text.splitlines())) for text in (file.original, file.filled(widest.__getitem__)))
    name, longest = file.source.name, max(after)
    if longest > max(_SAFE_LINE, _FAR_LONGER * max(before)):
        yield Diagnostic(
            "long-line",
            f"Line {after.index(longest) + 1} of {name} grows to {longest} characters, where the file's longest has "
            f"{max(before)}. Some programs read only the start of a line, and say nothing. Shorten the numbers with "
            "model.digits, or give the file fewer values on each line.",
        )
    if file.aligned_column and after != before:
        yield Diagnostic(
            "shifted-columns",
            f"The columns of {name} are aligned, and the longer numbers of {file.aligned_column} move those to its "
            "right. If the model reads fixed columns, shorten the numbers with model.digits until they fit.",
        )
