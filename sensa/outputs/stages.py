"""Noticing a log with several stages, of which a rule reads only the last."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

from sensa.diagnostics import Diagnostic
from sensa.outputs.assignments import EARLY, MAY_BE_FINAL
from sensa.outputs.sections import introduced_parts, is_numbered
from sensa.outputs.values import Found, Series
from sensa.spec.outputs import OutputRule
from sensa.text.numbers import NUMBER, parse_number
from sensa.text.phrases import excerpt

_STAGE = r"(?:(?:load )?case|stage|phase|scenario)\b"
_TITLE = re.compile(
    rf"""^[ \t]*(?:
        [-=*\#]{{2,}}[ \t]*(?P<framed>[^\W\d][^\n=]*?)[ \t]*[-=*\#]{{2,}}
      | (?P<underlined>[^\W\d][^\n=]*?)[ \t]*\n[ \t]*(?:={{3,}}|-{{3,}}|\*{{3,}})
      | (?P<numbered>(?i:{_STAGE.replace(" ", "[ ]")})[ \t]+(?:[0-9]+|[A-Z])\b)[^\n]*
    )[ \t]*$""",
    re.MULTILINE | re.VERBOSE,
)
_NUMBER = re.compile(NUMBER)
_COUNTER = re.compile(r"[^0-9\n]*([0-9]+)(?![.0-9])")
_PHRASE = re.compile(r"[^\W\d]{2,}(?: [^\W\d]+)*")
_JUMP = 10  # times the steps before and after it
_MOST_BREAKS = 2  # more are the rhythm of a solver, such as its iterations within each time step
_MOST_PHRASES = 50
Part = tuple[str, str]  # a title, and the text under it


def stage_warning(name: str, rule: OutputRule, found: Found, text: str, pattern: re.Pattern[str]) -> Diagnostic | None:
    """Return a warning if another part of the text could as well be meant. `pattern` finds the output."""
    if rule.after is not None:
        titles = _titles_that_differ(list(introduced_parts(text, rule)), rule, pattern)
        # The last of repeated reports is the final state, but a peak or a first value may lie in any of them.
        spans_stages = rule.reduce not in (None, "last") or rule.crosses is not None or rule.pick == "first"
        if titles and (spans_stages or is_numbered(rule.after.split()) or _are_stages(titles)):
            return Diagnostic(
                "several-stages",
                f"{excerpt(rule.after)} introduces several parts with different values, and {name} is read from the "
                "last alone. Make `after` name just one of them, or leave it out to let reduce take them all.",
            )
    if rule.after or rule.column or rule.data_path or "pick" in rule.given or (rule.regex and rule.reduce):
        return None
    matches = _matches(text, rule, pattern)
    has_vectors = any(match.endswith("]") for match in matches)
    reads_all = isinstance(found, Series) and len(found.values) == len(matches) and not has_vectors
    if len(set(matches)) < 2 or reads_all:
        return None
    titles = _titles_that_differ(list(_titled_parts(text)), rule, pattern)
    if not _are_stages(titles):
        return _untitled_stage_warning(name, text, _found_matches(text, rule, pattern))
    return Diagnostic(
        "several-stages",
        f"{name} has different values under {excerpt(titles[0])} and {excerpt(titles[-1])}, and the last is read. "
        "Confirm that with `pick: last`, or choose a part with `after`.",
    )


def _matches(text: str, rule: OutputRule, pattern: re.Pattern[str]) -> list[str]:
    """Return the text of each match. A name without a regex counts only at the start of a line."""
    if rule.regex is not None:
        return pattern.findall(text)
    return [match[0] for match in pattern.finditer(text) if _starts_line(match)]


def _found_matches(text: str, rule: OutputRule, pattern: re.Pattern[str]) -> list[re.Match[str]]:
    return [match for match in pattern.finditer(text) if rule.regex is not None or _starts_line(match)]


def _untitled_stage_warning(name: str, text: str, matches: list[re.Match[str]]) -> Diagnostic | None:
    """Return a warning if the matches themselves fall into stages."""
    start = _restart(text, matches) or _announced_jump(text, matches)
    if start is None:
        return None
    line = text.count("\n", 0, start.start()) + 1
    return Diagnostic(
        "several-stages",
        f"{name} seems to begin a new stage at line {line}, and only its last value is read. "
        "Confirm that with `pick: last`, or choose a part with `after` or `until`.",
    )


def _restart(text: str, matches: list[re.Match[str]]) -> re.Match[str] | None:
    """Return the match at which a count at the start of the lines, having risen, goes back to its first value."""
    counts = []
    for match in matches:
        is_point = match[0].partition("=")[0].rstrip().endswith("]")  # the count in `y[2] = 5` is a position
        end = match.start() if is_point else match.start(match.re.groups)
        counter = _COUNTER.match(text, text.rfind("\n", 0, match.start()) + 1, end)
        if counter is None or len(counter[1]) > 15:
            return None
        counts.append(int(counter[1]))
    breaks = [i for i in range(1, len(counts)) if counts[i] <= counts[i - 1]]
    are_runs = all(end - start > 1 for start, end in itertools.pairwise([0, *breaks, len(counts)]))
    if not (0 < len(breaks) <= _MOST_BREAKS and are_runs and all(counts[i] == counts[0] for i in breaks)):
        return None
    # Under a heading that repeats, such as `Time = 0.2`, these are the iterations of one step.
    lines_between = text[matches[breaks[-1] - 1].end() : matches[breaks[-1]].start()].split("\n")[1:-1]
    return None if _NUMBER.search("".join(lines_between)) else matches[breaks[-1]]


def _announced_jump(text: str, matches: list[re.Match[str]]) -> re.Match[str] | None:
    """Return the match at which steady values jump, just after words that the log prints nowhere else."""
    written = [
        _NUMBER.match((match.groupdict().get("value") or match[match.re.groups] or "").strip()) for match in matches
    ]
    values = [parse_number(number[0]) for number in written if number]
    if len(values) < len(matches):
        return None
    steps = [abs(later - earlier) for earlier, later in itertools.pairwise(values)]
    jumps = [i for i in range(1, len(steps) - 1) if steps[i] > _JUMP * max(steps[i - 1], steps[i + 1])]
    for i in jumps if len(jumps) <= _MOST_BREAKS else []:
        phrases = _PHRASE.findall(text, matches[i].end(), matches[i + 1].start())[:_MOST_PHRASES]
        if any(text.count(phrase) == 1 for phrase in phrases):
            return matches[i + 1]
    return None


def _starts_line(match: re.Match[str]) -> bool:
    return not match.string[max(0, match.start() - 200) : match.start()].rpartition("\n")[2].strip()


def _titled_parts(text: str) -> Iterator[Part]:
    """Yield each title with the text from there to the next. A table's underlined header is no title."""
    titles = [title for title in _TITLE.finditer(text) if "  " not in title[title.lastgroup or 0]]
    for title, end in zip(titles, [*(title.start() for title in titles[1:]), len(text)], strict=False):
        yield title[title.lastgroup or 0], text[title.start() : end]


def _titles_that_differ(parts: list[Part], rule: OutputRule, pattern: re.Pattern[str]) -> list[str]:
    """Return the titles of the parts that give the output, or none if they all give the same."""
    if len(parts) < 2:
        return []
    if rule.column or rule.data_path:
        contents = [text.strip() if re.search("[0-9]", text) else "" for _, text in parts]
    else:
        contents = [" ".join(_matches(text, rule, pattern)) for _, text in parts]
    titles = [title for (title, _), content in zip(parts, contents, strict=True) if content]
    return titles if len(set(filter(None, contents))) > 1 else []


def _are_stages(titles: list[str]) -> bool:
    """Whether the titles name different things, and not a solver's way to the last of them."""
    if not titles:
        return False
    rivals, last = [title for title in titles[:-1] if not EARLY.search(title)], titles[-1]
    if re.search(_STAGE, last, re.IGNORECASE) and not EARLY.search(last):
        return any(title != last and re.search(_STAGE, title, re.IGNORECASE) for title in rivals)
    if MAY_BE_FINAL.search(last) and not any(map(MAY_BE_FINAL.search, rivals)):
        return False
    uses = Counter(map(_words, rivals))  # a title that repeats with other numbers heads a solver's steps
    return any(count == 1 and words != _words(last) for words, count in uses.items())


def _words(title: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d]{2,}", title))
