"""How a run ended, with all masked that differs between good runs, so that runs can be compared in any language."""

import contextlib
import functools
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from sensa.outputs.capture import decoded
from sensa.outputs.printed import without_colours
from sensa.runner.process.signals import FATAL
from sensa.text.units import unit_named

_END_BYTES, _LAST_LINES, _MOST_ERRORS, _MOST_WORDS = 3000, 6, 20, 16
_MOST_ITERATES = 9
_SEPARATORS = re.compile(r"""[\s=:,;()\[\]{}<>|"']+""")
_VALUES = {"nan", "inf", "infinity", "na", "null", "none", "true", "false"}
_DATE_WORDS = re.compile(r"(?m)\b(?:[A-Z][a-z]{2}|[A-Z]{2,4})\b(?=.*\d:\d\d:\d)|(?<=:\d\d )[A-Z]{2,4}\b")
_ONLY_NUMBERS = re.compile(rb"[-+.\deE ]+\n?")


class Ending(NamedTuple):
    """What a successful run said, and how it was checked."""

    errors: tuple[str, ...] = ()  # the distinct lines of standard error, sorted
    last_lines: tuple[str, ...] = ()  # of standard output
    file_ends: tuple[str, ...] = ()  # the last line of each file that outputs are read from
    signal: str = ""  # that ended a program under the model, by a shell's notice
    conditions: tuple[str, ...] = ()  # digests of the `require` and `fail_if` that the run has passed
    repeated: tuple[str, ...] = ()  # those of the last lines that were printed more than once
    iterates: int = 0  # how often the last line with a number was printed, up to a few
    version: str = ""  # of the model. Only the endings of one version are compared

    @property
    def is_fatal(self) -> bool:
        """Whether the signal is not one with which a script would end its own helpers."""
        return any(self.signal == number.name for number in FATAL)

    def difference_from(self, usual: "Ending") -> str:
        """Say how this ending differs from the usual one, or return nothing. Earlier lines of output may vary."""
        if self.signal != usual.signal:
            return f"a notice of {self.signal}" if self.signal else f"no notice of {usual.signal}"
        places = [
            ("on standard error", self.errors, usual.errors, 0, 0),
            ("at the end of standard output", self.last_lines, usual.last_lines, 4, 3),
            ("at the end of an output file", self.file_ends, usual.file_ends, 0, 0),
        ]
        for place, lines, usual_lines, reach, usual_reach in places:
            if extra := [line for line in lines[-reach:] if line not in usual_lines]:
                return f"'{extra[-1]}' {place}"
            if missing := [line for line in usual_lines[-usual_reach:] if line not in lines]:
                return f"no '{missing[-1]}' {place}"
        return ""


def _progress_lines(counts: Mapping[Ending, int]) -> set[str]:
    """Return the lines that most runs print and some print repeatedly. A run that needs no step may lack them."""
    runs_with = {
        line: sum(n for ending, n in counts.items() if line in ending.last_lines)
        for ending in counts
        for line in ending.repeated
    }
    return {line for line, runs in runs_with.items() if runs > sum(counts.values()) / 2}


def odd_endings(counts: Mapping[Ending, int]) -> dict[Ending, str]:
    """Return the endings that differ from the usual one, each with how. That is the quietest of the common ones."""
    total, progress = sum(counts.values()), _progress_lines(counts)
    wording_of = {
        ending: Ending(
            ending.errors,
            tuple(line for line in ending.last_lines if line not in progress),
            ending.file_ends,
            ending.signal,
        )
        for ending in counts
    }
    wordings: Counter[Ending] = Counter()
    for ending, count in counts.items():
        wordings[wording_of[ending]] += count
    if total >= 8 and sum(count == 1 for count in wordings.values()) > total / 2:
        return {}  # each run says something of its own, such as a random name
    common = [wording for wording, count in wordings.items() if count >= total / 5] or list(wordings)
    usual = min(common, key=lambda wording: (bool(wording.signal), len(wording.errors), -wordings[wording]))
    odd = {ending: difference for ending in counts if (difference := wording_of[ending].difference_from(usual))}
    # How many iterates a solver prints may vary. But if it is always the same, a run with only one was cut short.
    others = [ending for ending in counts if ending not in odd]
    if len({ending.iterates for ending in others}) == 2 and min(ending.iterates for ending in others) == 1:
        odd |= {ending: "fewer lines on standard output" for ending in others if ending.iterates == 1}
    return odd


