"""Reading all of a model's outputs after an attempt."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from sensa.data.row import Row
from sensa.errors import AttemptError
from sensa.outputs import dakota, sources
from sensa.outputs.batch import InBatch
from sensa.outputs.capture import Capture
from sensa.outputs.digests import RuleDigests, observed_tables
from sensa.outputs.finders import Finder, ResultFinder, Rules, TextFinder, VariableFinder, pattern_of
from sensa.outputs.formulas import evaluate_formula
from sensa.outputs.matching import RegexReader
from sensa.outputs.recompute import RecordedSource, recorded_sources, recorded_value
from sensa.outputs.run_outputs import RunOutputs
from sensa.outputs.values import Absent, Readings, Series, Values
from sensa.spec.model import Model
from sensa.spec.output_checks import OutputFormula, output_formulas
from sensa.spec.outputs import STREAMS, OutputRule

RETURNED = "the function's result"
_PLAIN_NUMBERS = re.compile(rb"(?:-?\d{1,99}(?:\.\d+)?(?:e[-+]\d\d)?(?: |\n?\Z)){1,50}")
_SOURCE_NAMES = {"stdout": "standard output", "stderr": "standard error"}


class OutputReader:
    """Reads a model's outputs by their rules. `inputs` names the cells of a row."""

    def __init__(self, model: Model, inputs: Collection[str] = (), spec_dir: str = ".") -> None:
        self.model, self.inputs, self.spec_dir = model, list(inputs), spec_dir
        self.by_source: dict[str, Rules] = defaultdict(dict)
        for name, rule in model.outputs.items():
            if rule.expr is None:
                self.by_source[self._source_of(rule)][name] = rule
        self._regexes = {
            name: RegexReader(name, rule) for name, rule in model.outputs.items() if rule.regex is not None
        }
        self._watched = {
            source: [pattern_of(name, self._regexes) for name in rules] for source, rules in self.by_source.items()
        }
        has_no_rules = list(self.by_source) == ["stdout"] and not any(rule.given for rule in model.outputs.values())
        self._takes_bare_numbers = has_no_rules and not (model.batch or model.missing)
        self._earlier: dict[tuple[Any, ...], dict[str, list[RecordedSource]]] = {}

    def _source_of(self, rule: OutputRule) -> str:
        if self.model.protocol and rule.is_automatic and "from" not in rule.given:
            return dakota.RESULTS
        return RETURNED if self.model.function and not rule.reads_text else rule.source

    @functools.cached_property
    def _formulas(self) -> dict[str, OutputFormula]:
        return output_formulas(self.model.outputs, self.inputs)

    @functools.cached_property
    def _observed(self) -> dict[str, Series]:
        return observed_tables(self.model, self.spec_dir)

    def capture(self, source: str) -> Capture:
        """Return a buffer for a stream, which keeps what the rules will look for."""
        return Capture(() if self.model.batch else self._watched.get(source, ()))

    def description(self) -> str:
        """Describe where and how each output is read, in one line each."""
        usual = "a CSV column" if self.model.batch else "JSON, `name = value` or the last line"
        lines = []
        for name, rule in self.model.outputs.items():
            source = self._source_of(rule)
            written = rule.model_dump(by_alias=True, mode="json")
            keys = [f"{key} {value}" for key, value in written.items() if key in rule.given - {"from"}]
            if rule.is_automatic:
                keys.insert(0, {RETURNED: "by name or in order", dakota.RESULTS: "in order"}.get(source, usual))
            lines.append(f"{name}: {', '.join(keys if rule.expr is not None else [f'from {source}', *keys])}")
        return "\n".join(lines)

    def read(self, rows: list[Row], streams: Mapping[str, Capture], folder: str | None) -> list[Values | str]:
        """Return the outputs of each row or, in a batch, why it has none."""
        if self._takes_bare_numbers and "stdout" in streams and (readings := self._just_numbers(streams["stdout"])):
            return [readings]
        return self._read(rows, dict(streams), folder or "", None)

    def read_kept(self, rows: list[Row], folder: str) -> list[Values | str]:
        """Read the outputs from the kept folder of an earlier run."""
        for source in self.by_source:
            sources.require_made(source, folder, self.model, self.spec_dir)
        returned = sources.kept_result(folder) if RETURNED in self.by_source else None
        return self._read(rows, {}, folder, returned)

    def _just_numbers(self, printed: Capture) -> Readings | None:
        """Read one line with a plain number for each output, or return None. This is a short cut for quick models."""
        words = printed.buffer.split() if _PLAIN_NUMBERS.fullmatch(printed.buffer) and not printed.is_cut else ()
        if len(words) != len(self.model.outputs):
            return None
        readings = Readings()
        readings.by_position = True
        readings.update(zip(self.model.outputs, map(float, words), strict=True))
        return readings

    def read_returned(self, row: Row, returned: Any, streams: Mapping[str, Capture], folder: str | None) -> Values:
        """Read the outputs of a function, whose result is given as plain JSON data."""
        (values,) = self._read([row], dict(streams), folder or "", returned)
        assert not isinstance(values, str)
        return values

    def derive(
        self,
        row: Row,
        values: Mapping[str, float | None],
        digests: Mapping[str, str],
        reasons: Mapping[str, str],
        by_name: bool = False,
    ) -> Readings | None:
        """Recompute all outputs from what a run gave under the rules with these digests; None if that is not enough.

        `by_name` says that the run's reading did not depend on the order of the outputs.
        """
        key = (by_name, *digests.items())
        if key not in self._earlier:
            present = RuleDigests(self.model, self.inputs, self._observed)
            self._earlier[key] = {
                name: recorded_sources(name, present, digests, by_name) for name in self.model.outputs
            }
        outputs = RunOutputs(self.model, self._observed)
        numbers = {column: math.nan if value is None else float(value) for column, value in values.items()}
        try:
            for name, rule in self.model.outputs.items():
                if recorded := recorded_value(rule, self._earlier[key][name], numbers, reasons):
                    (outputs.keep if recorded.is_final else outputs.enter)(name, recorded.found, recorded.reason)
                elif rule.expr is None:
                    return None
            self._compute(row, outputs)
        except AttemptError:
            return None
        return outputs.readings(by_position=not by_name)

    def _read(self, rows: list[Row], texts: dict[str, Capture], folder: str, returned: Any) -> list[Values | str]:
        """Read every output of the rows. `texts` holds the streams, and gains the files that are read."""
        finders: dict[str, Finder] = {}
        for source, rules in self.by_source.items():
            try:
                is_returned = source == RETURNED
                finders[source] = (
                    ResultFinder(rules, returned) if is_returned else self._finder(source, rows, texts, folder)
                )
            except AttemptError as error:
                raise _located(error, source, texts) from None
        if not self.model.batch:
            return [self._read_row(row, finders, texts) for row in rows]
        found: list[Values | str] = []
        for row in rows:
            try:
                found.append(self._read_row(row, finders, {}))
            except AttemptError as error:
                found.append(str(error))
        return found

    def _finder(self, source: str, rows: list[Row], texts: dict[str, Capture], folder: str) -> Finder:
        rules = self.by_source[source]
        if source not in texts:
            path = sources.path_of(source, folder, self.model, self.spec_dir)
            if all(rule.variable for rule in rules.values()):
                return VariableFinder(rules, path)
            texts[source] = sources.load(path, self.capture(source), may_be_absent=source in STREAMS)
        capture = texts[source]
        if capture.is_cut and (self.model.batch or any(rule.column or rule.reduce for rule in rules.values())):
            raise AttemptError("it is over the limit of 32 MB for a table or for reduce; write less, or lower batch")
        if capture.is_cut and any(rule.path for rule in rules.values()):
            raise AttemptError("it is over the limit of 32 MB for a path; write less")
        if self.model.batch:
            return InBatch(rules, rows, capture.text())
        is_dakota = bool(self.model.protocol) and source == dakota.RESULTS
        return TextFinder(rules, self._regexes, capture, self._inputs_of(rows[0]), is_dakota)

    def _read_row(self, row: Row, finders: dict[str, Finder], texts: dict[str, Capture]) -> Readings:
        outputs = RunOutputs(self.model, self._observed)
        for source, rules in self.by_source.items():
            try:
                for name in rules:
                    try:
                        outputs.enter(name, finders[source].find(row, name))
                    except Absent as absent:
                        outputs.enter_absent(name, absent)
            except AttemptError as error:
                raise _located(error, source, texts) from None
        self._compute(row, outputs)
        readings = outputs.readings(any(finder.by_position for finder in finders.values()))
        readings.warnings += [warning for finder in finders.values() for warning in finder.warnings]
        if readings.undefined and all(map(math.isnan, readings.values())):  # with nothing to record, the run has failed
            name, reason = next(iter(readings.undefined.items()))
            if name in self._formulas:
                raise AttemptError(reason)
            raise _located(AttemptError(reason), self._source_of(self.model.outputs[name]), texts)
        return readings

    def _compute(self, row: Row, outputs: RunOutputs) -> None:
        for name, formula in self._formulas.items():
            if name not in outputs.found:
                gaps = [used for used in formula.outputs if used in outputs.reasons]
                reason = f"{name} uses {gaps[0]}, which is undefined" if gaps else None
                outputs.enter(name, evaluate_formula(name, formula, outputs.found, self._inputs_of(row)), reason)

    def _inputs_of(self, row: Row) -> dict[str, str]:
        return dict(zip(self.inputs, row.cells, strict=False))


def _located(error: AttemptError, source: str, texts: dict[str, Capture]) -> AttemptError:
    """Add to the error the name of what was read, and the end of its text."""
    where, capture = _SOURCE_NAMES.get(source, source), texts.get(source)
    if str(error).startswith(("the model ", "cannot read ")):
        return error
    has_evidence = capture is not None and capture.buffer and "\n" not in str(error)
    evidence = f"\n{where} ends:\n{capture.tail(8)}" if capture and has_evidence else ""
    return AttemptError(f"cannot read {where}: {error}{evidence}")
