"""The files that a spec lists for its model, and those that are whole words of its commands."""

import contextlib
import glob
import os
import re
from collections.abc import Container, Iterator
from pathlib import Path

from sensa.runner.integrity.own_files import OwnFiles
from sensa.runner.prepare import dakota
from sensa.spec.model import Model
from sensa.spec.placeholders import Pieces, Placeholder
from sensa.spec.schema import Spec

_SCRIPT_SUFFIXES = {".py", ".sh", ".bash", ".r", ".m", ".jl", ".js", ".pl", ".rb", ".awk", ".lua", ".jar", ".tcl"}
_PROGRAM_MARKS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"MZ")
_SHELL_WORD = re.compile(r"""(>>?\s*)?((?:"[^"]*"|'[^']*'|[^\s;&|<>()`"'])+)""")
# What editors, file managers and tools leave beside the user's files.
_LITTER = re.compile(
    r"__pycache__|\.(?:git|hg|svn|idea|vscode|ipynb_checkpoints|(?:pytest|mypy|ruff)_cache|DS_Store)|Thumbs\.db"
    r"|\..*\.sw[a-p]|.*~|#.*#|\.#.*|\.~lock\..*|~\$.*|\._.*|\.nfs[0-9a-f]+"
)


def model_of(spec: Spec) -> Model:
    """Return the spec's model. Raises SpecError if it has none."""
    if spec.model is None:
        raise spec.source.error(
            ("model",), "is missing, so there is nothing to run; add one, or make the results file yourself"
        )
    return spec.model


def matching(spec: Spec, key: str, own_files: OwnFiles) -> list[Path]:
    """Return the paths that the patterns under `copy`, `link` or `depends` match. Each must match one of the user's."""
    model, found = model_of(spec), []
    for position, pattern in enumerate({"copy": model.copies, "link": model.links, "depends": model.depends}[key]):
        paths = [spec.path_of(pattern)]
        if not paths[0].exists():
            names = sorted(glob.glob(pattern, root_dir=spec.source.folder, recursive=True))
            paths = [path for path in map(spec.path_of, names) if path not in own_files]
        if not paths:
            raise spec.source.error(
                ("model", key, position), f"no file matches '{pattern}'; paths are relative to the spec"
            )
        found += paths
    return found


def _static_text(pieces: Pieces) -> str:
    return "".join(p if isinstance(p, str) else "." if p == Placeholder("spec_dir") else "\0" for p in pieces)


def named_paths(spec: Spec) -> list[str]:
    """Return whatever in the commands could be the path of a file of the spec's folder, whether it exists or not."""
    model, words = model_of(spec), []
    for step in model.steps:
        texts = [_static_text(word) for word in model.words(step, spec.columns)]
        if model.shell:
            texts = [re.sub("[\"']", "", word) for written_to, word in _SHELL_WORD.findall(texts[0]) if not written_to]
        words += texts
    words += [word.partition("=")[2] for word in words] + [model.stdin or ""]
    in_run_folder = _names_in_run_folder(model)
    paths = (os.path.normpath(word) for word in words if 0 < len(word) < 250 and not re.search("[\0\n]|^-", word))
    return [path for path in dict.fromkeys(paths) if path not in in_run_folder]


def first_words(spec: Spec) -> list[str]:
    """Return the word that each command starts with."""
    model = model_of(spec)
    words = [_static_text(model.words(step, spec.columns)[0]).split()[:1] for step in model.steps]
    return [word for first in words for word in first if "\0" not in word]


def _names_in_run_folder(model: Model) -> set[str]:
    """Return the names that mean a file in a run's own folder, whatever has that name beside the spec."""
    names = {*model.templates, *(rule.source for rule in model.outputs.values())}
    names |= {dakota.PARAMETERS, dakota.RESULTS} if model.protocol else set()
    return set(map(os.path.normpath, names))


def is_litter(name: str) -> bool:
    """Whether a relative path is that of a swap file, a backup or a cache, or leads through one."""
    return any(map(_LITTER.fullmatch, name.split("/")))


def is_program(path: str) -> bool:
    """Whether a file is a script or a binary. On some file systems, every file has the right to be executed."""
    if os.path.splitext(path)[1].lower() in _SCRIPT_SUFFIXES:
        return True
    with contextlib.suppress(OSError):
        if os.path.isfile(path) and os.access(path, os.X_OK):
            with open(path, "rb") as file:
                return file.read(4).startswith(_PROGRAM_MARKS)
    return False


def files_under(path: Path, linked: list[Path] | None = None, skipped: Container[Path] = ()) -> Iterator[Path]:
    """Yield the file, or those in the folder. Links to folders are not followed, but added to `linked`."""

    def wanted(folder: str, names: list[str]) -> list[Path]:
        return [Path(folder, name) for name in sorted(names) if not (is_litter(name) or Path(folder, name) in skipped)]

    if path.is_file():
        yield path
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = [subfolder.name for subfolder in wanted(folder, subfolders) if subfolder.suffix != ".out"]
        if linked is not None:
            linked += filter(Path.is_symlink, (Path(folder, name) for name in subfolders))
        yield from filter(Path.is_file, wanted(folder, names))
