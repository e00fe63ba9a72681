"""Explaining each index once, where it first appears."""

import re
from collections.abc import Iterable

from sensa.data.guide import Guide, IndexKind


class Glossary:
    def __init__(self, guide: Guide) -> None:
        self._guide = guide
        self._explained: set[str] = set()

    def introduce(self, indices: Iterable[str]) -> list[IndexKind]:
        """Return those of the indices that have not been explained yet."""
        new = [index for index in dict.fromkeys(indices) if index not in self._explained]
        self._explained.update(new)
        return [kind for kind in map(self._kind, new) if kind]

    def named_in(self, sentences: Iterable[str]) -> list[str]:
        """Return the indices that the sentences mention."""
        words = set(re.findall(r"\w+", " ".join(sentences)))
        return [kind.name for kind in self._guide.kinds if kind.name in words]

    def _kind(self, index: str) -> IndexKind | None:
        kind, order = self._guide.kind(index), index.removeprefix("S")
        if kind or not order.isdecimal():
            return kind
        meaning = f"The share of the variance that {order} factors explain together, and no fewer of them do."
        return IndexKind(index, f"interaction of order {order}", meaning)
