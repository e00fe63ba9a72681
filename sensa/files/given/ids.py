"""The columns that say which run a row is, and joining two tables by them."""

import itertools
import re

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.given.source import Field, Source
from sensa.text.phrases import counted, suggestion
from sensa.text.tables import loosely

_RUN = r"(?:run|sample|case|sim|simulation|trial|row|job|eval|experiment|reali[sz]ation)"
_NUMBERED = r"[ _.-]?(?:id|no|nr|number|index)"
_ID = re.compile(rf"\W*(?:{_RUN}(?:{_NUMBERED})?|id|index|idx|no|nr)\W*")
_SETTING = re.compile(rf"(?:{_RUN}|scenario|policy)(?:{_NUMBERED})?")
_SURE_ID = re.compile(rf"\W*(?:{_RUN}{_NUMBERED}|id)\W*")  # `case` or `index` alone may as well be an input
_DIGITS = re.compile(r"([0-9]{1,18})")
_FEWEST_IDS = 8

KeyColumns = tuple[Field | None, Field | None]  # in the file of inputs, and in that of outputs


def counts_rows(field: Field) -> bool:
    """Whether the column holds 0, 1, 2... or 1, 2, 3..., in any order."""
    ordered = np.sort(field.numbers)
    return ordered[0] in (0, 1) and np.array_equal(ordered, ordered[0] + np.arange(len(ordered)))


def is_ascending(field: Field) -> bool:
    return bool(np.all(np.diff(field.numbers) > 0))


def counts_in_order(field: Field) -> bool:
    """Whether the column counts up from 0 or 1, perhaps with gaps where runs were lost."""
    if not (field.numbers[0] in (0, 1) and field.is_whole and is_ascending(field)):
        return False
    steps = np.diff(field.numbers)
    return bool(2 * np.sum(steps == 1) >= len(steps))


def label_order(field: Field) -> Array | None:
    """Return the order that sorts a column of run numbers or names, with `run 2` before `run 10`; or else None."""
    if field.has_fractions or not field.is_unique:
        return None
    if not field.is_word.any():
        return np.argsort(field.numbers) if _is_dense(field) else None
    keys = [[int(part) if i % 2 else part for i, part in enumerate(_DIGITS.split(text))] for text in field.texts]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))


def may_be_an_input(field: Field) -> bool:
    """Whether a column that is headed like an id holds scattered numbers instead, as `NO` (nitric oxide) does."""
    if not field.name or field.is_word.any() or _SURE_ID.fullmatch(loosely(field.name)) or not field.is_whole:
        return False
    return not (_is_dense(field) or is_ascending(field))


def _is_dense(field: Field) -> bool:
    """Whether whole numbers fill at least half of their range, as run numbers do."""
    return bool(np.ptp(field.numbers) < 2 * len(field.numbers))


def has_id_heading(field: Field) -> bool:
    """Whether the heading is a usual one for the names of runs, and the values are no measurements."""
    return bool(_ID.fullmatch(loosely(field.name))) and not field.has_fractions


def is_id(field: Field) -> bool:
    """Whether the column names the runs, to judge by its heading and its values."""
    if field.name and not has_id_heading(field):
        return False
    if field.is_word.any():
        return not field.has_fractions and field.is_unique
    is_first_or_named = bool(field.name) or (field.position == 0 and field.source.table.has_header)
    return is_first_or_named and field.is_whole and field.is_unique


def only_labels_rows(field: Field) -> bool:
    """Whether the column merely names runs or settings, each of which may have several rows."""
    if field.has_fractions:
        return False
    if is_id(field) or loosely(field.name) == "run":
        return True
    if field is field.source.fields[0] and field.is_word.any() and field.is_unique:
        return True
    if _SURE_ID.fullmatch(loosely(field.name)):
        return len(set(field.keys)) >= _FEWEST_IDS
    return bool(_SETTING.fullmatch(loosely(field.name))) and (counts_in_order(field) or _numbers_settings(field))


def _numbers_settings(field: Field) -> bool:
    """Whether the column has a number for each value of some other column, as the number of a scenario does."""
    count = len(set(field.keys))
    if not field.is_whole or count < _FEWEST_IDS:
        return False
    others = (other for other in field.source.fields if other.has_fractions and len(set(other.keys)) == count)
    return count < len(field.keys) and any(
        len(set(zip(field.keys, other.keys, strict=True))) == count for other in others
    )


def named_id(sources: list[Source], name: str) -> list[Field | None]:
    """Find the column that --id names in each table. At least one must have it."""
    found = [next(iter(source.find(name)), None) for source in sources]
    if not any(found):
        known = [field.name for source in sources for field in source.fields if field.name]
        raise SensaError(f"{sources[0].name}: no column is named {name!r} (--id); {suggestion(name, known)}")
    return found


