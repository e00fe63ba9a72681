"""All the files that make up a model: those that its spec lists, and those that a search finds."""

import itertools
import os
import stat
from collections.abc import Collection
from pathlib import Path

from sensa.runner.integrity.model_files.naming import files_under, is_litter, matching, model_of, named_paths
from sensa.runner.integrity.model_files.search import Search, is_program
from sensa.spec.schema import Spec

# A part of a model is one of these and a name, as in "the file deck.inp".
FILE, FOLDER, PROGRAM = "the file ", "the folder ", "the program "
_MOST_FILES, _MOST_BYTES = 200, 100_000_000  # of a folder that the command merely names

State = tuple[int, int] | dict[Path, "State"] | None


def name_of(part: str) -> str:
    """`a.txt` for `the file a.txt`."""
    return part.split(" ", 2)[-1]


def state_of(path: Path, is_folder: bool = False) -> State:
    """What changes when the file, or one in the folder, is written. None if it is not there."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    if is_folder:
        return {file: state_of(file) for file in files_under(path)}
    return (status.st_mtime_ns, status.st_size) if stat.S_ISREG(status.st_mode) else None


class Inventory:
    """`products` are the files that the model is known to write itself."""

    def __init__(self, spec: Spec, products: Collection[str] = ()) -> None:
        model = model_of(spec)
        self._home, self._products = spec.source.folder, products
        self._linked_folders: list[Path] = []
        filled_in = [*model.templates.values(), *model.edit]
        self._spelled_out = set(map(spec.path_of, [*model.copies, *model.links, *model.depends, *filled_in]))
        brought = [*matching(spec, "copy", model.copies), *matching(spec, "link", model.links)]
        given = self._files_of([*brought, *map(spec.path_of, filled_in)])
        named = [name for name in named_paths(spec) if not os.path.isdir(self._home / name)]
        self._own_spec = {FILE + Path(spec.source.name).name} - {FILE + name for name in named}
        self.only_depended_on = self._files_of(matching(spec, "depends", model.depends)) - given - self._own_spec
        self.declared = (given | self.only_depended_on) - self._own_spec
        # A file that the command names need not exist yet.
        stated = [*sorted(self.declared), *(FILE + name for name in named if name not in products)]
        self.stated = {part: self._home / name_of(part) for part in stated}
        linked = self._behind_links()
        self.declared.update(linked)
        search = Search(spec, map(str, brought))
        found, self.may_read_spec = self._searched(search) | linked, search.mentions_spec
        self.patterns = {self._name(own): list(map(self._name, paths)) for own, paths in search.patterns.items()}
        self._function = {self._part(FILE, path) for path in search.function_files}
        self.found = {part: path for part, path in found.items() if part not in self.stated}
        self.paths = self.stated | self.found
        self.states = {part: state_of(path, part.startswith(FOLDER)) for part, path in self.paths.items()}

    def _part(self, kind: str, path: str | Path) -> str:
        return kind + self._name(path)

    def _name(self, path: str | Path) -> str:
        return os.path.relpath(path, self._home)

    def _files_of(self, paths: list[Path]) -> set[str]:
        """The parts in these files and folders, less the litter that a pattern has matched."""
        wanted = [path for path in paths if path in self._spelled_out or not is_litter(self._name(path))]
        return {self._part(FILE, file) for path in wanted for file in files_under(path, self._linked_folders)}

    def _behind_links(self) -> dict[str, Path]:
        """The folders that links within the listed ones lead to."""
        folders: dict[Path, Path] = {}
        for link in self._linked_folders:  # grows on the way
            target = link.resolve()
            if target not in folders and not self._home.resolve().is_relative_to(target):
                folders[target] = link
                self._files_of([link])
        return {self._part(FOLDER, link): link for link in folders.values()}

    def _searched(self, search: Search) -> dict[str, Path]:
        found = {self._part(FILE, path): path for path in search.files}
        found |= {PROGRAM + name: path for name, path in search.programs.items()}
        found |= {self._part(FOLDER, path): path for path in search.folders if self._is_worth_reading(Path(path))}
        return {
            part: Path(path)
            for part, path in found.items()
            if os.access(path, os.R_OK) and (part.startswith(PROGRAM) or name_of(part) not in self._products)
        }

    def _is_worth_reading(self, folder: Path) -> bool:
        files = list(itertools.islice(files_under(folder), _MOST_FILES + 1))
        if len(files) > _MOST_FILES or not all(os.access(file, os.R_OK) for file in files):
            return False
        is_covered = all(self._part(FILE, file) in self.declared for file in files)
        return not is_covered and sum(map(os.path.getsize, files)) < _MOST_BYTES

    def is_ignored(self, part: str) -> bool:
        """Whether a part of a stored fingerprint is a file that has no say in the results."""
        if not part.startswith((FILE, FOLDER)) or part in self.declared:
            return False
        is_stray = part not in self.paths and (is_litter(name_of(part)) or part in self._own_spec)
        return is_stray or name_of(part) in self._products

    def could_be_product(self, part: str) -> bool:
        """Whether the model itself might write this part. It may write a script, but not one that it is started by."""
        is_started = part in self.stated and self.states[part] is not None and is_program(str(self.paths[part]))
        return not (part in self.declared or part in self._function or part.startswith(PROGRAM) or is_started)

    def found_data(self) -> list[str]:
        """The parts that the search found and that may well be logs or output folders."""
        return [part for part, path in self.found.items() if self.could_be_product(part) and not is_program(str(path))]
