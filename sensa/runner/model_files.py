"""The files that make up a model, and its fingerprint."""

import glob
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from sensa.errors import SensaError
from sensa.spec.model import Model
from sensa.spec.placeholders import Pieces, Placeholder
from sensa.spec.schema import Spec
from sensa.text.digests import digest_of_file, digest_of_value

_SCRIPT_SUFFIXES = {".py", ".sh", ".r", ".m", ".jl", ".js", ".pl", ".rb", ".awk", ".lua", ".jar", ".tcl"}
_SHELL_WORD = re.compile(r"""(>>?\s*)?((?:"[^"]*"|'[^']*'|[^\s;&|<>()`"'])+)""")
_VARIES = "\0"


def model_of(spec: Spec) -> Model:
    if spec.model is None:
        raise spec.source.error(
            ("model",), "is missing, so there is nothing to run; add one, or make the results file yourself"
        )
    return spec.model


def matching(spec: Spec, key: str, patterns: tuple[str, ...]) -> list[Path]:
    found: list[Path] = []
    for position, pattern in enumerate(patterns):
        names = (
            [pattern]
            if spec.path_of(pattern).exists()
            else glob.glob(pattern, root_dir=spec.source.folder, recursive=True)
        )
        if not names:
            raise spec.source.error(
                ("model", key, position), f"no file matches '{pattern}'; paths are relative to the spec"
            )
        found += map(spec.path_of, sorted(names))
    return found


def _static_text(pieces: Pieces) -> str:
    return "".join(p if isinstance(p, str) else "." if p == Placeholder("spec_dir") else _VARIES for p in pieces)


def named_paths(spec: Spec) -> list[str]:
    """Whatever in the commands could be the path of a file of the spec's folder, whether it exists or not."""
    model, words = model_of(spec), []
    for step in model.steps:
        texts = [_static_text(word) for word in model.words(step, spec.columns)]
        if model.shell:
            texts = [re.sub("[\"']", "", word) for written_to, word in _SHELL_WORD.findall(texts[0]) if not written_to]
        words += texts
    words += [word.partition("=")[2] for word in words] + [model.stdin or ""]
    own = {*model.templates, *(rule.source for rule in model.outputs.values())}
    own |= {"params.in", "results.out"} if model.protocol else set()
    paths = (os.path.normpath(word) for word in words if 0 < len(word) < 250 and not re.search("[\0\n]|^-", word))
    return [path for path in dict.fromkeys(paths) if path not in map(os.path.normpath, own)]


def _files_under(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = sorted(n for n in subfolders if n not in ("__pycache__", ".git") and not n.endswith(".out"))
        yield from (Path(folder, name) for name in sorted(names) if Path(folder, name).is_file())


def file_part(name: str) -> str:
    return f"the file {name}"


@dataclass(frozen=True)
class Fingerprint:
    """Stored journals hold these digests: what goes into them must stay the same in later releases."""

    parts: dict[str, str]  # of what the model computes
    rules: dict[str, str]  # of how each output is read

    def without(self, products: Collection[str]) -> dict[str, str]:
        """The parts, less the files that the model itself writes."""
        written = set(map(file_part, products))
        return {name: digest for name, digest in self.parts.items() if name not in written}


class ModelFiles:
    """A fingerprint of the model as it is now, and a watch on its files."""

    def __init__(self, spec: Spec, products: Collection[str] = ()) -> None:
        model, self.folder = model_of(spec), spec.source.folder
        declared = [*matching(spec, "depends", model.depends), *matching(spec, "copy", model.copies)]
        declared += [*matching(spec, "link", model.links), *map(spec.path_of, model.templates.values())]
        files = [os.path.relpath(file, self.folder) for path in declared for file in _files_under(path)]
        self.declared = dict.fromkeys(name for name in files if "__pycache__" not in name)
        self.named = [
            name for name in named_paths(spec) if name not in products and not os.path.isdir(self.folder / name)
        ]
        self._states = {name: self._state(name) for name in [*self.declared, *self.named]}
        self._digests = {name: self._digest(name) for name, state in self._states.items() if state}
        coupling = {
            "the command": [model.steps, model.shell, bool(model.batch), model.protocol],
            "the templates' names": [model.templates, model.delimiters],
            "env or stdin": [model.env, model.stdin],
        }
        parts = {name: digest_of_value(value) for name, value in coupling.items()}
        rules = {
            name: digest_of_value([rule.model_dump(exclude_defaults=True), self._place(model, name)])
            for name, rule in model.outputs.items()
        }
        self.fingerprint = Fingerprint(parts | {file_part(name): d for name, d in self._digests.items()}, rules)

    @staticmethod
    def _place(model: Model, name: str) -> int | None:
        """An output without a rule of its own may be read by its position."""
        automatic = [other for other, rule in model.outputs.items() if rule.is_automatic]
        return automatic.index(name) if name in automatic else None

    def _state(self, name: str) -> tuple[int, int] | None:
        try:
            status = os.stat(os.path.join(self.folder, name))
        except OSError:
            return None
        return (status.st_mtime_ns, status.st_size) if status.st_mode & 0o170000 == 0o100000 else None

    def _digest(self, name: str) -> str:
        try:
            return digest_of_file(self.folder / name)
        except OSError as error:
            raise SensaError(f"{self.folder / name}: cannot read it: {error.strerror}. The model needs it.") from None

    def changed(self) -> list[str]:
        """The files that have changed, appeared or gone since the last look."""
        found = []
        for name, state in self._states.items():
            if (now := self._state(name)) != state:
                self._states[name] = now
                if (self._digest(name) if now else None) != self._digests.get(name):
                    found.append(name)
        return found

    def could_be_product(self, name: str) -> bool:
        is_program = Path(name).suffix.lower() in _SCRIPT_SUFFIXES or os.access(self.folder / name, os.X_OK)
        return name not in self.declared and not (is_program and self.existed(name))

    def existed(self, name: str) -> bool:
        return name in self._digests

    def forget(self, name: str) -> None:
        del self._states[name]
