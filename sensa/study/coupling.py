"""Showing and checking how a model is called, before any money is spent on it."""

import contextlib
import dataclasses
import itertools
import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sensa.data.design import Design
from sensa.errors import RunsError, SensaError
from sensa.runner.capture import decoded
from sensa.runner.filling import formatted
from sensa.runner.jobs import AttemptError, Job, Outcome, Row
from sensa.runner.launch import plan_launch
from sensa.runner.local import LocalExecutor
from sensa.runner.outputs import OutputReader
from sensa.runner.recipe import Recipe, build_recipe
from sensa.runner.records import failure_detail, hears_seed, keyed_rows
from sensa.spec.schema import Spec
from sensa.text.numbers import NumberError, parse_number
from sensa.text.phrases import listing

_SHOWN_LINES = 60


def coupling_warnings(recipe: Recipe, design: Design) -> list[str]:
    model, manifest, found = recipe.model, design.manifest, []
    if model.stochastic and not hears_seed(recipe):
        found.append(
            "The model is stochastic but is not given {seed}, so its noise cannot get its own share and inflates "
            "every total index. Pass {seed} to it."
        )
    varying = [name for members in manifest.factors.values() for name in members]
    has_derived = any(
        name not in varying and not column.labels for name, column in zip(manifest.names, manifest.columns, strict=True)
    )
    unheard = [name for name in varying if not recipe.uses(name)]
    if unheard and not (model.batch or model.protocol or has_derived or recipe.uses("run")):
        found.append(f"No placeholder passes {listing(unheard)} to the model, so the indices will be 0.")
    rows = list(itertools.islice(design.text_rows(), 400))
    for placeholder in {p for p in recipe.placeholders() if p.format and p.name in recipe.columns}:
        texts = {row[recipe.columns[placeholder.name]] for row in rows}
        with contextlib.suppress(AttemptError, NumberError):
            exact = [parse_number(text) for text in texts]
            loss = max(abs(parse_number(formatted(placeholder, t)) - x) for t, x in zip(texts, exact, strict=True))
            if loss > 0.01 * ((max(exact) - min(exact)) or abs(exact[0])):
                found.append(
                    f"{{{placeholder.name}:{placeholder.format}}} rounds by up to {loss:.2g}. Keep more digits."
                )
    return found


@dataclass(frozen=True)
class Preview:
    """Headings with their text."""

    sections: list[tuple[str, str]]
    outcome: Outcome | None = None

    def raise_failure(self) -> None:
        if self.outcome and isinstance(error := (self.outcome.outputs or [self.outcome.error])[0], str):
            reason = error.partition("\n")[0]
            raise RunsError(f"The run failed: {reason}\n{failure_detail(self.outcome, error)}")


def _cut(text: str) -> str:
    lines = text.rstrip("\n").split("\n")
    return "\n".join(
        lines[:_SHOWN_LINES] + ([f"... {len(lines) - _SHOWN_LINES:,} more lines"] if len(lines) > _SHOWN_LINES else [])
    )


def _reading(recipe: Recipe) -> str:
    lines, model = [], recipe.model
    for source, rules in OutputReader(model).by_source.items():
        for name, rule in rules.items():
            usual = (
                "a CSV column"
                if model.batch
                else "in order"
                if model.protocol
                else "JSON, `name = value` or the last line"
            )
            keys = rule.model_dump(by_alias=True, exclude={"source"}, exclude_defaults=True)
            lines.append(
                f"{name}: from {source}, {', '.join(f'{key} {value}' for key, value in keys.items()) or usual}"
            )
    return "\n".join(lines)


def preview(recipe: Recipe, rows: Iterable[Row]) -> Preview:
    """What the first job would run and read."""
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
        (f"Run {job.rows[0].run}", "\n".join(map(launch.shown, range(len(launch.commands))))),
        ("In the folder", launch.cwd),
        ("Environment", "\n".join(f"{name}={value}" for name, value in launch.env.items())),
        *((f"Writes {name}", _cut(decoded(content))) for name, content in launch.files.items()),
        ("Copies", "\n".join(recipe.copies)),
        ("Links", "\n".join(recipe.links)),
        ("Standard input", stdin or ""),
        ("Reads", _reading(recipe)),
    ]
    return Preview([(heading, text) for heading, text in sections if text])


def try_one_row(spec: Spec, design: Design) -> Preview:
    """Nothing is recorded. The folder of a failed try is kept."""
    folder = Path(tempfile.mkdtemp(prefix="sensa-try-"))
    recipe = build_recipe(spec, design.manifest.names, folder, design.manifest.seed, None)
    recipe = dataclasses.replace(recipe, model=recipe.model.model_copy(update={"keep": "failed"}))
    row, executor = next(keyed_rows(design, recipe)), LocalExecutor(recipe, 1)
    try:
        sections = preview(recipe, [row]).sections
        executor.submit(Job([row]))
        while not (outcomes := executor.poll(1.0)):
            pass
    finally:
        executor.cancel()
        with contextlib.suppress(OSError):
            folder.rmdir()
    return Preview(sections, outcomes[0])
