"""Everything needed to run the model on any row, in a form that can be sent to another machine."""

import functools
import os
import shutil
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from sensa.errors import SensaError
from sensa.runner.executors.workers.function import Function, interpreter, locate_function
from sensa.runner.integrity.model_files import matching, model_of, named_paths
from sensa.runner.integrity.own_files import OwnFiles
from sensa.runner.prepare.edits import EditedFile, edited_files
from sensa.runner.prepare.placeholders import Lookup, fill
from sensa.runner.prepare.shell import script_words
from sensa.spec.distributions import Categorical
from sensa.spec.model import Model
from sensa.spec.placeholders import Pieces, Placeholder, PlaceholderError
from sensa.spec.schema import SEED_INPUT, Spec
from sensa.text.decoding import read_verbatim


@dataclass(frozen=True)
class Template:
    pieces: Pieces
    encoding: str = "utf-8"
    is_executable: bool = False

    def filled(self, lookup: Lookup) -> str:
        return fill(self.pieces, lookup)


@dataclass(frozen=True)
class Recipe:
    model: Model
    columns: dict[str, int]
    spec_dir: str
    runs_dir: str
    seed: int
    timeout: float | None
    steps: list[list[Pieces]]
    templates: dict[str, Template | EditedFile]
    copies: dict[str, Path]  # by their path in the run's folder
    links: dict[str, Path]
    env: dict[str, Pieces]
    stdin: Template | str | None  # text, or the name of a file in the run's folder
    in_own_folder: bool
    python: str
    function: Function | None
    labels: frozenset[str]  # the categories of the inputs
    own_files: OwnFiles

    @functools.cached_property
    def steps_with_scripts(self) -> list[tuple[list[Pieces], dict[int, bool]]]:
        """Each command, with those of its words that a shell will parse."""
        return [(step, script_words(step)) for step in self.steps]

    def placeholders(self) -> Iterator[Placeholder]:
        templates = [*self.templates.values(), *([self.stdin] if isinstance(self.stdin, Template) else [])]
        texts = [*(word for step in self.steps for word in step), *self.env.values(), *(t.pieces for t in templates)]
        return (piece for pieces in texts for piece in pieces if isinstance(piece, Placeholder))

    def uses(self, name: str) -> bool:
        return any(placeholder.name == name for placeholder in self.placeholders())

    @property
    def is_unseeded(self) -> bool:
        """Whether the model is stochastic and is not given a seed, so that it cannot repeat a run."""
        return self.model.stochastic and not (self.model.gets_every_input or self.uses(SEED_INPUT))

    def inputs_passed_to_model(self) -> set[str]:
        """Return the columns that can reach the model. With {run} it can look up any."""
        if self.model.gets_every_input or self.uses("run"):
            return set(self.columns)
        return {placeholder.name for placeholder in self.placeholders()} & self.columns.keys()


def build_recipe(
    spec: Spec, columns: list[str], runs_dir: Path, seed: int, timeout: float | None, products: Collection[str] = ()
) -> Recipe:
    """Work out how the model is run. Its interpreter need not exist until `require_interpreter` is called."""
    model, own_files = model_of(spec), OwnFiles(spec, runs_dir.parent)
    copies, links = (
        {path.resolve().name if path.name in ("", "..") else path.name: path for path in matching(spec, key, own_files)}
        for key in ("copy", "link")
    )
    templates: dict[str, Template | EditedFile] = {
        **{target: _template(spec, ("templates", target), file) for target, file in model.templates.items()},
        **edited_files(spec, copies, links),
    }
    for name, rule in model.outputs.items():
        if Path(rule.source).parts[0] in links or rule.source in templates:
            raise spec.source.error(
                ("model", "outputs", name, "from"),
                f"{rule.source} is linked or written from a template, so a run could read what it did not write; "
                "read another file",
            )
    steps = [model.words(step, spec.columns) for step in model.steps]
    if model.needs_folder:
        brought = {*templates, *copies, *links, *set(products).difference(model.depends), "."}
        outside = [n for n in named_paths(spec) if Path(n).parts[:1] != ("/",) and os.path.exists(spec.path_of(n))]
        outside = [name for name in outside if name not in brought and name.split("/")[0] not in brought]
        if model.shell:
            links |= {n: spec.path_of(n) for n in outside if not n.startswith("..") and spec.path_of(n).is_file()}
        else:
            steps = [[_anchored(spec, word, outside, i == 0) for i, word in enumerate(step)] for step in steps]
    elif not model.shell:  # a program in the spec's folder is found without ./ too
        bare = [name for name in named_paths(spec) if "/" not in name and os.path.isfile(spec.path_of(name))]
        steps = [step if "/" in str(step[0]) else [_anchored(spec, step[0], bare, True), *step[1:]] for step in steps]
    recipe = Recipe(
        model,
        {name: i for i, name in enumerate(columns)},
        str(spec.source.folder),
        str(runs_dir.absolute()),
        seed,
        timeout or model.timeout,
        steps,
        templates,
        copies,
        links,
        {name: model.pieces(text, spec.columns) for name, text in model.env.items()},
        _stdin(spec, model, {*templates, *copies, *links}),
        model.needs_folder,
        interpreter(spec, model.python),
        locate_function(spec),
        frozenset(
            label for given in spec.all_inputs.values() if isinstance(given, Categorical) for label in given.values
        ),
        own_files,
    )
    if model.python and not (model.function or recipe.uses("python")):
        raise spec.source.error(("model", "python"), "nothing uses it; write {python} in the command, or remove it")
    return recipe


def _anchored(spec: Spec, word: Pieces, outside: list[str], is_program: bool) -> Pieces:
    """Make a word that names a file beside the spec an absolute path, as the command runs in another folder."""
    if len(word) != 1 or not isinstance(text := word[0], str):
        return word
    option, equals, path = text.rpartition("=")
    if os.path.normpath(path) not in outside or (is_program and "/" not in text and shutil.which(text)):
        return word
    if spec.path_of(path).is_dir() and "/" not in path:  # a bare word such as `run` may mean something else
        return word
    return (option + equals + str(spec.path_of(path)),)


def _template(spec: Spec, key: tuple[str, ...], file: str) -> Template:
    model, path = model_of(spec), spec.path_of(file)
    try:
        text, encoding = read_verbatim(path)
        return Template(model.pieces(text, spec.columns, model.delimiters), encoding, os.access(path, os.X_OK))
    except PlaceholderError as error:
        message = f"{file}:{error.line}: {error}; or choose other delimiters"
        raise spec.source.error(("model", *key), message) from None
    except SensaError as error:
        raise spec.source.error(("model", *key), str(error)) from None


def _stdin(spec: Spec, model: Model, in_folder: set[str]) -> Template | str | None:
    if model.stdin is None or os.path.normpath(model.stdin) in map(os.path.normpath, in_folder):
        return model.stdin
    if os.path.isfile(spec.path_of(model.stdin)):
        return _template(spec, ("stdin",), model.stdin)
    return Template(model.pieces(model.stdin.removesuffix("\n") + "\n", spec.columns))
