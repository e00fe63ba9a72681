"""Outputs without a rule: a JSON object, `name = value` lines, or a last line with one number for each."""

import re
from collections.abc import Mapping

from sensa.errors import AttemptError
from sensa.outputs.assignments import (
    LEAST_IN_A_ROW,
    Assignment,
    answers_among,
    assignment_pattern,
    assignments_of,
    has_iterates,
    is_rounded,
    require_same,
)
from sensa.outputs.documents import Document, by_path, content_of, json_document
from sensa.outputs.edges import require_ended
from sensa.outputs.printed import as_plain_text
from sensa.outputs.scales import in_one_unit, with_unit
from sensa.outputs.values import Absent, Found, number, series
from sensa.spec.outputs import OutputRule
from sensa.text.numbers import is_number, rounding_of
from sensa.text.phrases import excerpt, listing

_STARTS_AS_NUMBER = re.compile(r"\s*[-+]?\.?[0-9]")
# Numbers on the line of `after`, behind a leader of dots and before a unit.
_BESIDE_MARKER = re.compile(r"(?:[ \t:=]|\.(?![0-9]))*([-+.0-9*].*?)(?:[ \t]+(?!(?i:nan|inf))[^\W\d]\S*)?[ \t]*$", re.M)


class AutomaticReader:
    """Reads the outputs that share a text. `inputs` holds the run's values, to tell their echo from an answer."""

    def __init__(self, rules: dict[str, OutputRule], text: str, takes_first: bool, inputs: Mapping[str, str]) -> None:
        self.rules, self.text, self.takes_first, self.inputs = rules, as_plain_text(text), takes_first, inputs
        self.document = self._document() if "{" in text else None
        self.bare, self._has_header = self._bare_numbers()
        self.by_position = False  # whether an output has been read by its place among the others
        has_names = "=" in self.text or ":" in self.text
        self.assigned = {name: self._assignments(name) if has_names else [] for name in rules}

    def read(self, name: str) -> Found:
        """Read the output from the first of the three forms that holds it."""
        rule, assigned = self.rules[name], self.assigned[name]
        if self.document and not self._is_outdated(self.document, name):
            return by_path(name, rule, content_of(self.document))
        if assigned and (self.document or not self.bare or all(self.assigned.values())):
            return self._assigned_value(name, assigned)
        if self.bare:
            self.by_position = not self._has_header
            return number(name, self.bare[name], rule.numbers)
        if not self.text.strip():
            raise AttemptError("it is empty")
        words = _words(self.text.rstrip().rpartition("\n")[2], rule)
        if len(words) == len(self.rules) and all(word[:1] in "+-.*0123456789" for word in words):
            for word in words:
                number(name, word, rule.numbers)  # says what is wrong with it
        if any(self.assigned.values()) or rule.default is not None:
            raise Absent(f"no line gives {name} = ...")
        raise AttemptError(
            f"expected a JSON object, `name = value` lines, or a last line with one number for each of "
            f"{listing(self.rules)}"
        )

    def _document(self) -> Document | None:
        """Return the JSON object, if it holds one of the outputs."""
        document = json_document(self.text, self.takes_first)
        keys = list(document.content) if document and isinstance(document.content, dict) else []
        keys += [key.partition("[")[0] for key in keys]
        return document if any(name in keys for name in self.rules) else None

    def _is_outdated(self, document: Document, name: str) -> bool:
        """Whether the answer follows the JSON, which then echoes the settings or reports progress."""
        if self.takes_first or not self.text[document.end :].strip():
            return False
        value = str(document.content.get(name))
        for later in assignments_of(f'"{name}"', self.text[document.end :].replace("{", " ").replace("}", " "))[-1:]:
            if not document.is_followed_by_broken:
                require_same(name, later, f'"{name}": {value}', value)
        later_ones = [one for one in self.assigned[name][-1:] if one.match.start() >= document.end]
        return any(
            (one.is_final or not one.prefix) and is_number(one.word) and not is_rounded(one.word, value)
            for one in later_ones
        )

    def _bare_numbers(self) -> tuple[dict[str, str], bool]:
        """Return the outputs in the last line (or the first that fits), and whether a header above names them."""
        rule = next(iter(self.rules.values()))
        lines = self.text.rstrip().split("\n") if self.takes_first else self.text.rstrip().rsplit("\n", 200)
        if rule.after is not None and (beside := _BESIDE_MARKER.match(self.text)):
            lines = [beside[1]]
        for end in range(len(lines)) if self.takes_first else [len(lines) - 1]:
            words = [] if "=" in lines[end] or ":" in lines[end] else _words(lines[end], rule)
            if not _are_numbers(words, rule):
                continue
            above = (line for line in reversed(lines[:end]) if not _STARTS_AS_NUMBER.match(line))
            header = _words(next(above, "").replace('"', "").lstrip("# "), rule)
            if len(header) == len(set(header)) == len(words) and set(self.rules) <= set(header):
                return dict(zip(header, words, strict=True)), True
            if len(words) == len(self.rules):
                return dict(zip(self.rules, words, strict=True)), False
        return {}, False

    def _assignments(self, name: str) -> list[Assignment]:
        """Return the assignments that could be the output.

        Another letter case counts only where the exact name is not found.
        """
        found = assignments_of(name, self.text)
        if not found:
            others = {*self.rules, *self.inputs}
            found = [one for one in assignments_of(name, self.text, re.IGNORECASE) if one.match["name"] not in others]
        found = [one for one in found if not one.is_given and (one.word or not one.prefix)]
        plain = [one for one in found if not (one.unit or one.match["unit"])]  # y beats y(0) and y (m)
        found = plain if plain or self.bare else found
        if name not in self.inputs:
            return found
        answers = [one for one in found if not is_rounded(one.word, self.inputs[name])]
        is_echo_last = answers and answers[-1] is not found[-1] and not self.takes_first
        if is_echo_last and (answers[0] is not found[0] or has_iterates(answers)):
            require_same(name, answers[-1], found[-1].line, found[-1].word)  # the answer may just equal the input
        return answers or (found if found and self._passes_inputs_through(found[-1]) else [])

    def _passes_inputs_through(self, echo: Assignment) -> bool:
        """Whether a repeated input is meant as the output, and not left by a model that stopped before its answer."""
        is_last = not self.text[echo.match.end() :].partition("\n")[2].strip()
        other_outputs = [name for name in self.rules if name not in self.inputs]
        has_others = any(assignment_pattern(name).search(self.text) for name in other_outputs)
        return not self.bare and (is_last or has_others or (len(self.rules) > 1 and not other_outputs))

    def _assigned_value(self, name: str, found: list[Assignment]) -> Found:
        rule, answers = self.rules[name], answers_among(name, found, self.takes_first)
        if points := [one for one in answers if one.position]:
            words = {one.position: one.word for one in points}
            if self.takes_first:
                words |= {one.position: one.word for one in reversed(points)}
            return series(name, list(words), [number(name, word, rule.numbers) for word in words.values()], rule.dates)
        chosen = answers[0 if self.takes_first else -1]
        if not chosen.word:
            raise AttemptError(f"{excerpt(chosen.line)} is followed by no value")
        if vector := _vector(chosen, rule):
            return series(name, None, [number(name, word, rule.numbers) for word in vector])
        if rule.reduce:
            return series(name, None, in_one_unit(name, [_measure(name, one, rule) for one in answers]))
        require_ended(name, self.text, *chosen.match.span("value"))
        is_doubtful = chosen.match["name"] != name or has_iterates(answers) or bool(chosen.prefix)
        if self.bare and is_doubtful and not (self.takes_first or chosen.is_final):
            require_same(name, chosen, " ".join(self.bare.values()), self.bare[name])
            return number(name, min(chosen.word, self.bare[name], key=rounding_of), rule.numbers)
        return _measure(name, chosen, rule)


def _measure(name: str, assignment: Assignment, rule: OutputRule) -> float:
    return with_unit(number(name, assignment.word, rule.numbers), assignment.match.string, assignment.match.end())


def _vector(assignment: Assignment, rule: OutputRule) -> list[str]:
    """Return the words of a value that is several numbers; none for one number."""
    if assignment.word[0] in "[(":
        return _words(assignment.word, rule) if assignment.word[-1] in "])" else []
    row = assignment.row
    is_vector = len(row) >= (2 if rule.needs_series else LEAST_IN_A_ROW)
    return row if is_vector else []


def _words(line: str, rule: OutputRule) -> list[str]:
    return re.sub(r"[][();]" if rule.numbers in ("comma", "thousands") else r"[][();,]", " ", line).split()


def _are_numbers(words: list[str], rule: OutputRule) -> bool:
    is_spice = rule.numbers == "spice"
    return bool(words) and all(is_number(word) or (is_spice and _STARTS_AS_NUMBER.match(word)) for word in words)
