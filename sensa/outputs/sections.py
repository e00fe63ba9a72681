"""`after` and `until`: the part of a text that a marker introduces."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from sensa.errors import AttemptError
from sensa.outputs.values import Absent
from sensa.spec.outputs import OutputRule
from sensa.text.numbers import UNSIGNED
from sensa.text.phrases import excerpt

_NUMBER = rf"(?=[0-9]){UNSIGNED}(?<!\.)"  # a point behind it ends a sentence
_BOXED_TITLE = re.compile(r"^ *(\*{4,}|#{4,}).*\n.*[^\W\d].*\n *\1", re.MULTILINE)
_UNDERLINED_TITLE = re.compile(
    r"^ *(?P<title>\w\S*(?: \S+)*) *\r?\n *(?P<line>(?P<mark>[-=~*#])(?P=mark){2,})\s*$", re.M
)
_REMARK = re.compile(r"[(:[].*")
_ONLY_WORDS = re.compile(r"\W*[^\W\d]\D*")


class Section(NamedTuple):
    text: str
    takes_first: bool  # of several matches, documents or tables


def section_of(text: str, rule: OutputRule, pattern: re.Pattern[str]) -> Section:
    """Return what follows the last marker, up to `until` or the next heading of its kind.

    `pattern` finds the output.
    """
    if rule.after is None:
        return Section(text[: _end_at(rule.until, text, 0)], rule.pick == "first")
    words = rule.after.split()
    markers = _without_longer_titles(text, list(_marker(words).finditer(text)), rule.until)
    if not markers:
        raise Absent(f"it does not hold {excerpt(rule.after)}, which `after` names")
    has_number = is_numbered(words)
    marker, end = _step(text, words, markers) if has_number else (markers[-1], _next_title(text, markers[-1]))
    if rule.until is not None:
        end = _end_at(rule.until, text, marker.end())
    has_end = has_number or rule.until is not None
    if rule.column:  # a table keeps the marker's line, which may be its header, and the file's line numbers
        start = text.rfind("\n", 0, marker.start()) + 1
        return Section("\n" * text.count("\n", 0, start) + text[start:end], not has_end)
    part = text[marker.end() : end]
    if "pick" in rule.given or has_end or rule.reduce:
        return Section(part, rule.pick == "first")
    return _first_match_or_last_iterate(part, pattern, rule.after)


def introduced_parts(text: str, rule: OutputRule) -> Iterator[tuple[str, str]]:
    """Yield each part that `after` introduces, with the marker's line. `section_of` gives the last of them."""
    words = (rule.after or "").split()
    markers = _without_longer_titles(text, list(_marker(words).finditer(text)), rule.until)
    if len(markers) > 1 and is_numbered(words):  # a numbered part may repeat its heading
        headings = _marker(words, any_count=True).finditer(text)
        runs = itertools.groupby(headings, lambda heading: heading[0].split() == words)
        markers = [next(run) for is_named, run in runs if is_named]
    for marker, end in zip(markers, [*(marker.start() for marker in markers[1:]), len(text)], strict=False):
        part = text[marker.end() : end]
        line = text[text.rfind("\n", 0, marker.start()) + 1 : marker.end()] + part.partition("\n")[0]
        yield line.strip(), part[: _end_at(rule.until, part, 0)]


def is_numbered(words: list[str]) -> bool:
    """Whether a marker has both words and a number, as `STEP 2` has."""
    return any(map(_is_count, words)) and not all(map(_is_count, words))


def _without_longer_titles(text: str, markers: list[re.Match[str]], until: str | None) -> list[re.Match[str]]:
    """Drop the markers that are part of a longer title, or raise if it is unclear which is meant.

    After the title `Stress`, `Shear Stress` heads something else; after `Results`, `Final Results` does not.
    Only the user can tell, by naming the longer title in `until` or in `after`.
    """

    def line_of(marker: re.Match[str]) -> str:
        start, end = text.rfind("\n", 0, marker.start()) + 1, text.find("\n", marker.end())
        return text[start : end if end >= 0 else len(text)].strip()

    def beside(marker: re.Match[str]) -> str:
        return _REMARK.sub("", line_of(marker).replace(marker[0], "", 1))

    if len(markers) < 2 or not _ONLY_WORDS.fullmatch(beside(markers[-1])):
        return markers
    exact = [place for place, marker in enumerate(markers) if not re.search(r"\w", beside(marker))]
    if not exact:
        return markers
    longer = line_of(markers[exact[-1] + 1])
    if until and _marker(until.split()).search(longer):
        return markers[: exact[-1] + 1]
    raise AttemptError(
        f"after could mean the title {excerpt(markers[0][0])} or the later {excerpt(longer)}; "
        "put the later one in until to read the first, or in after to read that"
    )


