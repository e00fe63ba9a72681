"""Finding the line in which a failed model says why."""

import contextlib
import io
import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import BinaryIO, NamedTuple

from sensa.outputs.capture import Capture, decoded
from sensa.outputs.printed import without_colours

ANY_COMPLAINT, TROUBLE, STATED_ERROR = 1, 2, 3  # how surely a line gives the reason

_END_BYTES = 100_000  # searched at each end of a text
_MOST_FILES = 40
_LONGEST_LINE = 200
_GAP = "\0"  # a line that stands for the middle of a long text
_NO_LOG = re.compile(r"\.(?:py|pyc|sh|ya?ml|md|html|jsonl)$|^sensa\.")
_STATED_ERROR = re.compile(
    r"""\b(?:ERROR|FATAL|SEVERE|PANIC)\b
      | ^[\w.]*(?:Error|Exception)\b | ^Exception[ ]in               # ValueError: ...
      | (?i: ^\W*(?:fatal|error|severe)\b                            # *** Error in ...
           | \b(?:error|fatal|severe)[ ]?(?:[:!]|[\#(]?\d+\)?:)      # forrtl: severe (59): ...
           | \bassertion\b.*failed | panicked )
    """,
    re.VERBOSE,
)
_TROUBLE = re.compile(
    r"\b(?:fail(?:ed|ure|s)|abort|diverg|singular|cannot|can't|could not|unable to|no such|not found|denied|invalid"
    r"|illegal|unstable|too (?:small|large|many)|out of (?:memory|range|bounds)|overflow|segmentation|exceeded"
    r"|(?:not|no|non)[ -]?converge|received signal|must (?:not )?be|(?:un|non-?)physical|infeasible|bl[eo]w[ -]up)"
    r"|(?-i:^ *STOP +[^\d\s])",
    re.IGNORECASE,
)
_HARMLESS = re.compile(
    r"""\b(?:no|0|without|zero)[ ]+(?:\w+[ ])?(?:errors?|fail\w+)\b  # 0 fatal errors
      | \b(?:errors?|fail\w+)[ .:=]+(?:0|none)\s*(?:$|[,;])          # failures: none
      | \berror\s*(?:\(\W*\)|[ .:=])*                                # Continuity Error (%) ..... 0.02
        [-+]?(?:\d*\.\d+|\d+(?=e)|(?<==[ ])\d+)(?:e[-+]?\d+)?\s*%?(?:\s*$|[,;]|\s+\w+[ ]*[=:])
      | \berror[ _-]?(?:norm|estimate|tol|bound|control|test|bar|file|log)
      | ^\W*(?:\S+\s+){0,2}\W*(?:warning|note|info)\b
    """,
    re.IGNORECASE | re.VERBOSE,
)
# What a runtime or a wrapper adds after the reason.
_AFTERMATH = re.compile(
    r"^\W*(?:error termination|(?:error )?stop *\d*$|execution halted|backtrace|#\d+ +0x|make.*\*\*\*|calls:)"
    r"|^\W*(?:the )?(?:(?:run|simulation|job|program|execution|analysis|calculation)\S* +)+(?:abort\w*|failed)\W*$"
    r"|one or more errors|there (?:are|were) errors|returned non-zero exit|see .* for (?:more )?details",
    re.IGNORECASE,
)
_MODULE_PREFIX = re.compile(r"^(?:\w+\.)+")
_TRACEBACK = re.compile(r"^(?:Traceback \(most recent call last\)|(?:Current thread|Stack) .*):\n(?:[ \t].*\n)*", re.M)


class Reason(NamedTuple):
    sureness: int
    line: str
    place: str  # a file and line; empty for a stream

    def __str__(self) -> str:
        return f"{self.line} ({self.place})" if self.place else self.line


def _sureness(line: str) -> int:
    is_stated, is_trouble = _STATED_ERROR.search(line), _TROUBLE.search(line)
    if not (is_stated or is_trouble) or (_HARMLESS.search(line) and not (is_stated and is_trouble)):
        return 0
    return ANY_COMPLAINT if _AFTERMATH.search(line) else STATED_ERROR if is_stated else TROUBLE


