"""Keeping a model from writing through a link into the user's own files.

A small data file is linked by way of a private copy, so nothing can reach it. All else is watched.
"""

import contextlib
import itertools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.runner.integrity.model_files.inventory import State, state_of
from sensa.runner.integrity.model_files.naming import files_under, is_program
from sensa.runner.prepare.recipe import Recipe
from sensa.text.phrases import listing

PRIVATE = ".sensa-linked"  # in a run's folder
_SMALL_BYTES = 1_000_000
_PRIVATE_BYTES = 8_000_000  # for each run
_RESCUED_BYTES = 32_000_000
_MOST_WATCHED = 500


def _is_writable_file(path: Path) -> bool:
    return path.is_file() and os.access(path, os.R_OK | os.W_OK)


def _holds_code(path: Path) -> bool:
    """Whether the file is a program or library, which may look for its parts beside its true place."""
    return path.suffix == ".so" or is_program(str(path))


def _small_ones(paths: list[Path], room: int) -> Iterator[Path]:
    for size, path in sorted((path.stat().st_size, path) for path in paths):
        room -= size
        if size <= _SMALL_BYTES and room >= 0:
            yield path


class Links:
    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        files = [path for path in recipe.links.values() if _is_writable_file(path)]
        self._private = set(_small_ones([path for path in files if not _holds_code(path)], _PRIVATE_BYTES))
        inside = (file for path in recipe.links.values() if path.is_dir() for file in files_under(path))
        exposed = [path for path in files if path not in self._private]
        exposed += itertools.islice(filter(_is_writable_file, inside), _MOST_WATCHED)
        self._states = {path: state_of(path) for path in exposed}
        self._originals = {path: path.read_bytes() for path in _small_ones(exposed, _RESCUED_BYTES)}

    def place(self, folder: str) -> dict[str, State]:
        """Make the links in a run's folder, and return the state of each private copy."""
        copies = {}
        for name, source in self._recipe.links.items():
            link = Path(folder, name)
            if link.exists():
                continue
            link.parent.mkdir(parents=True, exist_ok=True)
            if source in self._private:
                copy = Path(folder, PRIVATE, name)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(source, copy)
                copies[name] = state_of(copy)
                link.symlink_to(os.path.relpath(copy, link.parent))
            else:
                link.symlink_to(source)
        return copies

    def settle(self, folder: str, copies: dict[str, State], is_kept: bool) -> list[Diagnostic]:
        """Warn if the run wrote to a private copy. In a kept folder, the others become true links."""
        written = [name for name, state in copies.items() if state_of(Path(folder, PRIVATE, name)) != state]
        for name in copies.keys() - written if is_kept else ():
            with contextlib.suppress(OSError):
                Path(folder, PRIVATE, name).unlink()
                if Path(folder, name).is_symlink():
                    Path(folder, name).unlink()
                    Path(folder, name).symlink_to(self._recipe.links[name])
        if is_kept and copies and not written:
            shutil.rmtree(Path(folder, PRIVATE), ignore_errors=True)
        if not written:
            return []
        return [
            Diagnostic(
                "writes-linked-file",
                f"The model writes to the linked {listing(written)}. Each run was given a copy, so yours is unchanged. "
                "List what the model writes under model.copy, not model.link; or delete it, if a run makes it anew.",
            )
        ]

    def give_up_copies(self) -> None:
        """For a model that follows a link to look for files beside its target."""
        self._states |= {path: state_of(path) for path in self._private}
        self._originals |= {path: path.read_bytes() for path in self._private}
        self._private = set()

    def check(self) -> None:
        """Raise SensaError if a file behind a true link has changed, after saving what it held."""
        changed = [path for path, state in self._states.items() if state_of(path) != state and self._differs(path)]
        if not changed:
            return
        names = listing(os.path.relpath(path, self._recipe.spec_dir) for path in changed)
        rescued = listing(filter(None, map(self._rescue, changed)))
        self._states.clear()
        raise SensaError(
            f"{names} changed while the model was running, so the runs in flight were dropped. If the model writes "
            "there through the link, use model.copy in place of model.link. If the change was yours, give the same "
            "command again." + (f" The earlier content is saved in {rescued}." if rescued else "")
        )

    def _differs(self, path: Path) -> bool:
        with contextlib.suppress(OSError):
            return path not in self._originals or path.read_bytes() != self._originals[path]
        return True

    def _rescue(self, path: Path) -> str | None:
        """Save a file's earlier content in a new folder, since an earlier rescue may hold the only original."""
        if path not in self._originals:
            return None
        saved = Path(self._recipe.runs_dir, f"rescued-{os.urandom(3).hex()}", path.name)
        with contextlib.suppress(OSError):
            saved.parent.mkdir(parents=True)
            saved.write_bytes(self._originals[path])
            return os.path.relpath(saved)
        return None
