"""A model's fingerprint, and what has changed since an earlier one."""

import functools
import itertools
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sensa.errors import SensaError
from sensa.outputs import rule_digests
from sensa.runner.integrity.model_files.inventory import FILE, Inventory, name_of
from sensa.runner.integrity.model_files.naming import files_under, model_of
from sensa.spec.distributions import Constant
from sensa.spec.schema import Spec
from sensa.text.digests import digest_of_file, digest_of_value

_COMMAND = "the command"
_LARGE_FILE = 10_000_000


@dataclass(frozen=True)
class Fingerprint:
    """Stored journals hold these digests: what goes into them must stay the same in later releases."""

    parts: dict[str, str]  # of what the spec says that the model is
    rules: dict[str, str]  # of how each output is read
    # Of what a search found. These count only where both sides have them: another machine may lack the solver,
    # and an earlier release did not look.
    found: dict[str, str] = field(default_factory=dict)

    def has(self, part: str) -> bool:
        return part in self.parts or part in self.found

    def changed_rules(self, earlier: "Fingerprint") -> list[str]:
        """Return a phrase for each output that the earlier model read in another way, or not at all."""
        return [f"how {name} is read" for name, rule in self.rules.items() if earlier.rules.get(name) != rule]

    def differences(self, other: "Fingerprint") -> list[str]:
        """The parts in which the two models differ."""
        own, others = self.found | self.parts, other.found | other.parts
        compared = [*self.parts, *other.parts, *(part for part in self.found if part in others)]
        return [part for part in dict.fromkeys(compared) if own.get(part) != others.get(part)]


def digest_of_path(path: Path) -> str:
    """Of a file, or of all those in a folder."""
    try:
        if path.is_dir():
            return digest_of_value({str(file.relative_to(path)): digest_of_path(file) for file in files_under(path)})
        status = path.stat()
        if status.st_size < _LARGE_FILE:
            return digest_of_file(path)
        return _digest_of_large_file(path, (status.st_ino, status.st_size, status.st_ctime_ns))
    except OSError as error:
        raise SensaError(f"{error.filename}: cannot read it: {error.strerror}. The model needs it.") from None


@functools.cache
def _digest_of_large_file(path: Path, version: tuple[int, ...]) -> str:
    """One command may take the fingerprint many times."""
    return digest_of_file(path)


class ModelFiles:
    """The model as it is now. `products` are the files that it is known to write itself."""

    def __init__(self, spec: Spec, products: Collection[str] = ()) -> None:
        self.spec, self.model = spec, model_of(spec)
        inventory = self.inventory = Inventory(spec, products)
        parts = {part: digest_of_path(path) for part, path in inventory.stated.items() if inventory.states[part]}
        found = {part: digest_of_path(path) for part, path in inventory.found.items()}
        found |= {f"the matches of {own}": digest_of_value(names) for own, names in inventory.patterns.items()}
        if inventory.may_read_spec:  # and take from it what no placeholder gives
            found |= {f"the input {name}": digest_of_value(value) for name, value in self._fixed_inputs().items()}
        self.fingerprint = Fingerprint(self._settings() | parts, self._rules(), found)

    @staticmethod
    def paths_of(spec: Spec) -> list[Path]:
        """Return the paths of the model's files, without reading them."""
        return list(Inventory(spec).paths.values())

    def _settings(self) -> dict[str, str]:
        model = self.model
        words = [
            [[piece if isinstance(piece, str) else [piece.name, piece.format] for piece in word] for word in step]
            for step in (model.words(step, self.spec.columns) for step in model.steps)
        ]
        settings = {
            _COMMAND: [words, model.shell, bool(model.batch), model.protocol],
            "the templates' names": [model.templates, model.delimiters],
            "env or stdin": [model.env, model.stdin],
        }
        optional = {f"model.{key}": getattr(model, key) for key in ("function", "python", "digits", "edit")}
        settings |= {part: value for part, value in optional.items() if value}
        return {part: digest_of_value(value) for part, value in settings.items()}

    def _fixed_inputs(self) -> dict[str, str]:
        """The constants and derived inputs. Those that the model is not given are in no run's key."""
        inputs = self.spec.all_inputs
        return {name: own.value for name, own in inputs.items() if isinstance(own, Constant)} | self.spec.derived

    def _rules(self) -> dict[str, str]:
        rules = rule_digests(self.spec)
        for name, rule in self.model.outputs.items():
            if rule.expr is not None:
                rules[name] = digest_of_value([rules[name], self._fixed_inputs()])
        return rules

    def changes_since(self, then: Fingerprint, time: float = 0.0) -> list[str]:
        """The parts that may give other results than in the model that had this fingerprint at this time."""
        changed = [*then.differences(self.fingerprint), *self._replaced(then)]
        harmless = {*self._respelled(then), *self._moved(then), *self._listed_since(then, time)} if changed else ()
        return [part for part in changed if part not in harmless and not self.inventory.is_ignored(part)]

    def _replaced(self, then: Fingerprint) -> Iterator[str]:
        """Files that are now found in another folder and with other content, as after a change of PATH."""
        now = self.fingerprint
        gone: dict[str, set[str]] = {}
        for part, digest in then.found.items():
            if not now.has(part):
                gone.setdefault(_base_name(part), set()).add(digest)
        for part, digest in now.found.items():
            if not then.has(part) and digest not in gone.get(_base_name(part), [digest]):
                yield part

    def _respelled(self, then: Fingerprint) -> list[str]:
        """Journal format 1 has a digest of the command as it was typed."""
        model = self.model
        as_typed = digest_of_value([model.steps, model.shell, bool(model.batch), model.protocol])
        return [_COMMAND] if then.parts.get(_COMMAND) == as_typed else []

    def _moved(self, then: Fingerprint) -> Iterator[str]:
        """A file outside the study's folder has another relative path when the study has moved."""
        before, after = then.parts, self.fingerprint.parts
        gone = [part for part in before if part not in after and part.startswith(FILE + "../")]
        new = [part for part in after if part not in before and part.startswith(FILE + "../")]
        old_files, new_files = (
            {(_base_name(p), own[p]) for p in parts} for own, parts in ((before, gone), (after, new))
        )
        yield from (part for part in gone if (_base_name(part), before[part]) in new_files)
        yield from (part for part in new if (_base_name(part), after[part]) in old_files)

    def _listed_since(self, then: Fingerprint, time: float) -> Iterator[str]:
        """Files that have joined `depends`, but have not been touched since that time."""
        for part in itertools.filterfalse(then.has, self.inventory.only_depended_on):
            path = self.inventory.paths[part]
            if max(path.stat().st_ctime, path.lstat().st_ctime) < time:
                yield part


def _base_name(part: str) -> str:
    return os.path.basename(name_of(part))
