"""Telling sensa's own files from the user's, so that no pattern matches them and no change to them costs a run."""

import contextlib
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path

from sensa.errors import SensaError
from sensa.spec.schema import Spec
from sensa.text.atomic import write_atomically

DIGEST_CACHE, _WRITTEN = ".digests.json", ".written.json"  # in a study's folder
_IN_A_STUDY = {"earlier", "fits", "plots", "report.html", DIGEST_CACHE, _WRITTEN}
_OF_A_TABLE = re.compile(r"\.?(.+?)\.(?:csv|meta\.json|runs|jobs|(?:history|journal)[-.\w]*\.jsonl)(?:\..*)?")


def default_folder(spec_path: str | Path) -> Path:
    return Path(spec_path).with_suffix(".out")


def redirected_streams() -> set[str]:
    """Return the files to which this process's standard output and error go. Only Linux tells."""
    return {path for stream in (1, 2) if os.path.isfile(path := os.path.realpath(f"/proc/self/fd/{stream}"))}


def _read_written(folder: Path) -> set[str]:
    try:
        return {os.path.realpath(folder / name) for name in json.loads((folder / _WRITTEN).read_bytes())["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def remember_written(folder: Path, paths: Iterable[str | Path]) -> None:
    """Note in a study's folder, if it can be written, that these files and the streams' are sensa's own."""
    known, home = _read_written(folder), os.path.realpath(folder)
    new = {
        path for path in {*map(os.path.realpath, paths), *redirected_streams()} if not path.startswith(home + os.sep)
    } - known
    if new and folder.is_dir():
        names = sorted(os.path.relpath(path, home) for path in known | new if os.path.exists(path))
        with contextlib.suppress(SensaError):
            write_atomically(folder / _WRITTEN, json.dumps({"format": 1, "files": names}))


class OwnFiles:
    """The files and folders that sensa has written for this study, or for another one beside it."""

    def __init__(self, spec: Spec, study_folder: Path | None = None) -> None:
        self._home = os.path.realpath(spec.source.folder)
        self._spec = os.path.join(self._home, os.path.basename(spec.source.name))
        self.study_folder = study_folder or default_folder(self._spec)
        self._paths = redirected_streams() | {str(default_folder(self._spec))}
        self._paths.update(*map(_read_written, {self.study_folder, *Path(self._home).glob("*.out")}))
        self._tables: dict[str, set[str]] = {}
        self._folders: dict[str, tuple[str, bool]] = {}

    def __contains__(self, path: object) -> bool:
        folder, name = os.path.split(os.path.abspath(str(path)))
        if folder not in self._folders:
            real = os.path.realpath(folder)
            holds_spec = Path(self._home).is_relative_to(real)
            self._folders[folder] = real, not holds_spec and real in self
        real, is_inside = self._folders[folder]
        return is_inside or self._is_own_entry(real, name)

    def _is_own_entry(self, folder: str, name: str) -> bool:
        path = os.path.join(folder, name)
        if path in self._paths or (name.endswith(".out") and self._tables_in(path)):
            return True
        if name.endswith((".yaml", ".yml")) and path != self._spec:  # the spec of another study, or a reduced one
            return name.endswith((".reduced.yaml", ".confirm.yaml")) or default_folder(path).is_dir()
        if name in _IN_A_STUDY:
            return bool(self._tables_in(folder))
        table = _OF_A_TABLE.fullmatch(name)
        return table is not None and table[1] in self._tables_in(folder)

    def _tables_in(self, folder: str) -> set[str]:
        """Return the names, without their suffix, of the designs and results in a folder."""
        if folder not in self._tables:
            tables = self._tables[folder] = set()
            with contextlib.suppress(OSError):
                for name in os.listdir(folder):
                    is_metadata = name.endswith(".meta.json") and b'"file_digest"' in Path(folder, name).read_bytes()
                    if (is_metadata or ".journal." in name) and (table := _OF_A_TABLE.fullmatch(name)):
                        tables.add(table[1])
        return self._tables[folder]
