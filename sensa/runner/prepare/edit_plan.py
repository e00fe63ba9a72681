"""From the paths under `model.edit` to places in the file, checked by reading the edited text again."""

import dataclasses
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError, SpecError, SpecProblem
from sensa.runner.integrity.model_files import model_of
from sensa.runner.prepare.edited_file import FULL_DIGITS, Adjustment, EditedFile, Setting, Slot
from sensa.spec.categories import categories_of
from sensa.spec.distributions import Constant
from sensa.spec.placeholders import Pieces, names_in
from sensa.spec.schema import Spec
from sensa.text.decks import Deck, read_deck
from sensa.text.decks.spelling import NUMBER, SpellingError
from sensa.text.decks.table_format import SHIFTS_COLUMNS
from sensa.text.decks.tree import DeckError, Value
from sensa.text.decks.verification import Fault, Verifier
from sensa.text.phrases import listing
from sensa.text.tables.marks import is_gap_code, likely_gap_codes

# The spec turns nested keys into paths, so `k: {times: "{f}"}` arrives as the path `k.times`.
_ADJUSTING = re.compile(r"(?P<path>.+)\.(?P<operation>times|plus)", re.DOTALL)
_MOST_ROUNDING = 0.01  # of the span of the numbers
_LEAST_GAP_CODE = 99  # -1 and -9 are too often real values
_FAR = 1000  # times the largest of the other numbers
_ANY_NUMBER = "1"  # fits `{a}.5` and `1e{n}` too


class _Place(NamedTuple):
    value: Value
    edit: int
    number: float = math.nan
    terms: int = 1


def plan_edits(spec: Spec, file: str, source: Path) -> EditedFile:
    """Prepare one file under `edit`. Raises SpecError with all its faulty paths."""
    paths = model_of(spec).edit[file]
    try:
        deck = read_deck(source, [match["path"] if (match := _ADJUSTING.fullmatch(path)) else path for path in paths])
        return _Planner(spec, file, deck).edited_file(source)
    except SpecError:
        raise
    except SensaError as error:
        raise spec.source.error(("model", "edit", file), str(error)) from None


