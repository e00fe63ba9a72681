"""The files that certainly belong to a model: those that its spec lists, and those that its commands name."""

import os
import re
import shutil
import stat
from collections.abc import Collection
from pathlib import Path

from sensa.runner.integrity.model_files.naming import (
    files_under,
    first_words,
    is_litter,
    is_program,
    matching,
    model_of,
    named_paths,
)
from sensa.runner.integrity.own_files import OwnFiles
from sensa.spec.schema import Spec

# A part of a model is one of these and a name, as in "the file deck.inp".
FILE, FOLDER, PROGRAM = "the file ", "the folder ", "the program "
_SYSTEM_FOLDERS = ("/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/")
_INTERPRETER = re.compile(
    r"(?:python|pypy|perl|ruby|node|java|Rscript|R|julia|lua|tclsh|(?:ba|da|k|z)?sh|[gm]?awk|make|env|uv|conda"
    r"|mpirun|mpiexec|srun)[0-9.]*"
)

State = tuple[int, int] | dict[Path, "State"] | None


def name_of(part: str) -> str:
    """Return `a.txt` for `the file a.txt`."""
    return part.split(" ", 2)[-1]


def state_of(path: Path, is_folder: bool = False) -> State:
    """Return what changes when the file, or one in the folder, is written; None if it is not there."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    if is_folder:
        return {file: state_of(file) for file in files_under(path)}
    return (status.st_mtime_ns, status.st_size) if stat.S_ISREG(status.st_mode) else None


def is_general_tool(path: str) -> bool:
    """Whether a program is an interpreter or the system's. These differ between machines that give the same results."""
    return path.startswith(_SYSTEM_FOLDERS) or is_interpreter(path)


def is_interpreter(path: str) -> bool:
    return bool(_INTERPRETER.fullmatch(os.path.basename(path)))


def search_path(spec: Spec) -> list[str]:
    """Return the folders in which the model's programs are looked for."""
    home = str(spec.source.folder)
    path = model_of(spec).env.get("PATH", os.environ.get("PATH", "")).replace("{spec_dir}", home)
    return [os.path.normpath(os.path.join(home, folder)) for folder in path.split(os.pathsep)]


class Inventory:
    """The model's parts with their paths. `products` are named files that the model is known to write itself."""

    def __init__(self, spec: Spec, own_files: OwnFiles, products: Collection[str] = ()) -> None:
        model = model_of(spec)
        self._home, self._own_files, self.products = spec.source.folder, own_files, products
        self._linked_folders: list[Path] = []
        filled_in = [*model.templates.values(), *model.edit]
        self._spelled_out = set(map(spec.path_of, [*model.copies, *model.links, *model.depends, *filled_in]))
        brought = [*matching(spec, "copy", own_files), *matching(spec, "link", own_files)]
        given = self._files_of([*brought, *map(spec.path_of, filled_in)])
        named = [name for name in named_paths(spec) if not os.path.isdir(self._home / name)]
        self._spec_part = {FILE + Path(spec.source.name).name} - {FILE + name for name in named}
        self.only_depended_on = self._files_of(matching(spec, "depends", own_files)) - given - self._spec_part
        self.declared = (given | self.only_depended_on) - self._spec_part
        # A file that the command names need not exist yet.
        stated = [*sorted(self.declared), *(FILE + name for name in named if name not in products)]
        self.stated = {part: self._home / name_of(part) for part in stated}
        self.found = {part: path for part, path in self._find_others(spec).items() if part not in self.stated}
        self.paths = self.stated | self.found
        self.states = {part: state_of(path, part.startswith(FOLDER)) for part, path in self.paths.items()}

    def _name(self, path: str | Path) -> str:
        return os.path.relpath(path, self._home)

    def _files_of(self, paths: list[Path]) -> set[str]:
        """Return the parts in these files and folders, less the litter that a pattern has matched."""
        wanted = [path for path in paths if path in self._spelled_out or not is_litter(self._name(path))]
        files = (file for path in wanted for file in files_under(path, self._linked_folders, self._own_files))
        return {FILE + self._name(file) for file in files}

    def _find_others(self, spec: Spec) -> dict[str, Path]:
        """Find the function's file, the commands' programs on PATH, and the folders behind links in listed ones."""
        links: dict[Path, Path] = {}
        for link in self._linked_folders:  # grows on the way
            target = link.resolve()
            if target not in links and not self._home.resolve().is_relative_to(target):
                links[target] = link
                self._files_of([link])
        found = {FOLDER + self._name(link): link for link in links.values()}
        function_file = spec.path_of((model_of(spec).function or "").rpartition(":")[0])
        if function_file.is_file():
            found[FILE + self._name(function_file)] = function_file
        for name in first_words(spec):
            path = "/" not in name and shutil.which(name, path=os.pathsep.join(search_path(spec)))
            if path and os.access(path, os.R_OK) and not is_general_tool(path):
                found[PROGRAM + name] = Path(path)
        return found

    def is_ignored(self, part: str) -> bool:
        """Whether a part of a stored fingerprint is a file that has no say in the results."""
        if not part.startswith((FILE, FOLDER)) or part in self.declared:
            return False
        name = name_of(part)
        is_stray = is_litter(name) or part in self._spec_part or self._home / name in self._own_files
        return (is_stray and part not in self.paths) or name in self.products

    def could_be_product(self, part: str) -> bool:
        """Whether the model itself might write this part. It may write a script, but not one that it is started by."""
        is_started = self.states[part] is not None and is_program(str(self.paths[part]))
        return not (part in self.declared or part in self.found or is_started)
