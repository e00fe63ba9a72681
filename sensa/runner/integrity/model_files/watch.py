"""Watching a model's files while it runs, and telling the user's edits from what the model writes itself."""

import time
from dataclasses import dataclass

from sensa.errors import SensaError
from sensa.runner.integrity.model_files.fingerprint import ModelFiles
from sensa.runner.integrity.model_files.inventory import FOLDER, name_of, state_of

_WRITES_OF_A_PRODUCT = 3
_CLOCK_TICK = 0.05  # two writes within one may leave the same time on a file
_SECONDS_BETWEEN_FULL_LOOKS = 0.1


class ModelChangedError(SensaError):
    """The model was edited while it ran. If that was seen late, the runs since the start cannot be trusted."""

    def __init__(self, part: str, is_seen_late: bool, could_be_product: bool) -> None:
        super().__init__(
            f"{name_of(part)} changed while the model was running, so the runs in flight were dropped. The finished "
            "ones are kept for the old version. Run the command again."
            + (" If the model itself writes it, remove it first." if could_be_product else "")
        )
        self.is_seen_late = is_seen_late


@dataclass
class _Suspect:
    """A file that changed during the first runs. The model would go on writing it; the user would not."""

    writes: int = 0
    last_write: float = 0.0


class Watch:
    """Looks at the files of the fingerprint after each run."""

    def __init__(self, files: ModelFiles) -> None:
        self._inventory, self._digests = files.inventory, files.fingerprint.found | files.fingerprint.parts
        self._digest_of = files.digests.digest_of
        self._states = dict(files.inventory.states)
        self._suspects: dict[str, _Suspect] = {}
        self._has_seen_success, self._next_full_look = False, 0.0

    def existed(self, part: str) -> bool:
        """Whether it was there before the first run."""
        return part in self._digests

    def look(self, success_started: float | None) -> list[str]:
        """Return the parts that have turned out to be the model's products. Raises ModelChangedError on an edit.

        Call it when runs have ended, with the latest `time.monotonic()` at which a successful one of them began.
        """
        now, found = time.monotonic(), self._inventory.found
        is_full = now >= self._next_full_look or bool(self._suspects) or not self._has_seen_success
        if is_full:
            self._next_full_look = now + _SECONDS_BETWEEN_FULL_LOOKS
        watched = [part for part in self._states if is_full or part not in found]
        products = [part for part in watched if self._is_product(part, now)]
        for part in products:
            del self._states[part]
            self._suspects.pop(part, None)
        if success_started is not None:
            self._has_seen_success = True
            for part, suspect in list(self._suspects.items()):
                if success_started > suspect.last_write + _CLOCK_TICK:  # a whole run has left it alone
                    del self._suspects[part]
                    self._require_unchanged(part, is_seen_late=True)
        return products

    @property
    def written_once(self) -> list[str]:
        """The parts whose one change may be the model's or the user's."""
        return [part for part, suspect in self._suspects.items() if suspect.writes == 1]

    def give_up_suspects(self) -> list[str]:
        """Stop watching the parts that have been written but are not yet known to be products, and return them."""
        parts, self._suspects = list(self._suspects), {}
        self._states = {part: state for part, state in self._states.items() if part not in parts}
        return parts

    def _is_product(self, part: str, now: float) -> bool:
        before, state = self._states[part], state_of(self._inventory.paths[part], part.startswith(FOLDER))
        if state == before:
            return False
        self._states[part] = state
        if self._inventory.could_be_product(part):
            if not self.existed(part):
                return True
            if part in self._suspects or not self._has_seen_success:
                suspect = self._suspects.setdefault(part, _Suspect())
                suspect.writes, suspect.last_write = suspect.writes + 1, now
                return suspect.writes >= _WRITES_OF_A_PRODUCT
        self._require_unchanged(part, is_seen_late=False)
        return False

    def _require_unchanged(self, part: str, is_seen_late: bool) -> None:
        is_there = self._states[part] is not None
        if not is_there and part in self._inventory.found:
            return
        if not is_there or self._digest_of(self._inventory.paths[part]) != self._digests.get(part):
            raise ModelChangedError(part, is_seen_late, self._inventory.could_be_product(part))
