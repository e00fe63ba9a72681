"""The `model` and `cluster` sections: what to run, where, and what to read back."""

import re
from collections.abc import Collection
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from sensa.spec.fields import Count, Flag, Name, Natural, Positive, Section, Text, keyword, one_or_many, to_text
from sensa.spec.placeholders import BRACES, Pieces, split_command, split_text
from sensa.text.numbers import typed_label

STREAMS = ("stdout", "stderr")


def _to_command(value: Any) -> str | tuple[str, ...]:
    command = tuple(map(to_text, value)) if isinstance(value, list | tuple) else to_text(value)
    if not "".join(command).strip():
        raise ValueError("the command is empty; give the program and its arguments")
    return command


def _inside_run_folder(path: str) -> str:
    if PurePath(path).is_absolute() or ".." in PurePath(path).parts or not PurePath(path).parts:
        raise ValueError(f"'{path}' must be a file inside the run's own folder; give a relative path without ..")
    return path


def _valid_regex(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"not a valid regular expression ({error}); put it in single quotes") from None
    if groups > 1:
        raise ValueError("must have one group around the number; write the others as (?:...)")
    return pattern


def _named_outputs(value: Any) -> Any:
    """A list of names stands for outputs with no rule of their own."""
    if isinstance(value, dict):
        return {name: rule or {} for name, rule in value.items()}
    names = list(map(to_text, value if isinstance(value, list | tuple) else [value]))
    if len(set(names)) < len(names):
        raise ValueError("an output is listed twice; list each once")
    return {name: {} for name in names}


Command = Annotated[str | tuple[str, ...], BeforeValidator(_to_command), WithJsonSchema({"type": ["string", "array"]})]
RunPath = Annotated[Text, AfterValidator(_inside_run_folder)]
Paths = Annotated[tuple[Text, ...], one_or_many]


class OutputRule(Section):
    source: RunPath = Field("stdout", alias="from")
    regex: Annotated[Text, AfterValidator(_valid_regex)] | None = None
    json_path: Text | None = Field(None, alias="json")
    column: Text | None = None
    along: Text | None = None
    pick: Annotated[Literal["first", "last"], keyword("first", "last")] = "last"

    @model_validator(mode="after")
    def _one_reader(self) -> Self:
        if sum(rule is not None for rule in (self.regex, self.json_path, self.column)) > 1:
            raise ValueError("give only one of regex, json and column")
        if self.along is not None and self.column is None and self.json_path is None:
            raise ValueError("along makes a series of a column or a JSON list; give column or json too")
        return self

    @property
    def is_automatic(self) -> bool:
        return self.regex is None and self.json_path is None and self.column is None


class Model(Section):
    command: Command | None = None
    commands: tuple[Command, ...] = ()
    shell: Flag = False
    outputs: Annotated[
        dict[Name, OutputRule],
        BeforeValidator(_named_outputs, json_schema_input_type=list[str] | dict[str, OutputRule]),
    ]
    batch: Count | None = None
    templates: dict[RunPath, Text] = {}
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
    protocol: Annotated[Literal["dakota"], keyword("dakota")] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.command is None) == (not self.commands):
            raise ValueError("give either command, or commands for several in sequence")
        if not self.outputs:
            raise ValueError("outputs is empty; name at least one, as in outputs: [y]")
        if self.batch and (self.templates or self.stdin is not None or self.protocol):
            raise ValueError("batch sends many rows on standard input; remove templates, stdin and protocol")
        if self.batch and any(rule.regex or rule.json_path or rule.along for rule in self.outputs.values()):
            raise ValueError("batch reads CSV back; list the outputs by their column names")
        if any("=" in name for name in self.env):
            raise ValueError("the name of an environment variable cannot hold '='; write NAME: value")
        return self

    @property
    def steps(self) -> tuple[str | tuple[str, ...], ...]:
        return self.commands if self.command is None else (self.command,)

    @property
    def needs_folder(self) -> bool:
        reads_files = any(rule.source not in STREAMS for rule in self.outputs.values())
        return bool(self.templates or self.copies or self.links or self.protocol or reads_files)

    def words(self, step: str | tuple[str, ...], names: Collection[str]) -> list[Pieces]:
        """A step's words; for a shell, one word that is the whole script."""
        if self.shell:
            return [split_text(step if isinstance(step, str) else " ".join(step), names)]
        if isinstance(step, str):
            return split_command(step, names)
        return [split_text(word, names) for word in step]


class Cluster(Section):
    """Batch jobs that dask-jobqueue submits. `options` goes to its cluster class as it is."""

    kind: Annotated[Literal["slurm", "pbs", "sge", "lsf"], keyword("slurm", "pbs", "sge", "lsf")]
    jobs: Count = 1
    cores: Count = 1
    memory: Text = "2GB"
    walltime: Text | None = None
    queue: Text | None = None
    options: dict[str, Any] = {}

    @property
    def typed_options(self) -> dict[str, Any]:
        return _typed(self.options)


def _typed(value: Any) -> Any:
    """YAML's scalars come as text, and dask-jobqueue wants numbers and flags as such."""
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower(), typed_label(value))
    return value
