"""Markdown, JSON and CSV."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sensa.presentation.document import Block, Grid, Heading, Verbatim
from sensa.text.phrases import printable


def _escaped(text: str) -> str:
    """Escape text for Markdown. Underscores inside a word, and brackets that make no link, stay as they are."""
    text = re.sub(r"[\\`*|~$]|(?<!\w)_|_(?!\w)|\](?=[(\[])|^#", r"\\\g<0>", printable(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\n", " ")


def to_markdown(blocks: Iterable[Block], warnings: Iterable[str] = ()) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts += [f"### {_escaped(block.text)}", _escaped(block.detail)]
        elif isinstance(block, Grid):
            rule = ["---:" if align == "r" else "---" for align in block.align]
            rows = [map(_escaped, block.headers), rule, *(map(_escaped, row) for row in block.rows)]
            parts += [_escaped(block.title), "\n".join(f"| {' | '.join(row)} |" for row in rows)]
        elif isinstance(block, Verbatim):
            parts += [_escaped(block.title), "\n".join(f"    {line}" for line in printable(block.text).split("\n"))]
        else:
            parts.append(_escaped(block.text))
    parts += [f"**Warning:** {_escaped(warning)}" for warning in warnings]
    return "\n\n".join(filter(None, parts)) + "\n"


def to_json(document: Mapping[str, Any]) -> str:
    """Write JSON with one record on each line, so that a committed baseline gives short diffs."""

    def value_text(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(json.dumps(item, allow_nan=False) for item in value) + "\n  ]"
        return json.dumps(value, allow_nan=False)

    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {value_text(value)}" for key, value in document.items()) + "\n}\n"


def records_of(document: Mapping[str, Any], part: str) -> list[dict[str, Any]]:
    """Return the rows of a document's CSV. Those of its scenarios follow, with their value in one more column."""
    scenarios = document.get("scenarios", ())
    return document[part] + [row | {"scenario": scenario["value"]} for scenario in scenarios for row in scenario[part]]


def to_csv(records: Sequence[Mapping[str, Any]]) -> str:
    """Write CSV for spreadsheets: lists are joined by semicolons, and text that would start a formula is quoted."""

    def cell(value: Any) -> Any:
        value = ";".join(map(str, value)) if isinstance(value, list | tuple) else value
        return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value

    fields = list(dict.fromkeys(field for record in records for field in record))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [fields, *([cell(r.get(field)) for field in fields] for r in records)]
    )
    return text.getvalue()