def key_columns(inputs: Source, outputs: Source | None, name: str | None) -> KeyColumns:
    """Find the column that names the runs in each file: by --id, by its heading, or as one that both files share."""
    if name is None:
        left, right = _id_of(inputs), _id_of(outputs) if outputs else None
        if not outputs or (left and right and set(right.keys) <= set(left.keys)):
            return left, right
        return _shared_key(inputs, outputs, is_exact=bool(left and right)) or (left, right)
    sources = [inputs, outputs] if outputs else [inputs]
    keys = [named or _id_of(source) for named, source in zip(named_id(sources, name), sources, strict=True)]
    for key, source in zip(keys, sources, strict=True):
        if key is None:
            raise SensaError(f"{source.name}: no column is named {name!r} (--id). Give both files that column.")
        _require_unique(key)
    return keys[0], keys[1] if outputs else None


def _id_of(source: Source) -> Field | None:
    candidates = [field for field in source.find("run") if not field.has_fractions]
    candidates += sorted(filter(is_id, source.fields), key=lambda field: not field.name)
    return next(iter(candidates), None)


def _shared_key(inputs: Source, outputs: Source, is_exact: bool) -> tuple[Field, Field] | None:
    """Find a column that tells the runs apart, and most of whose values, or all, the file of outputs repeats."""
    pairs = [(left, right) for left in inputs.fields if left.name for right in outputs.find(left.name)]
    named = [[field for field in source.fields if field.is_word.any()] for source in (inputs, outputs)]
    pairs += itertools.product(named[0], named[1])  # names match under any heading, but numbers might by chance
    for left, right in pairs:
        if len(outputs.fields) > 1 and not left.has_fractions and left.is_unique:
            known = set(left.keys)
            share = np.mean([key in known for key in right.keys])
            if share == 1 or (share > 0.5 and not is_exact):
                return left, right
    return None


def order_warning(outputs: Source, keys: KeyColumns) -> list[Diagnostic]:
    """Warn of a first column that may hold the outputs' run numbers, or just as well a rank."""
    first, *others = outputs.fields
    if keys[1] or not (others and first.name and counts_rows(first)) or is_ascending(first):
        return []
    message = (
        f"{outputs.name}: {first.name!r} counts the rows in another order, but they were matched line by line. "
        "If it holds run numbers, head it `run`."
    )
    return [Diagnostic("assumed-row-order", message)]


def matching_rows(inputs: Source, outputs: Source, keys: KeyColumns) -> tuple[Array, str]:
    """Return each run's row in the file of outputs, or -1, and in words how the rows were matched."""
    left, right = keys
    if left and right:
        return _by_id(left, right), f"by their {left.name or right.name or 'first'} column"
    if len(outputs) == len(inputs) + 1 and not left and _may_have_default_header(outputs):
        return np.arange(1, len(outputs)), f"line by line; the first line of {outputs.name}, 0, is pandas' header"
    if len(inputs) != len(outputs):
        raise SensaError(
            f"{outputs.name}: {counted(len(outputs), 'row')} for the {len(inputs):,} of {inputs.name}. Give both files "
            "a column that names the runs (`run`, or any with --id), or give one line for each run, with NA for a "
            "failed one."
        )
    if right and counts_rows(right):
        return np.argsort(right.numbers), f"by the run numbers in {outputs.name}"
    for alone in filter(None, keys):
        if np.any(np.diff(alone.numbers) < 0):
            raise SensaError(
                f"{alone.source.name}: its runs are out of order, and the other file does not number its own. "
                "Give both files a `run` column, or remove this one if the lines match."
            )
    return np.arange(len(inputs)), "line by line"


def _may_have_default_header(source: Source) -> bool:
    """Whether the first row is pandas' heading `0`, which is likely where all the others have decimals."""
    first, *others = source.fields[0].texts
    return not source.table.has_header and first == "0" and all("." in text for text in others[:100] if text)


def run_numbers(source: Source, key: Field | None) -> tuple[Array, str]:
    """Return the numbers by which a user finds the table's rows, and what they count."""
    if key and key.is_whole:
        return key.numbers.astype(int), key.name if key.name and not has_id_heading(key) else "run"
    return source.lines, "line"


def _require_unique(field: Field) -> None:
    first: dict[object, int] = {}
    for row, key in enumerate(field.keys):
        if first.setdefault(key, row) != row:
            raise SensaError(
                f"{field.place(row)}: {field.texts[row] or 'an empty cell'} is there twice. Give each run one row. "
                "If a run has a row for each step, name the column of the steps with --along."
            )


def _by_id(left: Field, right: Field) -> Array:
    _require_unique(left)
    _require_unique(right)
    known, rows = set(left.keys), {key: row for row, key in enumerate(right.keys)}
    for key, row in rows.items():
        if key not in known:
            raise SensaError(
                f"{right.place(row)}: {left.source.name} has no run {right.texts[row]}. Do both count from the same "
                "number, and belong to the same study?"
            )
    return np.array([rows.get(key, -1) for key in left.keys])
