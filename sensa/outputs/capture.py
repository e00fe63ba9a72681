"""A model's text, in bounded memory however much it prints."""

import codecs
import collections
import re
from collections.abc import Sequence

_KEPT_BYTES = 16_000_000
_KEPT_MATCHES = 2000
_OVERLAP = 65_536  # a match may span lines, and so the place of a cut


def decoded(data: bytes | bytearray) -> str:
    """Decode UTF-8, UTF-16 or Windows text, with plain line ends."""
    if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode().removeprefix("\ufeff")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


class Capture:
    """Keeps the end of a stream, and from the rest the lines with each pattern's first and latest matches."""

    __slots__ = ("patterns", "buffer", "first", "latest", "is_cut")

    def __init__(self, patterns: Sequence[re.Pattern[str]] = ()) -> None:
        self.patterns, self.buffer, self.is_cut = patterns, bytearray(), False
        self.first: dict[int, str] = {}
        self.latest: dict[int, list[str]] = {}

    def add(self, data: bytes) -> None:
        self.buffer += data
        if len(self.buffer) > 2 * _KEPT_BYTES:
            cut = self.buffer.rfind(b"\n", _KEPT_BYTES // 2, _KEPT_BYTES) + 1 or _KEPT_BYTES
            text = decoded(self.buffer[:cut])
            self._keep_matches(text + decoded(self.buffer[cut : cut + _OVERLAP]), len(text))
            del self.buffer[:cut]
            self.is_cut = True

    def _keep_matches(self, text: str, end: int) -> None:
        def lines(match: re.Match[str]) -> str:
            start = text.rfind("\n", max(0, match.start() - 1000), match.start()) + 1 or max(0, match.start() - 1000)
            return text[start : match.end()][-5000:] + text[match.end() : match.end() + 1000].split("\n")[0] + "\n"

        for number, pattern in enumerate(self.patterns):
            if (first := pattern.search(text)) and first.start() < end:
                self.first.setdefault(number, lines(first))
                matches = (match for match in pattern.finditer(text, first.start()) if match.start() < end)
                latest = [*self.latest.get(number, ()), *map(lines, collections.deque(matches, _KEPT_MATCHES))]
                self.latest[number] = latest[-_KEPT_MATCHES:]

    def text(self) -> str:
        if not self.is_cut:
            return decoded(self.buffer)
        kept = "".join(line for number, first in self.first.items() for line in (first, *self.latest[number]))
        return f"{kept}[text left out]\n{decoded(self.buffer)}"

    def tail(self, lines: int = 15) -> str:
        return "\n".join(decoded(self.buffer[-2000:]).rstrip().split("\n")[-lines:])
