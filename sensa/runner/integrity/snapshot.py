"""The state of the files around a model. A change there proves nothing; it only says that an audit is due."""

import hashlib
import os
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from sensa.runner.integrity.file_events import FileEvents
from sensa.runner.integrity.model_files import ModelFiles
from sensa.runner.integrity.model_files.digest_cache import file_version
from sensa.runner.integrity.model_files.inventory import is_general_tool
from sensa.runner.integrity.surroundings import Surroundings, is_public
from sensa.text.digests import digest_of_value

_READ_WHOLE, _BLOCK = 1_000_000, 65_536  # bytes. Of a larger file, three blocks are read
_CLOCK_TICK_NS = 50_000_000  # two writes within it may leave the same times on a file
_CHURN = 3  # writes during one call, which mark a file that some program keeps rewriting

Entry = list[Any]  # a file's size, times of modification and status change, and digest


@dataclass
class Snapshot:
    """Files by their paths from the spec's folder, or by absolute paths if they are elsewhere."""

    files: dict[str, Entry] = field(default_factory=dict)
    products: list[str] = field(default_factory=list)  # which the runs write, so that their changes mean nothing
    read: dict[str, list[int]] = field(default_factory=dict)  # by runs; with some of their keys, if few read it
    is_read_known: bool = False
    is_complete: bool = False  # so that a file which it lacks is new

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Snapshot":
        return cls(**{name: record[name] for name in cls.__dataclass_fields__})

    def to_record(self) -> dict[str, Any]:
        return asdict(self)

    def has_same_content(self, other: "Snapshot") -> bool:
        """Whether the two differ at most in the times of files whose whole content is known to be the same."""

        def content(snapshot: Snapshot) -> Snapshot:
            files = {name: [entry[3], entry[0] > _READ_WHOLE and entry[1]] for name, entry in snapshot.files.items()}
            return replace(snapshot, files=files)

        return content(self) == content(other)


class Changes(NamedTuple):
    """Files that differ from a snapshot."""

    relevant: list[str]  # the model reads them
    others: list[str]

    @property
    def names(self) -> list[str]:
        return [*self.relevant, *self.others]


