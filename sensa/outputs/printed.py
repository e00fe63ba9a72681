"""Removing the decoration that terminals, R and Python add to printed values."""

import re

_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_NUMPY_SCALAR = re.compile(r"\bnp\.(?:float|int)[0-9]+\(([^()]*)\)")
_PYTHON_DICT = re.compile(r"^[ \t]*\{'.*", re.MULTILINE)
_PYTHON_WORD = re.compile(r"""'([^'"]*)'|\b(?:nan|inf|None|True|False)\b""")
_JSON_WORDS = {"nan": "NaN", "inf": "Infinity", "None": "null", "True": "true", "False": "false"}
_R_CONTINUATION = re.compile(r"\n *\[(?!1\])[0-9]+\](?=[-+.0-9eNA ]+$)", re.MULTILINE)
_R_ELEMENT = re.compile(r"^\$([\w.]+)\n *\[1\] ", re.MULTILINE)
_R_VALUE = re.compile(r'^ *\[1\] (?:"(.*)"$)?', re.MULTILINE)


def without_colours(text: str) -> str:
    """Remove a terminal's escape codes."""
    return _COLOUR.sub("", text) if "\x1b" in text else text


def as_plain_text(text: str) -> str:
    """Rewrite Python's dicts as JSON, and R's `[1] 3.5` as `3.5`."""
    text = without_colours(text)
    if "np." in text:
        text = _NUMPY_SCALAR.sub(r"\1", text)
    if "{'" in text:
        text = _PYTHON_DICT.sub(lambda line: _PYTHON_WORD.sub(_as_json, line[0]), text)
    if "[1] " in text:
        text = _R_VALUE.sub(r"\1", _R_ELEMENT.sub(r"\1 = ", _R_CONTINUATION.sub("", text)))
    return text


def _as_json(word: re.Match[str]) -> str:
    return _JSON_WORDS[word[0]] if word[1] is None else f'"{word[1]}"'