class EndingReader:
    """`labels` are the categories of the inputs, which a model may print as it does numbers."""

    def __init__(self, labels: Collection[str], conditions: tuple[str, ...], is_batch: bool) -> None:
        self._values = _VALUES | {word.lower() for label in labels for word in _SEPARATORS.split(label)}
        self._conditions, self._plain = conditions, Ending(last_lines=("#",), iterates=int(not is_batch))
        self._most_iterates = 0 if is_batch else _MOST_ITERATES
        self._masked = functools.lru_cache(1000)(self._mask)

    def read(self, stdout: bytearray, stderr: bytearray, files: Iterable[str], signal: str) -> Ending:
        if self._conditions:  # the user has said what a good run looks like
            return Ending(signal=signal, conditions=self._conditions)
        if not (stderr or files or signal) and _ONLY_NUMBERS.fullmatch(stdout):
            return self._plain
        errors = set(self._lines(_both_ends(stderr))) - {"#"}
        lines = self._lines(_both_ends(stdout))
        last_lines = tuple(dict.fromkeys(reversed(lines)))[:_LAST_LINES]
        iterates = min(self._most_iterates, lines.count(next((line for line in last_lines if "#" in line), "")))
        repeated = tuple(line for line in last_lines if lines.count(line) > 1)
        file_ends = tuple(sorted({line for path in files for line in self._lines(_end_of_file(path))[-1:]}))
        return Ending(tuple(sorted(errors)[:_MOST_ERRORS]), last_lines[::-1], file_ends, signal, (), repeated, iterates)

    def _lines(self, data: bytes | bytearray) -> list[str]:
        text = _DATE_WORDS.sub("0", without_colours(decoded(data)))
        return list(filter(None, map(self._masked, re.sub(r"\d+", "0", text).split("\n"))))

    def _mask(self, line: str) -> str:
        """Keep only plain words. A number, path or category becomes #, together with its unit."""
        words: list[str] = []
        is_after_value = False
        for word in (token.strip(".!?*-_+#%") for token in _SEPARATORS.split(line)):
            if word.replace("-", "").isalpha() and word.lower() not in self._values:
                if not is_after_value:
                    words.append(word)
                elif len(word) > 2 and not unit_named(word):
                    words.append(word.removesuffix("s"))  # 1 step, but 2 steps
                is_after_value = False
            elif any(map(str.isalnum, word)):
                words += [] if words[-1:] == ["#"] else ["#"]
                is_after_value = True
        return " ".join(words[:_MOST_WORDS])


def _both_ends(data: bytearray) -> bytes | bytearray:
    """Return the first and last whole lines, so that a heading is seen however many lines follow it."""
    return data if len(data) <= _END_BYTES else data[:_END_BYTES].rpartition(b"\n")[0] + b"\n" + _end_of(data)


def _end_of(data: bytes | bytearray) -> bytes | bytearray:
    """Return the last whole lines."""
    return data if len(data) <= _END_BYTES else data[-_END_BYTES:].partition(b"\n")[2].strip() or b"0"


def _end_of_file(path: str) -> bytes | bytearray:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        end = os.pread(file.fileno(), _END_BYTES + 1, max(0, file.seek(0, os.SEEK_END) - _END_BYTES - 1))
        with contextlib.suppress(UnicodeDecodeError):  # or else it is binary
            return b"" if b"\0" in end else _end_of(end).decode().encode()
    return b""
