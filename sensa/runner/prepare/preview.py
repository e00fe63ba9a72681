"""How a model would be called and read, shown before any money is spent on it."""

import difflib
import itertools
import os
from collections.abc import Iterable, Iterator

from sensa.data.preview import Preview, first_lines
from sensa.data.row import Row
from sensa.errors import AttemptError, SensaError
from sensa.outputs import OutputReader
from sensa.outputs.capture import decoded
from sensa.runner.jobs import Job
from sensa.runner.prepare.edits import EditedFile
from sensa.runner.prepare.launch import Launch, plan_launch
from sensa.runner.prepare.recipe import Recipe
from sensa.spec.placeholders import names_in

_SHOWN_LINES = 40
_LONGEST_LINE, _CONTEXT = 400, 30  # characters


def _cut(text: str) -> str:
    return first_lines(text.rstrip("\n").split("\n"), _SHOWN_LINES)


def _changed_lines(before: str, after: str) -> Iterator[str]:
    """Yield each line that differs, with its number, as it was (-) and as it is (+)."""
    old, new = before.split("\n"), after.split("\n")
    if len(old) == len(new):
        changes = [(i, [old[i]], [new[i]]) for i in range(len(old)) if old[i] != new[i]]
    else:
        steps = difflib.SequenceMatcher(None, old, new).get_opcodes()
        changes = [(i, old[i:j], new[k:m]) for kind, i, j, k, m in steps if kind != "equal"]
    for line, removed, added in changes:
        # A file on one line is shown from its first change on.
        columns = enumerate(zip(*removed, *added, strict=False))
        shared = next((position for position, column in columns if len(set(column)) > 1), 0)
        skipped = max(0, shared - _CONTEXT) if shared > _LONGEST_LINE / 2 else 0
        for sign, texts in (("-", removed), ("+", added)):
            for offset, text in enumerate(texts, 1):
                shown = text[skipped : skipped + _LONGEST_LINE]
                dots = "..." * bool(skipped), "..." * (len(text) > skipped + _LONGEST_LINE)
                yield f"{line + offset:>4} {sign} {dots[0]}{shown.rstrip()}{dots[1]}"


def _written(recipe: Recipe, name: str, content: bytes) -> tuple[str, str]:
    file = recipe.templates.get(name)
    if isinstance(file, EditedFile):
        changes = first_lines(list(_changed_lines(file.original, content.decode(file.encoding))), 4 * _SHOWN_LINES)
        return f"Edits a copy of {name}", changes or "no line changes"
    text = decoded(content)
    if file is None or text.count("\n") <= _SHOWN_LINES or not names_in(file.pieces):
        return f"Writes {name}", _cut(text)
    unfilled = "".join(piece if isinstance(piece, str) else f"{{{piece.name}}}" for piece in file.pieces)
    filled = list(_changed_lines(unfilled, content.decode(file.encoding)))
    return f"Writes {name}, with these lines filled in", first_lines(filled, 4 * _SHOWN_LINES)


def _calls(recipe: Recipe, launch: Launch) -> str:
    if recipe.function:
        return f"{recipe.function.title}, in {recipe.function.python}"
    return "\n".join(map(launch.shown, range(len(launch.commands))))


def preview(recipe: Recipe, rows: Iterable[Row]) -> Preview:
    """Show what the first job would run and read."""
    job = Job(list(itertools.islice(rows, recipe.model.batch or 1)))
    if not job.rows:
        return Preview([])
    try:
        launch = plan_launch(recipe, job, os.path.join(recipe.runs_dir, f"{job.rows[0].run}-*"))
    except AttemptError as error:
        raise SensaError(f"Run {job.rows[0].run}: {error}.") from None
    stdin = (
        _cut(decoded(launch.stdin)) if isinstance(launch.stdin, bytes) else launch.stdin and f"the file {launch.stdin}"
    )
    sections = [
        (f"Run {job.rows[0].run}", _calls(recipe, launch)),
        ("In the folder", launch.cwd),
        ("Environment", "\n".join(f"{name}={value}" for name, value in launch.env.items())),
        *(_written(recipe, name, content) for name, content in launch.files.items()),
        ("Copies", "\n".join(recipe.copies)),
        ("Links", "\n".join(recipe.links)),
        ("Standard input", stdin or ""),
        ("Reads", OutputReader(recipe.model).description()),
    ]
    return Preview([(heading, text) for heading, text in sections if text])