def _with_continuation(lines: list[str], at: int) -> str:
    """Return a line with its continuation, which follows a colon or a bare heading, or is indented further."""
    line = lines[at]
    following = next((other for other in lines[at + 1 : at + 4] if any(map(str.isalnum, other))), "")
    is_heading = line.rstrip().endswith(":") or re.fullmatch(r"(?i)\W*(?:\w+ )?(?:error|fatal)\W*", line)
    is_indented = following in lines[at + 1 : at + 2] and _indent(following) > _indent(line) + 1
    goes_on = is_heading or (is_indented and not following.lstrip().startswith("at "))
    text = " ".join(f"{line} {following if goes_on else ''}".split())
    return text if len(text) <= _LONGEST_LINE else text[:_LONGEST_LINE] + "..."


def _indent(line: str) -> int:
    return len(line.expandtabs()) - len(line.expandtabs().lstrip())


def _best_in(text: str, name: str, known: str, prefers_last: bool) -> Reason | None:
    """Return the first stated error, as the rest tend to follow from it; or else the last sign of trouble."""
    prefers_last |= bool(_TRACEBACK.search(text))
    lines = _TRACEBACK.sub(lambda found: "\n" * found[0].count("\n"), text).split("\n")
    best: tuple[int, int] | None = None
    for at, line in enumerate(lines):
        sureness = _sureness(line[:1000])
        if not sureness or _MODULE_PREFIX.sub("", " ".join(line.split()))[:80] in known:
            continue
        if not best or sureness > best[0] or (sureness == best[0] and (prefers_last or sureness < STATED_ERROR)):
            best = sureness, at
    if best is None:
        return None
    is_numbered = name and _GAP not in lines[: best[1]]
    return Reason(best[0], _with_continuation(lines, best[1]), f"{name}:{best[1] + 1}" if is_numbered else name)


def _both_ends(file: BinaryIO) -> str:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if size <= 2 * _END_BYTES:
        return without_colours(decoded(file.read()))
    start = decoded(file.read(_END_BYTES))
    file.seek(size - _END_BYTES)
    return without_colours(f"{start}\n{_GAP}\n{decoded(file.read(_END_BYTES))}")


def _files_in(folder: str, depth: int, prefix: str = "") -> Iterator[tuple[str, os.stat_result]]:
    """Those that could be logs, down to this depth of subfolders. Links are not followed."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                if depth and not entry.name.startswith("."):
                    yield from _files_in(entry.path, depth - 1, prefix + entry.name + os.sep)
            elif entry.is_file(follow_symlinks=False) and not _NO_LOG.search(entry.name):
                with contextlib.suppress(OSError):  # another run may have removed it
                    yield prefix + entry.name, entry.stat()


def logs_in(folder: str, is_own: Callable[[str, os.stat_result], bool], depth: int) -> Iterator[tuple[str, str]]:
    """Yield the names and texts of the text files that the run wrote, the latest first."""
    found = [(state.st_mtime_ns, name) for name, state in _files_in(folder, depth) if is_own(name, state)]
    for _, name in sorted(found, reverse=True)[:_MOST_FILES]:
        with contextlib.suppress(OSError), open(os.path.join(folder, name), "rb") as file:
            text = _both_ends(file)
            if "\0" not in text[:2000]:
                yield name, text


def find_reason(
    streams: Mapping[str, Capture], logs: Iterator[tuple[str, str]], known: str, least: int, logs_grow: bool = False
) -> Reason | None:
    """Return the surest line that `known` does not say already. Logs that grow hold earlier runs' lines first."""
    texts = {stream: _both_ends(io.BytesIO(capture.buffer)) for stream, capture in streams.items()}
    candidates = [_best_in(texts[stream], "", known, False) for stream in ("stderr", "stdout")]
    candidates += [_best_in(text, name, known, logs_grow) for name, text in logs]
    complaints = [line for line in texts["stderr"].split("\n") if any(map(str.isalpha, line))]
    complaint = next((line for line in reversed(complaints) if not _AFTERMATH.search(line)), None)
    if complaint:
        candidates.insert(0, Reason(ANY_COMPLAINT, _with_continuation([complaint], 0), ""))
    best = max(filter(None, candidates), key=lambda reason: reason.sureness, default=None)
    return best if best and best.sureness >= least else None
