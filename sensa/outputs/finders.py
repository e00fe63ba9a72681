"""One kind of finder for each thing that a run leaves: a text, a binary file, or a function's result."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from sensa.data.row import Row
from sensa.diagnostics import Diagnostic
from sensa.errors import AttemptError
from sensa.outputs import dakota, documents
from sensa.outputs.assignments import assignment_pattern
from sensa.outputs.automatic import AutomaticReader
from sensa.outputs.capture import Capture, decoded
from sensa.outputs.columns import by_column
from sensa.outputs.matching import RegexReader
from sensa.outputs.sections import Section, section_of
from sensa.outputs.stages import stage_warning
from sensa.outputs.values import Absent, Found, number
from sensa.outputs.variables import by_variable
from sensa.spec.outputs import OutputRule

Rules = dict[str, OutputRule]


def pattern_of(name: str, regexes: Mapping[str, RegexReader]) -> re.Pattern[str]:
    """Return the pattern that marks the lines that give an output."""
    return regexes[name].pattern if name in regexes else assignment_pattern(name)


class Finder(ABC):
    """Finds outputs in one thing that a run leaves behind."""

    by_position = False  # whether it has found an output by its place in the list, and not by its name
    warnings: Sequence[Diagnostic] = ()

    @abstractmethod
    def find(self, row: Row, name: str) -> Found:
        """Return what the run gave for this output. Raises AttemptError."""


class TextFinder(Finder):
    """Finds outputs in a stream or a text file. `inputs` holds the run's values."""

    def __init__(
        self,
        rules: Rules,
        regexes: Mapping[str, RegexReader],
        capture: Capture,
        inputs: Mapping[str, str],
        is_dakota: bool,
    ) -> None:
        self.rules, self.regexes, self.inputs, self.is_dakota = rules, regexes, inputs, is_dakota
        self.capture, self.text = capture, capture.text()
        self._automatic: dict[tuple[str | None, str | None, bool], AutomaticReader] = {}

    def find(self, row: Row, name: str) -> Found:
        rule = self.rules[name]
        found = self._read(name, rule, self._section(name, rule))
        if self.capture.is_cut or self.is_dakota:  # of a long text, only some lines are kept
            return found
        if warning := stage_warning(name, rule, found, self.text, pattern_of(name, self.regexes)):
            self.warnings = [*self.warnings, warning]
        return found

    def _read(self, name: str, rule: OutputRule, section: Section) -> Found:
        if rule.regex is not None:
            return self.regexes[name].read(*section, self.inputs)
        if rule.json_path is not None:
            return documents.by_json(name, rule, *section)
        if rule.path is not None:
            return documents.by_path_in_text(name, rule, *section)
        if rule.column is not None:
            return by_column(name, rule, section)
        part = (rule.after, rule.until)
        automatic = {output: rule for output, rule in self.rules.items() if rule.is_automatic}
        alike = {output: rule for output, rule in automatic.items() if (rule.after, rule.until) == part}
        if self.is_dakota:
            self.by_position = True
            return number(name, dakota.result_words(self.text, list(alike))[list(alike).index(name)])
        key = (*part, section.takes_first)
        if key not in self._automatic:
            self._automatic[key] = AutomaticReader(alike, *section, self.inputs)
        found = self._automatic[key].read(name)
        self.by_position |= self._automatic[key].by_position
        return found

    def _section(self, name: str, rule: OutputRule) -> Section:
        if not (self.capture.is_cut and (rule.after or rule.until)):
            return section_of(self.text, rule, pattern_of(name, self.regexes))
        if rule.after is None:
            raise AttemptError("it is over the limit of 32 MB, where until needs after; add that, or write less")
        try:  # the lines kept from before the cut are out of order
            return section_of(decoded(self.capture.buffer), rule, pattern_of(name, self.regexes))
        except Absent as absent:  # no default may stand in
            raise AttemptError(f"it is over the limit of 32 MB, and at its end {absent}; write less") from None


class VariableFinder(Finder):
    """Finds outputs in a NetCDF or HDF5 file."""

    def __init__(self, rules: Rules, path: str) -> None:
        self.rules, self.path = rules, path

    def find(self, row: Row, name: str) -> Found:
        return by_variable(name, self.rules[name], self.path)


class ResultFinder(Finder):
    """Finds outputs in what a function returned, given as plain JSON data."""

    def __init__(self, rules: Rules, returned: Any) -> None:
        self.rules, self.returned, self.by_position = rules, returned, not isinstance(returned, dict)

    def find(self, row: Row, name: str) -> Found:
        return documents.from_returned(name, self.rules, self.returned)
