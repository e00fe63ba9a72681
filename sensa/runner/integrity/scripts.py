"""The text of a model's commands and scripts, which tells what it does on purpose."""

import os
import re
import shutil
from collections.abc import Iterator

from sensa.runner.prepare.recipe import Recipe
from sensa.spec.placeholders import Pieces

_LARGEST_SCRIPT = 200_000
_MOST_SCRIPTS = 20
_NO_SCRIPTS = (".log", ".out", ".err", ".csv")
_PATH = re.compile(r"[\w./+-]{1,250}")
_IMPORT = re.compile(r"(?:\bfrom|\bimport|-m) +(\w[\w.]*)")
_COMMENT = re.compile(r"^[ \t]*#(?!!).*", re.MULTILINE)


def script_text(recipe: Recipe) -> str:
    """The commands and the small text files that they name, directly or through each other. A placeholder is `$_`."""
    texts = [" ".join(map(_text_of, step)) for step in recipe.steps]
    texts += filter(None, [shutil.which(text.split()[0]) for text in texts if text.split()])
    texts += [f"import {recipe.function.place}"] if recipe.function else []
    texts += [_text_of(template.pieces) for template in recipe.templates.values() if template.is_executable]
    brought, seen = recipe.copies | recipe.links, set()
    for text in texts:  # grows on the way
        for word in _words(text):
            path = str(brought.get(word.removeprefix("./")) or os.path.join(recipe.spec_dir, word))
            if path not in seen and len(texts) < _MOST_SCRIPTS:
                seen.add(path)
                texts += filter(None, [_script(path)])
    return "\n".join(texts)


def _text_of(pieces: Pieces) -> str:
    return "".join(piece if isinstance(piece, str) else "." if piece.name == "spec_dir" else "$_" for piece in pieces)


def _words(text: str) -> Iterator[str]:
    """Those that could be a file's name."""
    yield from (word for word in dict.fromkeys(_PATH.findall(text)[:2000]) if any(map(str.isalpha, word)))
    yield from (module.replace(".", "/") + ".py" for module in _IMPORT.findall(text))


def _script(path: str) -> str:
    try:
        if path.endswith(_NO_SCRIPTS) or not os.path.isfile(path) or os.path.getsize(path) > _LARGEST_SCRIPT:
            return ""
        with open(path, "rb") as file:
            content = file.read()
    except OSError:
        return ""
    return "" if b"\0" in content else _COMMENT.sub("", content.decode(errors="replace"))


def lines_naming(text: str, name: str) -> list[str]:
    """Return the lines that hold this very file name, and not a longer one that ends or starts with it."""
    whole = re.compile(rf"(?<![\w.$}}-]){re.escape(name)}(?![\w.${{-])")
    return [line for line in text.splitlines() if whole.search(line)] if name in text else []
