"""Columns that keep the books: which run a row is, and whether it failed."""

import re

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.given.source import Field, Source
from sensa.text.phrases import counted, listing
from sensa.text.tables import loosely

_ID = re.compile(
    r"\W*(?:(?:run|sample|case|sim|simulation|trial|row|job|eval|experiment|reali[sz]ation)"
    r"[ _.-]?(?:id|no|nr|number|index)?|id|index|idx|no|nr)\W*"
)
_NO_FAILURE = r"(?:no|0|without)[ _-]?(?:errors?|failures?)|(?:errors?|failures?)\W+(?:none|0|free)"
_SUCCESS = re.compile(rf"|{_NO_FAILURE}|ok|success(?:ful)?|succeeded|done|completed?|finished|converged|pass(?:ed)?")
_FAILURE = re.compile(r"fail|error|time.?d?.?out|pending|crash|abort|cancel|kill|diverge|not.?converge|running")


def counts_rows(field: Field) -> bool:
    """Whether the column holds 0, 1, 2... or 1, 2, 3..., in any order."""
    ordered = np.sort(field.numbers)
    return ordered[0] in (0, 1) and np.array_equal(ordered, ordered[0] + np.arange(len(ordered)))


def is_id(field: Field) -> bool:
    """Whether the column names the runs, to judge by its heading and its values."""
    if field.name and not _ID.fullmatch(loosely(field.name)):
        return False
    if field.is_text:
        return len(set(field.texts)) == len(field.texts)
    is_first_or_named = bool(field.name) or (field.position == 0 and field.source.table.has_header)
    return is_first_or_named and field.is_whole and len(np.unique(field.numbers)) == len(field.numbers)


def failed_rows(status: Field) -> tuple[Array, list[Diagnostic]]:
    """Where a column of statuses says that the run failed, and a warning of those that sensa does not know."""
    words = [text.lower() for text in status.texts]
    failures = {word for word in set(words) if _FAILURE.search(word) and not _SUCCESS.fullmatch(word)}
    unknown = sorted(word for word in set(words) - failures if not _SUCCESS.fullmatch(word))
    warning = Diagnostic(
        "unknown-status",
        f"{status.source.name}: rows with the status {listing(map(repr, unknown))} are taken for good runs. "
        "If they are not, write `failed` there.",
    )
    return np.array([word in failures for word in words]), [warning] if unknown and len(set(words)) > 1 else []


def run_columns(inputs: Source, outputs: Source) -> tuple[Field | None, Field | None]:
    """The column that names the runs in each file. Under an unknown heading, one that counts the rows of both does."""
    left, right = _id_of(inputs), _id_of(outputs)
    first, second = _counter_of(inputs), _counter_of(outputs)
    if not (left or right) and first and second and first.name == second.name:
        return first, second
    return left, right


def order_warning(inputs: Source, outputs: Source) -> list[Diagnostic]:
    """Of a column that may be the outputs' run numbers, or just as well a rank."""
    counter = _counter_of(outputs)
    if not counter or run_columns(inputs, outputs)[1] or is_ascending(counter):
        return []
    return [
        Diagnostic(
            "assumed-row-order",
            f"{outputs.name}: {counter.name!r} counts the rows in another order, but they were matched line by line. "
            "If it holds run numbers, head it `run`.",
        )
    ]


def is_ascending(field: Field) -> bool:
    return bool(np.all(np.diff(field.numbers) > 0))


def _counter_of(source: Source) -> Field | None:
    first, *others = source.fields
    return first if others and first.name and counts_rows(first) else None


def matching_rows(inputs: Source, outputs: Source) -> tuple[Array, str]:
    """For each row of inputs its row of outputs, or -1; and in words how they were matched."""
    left, right = run_columns(inputs, outputs)
    if left and right:
        return _by_id(left, right), f"by their {left.name or right.name or 'first'} column"
    if len(outputs) == len(inputs) + 1 and not left and _may_have_default_header(outputs):
        return np.arange(1, len(outputs)), f"line by line; the first line of {outputs.name}, 0, is pandas' header"
    if len(inputs) != len(outputs):
        raise SensaError(
            f"{outputs.name}: {counted(len(outputs), 'row')} for the {len(inputs):,} of {inputs.name}. Give both files "
            "a `run` column, or give one line for each run, with NA for a failed one."
        )
    if right and counts_rows(right):
        return np.argsort(right.numbers), f"by the run numbers in {outputs.name}"
    for alone in filter(None, (left, right)):
        if np.any(np.diff(alone.numbers) < 0):
            raise SensaError(
                f"{alone.source.name}: its runs are out of order, and the other file does not number its own. "
                "Give both files a `run` column, or remove this one if the lines match."
            )
    return np.arange(len(inputs)), "line by line"


def _may_have_default_header(source: Source) -> bool:
    """pandas heads a column of numbers `0`. Where the others have decimals, that is unlikely to be one of them."""
    first, *others = source.fields[0].texts
    return not source.table.has_header and first == "0" and all("." in text for text in others[:100] if text)


def run_numbers(source: Source) -> tuple[Array, str]:
    """The numbers by which a user finds the table's rows, and what they count."""
    ids = _id_of(source)
    return (ids.numbers.astype(int), "run") if ids and ids.is_whole else (source.lines, "line")


def _id_of(source: Source) -> Field | None:
    candidates = source.find("run") + sorted(filter(is_id, source.fields), key=lambda field: not field.name)
    return next(iter(candidates), None)


def _by_id(left: Field, right: Field) -> Array:
    is_text = left.is_text or right.is_text
    wanted, given = (field.texts if is_text else field.numbers.tolist() for field in (left, right))
    for field, keys in ((left, wanted), (right, given)):
        first: dict[object, int] = {}
        for row, key in enumerate(keys):
            if first.setdefault(key, row) != row:
                raise SensaError(f"{field.place(row)}: {field.texts[row]} is there twice. Give each run one row.")
    known = set(wanted)
    for row, key in enumerate(given):
        if key not in known:
            raise SensaError(
                f"{right.place(row)}: {left.source.name} has no run {right.texts[row]}. Do both count from the same "
                "number, and belong to the same study?"
            )
    return np.array([first.get(key, -1) for key in wanted])