class Surveyor:
    """Takes snapshots of the files that the model's fingerprint does not cover, and compares them."""

    def __init__(self, model_files: ModelFiles) -> None:
        self._model_files, self._spec_name = model_files, os.path.basename(model_files.spec.source.name)
        self.surroundings = Surroundings(model_files.spec, model_files.own_files)
        self._home = self.surroundings.home
        inventory = model_files.inventory
        names = {part: self._name(os.path.normpath(path)) for part, path in inventory.paths.items()}
        self._covered = {name for part, name in names.items() if not inventory.could_be_product(part)}
        self._covered.update(
            os.path.normpath(rule.observed) for rule in model_files.model.outputs.values() if rule.observed
        )
        self._named = set(names.values()) - self._covered  # covered too, unless the model turns out to write them

    def _name(self, path: str) -> str:
        return path.removeprefix(self._home + os.sep)

    def take(self, earlier: Snapshot, lists_again: bool = False) -> Snapshot:
        """Take a snapshot, keeping what the earlier one knows of the model's use of files."""
        surroundings = self.surroundings
        _, paths, is_complete = surroundings.list_folder(self._home) if lists_again else surroundings.listing
        names = dict.fromkeys([*map(self._name, [*paths, *surroundings.files_elsewhere()]), *earlier.files])
        products = [name for name in earlier.products if name in names]
        ignored = self._covered.union(products)
        files = self._entries((name for name in names if name not in ignored), earlier)
        return replace(earlier, files=files, products=products, is_complete=is_complete)

    def _entries(self, names: Iterable[str], earlier: Snapshot) -> dict[str, Entry]:
        entries = {name: self._entry(name, earlier.files.get(name)) for name in names}
        return {name: entry for name, entry in entries.items() if entry}

    def _entry(self, name: str, earlier: Entry | None) -> Entry | None:
        if name == self._spec_name:  # all else in it is fingerprinted, or is for the analysis
            return [1, 0, 0, digest_of_value(self._model_files.fixed_inputs())]
        path = os.path.join(self._home, name)
        try:
            version = file_version(path)
            if earlier and earlier[:3] == version:
                return earlier
            digest = _digest(path, version[0]) if os.path.isfile(path) else None
        except OSError:
            return None
        is_settled = time.time_ns() > version[2] + _CLOCK_TICK_NS
        return [*version[:2], version[2] if is_settled else 0, digest] if digest else None

    def digest_of(self, name: str) -> str | None:
        entry = self._entry(name, None)
        return entry[3] if entry else None

    def changes(self, earlier: Snapshot, now: Snapshot) -> Changes:
        """Compare two snapshots. A file elsewhere that is missing has not changed: this may be another machine."""
        changes, ignored = Changes([], []), self._covered.union(earlier.products, now.products)
        ignored |= self._named.difference(self._model_files.inventory.products)
        for name in dict.fromkeys([*earlier.files, *now.files]):
            before, after = earlier.files.get(name), now.files.get(name)
            is_own = name not in earlier.read and os.path.join(self._home, name) in self._model_files.own_files
            if name in ignored or is_own or (not after and os.path.isabs(name)):
                continue
            if not before:
                is_new = os.access(name, os.X_OK) if os.path.isabs(name) else earlier.is_complete  # as after a new PATH
                changes.others.extend([name] if is_new else [])
            elif not after or before[3] != after[3]:
                if self._is_relevant(name, earlier):
                    changes.relevant.append(name)
                elif name != self._spec_name and (before[0] or not after):  # an empty file that grew is a log
                    changes.others.append(name)
            elif before[0] > _READ_WHOLE and before[1] != after[1]:
                changes.others.append(name)
        return changes

    def relevant_changes(self, earlier: Snapshot) -> list[str]:
        """Return the changed files that the model reads, without looking at any others. Missing ones do not count."""
        files = self._entries((name for name in earlier.files if self._is_relevant(name, earlier)), earlier)
        return [name for name in self.changes(earlier, Snapshot(files)).relevant if name in files]

    def _is_relevant(self, name: str, snapshot: Snapshot) -> bool:
        """Whether runs were seen to read the file or, where that could not be seen, the model's scripts name it."""
        if name in snapshot.read:
            return True
        if os.path.isabs(name) and os.access(name, os.X_OK):
            return not is_general_tool(name)
        return not snapshot.is_read_known and os.path.join(self._home, name) in self.surroundings.mentioned

    def with_uses(self, before: Snapshot, events: FileEvents) -> Snapshot:
        """Add to the snapshot from before some runs which files they have read and written."""
        uses = {self._name(path): use for path, use in events.uses.items()}
        now = self.take(replace(before, products=[]), lists_again=True)
        products, read = set(before.products), dict(before.read)
        for name, entry in now.files.items():
            use, old = events.uses.get(os.path.join(self._home, name)), before.files.get(name)
            if old is None:
                is_product = not (use and use.is_reused and use.writes <= 1)
            elif events.is_watching:
                is_product = use is not None and use.writes >= (max(2, events.runs / 2) if use.reads else 2)
            else:
                is_product = entry[3] != old[3] and entry[1] >= events.latest_start_ns - _CLOCK_TICK_NS
            if is_product:
                products.add(name)
        for name, use in uses.items():
            if use.reads and (name in before.files or not (use.writes or is_public(os.path.dirname(name)))):
                read[name] = use.first_readers if use.reads < events.runs / 2 else read.get(name, [])
                products -= set() if use.writes else {name}
        added = self._entries(read.keys() - before.files.keys() - self._covered, now)
        files = {name: entry for name, entry in (before.files | added).items() if name not in products}
        read = {name: keys for name, keys in read.items() if name in files}
        return Snapshot(files, sorted(products), read, before.is_read_known or events.is_watching, before.is_complete)

    def without_churn(self, snapshot: Snapshot, events: FileEvents) -> Snapshot:
        """No longer count as read the files that keep being rewritten, once an audit has shown that to be harmless."""
        busy = {self._name(path) for path, use in events.uses.items() if use.writes >= _CHURN}
        return replace(snapshot, read={name: keys for name, keys in snapshot.read.items() if name not in busy})


def _digest(path: str, size: int) -> str:
    with open(path, "rb") as file:
        if size <= _READ_WHOLE:
            return hashlib.sha256(file.read()).hexdigest()[:32]
        blocks = [os.pread(file.fileno(), _BLOCK, start) for start in (0, size // 2, size - _BLOCK)]
    return hashlib.sha256(b"%d" % size + b"".join(blocks)).hexdigest()[:32]
