"""The folders and files that a model may use without the spec saying so. These are only places to look."""

import collections
import contextlib
import itertools
import os
import re
import shutil
import tempfile
from functools import cached_property
from pathlib import Path

from sensa.runner.integrity.model_files.inventory import is_general_tool, is_interpreter, search_path
from sensa.runner.integrity.model_files.naming import first_words, is_litter, model_of
from sensa.runner.integrity.own_files import OwnFiles
from sensa.spec.distributions import Categorical, Constant
from sensa.spec.schema import Spec

_MOST_FOLDERS, _MOST_FILES = 400, 3000
_MOST_TEXTS, _LARGEST_TEXT = 50, 200_000
_WORD = re.compile(r"[\w.~/+-]{2,250}")
_NOT_FILES = ("/dev/", "/proc/", "/sys/")
_SYSTEM_FOLDERS = ("/bin/", "/etc/", "/lib", "/usr/")


def is_public(folder: str) -> bool:
    """Whether many unrelated programs use the folder, so that what happens there proves nothing."""
    return folder in public_folders() or folder == os.sep


def public_folders() -> set[str]:
    return {tempfile.gettempdir(), "/tmp", "/var/tmp", "/dev/shm", os.path.expanduser("~")}


class Surroundings:
    """A listing of the spec's folder, shallow files first, and of what the model's scripts name elsewhere."""

    def __init__(self, spec: Spec, own_files: OwnFiles) -> None:
        self.spec, self.own_files, self.home = spec, own_files, str(spec.source.folder)
        self.words: set[str] = set()  # of the texts that `mentioned` has read

    def list_folder(self, top: str) -> tuple[list[str], list[str], bool]:
        """Return the folders and files under `top`, and whether these are all of them."""
        folders: list[str] = []
        files: list[str] = []
        waiting, seen = collections.deque([top]), set(map(str, Path(top).resolve().parents))
        while waiting and len(folders) < _MOST_FOLDERS and len(files) < _MOST_FILES:
            folder = waiting.popleft()
            if (real := os.path.realpath(folder)) in seen or os.path.exists(os.path.join(folder, "pyvenv.cfg")):
                continue
            seen.add(real)
            folders.append(folder)
            with contextlib.suppress(OSError), os.scandir(folder) as entries:
                for entry in sorted(entries, key=lambda entry: entry.name):
                    if not (is_litter(entry.name) or entry.name == "node_modules" or entry.path in self.own_files):
                        (waiting if entry.is_dir() else files).append(entry.path)
        return folders, files[:_MOST_FILES], not waiting and len(files) <= _MOST_FILES

    @cached_property
    def listing(self) -> tuple[list[str], list[str], bool]:
        return self.list_folder(self.home)

    @cached_property
    def mentioned(self) -> set[str]:
        """The files and folders whose names occur in the model's settings, or in a text file that those lead to."""
        model, by_name = model_of(self.spec), collections.defaultdict(list)
        folders = [folder for folder in search_path(self.spec) if not is_general_tool(folder + os.sep)]
        programs = [os.path.join(folder, name) for folder in folders for name in _names_in(folder)]
        for path in [*self.listing[1], *itertools.filterfalse(is_general_tool, programs)]:
            for name in {os.path.basename(path), os.path.basename(path).removesuffix(".py")}:
                by_name[name].append(path)
        settings = [model.steps, model.function, model.stdin, model.env, model.templates, model.edit, model.copies]
        texts = [f"{settings} {os.environ.get('PYTHONPATH', '')}"]
        labels = {label for given in self.spec.all_inputs.values() for label in _labels_of(given)}
        found: set[str] = set()
        for text in texts:  # grows on the way
            for word in dict.fromkeys(_WORD.findall(text.replace("$HOME", "~").replace("{spec_dir}", "."))):
                self.words.update(word.split("/"))
                paths = [path for name in {word.rpartition("/")[2], *word.split(".")} for path in by_name.get(name, ())]
                if word.startswith(("/", "../", "./../", "~/")) and not word.startswith(_NOT_FILES):
                    paths.append(os.path.normpath(os.path.join(self.home, os.path.expanduser(word))))
                for path in set(paths) - found:
                    found.add(path)
                    texts += filter(None, [_text_of(path)]) if len(texts) < _MOST_TEXTS else []
        found.update(path for path in self.listing[1] if Path(path).stem in labels)  # as in data/{site}.txt
        return found.union(filter(None, (shutil.which(word) for word in first_words(self.spec) if "/" not in word)))

    def files_elsewhere(self) -> list[str]:
        """Return the mentioned files outside the spec's folder."""
        files = (path for path in self._elsewhere() if os.path.isfile(path) and not is_interpreter(path))
        return sorted(path for path in files if path not in self.own_files)

    def folders_elsewhere(self) -> list[str]:
        """Return the outside folders that are mentioned, or in which a mentioned file is or would be."""
        folders = set()
        for path in self._elsewhere():
            while not os.path.isdir(path):
                path = os.path.dirname(path)
            folders.add(path)
        variables = (os.environ[word] for word in self.words if word.isupper() and word in os.environ)
        folders.update(os.path.normpath(path) for path in variables if os.path.isabs(path) and os.path.isdir(path))
        tops = [*(folders - {os.sep}), *public_folders(), *({os.path.dirname(self.home)} - {os.sep})]
        for top in tops:  # grows on the way, by the subfolders that the scripts have a word for
            below = (os.path.join(top, name) for name in self.words.intersection(_names_in(top)))
            tops += [path for path in below if os.path.isdir(path) and len(tops) < _MOST_FOLDERS and path not in tops]
        folders = set(tops) - {os.path.dirname(self.home)}.difference(folders)
        folders -= {self.home, *search_path(self.spec), os.sep}
        return sorted(folder for folder in folders if not (folder + os.sep).startswith(_SYSTEM_FOLDERS))[:_MOST_FOLDERS]

    def _elsewhere(self) -> list[str]:
        return [path for path in self.mentioned if not (path + os.sep).startswith(self.home + os.sep)]


def _labels_of(given: object) -> tuple[str, ...]:
    return given.values if isinstance(given, Categorical) else (given.value,) if isinstance(given, Constant) else ()


def _names_in(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _text_of(path: str) -> str:
    """Return the content of a small text file, or else nothing."""
    with contextlib.suppress(OSError):
        if os.path.isfile(path) and os.path.getsize(path) <= _LARGEST_TEXT:
            content = Path(path).read_bytes()
            return "" if b"\0" in content else content.decode(errors="replace")
    return ""
