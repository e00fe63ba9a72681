"""The `model` section: what to run, and what to read back."""

import os
import re
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from sensa.spec.fields import (
    Count,
    Flag,
    Name,
    Natural,
    Number,
    Positive,
    Section,
    ShortForms,
    Text,
    Whole,
    keyword,
    one_or_many,
    or_names,
    to_text,
)
from sensa.spec.outputs import STREAMS, OutputRule, RunPath
from sensa.spec.placeholders import BRACES, Pieces, split_command, split_text


def _to_command(value: Any) -> str | tuple[str, ...]:
    command = tuple(map(to_text, value)) if isinstance(value, list | tuple) else to_text(value)
    if not "".join(command).strip():
        raise ValueError("the command is empty; give the program and its arguments")
    return command


def _named_outputs(value: Any) -> Any:
    """Expand a list of names into outputs with no rule of their own."""
    if isinstance(value, dict):
        return {name: rule or {} for name, rule in value.items()}
    names = list(map(to_text, value if isinstance(value, list | tuple) else [value]))
    if len(set(names)) < len(names):
        raise ValueError("an output is listed twice; list each once")
    return {name: {} for name in names}


def _flat_settings(settings: Any) -> Any:
    """Flatten nested keys into paths. An unquoted `{width}` is left for its own error."""
    if not isinstance(settings, dict):
        return settings
    if not settings:
        raise ValueError('sets nothing; give paths with their values, as in {solver.width: "{width}"}')
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        is_nested = isinstance(value, dict) and None not in value.values()
        paths = {f"{key}.{rest}": text for rest, text in _flat_settings(value).items()} if is_nested else {key: value}
        if twice := flat.keys() & paths.keys():
            raise ValueError(f"{min(twice)} is set twice; keep one")
        flat |= paths
    return flat


def _file_and_name(function: str) -> str:
    place, _, name = function.rpartition(":")
    if not place.strip() or not all(part.isidentifier() for part in name.split(".")):
        raise ValueError(f"'{function}' does not name a function; write the file and its name, as in model.py:run")
    return function


def _significant_digits(digits: int) -> int:
    if not 1 <= digits <= 17:
        raise ValueError(f"give from 1 to 17 significant digits, not {digits}; 17 keep every number exactly")
    return digits


def _valid_pattern(pattern: str) -> str:
    try:
        matches_nothing = re.compile(pattern).search("")
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"not a valid regular expression ({error}); put it in single quotes") from None
    if matches_nothing:
        raise ValueError(f"'{pattern}' matches even an empty text; give words that the model prints")
    return pattern


Command = Annotated[str | tuple[str, ...], BeforeValidator(_to_command), WithJsonSchema({"type": ["string", "array"]})]
Settings = Annotated[dict[Name, Text], ShortForms(_flat_settings, schemas=lambda _: [{"type": "object"}])]
Paths = Annotated[tuple[Text, ...], one_or_many]


class TextPattern(Section):
    """A regular expression to look for in a file that a run wrote or, by default, in all that it printed."""

    regex: Annotated[Text, AfterValidator(_valid_pattern)]
    source: RunPath | None = Field(None, alias="from")


_regex_alone = ShortForms(
    lambda value: value if isinstance(value, dict) else {"regex": value}, schemas=lambda _: [{"type": "string"}]
)
Patterns = Annotated[tuple[Annotated[TextPattern, _regex_alone], ...], one_or_many]


class Model(Section):
    command: Command | None = None
    commands: tuple[Command, ...] = ()
    function: Annotated[Text, AfterValidator(_file_and_name)] | None = None
    python: Text | None = None
    shell: Flag = False
    outputs: Annotated[dict[Name, OutputRule], or_names(_named_outputs)]
    missing: Annotated[tuple[Number, ...], one_or_many] = ()
    batch: Count | None = None
    digits: Annotated[Whole, AfterValidator(_significant_digits)] | None = None
    templates: dict[RunPath, Text] = {}
    edit: dict[Name, Settings] = {}  # for each file, the text to put at each path
    delimiters: tuple[Name, Name] = BRACES
    copies: Paths = Field((), alias="copy")
    links: Paths = Field((), alias="link")
    depends: Paths = ()
    env: dict[Name, Text] = {}
    stdin: Text | None = None
    timeout: Positive | None = None
    retries: Natural = 0
    keep: Annotated[Literal["failed", "all", "none"], keyword("failed", "all", "none")] = "failed"
    stochastic: Flag = False
    audit: Natural = 3  # the most runs that one call repeats unasked
    require: Patterns = ()
    fail_if: Patterns = ()
    protocol: Annotated[Literal["dakota"], keyword("dakota")] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(map(bool, (self.command, self.commands, self.function))) != 1:
            raise ValueError("give either command, or commands for several in sequence, or a Python function")
        if self.function and (self.shell or self.batch or self.stdin is not None or self.protocol):
            raise ValueError("a function is called with one row's inputs; remove shell, batch, stdin and protocol")
        if not self.outputs:
            raise ValueError("outputs is empty; name at least one, as in outputs: [y]")
        if self.batch and (self.templates or self.edit or self.stdin is not None or self.protocol):
            raise ValueError("batch sends many rows on standard input; remove templates, edit, stdin and protocol")
        if self.batch and any(rule.regex or rule.json_path or rule.along for rule in self.outputs.values()):
            raise ValueError("batch reads CSV back; list the outputs by their column names")
        if self.digits and self.gets_every_input and not (self.templates or self.edit):
            raise ValueError("digits shortens placeholders, but this model is given its inputs whole; remove digits")
        if any("=" in name for name in self.env):
            raise ValueError("the name of an environment variable cannot hold '='; write NAME: value")
        return self

    @property
    def steps(self) -> tuple[str | tuple[str, ...], ...]:
        """The commands in turn. A function has none."""
        return self.commands if self.command is None else (self.command,)

    @property
    def gets_every_input(self) -> bool:
        """Whether it is given whole rows, and not just what its placeholders name."""
        return bool(self.batch or self.function or self.protocol)

    @property
    def sources(self) -> set[str]:
        """The streams and files that are read after a run."""
        searched = {given.source for given in (*self.require, *self.fail_if) if given.source}
        return searched.union(rule.source for rule in self.outputs.values())

    @property
    def needs_folder(self) -> bool:
        reads_files = not self.sources.issubset(STREAMS)
        return bool(self.templates or self.edit or self.copies or self.links or self.protocol or reads_files)

    @property
    def edited_names(self) -> dict[str, str]:
        """For each file under `edit`, the name of its copy in the run's folder."""
        paths = {file: os.path.normpath(file) for file in self.edit}
        return {file: os.path.basename(p) if p.startswith(("/", "../")) else p for file, p in paths.items()}

    def pieces(self, text: str, names: Collection[str], delimiters: tuple[str, str] = BRACES) -> Pieces:
        """Split text at its placeholders, which get this model's digits."""
        return split_text(text, names, delimiters, self.digits)

    def words(self, step: str | tuple[str, ...], names: Collection[str]) -> list[Pieces]:
        """Return a step's words; for a shell, one word that is the whole script."""
        if self.shell:
            return [self.pieces(step if isinstance(step, str) else " ".join(step), names)]
        if isinstance(step, str):
            return split_command(step, names, self.digits)
        return [self.pieces(word, names) for word in step]