def _end_at(until: str | None, text: str, start: int) -> int:
    closing = _marker(until.split()).search(text, start) if until else None
    return closing.start() if closing else len(text)


def _first_match_or_last_iterate(text: str, pattern: re.Pattern[str], marker: str) -> Section:
    """The first match counts, for later ones belong to other parts; but of iterates, the last does.

    Matches are iterates while the lines between them repeat earlier ones, their numbers aside.
    """
    matches = list(pattern.finditer(text))
    if len({match[0].strip() for match in matches}) < 2:
        return Section(text, True)
    seen = {"", *_shapes(text[: matches[0].start()].split("\n")[:-1])}
    for count, (match, following) in enumerate(itertools.pairwise(matches), 1):
        if not seen.issuperset(_shapes(text[match.end() : following.start()].split("\n")[1:-1])):
            if count == 1:
                return Section(text, True)
            raise AttemptError(
                f"{len(matches)} matches follow {excerpt(marker)}; choose with pick: first or pick: last, "
                "or end the part with until"
            )
    return Section(text, False)


def _shapes(lines: list[str]) -> set[str]:
    return {re.sub(rf"{_NUMBER}|[-+\s]", "", line) for line in lines}


def _step(text: str, words: list[str], markers: list[re.Match[str]]) -> tuple[re.Match[str], int]:
    """Return where a numbered part such as `STEP 2` begins, though it may repeat its heading, and where it ends."""
    others = [found.start() for found in _marker(words, any_count=True).finditer(text) if found[0].split() != words]
    since = max((start for start in others if start < markers[-1].start()), default=-1)
    end = min((start for start in others if start > markers[-1].start()), default=len(text))
    return next(found for found in markers if found.start() > since), end


def _next_title(text: str, marker: re.Match[str]) -> int:
    """Return where the next title in the marker's style (boxed or underlined) begins, or the text's end."""
    line = text.rfind("\n", 0, marker.start()) + 1
    line_above = text.rfind("\n", 0, max(0, line - 1)) + 1
    if boxed := _BOXED_TITLE.match(text, line_above):
        following = _BOXED_TITLE.search(text, boxed.end())
    elif underlined := _UNDERLINED_TITLE.match(text, line):
        later = _UNDERLINED_TITLE.finditer(text, underlined.end())
        following = next((title for title in later if _is_title_like(underlined, title)), None)
    else:
        following = None
    return following.start() if following else len(text)


def _is_title_like(title: re.Match[str], other: re.Match[str]) -> bool:
    """Whether `other` is a title like `title`. A table's header is underlined too, but follows its title at once."""
    between = title.string[title.end() : other.start()].replace("\r", "")
    is_apart = bool(between.strip()) and between.rstrip(" ").endswith("\n\n")
    return is_apart and other["mark"] == title["mark"] and len(other["line"]) == len(other["title"])


def _is_count(word: str) -> bool:
    return bool(re.fullmatch(rf"{_NUMBER}[:,]?", word))


def _marker(words: list[str], any_count: bool = False) -> re.Pattern[str]:
    """Return a pattern for the words, whole and with any spacing: `STEP 2` is not in `STEP 20` or `SUBSTEP 2`."""
    patterns = [
        _NUMBER + word[len(word.rstrip(":,")) :] if any_count and _is_count(word) else re.escape(word) for word in words
    ]
    start = r"(?<!\w)" if words[0][0].isalnum() else ""
    end = r"(?!\w|\.[0-9])" if words[-1][-1].isalnum() else ""
    return re.compile(start + r"\s+".join(patterns) + end)
