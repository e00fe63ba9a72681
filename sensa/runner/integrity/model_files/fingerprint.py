"""A model's fingerprint, and what has changed since an earlier one."""

import functools
import glob
import itertools
import os
import shutil
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from sensa.outputs import rule_digests
from sensa.runner.integrity.model_files.digest_cache import DigestCache
from sensa.runner.integrity.model_files.inventory import FILE, FOLDER, PROGRAM, Inventory, name_of, search_path
from sensa.runner.integrity.model_files.naming import model_of
from sensa.runner.integrity.own_files import OwnFiles
from sensa.spec.distributions import Constant
from sensa.spec.schema import Spec
from sensa.text.digests import digest_of_value

_COMMAND = "the command"


@dataclass(frozen=True)
class Fingerprint:
    """Stored journals hold these digests: what goes into them must stay the same in later releases."""

    parts: dict[str, str]  # of what the spec says that the model is
    rules: dict[str, str]  # of how each output is read
    # Of what the spec leads to. These count only where both sides have them: another machine may lack the solver,
    # and other releases looked for other things.
    found: dict[str, str] = field(default_factory=dict)

    def has(self, part: str) -> bool:
        return part in self.parts or part in self.found

    def changed_rules(self, earlier: "Fingerprint") -> list[str]:
        """Return a phrase for each output that the earlier model read in another way, or not at all."""
        return [f"how {name} is read" for name, rule in self.rules.items() if earlier.rules.get(name) != rule]

    def differences(self, other: "Fingerprint") -> list[str]:
        """Return the parts in which the two models differ."""
        ours, others = self.found | self.parts, other.found | other.parts
        compared = [*self.parts, *other.parts, *(part for part in self.found if part in others)]
        return [part for part in dict.fromkeys(compared) if ours.get(part) != others.get(part)]


class ModelFiles:
    """The model as it is now. `products` are the named files that it is known to write itself."""

    def __init__(self, spec: Spec, study_folder: Path | None = None, products: Collection[str] = ()) -> None:
        self.spec, self.model, self.own_files = spec, model_of(spec), OwnFiles(spec, study_folder)
        self.inventory, self.digests = (
            Inventory(spec, self.own_files, products),
            DigestCache(self.own_files.study_folder),
        )
        self._rules, self._searched_digest = self._rule_digests(), functools.cache(self._search_again)

    @functools.cached_property
    def fingerprint(self) -> Fingerprint:
        inventory, digest_of = self.inventory, self.digests.digest_of
        parts = {part: digest_of(path) for part, path in inventory.stated.items() if inventory.states[part]}
        found = {part: digest_of(path) for part, path in inventory.found.items()}
        if any(path.endswith((".times", ".plus")) for settings in self.model.edit.values() for path in settings):
            found["model.missing"] = digest_of_value(sorted(self.model.missing))  # such cells are not scaled
        return Fingerprint(self._settings() | parts, self._rules, found)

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

    def fixed_inputs(self) -> dict[str, str]:
        """Return the constants and derived inputs. Those that the model is not given are in no run's key."""
        inputs = self.spec.all_inputs
        return {name: given.value for name, given in inputs.items() if isinstance(given, Constant)} | self.spec.derived

    def _rule_digests(self) -> dict[str, str]:
        rules = rule_digests(self.spec)
        for name, rule in self.model.outputs.items():
            if rule.expr is not None:
                rules[name] = digest_of_value([rules[name], self.fixed_inputs()])
        return rules

    def changes_since(self, then: Fingerprint, time: float = 0.0) -> list[str]:
        """Return the parts that may give other results than in the model that had this fingerprint at this time."""
        changed = then.differences(replace(self.fingerprint, found=self.found_like(then)))
        harmless = {*self._respelled(then), *self._moved(then), *self._listed_since(then, time)} if changed else ()
        return [part for part in changed if part not in harmless and not self.inventory.is_ignored(part)]

    def found_like(self, then: Fingerprint) -> dict[str, str]:
        """Return the present digests of what was found, then or now. Earlier releases searched the model's scripts."""
        searched = {part: self._searched_digest(part) for part in then.found if not self.fingerprint.has(part)}
        return {part: digest for part, digest in searched.items() if digest} | self.fingerprint.found

    def _search_again(self, part: str) -> str | None:
        name, home = name_of(part), self.spec.source.folder
        if part.startswith((FILE, FOLDER, PROGRAM)):
            path = shutil.which(name, path=os.pathsep.join(search_path(self.spec))) if PROGRAM in part else home / name
            return self.digests.digest_of(Path(path)) if path and os.access(path, os.R_OK) else None
        if part.startswith("the matches of "):
            paths = sorted(glob.glob(os.path.join(glob.escape(str(home)), name.removeprefix("of "))))[:200]
            return digest_of_value([os.path.relpath(path, home) for path in paths]) if paths else None
        return digest_of_value(self.fixed_inputs()[name]) if name in self.fixed_inputs() else None

    def _respelled(self, then: Fingerprint) -> list[str]:
        """Return the command if it is the same as typed, which is what journal format 1 has a digest of."""
        model = self.model
        as_typed = digest_of_value([model.steps, model.shell, bool(model.batch), model.protocol])
        return [_COMMAND] if then.parts.get(_COMMAND) == as_typed else []

    def _moved(self, then: Fingerprint) -> Iterator[str]:
        """Yield the outside files that only have another relative path, because the study has moved."""
        before, after = then.parts, self.fingerprint.parts
        gone = [part for part in before if part not in after and part.startswith(FILE + "../")]
        new = [part for part in after if part not in before and part.startswith(FILE + "../")]
        old_files = {(_base_name(part), before[part]) for part in gone}
        new_files = {(_base_name(part), after[part]) for part in new}
        yield from (part for part in gone if (_base_name(part), before[part]) in new_files)
        yield from (part for part in new if (_base_name(part), after[part]) in old_files)

    def _listed_since(self, then: Fingerprint, time: float) -> Iterator[str]:
        """Yield the files that have joined `depends`, but have not been touched since that time."""
        for part in itertools.filterfalse(then.has, self.inventory.only_depended_on):
            path = self.inventory.paths[part]
            if max(path.stat().st_ctime, path.lstat().st_ctime) < time:
                yield part


def _base_name(part: str) -> str:
    return os.path.basename(name_of(part))
