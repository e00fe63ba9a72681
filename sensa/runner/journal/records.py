"""Rows with their keys, and outcomes as journal records."""

import hashlib
import math
import os
from collections.abc import Iterator, Mapping

from sensa.data.design import Design
from sensa.data.results import FAILED, OK, TIMEOUT
from sensa.data.row import Row
from sensa.runner.jobs import Outcome
from sensa.runner.journal.log import Record
from sensa.runner.prepare.recipe import Recipe

_MOST_ADDED_COLUMNS = 4


def idle_columns(design: Design, recipe: Recipe) -> list[str]:
    """Return the constants and derived inputs that the model is not given, which therefore cannot change a result."""
    passed = recipe.inputs_passed_to_model()
    passed.update(name for members in design.manifest.factors.values() for name in members)
    return [name for name in recipe.columns if name not in passed]


def keyed_rows(design: Design, recipe: Recipe, left_out: list[str] | None = None) -> Iterator[Row]:
    """Yield the design's rows with their keys. Rows that must give the same outputs have the same key.

    Journals store the keys, so what goes into them must never change.
    """
    left_out = idle_columns(design, recipe) if left_out is None else left_out
    columns = {name: position for name, position in recipe.columns.items() if name not in left_out}
    seed = recipe.seed if recipe.uses("seed") and "seed" not in recipe.columns else ""
    start = hashlib.blake2b("\0".join([*columns, f"{seed}\n"]).encode(), digest_size=12)
    is_unrepeatable = recipe.is_unseeded
    for run, cells in enumerate(design.text_rows()):
        digest = start.copy()
        used = [cells[position] for position in columns.values()] if left_out else cells
        digest.update("\0".join([*used, str(run)] if is_unrepeatable else used).encode())
        yield Row(run, int.from_bytes(digest.digest()), cells)


def renamed_keys(design: Design, recipe: Recipe) -> dict[int, int]:
    """Map each key of journal format 1, which included the idle columns of the time, to the present key."""
    idle = idle_columns(design, recipe)
    renamed: dict[int, int] = {}
    for added_since in range(min(len(idle), _MOST_ADDED_COLUMNS)):
        earlier = keyed_rows(design, recipe, idle[len(idle) - added_since :])
        renamed |= {old.key: new.key for old, new in zip(earlier, keyed_rows(design, recipe), strict=True)}
    return renamed


def key_text(key: int) -> str:
    return f"{key:024x}"


def run_record(
    session: str, time: float, row: Row, outcome: Outcome, outputs: Mapping[str, float] | str, ending: str | None = None
) -> Record:
    """Build the journal's record of one row's run. `outputs` is either its values or the reason for its failure."""
    record: Record = {"type": "run", "session": session, "key": key_text(row.key), "run": row.run, "time": time}
    record["seconds"] = round(outcome.seconds / len(outcome.job.rows), 4)
    if outcome.folder:
        record["folder"] = os.path.basename(outcome.folder)
    if not isinstance(outputs, str):
        return record | _success(outputs) | ({"ending": ending} if ending else {})
    if outcome.unmet_condition:
        record["unmet"] = outcome.unmet_condition
    record |= {"status": TIMEOUT if outcome.timed_out else FAILED, "reason": outputs.partition("\n")[0]}
    detail = outcome.failure_detail(outputs)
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
