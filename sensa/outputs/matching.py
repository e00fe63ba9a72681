"""`regex`: finding the match that counts, and the whole of the number that its group touches."""

import collections
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping

from sensa.errors import AttemptError
from sensa.outputs import edges
from sensa.outputs.assignments import is_rounded
from sensa.outputs.scales import in_one_unit, with_unit
from sensa.outputs.values import Absent, Found, number, series
from sensa.spec.outputs import OutputRule
from sensa.text.phrases import excerpt

_MINUS_SIGNS = "-\u2212\u2013"
_ANY_NUMBER = rf"[-+]?(?:{edges.UNSIGNED.pattern})"
_NOT_FINITE = r"(?i:[-+]?\b(?:nan|inf(?:inity)?|failed)\b)|\*{3,}"
_SCALE_FACTOR = re.compile(r"(?:[fpnuµμk]|(?i:meg))\b(?![/^²³])")  # m is metres as often as not
_LABEL = re.compile(r"(\w+)[ \t]*[=:][ \t]*$")
_PATTERN_PIECE = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P<\w+>|\(\?|[()]", re.DOTALL)
_NOT_LITERAL = re.compile(r"\\\w|\[[^\]]*\]|\(\?[\w<]*[=:!]?|\{[0-9,]+\}")


class RegexReader:
    """Reads an output by its rule's regex."""

    def __init__(self, name: str, rule: OutputRule) -> None:
        self.name, self.rule = name, rule
        self.pattern = re.compile(rule.regex or "", re.MULTILINE)
        self.before, group, self.behind = _around_group(self.pattern.pattern)
        self._wider = _for_any_value(self.before, group, self.behind)
        self._is_fixed_width = bool(re.search(r"(?<!\\s)(?<! )\{[0-9]+\}", self.pattern.pattern))
        self._counts_decimals = bool(re.search(r"\\\.(?:\\d|\[0-9\])\{", group))
        self._expects_commas = "," in _NOT_LITERAL.sub("", self.before[-8:] + self.behind[:8])

    def read(self, text: str, takes_first: bool, inputs: Mapping[str, str]) -> Found:
        """Read the number of the first or the last match; with `reduce`, those of all."""
        chosen = self._chosen(self._matches(text) if takes_first or self.rule.reduce else self._last(text), takes_first)
        if any(map(self._starts_inside_word, chosen)):  # `y = ` means y, if there is one, and not energy
            whole_words = (match for match in self._matches(text) if not self._starts_inside_word(match))
            chosen = self._chosen(whole_words, takes_first) or chosen
        if chosen and not (takes_first or self.rule.reduce) and self._is_echo(chosen[0], inputs):
            chosen = [self._before_echo(text, inputs)]
        if not chosen or not all((match[self.pattern.groups] or "").strip() for match in chosen):
            if chosen and not text[chosen[-1].end() :].strip():
                raise AttemptError(f"it ends with {excerpt(chosen[-1][0].strip())}, and no value")
            raise Absent(f"nothing matches the regex of {self.name}, {self.pattern.pattern}")
        values = list(map(self._number, chosen))
        return series(self.name, None, in_one_unit(self.name, values)) if self.rule.reduce else values[0]

    def _chosen(self, matches: Iterator[re.Match[str]], takes_first: bool) -> list[re.Match[str]]:
        if self.rule.reduce:
            return list(matches)
        match = next(matches if takes_first else iter(collections.deque(matches, 1)), None)
        return [match] if match else []

    def _matches(self, text: str) -> Iterator[re.Match[str]]:
        """Yield the matches, and between them those that the pattern misses only by the form of their number."""
        reached = 0
        for match in self.pattern.finditer(text):
            yield from self._missed(text, reached, match.start())
            yield match
            reached = match.end()
        yield from self._missed(text, reached, len(text))

    def _last(self, text: str) -> Iterator[re.Match[str]]:
        """Yield the end of `_matches`, without searching between the earlier matches."""
        last = collections.deque(self.pattern.finditer(text), 1)
        return itertools.chain(last, self._missed(text, last[0].end() if last else 0, len(text)))

    def _missed(self, text: str, start: int, end: int) -> Iterable[re.Match[str]]:
        found = self._wider.finditer(text, start, end) if self._wider else ()
        return (match for match in found if match.end() < end or end == len(text))

    def _is_echo(self, match: re.Match[str], inputs: Mapping[str, str]) -> bool:
        """Whether the match is an input's name with that input's value."""
        start = match.start(self.pattern.groups)
        label = _LABEL.search(match.string, max(0, start - edges.REACH), start)
        return bool(label and label[1] in inputs and is_rounded(match[self.pattern.groups], inputs[label[1]]))

    def _before_echo(self, text: str, inputs: Mapping[str, str]) -> re.Match[str]:
        """Return the match to use when the last one repeats an input. With no other match, that is the input."""
        matches = list(self._matches(text))
        matches = [match for match in matches if not self._starts_inside_word(match)] or matches
        answers = [match for match in matches if not self._is_echo(match, inputs)]
        if answers and (answers[0] is not matches[0] or len({match[0] for match in answers}) > 1):
            raise AttemptError(
                f"{excerpt(matches[-1][0])} repeats an input, and may or may not be {self.name}; "
                "narrow the regex, or give after and until"
            )
        return (answers or matches)[-1]

    def _starts_inside_word(self, match: re.Match[str]) -> bool:
        return self.before[:1].isalpha() and bool(match.start() and re.match(r"\w", match.string[match.start() - 1]))

    def _number(self, match: re.Match[str]) -> float:
        """Read the whole of the number that the group touches."""
        text, captured, style = match.string, match[self.pattern.groups], self.rule.numbers
        word = captured.strip().rstrip(",;")
        if word.endswith(".") and "." in word[:-1]:  # the end of a sentence
            word = word[:-1]
        if not any(character.isdigit() for character in word):
            return number(self.name, word, style)
        start = match.start(self.pattern.groups) + captured.index(word)
        start, end = self._widened(text, start, start + len(word))
        sign = "-" if self._lacks_sign(text, start, end) else ""
        if start <= match.start():
            edges.require_begun(self.name, text, start, end)
        if style == "spice":
            letters = re.split(r"[\W\d]", text[end : end + edges.REACH])[0]
            return number(self.name, sign + text[start:end] + letters, style)
        is_spelled_out = end < match.end()  # what follows
        if not is_spelled_out:
            scale_factor = _SCALE_FACTOR.match(text, end)
            end = scale_factor.end() if scale_factor else end
            edges.require_ended(self.name, text, start - len(sign), end)
        return with_unit(number(self.name, sign + text[start:end], style), text, end, is_spelled_out)

    def _widened(self, text: str, start: int, end: int) -> tuple[int, int]:
        low, high = edges.widened(edges.UNSIGNED, text, start, end)
        if not self._expects_commas:
            low, high = edges.widened(edges.WITH_COMMAS, text, low, high)
        # Fields of fixed width may touch: digits belong to the next one if the regex counted its own.
        if self._is_fixed_width or re.search(r"(?<!\\)[0-9]$", self.before):
            low = start
        if self._is_fixed_width and text[end : end + 1].isdigit():
            has_more_decimals = self._counts_decimals and text[high : high + 1] != "."
            high = high if has_more_decimals else end
        return low, high

    def _lacks_sign(self, text: str, start: int, end: int) -> bool:
        """Whether a minus stands just before the span, and is neither spelled out in the regex nor a hyphen."""
        if not start or text[start - 1] not in _MINUS_SIGNS or re.search(r"-[+*]?$", self.before):
            return False
        neighbour = text[max(0, start - 2) : start - 1]
        if text[start] in "+-" or (neighbour.isalnum() and text[start:end].isdigit()):
            return False
        if neighbour == "-" or neighbour.isdigit():
            raise AttemptError(
                f"{self.name}: in {excerpt(text[max(0, start - 10) : end])} the '-' may be a sign or a dash; "
                "take it into the regex's group, or write it just before the group"
            )
        return True


def _for_any_value(before: str, group: str, behind: str) -> re.Pattern[str] | None:
    """Widen the group to take `-3`, `1e-3` and `NaN` too, so that no earlier iterate is read in their place.

    Returns None where no words around the group tell the output from other numbers.
    """
    label, unit = (_NOT_LITERAL.sub("", part).rstrip(" *+?") for part in (before, behind))
    has_label, has_unit = (any(map(str.isalpha, part)) for part in (label, unit))
    if not (has_label or has_unit):
        return None
    is_assigned = has_label and label.endswith(("=", ":"))
    forms = [rf"[-+]?(?:{group})(?:{edges.EXPONENT})?", _NOT_FINITE]
    forms.append(_ANY_NUMBER if is_assigned or has_unit else rf"{_ANY_NUMBER}(?=[ \t]*$)")
    if has_label and label.endswith("="):
        forms.append(r"(?=\s*\Z)")
    if is_assigned:  # a sign takes the place of a space
        before = before.rstrip(" ") + r"[ \t]*"
    try:
        return re.compile(f"{before}({'|'.join(forms)}){behind}", re.MULTILINE)
    except re.error:  # it refers to its group by name
        return None


def _around_group(pattern: str) -> tuple[str, str, str]:
    """Split the pattern into the parts before, inside and behind its capturing group."""
    opening, depth = None, 0
    for piece in _PATTERN_PIECE.finditer(pattern):
        if opening is None:
            if piece[0] == "(" or piece[0].startswith("(?P<"):
                opening = piece
        elif piece[0].startswith("("):
            depth += 1
        elif piece[0] == ")":
            if not depth:
                return pattern[: opening.start()], pattern[opening.end() : piece.start()], pattern[piece.end() :]
            depth -= 1
    return "", pattern, ""