class _Planner:
    def __init__(self, spec: Spec, file: str, deck: Deck) -> None:
        self.spec, self.model, self.file, self.deck = spec, model_of(spec), file, deck
        self.edits = self._edits()
        self.warnings: list[Diagnostic] = []
        self.problems: list[SpecProblem] = []

    def edited_file(self, source: Path) -> EditedFile:
        places = self._places()
        values = [place.value for place in places]
        verifier = Verifier(self.deck, values)
        self._refuse(places, verifier.misplaced())
        self._try_texts(places, verifier)
        caveats = {place.value.caveat: self.edits[place.edit].path for place in places if place.value.caveat}
        aligned_column = caveats.pop(SHIFTS_COLUMNS, None)
        for caveat, path in caveats.items():
            message = f"{self.file}: {path} may reach another element, as {caveat}. Give each line its subscripts."
            self.warnings.append(Diagnostic("doubtful-namelist", message))
        if followers := self.deck.followers(values, [edit.path for edit in self.edits]):
            message = (
                f"{self.file}: the edits also change {listing(followers, 5)}, through YAML aliases. Write out in the "
                "file any value that should stay, or confirm this with `ignore_warnings: [edited-alias]`."
            )
            self.warnings.append(Diagnostic("edited-alias", message))
        deck, (first, *rest) = self.deck, verifier.kept
        slots = [Slot(place.edit, place.value.spell, place.value.text, place.number, place.terms) for place in places]
        text, kept = deck.mark + deck.text, [deck.mark + first, *rest]
        return EditedFile(
            source, deck.kind, text, deck.encoding, self.edits, slots, kept, self.warnings, aligned_column
        )

    def _edits(self) -> list[Setting | Adjustment]:
        """Return the edits. `times` and `plus` are ordinary keys where the file has them."""
        settings: list[Setting | Adjustment] = []
        operations: dict[str, dict[str, Pieces]] = {}
        for path, text in self.model.edit[self.file].items():
            pieces = self.model.pieces(text, self.spec.columns)
            if (match := _ADJUSTING.fullmatch(path)) and not self.deck.has(path):
                operations.setdefault(match["path"], {})[match["operation"]] = pieces
            else:
                settings.append(Setting(path, pieces))
        digits = min(self.model.digits or FULL_DIGITS, FULL_DIGITS)
        return settings + [Adjustment(path, **given, digits=digits) for path, given in operations.items()]

    def _add_problem(self, edit: int | None, message: str) -> None:
        path = () if edit is None else (self.edits[edit].path,)
        self.problems.append(self.spec.source.problem(("model", "edit", self.file, *path), message))

    def _raise_problems(self) -> None:
        if self.problems:
            raise SpecError(self.problems)

    def _places(self) -> list[_Place]:
        """Return what each edit changes, in the file's order."""
        places: list[_Place] = []
        for number, edit in enumerate(self.edits):
            try:
                values = self.deck.find_all(edit.path, takes_lists=isinstance(edit, Adjustment))
                if isinstance(edit, Adjustment):
                    numbers = self._numbers(edit, values)
                    totals = self.deck.totals_among(numbers)
                    places += [_Place(value, number, old, totals.get(value, 1)) for value, old in numbers]
                else:
                    self.edits[number] = Setting(edit.path, edit.pieces, bool(NUMBER.fullmatch(values[0].text)))
                    places += [_Place(value, number) for value in values]
            except DeckError as error:
                self._add_problem(number, self._misnamed_operation(edit.path) or str(error))
        places.sort(key=lambda place: (place.value.start, place.value.copy))
        overlaps = {(one.edit, other.edit) for one, other in itertools.pairwise(places) if _overlap(one, other)}
        for earlier, later in sorted(overlaps):
            self._add_problem(later, f"{self.edits[earlier].path} sets this too; keep one")
        self._raise_problems()
        return list(_with_repeat_counts_kept(places))

    def _misnamed_operation(self, path: str) -> str | None:
        """Explain a path such as `k.scale`, where `k` holds values and no keys."""
        parent, _, word = path.rpartition(".")
        if not (parent and word.isalpha()) or self.deck.has(path):
            return None
        try:
            self.deck.find_all(parent, takes_lists=True)
        except DeckError:
            return None
        return f"{path} is not there; to change the numbers of {parent}, write times or plus in place of {word}"

    def _numbers(self, edit: Adjustment, values: list[Value]) -> list[tuple[Value, float]]:
        """Return the numbers to adjust. Gaps stay as they are, and a YAML alias follows its anchor."""
        named = set(values)
        numbers = [pair for value in values if value.anchored not in named for pair in self.deck.numbers_in(value)]
        marks = likely_gap_codes({number for _, number in numbers} - set(self.model.missing))
        if marks:
            shown = listing(f"{mark:g}" for mark in marks)
            message = (
                f"{self.file}: in {edit.path}, {shown} is taken to mean no value, and left as it is. "
                f"To confirm that, add `missing: [{marks[0]:g}]` to the model."
            )
            self.warnings.append(Diagnostic("gap-not-scaled", message))
        gaps = {*marks, *self.model.missing}
        numbers = [(value, number) for value, number in numbers if number not in gaps]
        if not numbers:
            raise DeckError(f"{edit.path} holds no number to change; name values that are numbers")
        if edit.plus == ("0",) and not any(number for _, number in numbers):
            raise DeckError(f"{edit.path} is 0, which no factor changes; use plus, or set the value itself")
        self.warnings += self._warnings(edit, numbers)
        return numbers

    def _warnings(self, edit: Adjustment, numbers: list[tuple[Value, float]]) -> Iterator[Diagnostic]:
        """Yield warnings where the adjusted numbers would not be what the user means."""
        first, *others = olds = [number for _, number in numbers]
        error, span = max(abs(float(f"{old:.{edit.digits}g}") - old) for old in olds), max(olds) - min(olds)
        if edit.digits < FULL_DIGITS and error > _MOST_ROUNDING * span > 0:
            yield Diagnostic(
                "rounded-series",
                f"{self.file}: `digits: {edit.digits}` rounds the numbers of {edit.path} by up to {error:.2g}, "
                f"though they span only {span:.3g}. Keep more digits.",
            )
        codes = {old for old in set(olds) if abs(old) >= _LEAST_GAP_CODE and is_gap_code(old)}
        sizes = [abs(old) for old in set(olds) - codes]
        if len(sizes) > 1 and (suspects := sorted(code for code in codes if abs(code) > 2 * max(sizes))):
            yield Diagnostic(
                "gap-scaled",
                f"{self.file}: in {edit.path}, {suspects[0]:g} is unlike the other numbers, and is changed with them. "
                f"If it means no value, add `missing: [{suspects[0]:g}]` to the model.",
            )
        text = numbers[0][0].text.strip()
        stands_alone = self.deck.kind == "table" and self.deck.line_of(numbers[0][0]) == 1 and text.isdigit()
        if stands_alone and len(others) > 2 and first > _FAR * max(map(abs, others)) > 0:
            yield Diagnostic(
                "heading-scaled",
                f"{self.file}: {text} on the first line dwarfs the rest of column {edit.path}, and is changed with "
                f"it. If it is a date or a count, add `missing: [{text}]` to the model to leave it as it is.",
            )

    def _refuse(self, places: Sequence[_Place], faults: Iterator[Fault]) -> None:
        by_edit = {None if number is None else places[number].edit: fault for number, fault in faults}
        for edit, fault in by_edit.items():
            self._add_problem(edit, f"a parser that reads the edited {self.deck.kind} file {fault}")
        self._raise_problems()

    def _try_texts(self, places: Sequence[_Place], verifier: Verifier) -> None:
        """Write each category, and the text around placeholders, which may hold a quote or begin a comment."""
        constants = {name: [item.value] for name, item in self.spec.inputs.items() if isinstance(item, Constant)}
        used = {name for edit in self.edits for name in names_in(edit.pieces)}
        known = {**categories_of(self.spec), **constants}
        choices = {name: list(texts) for name, texts in known.items() if name in used}
        settings = [edit for edit in self.edits if isinstance(edit, Setting)]
        has_text = any(isinstance(piece, str) for setting in settings for piece in setting.pieces)
        for turn in range(max(map(len, choices.values()), default=1)):
            chosen = {name: texts[turn % len(texts)] for name, texts in choices.items()}
            words = {name: text for name, text in chosen.items() if not NUMBER.fullmatch(text)}
            written = [self._trial_text(number, chosen) for number in range(len(self.edits))]
            self._raise_problems()
            if words or (has_text and turn == 0):
                labels = [[words[name] for name in names_in(edit.pieces) & words.keys()] for edit in self.edits]
                texts = [self._spelled(place, written[place.edit]) for place in places]
                self._refuse(places, verifier.garbled(texts, [labels[place.edit] for place in places]))

    def _trial_text(self, number: int, chosen: dict[str, str]) -> str:
        """Return an edit's text for these values. Formats are left out, as they need a run's real values."""

        def plain(pieces: Pieces) -> str:
            return "".join(piece if isinstance(piece, str) else chosen.get(piece.name, _ANY_NUMBER) for piece in pieces)

        edit = self.edits[number]
        if isinstance(edit, Setting):
            return plain(edit.pieces)
        try:
            Adjustment(edit.path, (plain(edit.times),), (plain(edit.plus),)).writer(str)
        except SpellingError as error:
            self._add_problem(number, f"times and plus take a number, but {error}")
        return _ANY_NUMBER

    def _spelled(self, place: _Place, text: str) -> str:
        try:
            return place.value.spell(text)
        except SpellingError as error:
            self._add_problem(place.edit, f"{error}; change the text, or use model.templates")
            raise SpecError(self.problems) from None


def _overlap(earlier: _Place, later: _Place) -> bool:
    first, second = earlier.value, later.value
    return first == second or (second.start < first.end and first.copies == 1)


def _with_repeat_counts_kept(places: list[_Place]) -> Iterator[_Place]:
    """Where one edit changes all of Fortran's `30*0.5`, only the 0.5 is replaced."""
    counts = Counter((place.value.start, place.edit) for place in places if place.value.copies > 1)
    for place in places:
        value = place.value
        if counts.get((value.start, place.edit)) != value.copies:
            yield place
        elif value.copy == 0:
            yield place._replace(value=dataclasses.replace(value, start=value.end - len(value.text), copies=1))
