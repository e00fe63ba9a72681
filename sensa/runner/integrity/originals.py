"""Noticing a model that reads the user's own file in place of the one that was filled in for its run."""

import contextlib
import os
from collections.abc import Iterable, Iterator

from sensa.runner.integrity import inotify
from sensa.runner.prepare.edits import EditedFile
from sensa.runner.prepare.recipe import Recipe
from sensa.spec.placeholders import names_in

_RUNS_WATCHED = 3  # that pass, after which the coupling is trusted


def _copies_by_original(recipe: Recipe) -> dict[str, list[str]]:
    """For each of the user's files, the names of those in a run's folder that stand in for it."""
    copies: dict[str, list[str]] = {}
    for name, file in recipe.templates.items():
        original = file.source if isinstance(file, EditedFile) else os.path.join(recipe.spec_dir, name)
        if names_in(file.pieces) and os.path.isfile(original):
            copies.setdefault(os.path.realpath(original), []).append(name)
    return copies


class Originals:
    """An unread copy proves nothing by itself, as the model may run on another machine. Linux only."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe, self._copies = recipe, _copies_by_original(recipe)
        self._used: set[str] = set()
        self._passed = 0
        self._reports: inotify.Inotify | None = None
        with contextlib.suppress(OSError):
            self._reports = inotify.Inotify() if self._copies else None
        self._watch(self._copies)

    @contextlib.contextmanager
    def furnishing(self, folder: str) -> Iterator[None]:
        """Ignore sensa's own reads of the originals while it fills a run's folder."""
        self._used.update(self._events())
        yield
        self._used.update(path for path in self._events() if not (self._recipe.copies and path in self._copies))
        self._watch(path for names in self._copies.values() for path in _paths(folder, names))

    def bypassed(self, folder: str) -> str | None:
        """Return why the run that has ended well in this folder did not get its values, if it did not."""
        if self._reports is None:
            return None
        self._used.update(self._events())
        for original, names in self._copies.items():
            if original in self._used and self._used.isdisjoint(_paths(folder, names)):
                name = os.path.relpath(original, os.path.realpath(self._recipe.spec_dir))
                return (
                    f"the model read your own {name}, and not the run's filled-in copy\nremedy:\n{self._remedy(names)}"
                )
        self._passed += 1
        if self._passed == _RUNS_WATCHED:
            self.close()
        return None

    def _remedy(self, names: list[str]) -> str:
        how = (
            "Open it inside the function, not on import."
            if self._recipe.function
            else "List under model.copy a script that changes to its own folder, or a folder that the command names."
        )
        return f"The model must read {names[-1]} relative to the folder that each run starts in.\n{how}"

    def _watch(self, paths: Iterable[str]) -> None:
        if self._reports:
            for path in paths:
                self._reports.watch(os.path.dirname(path))

    def _events(self) -> list[str]:
        """Return the files that were used since the last call."""
        return [os.path.join(folder, name) for folder, name, _ in self._reports.events()] if self._reports else []

    def close(self) -> None:
        if self._reports:
            self._reports.close()
            self._reports = None


def _paths(folder: str, names: list[str]) -> list[str]:
    return [os.path.normpath(os.path.join(folder, name)) for name in names]
