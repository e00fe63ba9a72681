"""Rows with their keys, and outcomes as journal records."""

import hashlib
import math
import os
import textwrap
from collections.abc import Iterator, Mapping

from sensa.data.design import Design
from sensa.data.results import FAILED, OK, TIMEOUT
from sensa.data.row import Row
from sensa.runner.jobs import Outcome
from sensa.runner.journal.log import Record
from sensa.runner.prepare.recipe import Recipe
from sensa.spec.schema import SEED_INPUT

_MOST_ADDED_COLUMNS = 4


def hears_seed(recipe: Recipe) -> bool:
    return recipe.model.gets_every_input or recipe.uses(SEED_INPUT)


def idle_columns(design: Design, recipe: Recipe) -> list[str]:
    """The constants and derived inputs that the model is not given, and that therefore cannot change a result."""
    heard = recipe.heard_inputs()
    heard.update(name for members in design.manifest.factors.values() for name in members)
    return [name for name in recipe.columns if name not in heard]


def keyed_rows(design: Design, recipe: Recipe, left_out: list[str] | None = None) -> Iterator[Row]:
    """Rows that must give the same outputs have the same key. Journals store keys: they must never change."""
    left_out = idle_columns(design, recipe) if left_out is None else left_out
    columns = {name: position for name, position in recipe.columns.items() if name not in left_out}
    seed = recipe.seed if recipe.uses("seed") and "seed" not in recipe.columns else ""
    start = hashlib.blake2b("\0".join([*columns, f"{seed}\n"]).encode(), digest_size=12)
    is_unrepeatable = recipe.model.stochastic and not hears_seed(recipe)
    for run, cells in enumerate(design.text_rows()):
        digest = start.copy()
        used = [cells[position] for position in columns.values()] if left_out else cells
        digest.update("\0".join([*used, str(run)] if is_unrepeatable else used).encode())
        yield Row(run, int.from_bytes(digest.digest()), cells)


def renamed_keys(design: Design, recipe: Recipe) -> dict[int, int]:
    """The present key for each key of journal format 1, which held the idle columns that the design had then."""
    idle = idle_columns(design, recipe)
    renamed: dict[int, int] = {}
    for added_since in range(min(len(idle), _MOST_ADDED_COLUMNS)):
        earlier = keyed_rows(design, recipe, idle[len(idle) - added_since :])
        renamed |= {old.key: new.key for old, new in zip(earlier, keyed_rows(design, recipe), strict=True)}
    return renamed


def key_text(key: int) -> str:
    return f"{key:024x}"


def run_record(session: str, time: float, row: Row, outcome: Outcome, outputs: Mapping[str, float] | str) -> Record:
    """What the journal keeps of one row's run. `outputs` may be the reason why it has none."""
    record: Record = {"type": "run", "session": session, "key": key_text(row.key), "run": row.run, "time": time}
    record["seconds"] = round(outcome.seconds / len(outcome.job.rows), 4)
    if outcome.folder:
        record["folder"] = os.path.basename(outcome.folder)
    if not isinstance(outputs, str):
        return record | _success(outputs)
    record |= {"status": TIMEOUT if outcome.timed_out else FAILED, "reason": outputs.partition("\n")[0]}
    detail = failure_detail(outcome, outputs)
    return record | {"detail": detail, "killed": outcome.was_killed, "finished": outcome.finished}


def _success(outputs: Mapping[str, float]) -> Record:
    fields: Record = {"status": OK, "outputs": outputs}
    if not getattr(outputs, "by_position", True):
        fields["by_name"] = True
    if units := getattr(outputs, "units", None):
        fields["units"] = units
    if math.isnan(sum(outputs.values())):
        fields["outputs"] = {column: None if math.isnan(value) else value for column, value in outputs.items()}
        fields["undefined"] = getattr(outputs, "undefined", {})
    return fields


def failure_detail(outcome: Outcome, error: str) -> str:
    evidence = error.partition("\n")[2]
    heading, _, text = evidence.partition("\n")
    sections = {
        "command:": outcome.command,
        heading: text,
        "standard error ends:": outcome.stderr,
        "standard output ends:": text
        if heading.startswith("standard output")
        else ""
        if outcome.stderr or text
        else outcome.stdout,
        "kept in:": outcome.folder,
    }
    return "\n".join(f"{title}\n{textwrap.indent(body, '    ')}" for title, body in sections.items() if body)
