"""The files that a spec lists for its model, and those that are whole words of its commands."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from sensa.runner.prepare import dakota
from sensa.spec.model import Model
from sensa.spec.placeholders import Pieces, Placeholder
from sensa.spec.schema import Spec

VARIES = "\0"  # stands for a placeholder
_SHELL_WORD = re.compile(r"""(>>?\s*)?((?:"[^"]*"|'[^']*'|[^\s;&|<>()`"'])+)""")
# What editors, file managers and tools leave beside the user's files.
_LITTER = re.compile(
    r"__pycache__|\.(?:git|hg|svn|idea|vscode|ipynb_checkpoints|(?:pytest|mypy|ruff)_cache|DS_Store)|Thumbs\.db"
    r"|\..*\.sw[a-p]|.*~|#.*#|\.#.*|\.~lock\..*|~\$.*|\._.*|\.nfs[0-9a-f]+"
)


def model_of(spec: Spec) -> Model:
    """The spec's model. Raises SpecError if it has none."""
    if spec.model is None:
        raise spec.source.error(
            ("model",), "is missing, so there is nothing to run; add one, or make the results file yourself"
        )
    return spec.model


def matching(spec: Spec, key: str, patterns: tuple[str, ...]) -> list[Path]:
    """The paths that the patterns under this key of the model match. Each must match one."""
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
    return "".join(p if isinstance(p, str) else "." if p == Placeholder("spec_dir") else VARIES for p in pieces)


def named_paths(spec: Spec) -> list[str]:
    """Whatever in the commands could be the path of a file of the spec's folder, whether it exists or not."""
    model, words = model_of(spec), []
    for step in model.steps:
        texts = [_static_text(word) for word in model.words(step, spec.columns)]
        if model.shell:
            texts = [re.sub("[\"']", "", word) for written_to, word in _SHELL_WORD.findall(texts[0]) if not written_to]
        words += texts
    words += [word.partition("=")[2] for word in words] + [model.stdin or ""]
    own = names_of_runs(model)
    paths = (os.path.normpath(word) for word in words if 0 < len(word) < 250 and not re.search("[\0\n]|^-", word))
    return [path for path in dict.fromkeys(paths) if path not in own]


def names_of_runs(model: Model) -> set[str]:
    """The names that mean a file in a run's own folder, whatever has that name beside the spec."""
    names = {*model.templates, *(rule.source for rule in model.outputs.values())}
    names |= {dakota.PARAMETERS, dakota.RESULTS} if model.protocol else set()
    return set(map(os.path.normpath, names))


def is_litter(name: str) -> bool:
    """Whether a relative path is that of a swap file, a backup or a cache, or leads through one."""
    return any(map(_LITTER.fullmatch, name.split("/")))


def files_under(path: Path, linked: list[Path] | None = None) -> Iterator[Path]:
    """The file, or those in the folder. Links to folders are not followed, but added to `linked`."""
    if path.is_file():
        yield path
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = sorted(name for name in subfolders if not is_litter(name) and not name.endswith(".out"))
        if linked is not None:
            linked += filter(Path.is_symlink, (Path(folder, name) for name in subfolders))
        yield from filter(Path.is_file, (Path(folder, name) for name in sorted(names) if not is_litter(name)))
