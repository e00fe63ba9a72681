"""The folders in which runs could meet, and what happens to the files there."""

import collections
import contextlib
import functools
import os
import re
import tempfile
from collections.abc import Iterator

from sensa.runner.integrity.interference import inotify
from sensa.runner.integrity.scripts import lines_naming
from sensa.runner.prepare.recipe import Recipe

_MOST_FOLDERS = 200
_MOST_WATCHES = 400  # with the folders that runs make
_NOT_FOR_RUNS = re.compile(r"\.out$|^(?:\.git|__pycache__|node_modules|site-packages|\.?v?env)$")
_NOT_THE_MODELS = re.compile(r"\.journal\.|(?:\.(?:md|py|ya?ml|ipynb|tex|pdf|png|html|docx|sw.|lock)|~)$")
_OUTSIDE_PATH = re.compile(r"(?<![\w.$}/:)])(?:/|\.\./|~/|\$HOME/)[\w./+-]+")
_SYSTEM_FOLDERS = ("/dev/", "/proc/", "/sys/", "/usr/", "/bin/", "/lib/", "/etc/")


def _named_outside(scripts: str, spec_dir: str) -> set[str]:
    """The folders elsewhere in which the scripts may use a file."""
    named = (path.replace("$HOME", "~") for path in _OUTSIDE_PATH.findall(scripts)[:_MOST_FOLDERS])
    paths = {os.path.normpath(os.path.join(spec_dir, os.path.expanduser(path))) for path in named}
    paths = {path for path in paths if not path.startswith(_SYSTEM_FOLDERS)}
    if re.search("TMPDIR|gettempdir", scripts):
        paths.add(tempfile.gettempdir())
    return {_nearest_folder(path) for path in paths} - {os.sep}


def _nearest_folder(path: str) -> str:
    while not os.path.isdir(path):
        path = os.path.dirname(path)
    return path


class Places:
    """The spec's folder, linked folders, and those that the scripts name. Raises OSError if they cannot be watched."""

    def __init__(self, recipe: Recipe, scripts: str) -> None:
        self._recipe, self._reports = recipe, inotify.Inotify()
        self._lines_naming = functools.lru_cache(1000)(functools.partial(lines_naming, scripts))
        self._outside: set[str] = set()
        linked = [str(path) for path in recipe.links.values() if path.is_dir()]
        own = list(self._folders_under([recipe.spec_dir, *linked]))
        self._outside.update(_named_outside(scripts, recipe.spec_dir).difference(own))
        for folder in (*own, *self._outside):
            self._reports.watch(folder)

    def watch_above_runs(self) -> None:
        """For a script that writes ../name. That folder is there from the first run on."""
        self._reports.watch(self._recipe.runs_dir)

    def events(self) -> Iterator[tuple[str, str, int]]:
        """The folder, the file's name and the kind of each event since the last call."""
        for folder, name, kind in self._reports.events():
            if not kind & inotify.IS_FOLDER:
                yield folder, name, kind
            elif kind & inotify.CREATED and self._is_for_runs(folder, name):
                yield from self._watch_new(os.path.join(folder, name))

    def _is_for_runs(self, parent: str, name: str) -> bool:
        """Whether the model may use a folder. Hidden ones and other studies' count only if its scripts name them."""
        path = os.path.join(parent, name)
        if self._recipe.runs_dir in (parent, path) or _NOT_FOR_RUNS.search(name):
            return False
        is_of_others = parent in self._outside or name.startswith(".") or os.path.isdir(os.path.join(path, "sensa.out"))
        return not is_of_others or bool(self._lines_naming(name))

    def _folders_under(self, tops: list[str]) -> Iterator[str]:
        """The shallowest first."""
        waiting = collections.deque(tops)
        for _ in range(_MOST_FOLDERS):
            if not waiting:
                return
            yield (folder := waiting.popleft())
            with contextlib.suppress(OSError), os.scandir(folder) as entries:
                names = sorted(entry.name for entry in entries if entry.is_dir())[:_MOST_FOLDERS]
                waiting.extend(os.path.join(folder, name) for name in names if self._is_for_runs(folder, name))

    def _watch_new(self, top: str) -> Iterator[tuple[str, str, int]]:
        """Give the events that the files in a new folder had before it was watched."""
        if len(self._reports.folders) > _MOST_WATCHES:
            return
        for folder in self._folders_under([top]):
            self._reports.watch(folder)
            with contextlib.suppress(OSError), os.scandir(folder) as entries:
                yield from [(folder, entry.name, inotify.MOVED_HERE) for entry in entries if entry.is_file()]

    def could_be_the_models(self, folder: str, name: str) -> bool:
        """Others write outside the study, and the user edits documents in it; there the scripts must name the file."""
        return bool(self._lines_naming(name)) or not (folder in self._outside or _NOT_THE_MODELS.search(name))

    def mentions(self, folder: str, name: str) -> list[str]:
        """The lines of the scripts that name a file; none if its folder may be named after a run."""
        last = os.path.basename(os.path.relpath(folder, self._recipe.spec_dir))
        is_fixed = folder in self._outside or folder == self._recipe.runs_dir or last in (".", "..")
        return self._lines_naming(name) if is_fixed or self._lines_naming(last) else []

    def close(self) -> None:
        self._reports.close()
