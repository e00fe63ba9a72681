"""What exactly one attempt runs: its commands, files, environment and standard input."""

import os
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from sensa.errors import AttemptError
from sensa.runner.jobs import Job
from sensa.runner.prepare import dakota
from sensa.runner.prepare.edits import EditedFile
from sensa.runner.prepare.placeholders import Lookup, fill
from sensa.runner.prepare.recipe import Recipe, Template
from sensa.runner.prepare.shell import fill_command, fill_script
from sensa.text.tables import csv_cell


@dataclass
class Launch:
    commands: list[list[str]]
    cwd: str
    env: dict[str, str]  # beside the inherited variables
    files: dict[str, bytes]
    stdin: bytes | str | None  # content, or a file in the folder

    def shown(self, step: int) -> str:
        return shlex.join(self.commands[step])


def plan_commands(recipe: Recipe, lookup: Lookup, env: dict[str, str]) -> list[list[str]]:
    """Return the words of each command, and add to `env` the variables that carry values into a shell."""
    if recipe.model.shell:
        return [["/bin/sh", "-c", fill_script(step[0], lookup, env)] for step in recipe.steps]
    return [fill_command(step, scripts, lookup, env) for step, scripts in recipe.steps_with_scripts]


def plan_launch(recipe: Recipe, job: Job, folder: str | None) -> Launch:
    model, row, columns = recipe.model, job.rows[0], recipe.columns

    def lookup(name: str) -> str:
        if name in columns:
            return row.cells[columns[name]]
        known = {"run": row.run, "seed": recipe.seed, "run_dir": folder, "spec_dir": recipe.spec_dir}
        return str(known.get(name, recipe.python))

    env = {name: fill(pieces, lookup) for name, pieces in recipe.env.items()}
    commands = plan_commands(recipe, lookup, env)
    files = {name: _encoded(template, lookup) for name, template in recipe.templates.items()}
    stdin = _encoded(recipe.stdin, lookup) if isinstance(recipe.stdin, Template) else recipe.stdin
    if model.batch:
        lines = [["run", *columns], *([str(row.run), *row.cells] for row in job.rows)]
        stdin = "".join(",".join(map(csv_cell, line)) + "\n" for line in lines).encode()
    if model.protocol:
        values = dict(zip(columns, row.cells, strict=True))
        files[dakota.PARAMETERS] = dakota.parameters(values, list(model.outputs), row.run).encode()
        env |= dakota.environment(recipe.spec_dir, env.get("PATH"))
        for command in commands:
            if not any(dakota.PARAMETERS in word for word in command):
                names = [dakota.PARAMETERS, dakota.RESULTS]
                command[-1:] = [" ".join([command[-1].rstrip(), *names])] if model.shell else [command[-1], *names]
    return Launch(commands, folder if folder and recipe.in_own_folder else recipe.spec_dir, env, files, stdin)


def _encoded(template: Template | EditedFile, lookup: Lookup) -> bytes:
    try:
        return template.filled(lookup).encode(template.encoding)
    except UnicodeEncodeError as error:
        text = error.object[error.start : error.end]
        raise AttemptError(f"a template's encoding, {template.encoding}, lacks {text!r}; save it as UTF-8") from None


def furnish(folder: str, recipe: Recipe, launch: Launch) -> None:
    """Fill a fresh folder, but for its links. No output file is left in it, so what is read later is the run's own."""

    def sensas_files(parent: str, names: list[str]) -> list[str]:
        paths = {name: os.path.abspath(os.path.join(parent, name)) for name in names}
        return [name for name, path in paths.items() if path in recipe.own_files or path == recipe.runs_dir]

    os.makedirs(folder)
    for name, source in recipe.copies.items():
        if source.is_dir():
            shutil.copytree(source, Path(folder, name), ignore=sensas_files)
        else:
            shutil.copy(source, Path(folder, name))
    for name in {dakota.RESULTS, *recipe.model.sources} if recipe.copies else ():
        Path(folder, name).unlink(missing_ok=True)
    for name, content in launch.files.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_bytes(content)
        if name in recipe.templates and recipe.templates[name].is_executable:
            path.chmod(0o755)
