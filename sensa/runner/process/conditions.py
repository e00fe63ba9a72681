"""`require` and `fail_if`: the user's own words for a run that has finished, and for one that has not."""

import glob
import os
import re
from collections.abc import Mapping
from typing import NamedTuple

from sensa.outputs import LOGS
from sensa.outputs.capture import Capture
from sensa.outputs.printed import without_colours
from sensa.outputs.sources import load
from sensa.spec.model import Model
from sensa.spec.outputs import STREAMS
from sensa.text.digests import digest_of_value


class Condition(NamedTuple):
    pattern: re.Pattern[str]
    sources: tuple[str, ...]  # streams, or one name or pattern of files
    is_required: bool

    @property
    def digest(self) -> str:
        return digest_of_value([self.pattern.pattern, self.sources, self.is_required])[:8]

    @property
    def reads_files(self) -> bool:
        return not set(self.sources).issubset(STREAMS)

    def violation(self, streams: Mapping[str, Capture], folder: str) -> str | None:
        """Return why the run breaks this condition, if it does. Streams that are not given are read from the folder."""
        for source in self.sources:
            for name, capture in self._texts(source, streams, folder):
                text = without_colours(capture.text())
                if found := self.pattern.search(text):
                    line = text[text.rfind("\n", 0, found.start()) + 1 :].partition("\n")[0].strip()
                    return None if self.is_required else f"fail_if matches {name}: {line[:200]}"
        if self.is_required:
            where = "what the model printed" if self.sources == STREAMS else self.sources[0]
            return f"require finds no '{self.pattern.pattern}' in {where}"
        return None

    def _texts(self, source: str, streams: Mapping[str, Capture], folder: str) -> list[tuple[str, Capture]]:
        if source in streams:
            return [(source, streams[source])]
        name = LOGS.get(source, source)
        names = (
            [name] if os.path.isfile(os.path.join(folder, name)) else glob.glob(name, root_dir=folder, recursive=True)
        )
        paths = {name: path for name in sorted(names) if os.path.isfile(path := os.path.join(folder, name))}
        return [(name, load(path, Capture([self.pattern]), may_be_absent=False)) for name, path in paths.items()]


def conditions_of(model: Model) -> list[Condition]:
    """Return the model's conditions, `fail_if` first, as its line says more about a failure."""
    return [
        Condition(re.compile(given.regex, re.MULTILINE), (given.source,) if given.source else STREAMS, is_required)
        for is_required, patterns in ((False, model.fail_if), (True, model.require))
        for given in patterns
    ]
