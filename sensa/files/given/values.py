"""From a column's cells to the values of an input or an output."""

import re
from collections import Counter

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Column
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.given.source import Field
from sensa.spec.distributions import Categorical
from sensa.spec.schema import Spec
from sensa.text.numbers import could_be_thousands, is_missing, typed_label
from sensa.text.phrases import counted, listing
from sensa.text.tables import loosely

_NO_TEXT = ("", "#N/A", "NaN", "nan", "<NA>")  # but `NA` may be North America, and `none` a treatment
_EMPTY = "(empty)"
_MOST_LEVELS = 10
_ANSWERS = {"yes": 1.0, "no": 0.0}
_NUMBER_WITH_UNIT = re.compile(r"[-+]?([$€£¥]?) ?[-+]?[0-9][0-9,.' ]*((?:[^\W\d]|[%°$€£])[^\s:]{0,9})?")


def input_values(name: str, field: Field, spec: Spec | None, warnings: list[Diagnostic]) -> tuple[Column, Array]:
    """Return the input's column and its values, NaN where it has none. Categories are numbered as in the spec."""
    distribution = spec.inputs.get(name) if spec else None
    declared = distribution.values if isinstance(distribution, Categorical) else ()
    if not field.is_text and not declared:
        if not _has_word_as_level(field):
            return Column(name, "real"), field.numbers
        warnings.append(
            Diagnostic(
                "doubtful-categories",
                f"Column {name!r} has both numbers and words, so each of its values is taken for a category.",
            )
        )
    spelled = {_key(label): label for label in declared} | {label: label for label in declared}
    renamed = {text: spelled.get(text) or spelled.get(_key(text), text) for text in set(field.texts)}
    is_gap = {text: label not in declared and _is_gap(text, field) for text, label in renamed.items()}
    if field.is_text and not declared and (gaps := sum(is_gap[text] for text in field.texts)):
        warnings.append(
            Diagnostic(
                "doubtful-categories",
                f"Column {name!r} has no value in {counted(gaps, 'row')}, which count as a category of their own.",
            )
        )
        renamed = {text: _EMPTY if is_gap[text] else text for text in renamed}
        is_gap = dict.fromkeys(is_gap, False)
    found = sorted({label for text, label in renamed.items() if not is_gap[text]})
    warnings += _label_warnings(name, found, declared)
    labels = tuple(dict.fromkeys([*declared, *found]))
    codes = {text: np.nan if is_gap[text] else labels.index(label) for text, label in renamed.items()}
    return Column(name, "category", labels), np.array([codes[text] for text in field.texts], dtype=float)


def check_numbers_with_units(field: Field, is_named: bool) -> list[Diagnostic]:
    """Refuse, or warn of, a column of values such as `5.1 mm` or `$1,234`, which would lose their order as text."""
    rows = np.flatnonzero(field.is_word)
    texts = {field.texts[row] for row in rows} if field.is_text else set()
    matches = list(filter(None, map(_NUMBER_WITH_UNIT.fullmatch, texts)))
    if len(texts) <= _MOST_LEVELS or len(matches) < len(texts) or len({match.groups() for match in matches}) > 1:
        return []
    if all(map(could_be_thousands, texts)):
        field.require_numbers(rows)
    fault = f"{field.place(rows[0])}: values such as {field.texts[rows[0]]!r} are text, and no numbers."
    remedy = "Write plain numbers, with any unit in the heading."
    if is_named:
        raise SensaError(f"{fault} {remedy} If they are categories, declare them in a spec.")
    return [Diagnostic("doubtful-categories", f"{fault} {remedy}")]


def _has_word_as_level(field: Field) -> bool:
    """Whether the column has a few levels, such as 1, 2 and `auto` or `inf`. A word that stands alone is a slip."""
    if not (field.is_word.any() or np.isinf(field.numbers).any()):
        return False
    counts = Counter(field.texts)
    return len(counts) <= _MOST_LEVELS and min(counts.values()) > 2


def _key(label: str) -> object:
    """Return what stays of a category when a spreadsheet saves it: `TRUE` is `true`, and `2.0` is `2`."""
    return typed_label(loosely(label).replace(",", "."))


def _is_gap(text: str, field: Field) -> bool:
    return text in _NO_TEXT or text in field.source.missing or (not field.is_text and is_missing(text))


def _label_warnings(name: str, labels: list[str], declared: tuple[str, ...]) -> list[Diagnostic]:
    plain = [loosely(label).rstrip(".") for label in labels]
    if alike := [label for label, key in zip(labels, plain, strict=True) if plain.count(key) > 1]:
        return [
            Diagnostic(
                "doubtful-categories",
                f"Column {name!r} has {listing(map(repr, alike))} as different categories. Are they?",
            )
        ]
    if declared and (unknown := [label for label in labels if label not in declared]):
        return [
            Diagnostic(
                "doubtful-categories",
                f"Column {name!r} has {listing(map(repr, unknown))}, which the spec does not list.",
            )
        ]
    return []


def is_yes_or_no(field: Field) -> bool:
    """Whether the column says yes and no."""
    return field.is_text and all(field.texts[row].lower() in _ANSWERS for row in np.flatnonzero(field.is_word))


def output_values(field: Field, rows: Array) -> Array:
    """Return the output in these rows of its table, NaN where it has no value. Yes and no are 1 and 0."""
    if is_yes_or_no(field):
        return np.array([_ANSWERS.get(field.texts[row].lower(), field.numbers[row]) for row in rows])
    field.require_numbers(rows)
    return np.where(np.isfinite(field.numbers[rows]), field.numbers[rows], np.nan)
