"""A first spec from a model's own input file."""

import os
import re
import shlex
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sensa.advice.budgets import FITTED, SCREENING, budgets_of
from sensa.errors import SensaError
from sensa.spec.loading import validate
from sensa.spec.nominal import width_of
from sensa.spec.placeholders import BUILT_IN
from sensa.spec.source import Source
from sensa.spec.writing import yaml_text
from sensa.text.decks import Deck, read_deck
from sensa.text.decks.paths import ends, leaves
from sensa.text.decks.spelling import NUMBER, without_underscores
from sensa.text.decks.tree import Unclear, Value
from sensa.text.decks.verification import Verifier
from sensa.text.numbers import is_number, parse_number
from sensa.text.phrases import listing
from sensa.text.units import is_unit

_LONGEST_LIST = 20  # more numbers than this under one key are data, not parameters
_LABELS = {"version", "ver", "schema", "format", "id", "seed"}
_COUNTS = {"n", "num", "number", "count", "steps", "nsteps", "iter", "iters", "iterations", "maxiter", "flag", "mode"}
_TOLERANCE = re.compile(r"(?:abs|rel|[arfgx])?tol(?:erance)?s?")
# These also occur in the names of physical quantities, such as a residual saturation, so the value must be tiny too.
_ACCURACY = re.compile(r"tol|resid|\beps|eps\b|\bconv(?:erg\w*)?\b|accuracy|precision|criteri|(?:abs|rel) ?err")
_LOOSEST_TOLERANCE = 1e-3
# Keys that end in these words hold real numbers, even if written whole. A length, a width or a depth may be a count.
_QUANTITIES = {
    *("area", "conductivity", "density", "diameter", "force", "load", "mass", "modulus", "pressure", "price"),
    *("radius", "resistance", "speed", "stiffness", "temperature", "thickness", "velocity", "voltage", "volume"),
}
_SHARES = {"albedo", "efficiency", "emissivity", "frac", "fraction", "porosity", "probability"}
_LONG_LISTS = "Long lists"
_POSITION = re.compile(r"\[[0-9]+\]|\([-0-9,]+\)")
_RESERVED = {*BUILT_IN, "status", "y"}


@dataclass(frozen=True)
class _Number:
    path: str
    text: str
    place: Value
    has_unit: bool = False  # then the path leads into the value: `load[0]` of `40 kPa`

    @property
    def name(self) -> str:
        return self.path.removesuffix("[0]") if self.has_unit else self.path

    @property
    def value(self) -> float:
        return parse_number(self.text)

    @property
    def is_written_whole(self) -> bool:
        return self.text.lstrip("+-").isdigit()

    @property
    def family(self) -> str:
        """The path without positions, which the same key of a list's other items shares."""
        return _POSITION.sub("", self.path)

    @property
    def words(self) -> list[str]:
        """Those of the last key."""
        key = [self.family, *re.findall(r'[^.@\[\]"]+', self.family)][-1]
        return _words_in(key) or [key]

    @property
    def is_tolerance(self) -> bool:
        names_accuracy = _ACCURACY.search(" ".join(self.words)) or any(map(_TOLERANCE.fullmatch, _words_in(self.path)))
        is_tiny = 0 < self.value <= _LOOSEST_TOLERANCE
        return bool(_TOLERANCE.fullmatch(self.words[-1]) or (names_accuracy and is_tiny))


def _words_in(key: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", key).lower())


def spec_from_deck(file: Path, spread: str, folder: Path) -> str:
    """Write a spec for `folder`, in which each of the file's real numbers varies by `spread`."""
    try:
        is_relative = width_of("spread", spread)[1]
    except ValueError as error:
        raise SensaError(f"--spread: {error}. Write it like 20%.") from None
    if not is_relative:
        raise SensaError(f"--spread {spread}: the file's values have different units. Give a percentage, such as 20%.")
    varied, left = _sorted_out(read_deck(file))
    if not varied:
        found = "".join(f" {reason}: {listing(paths)}." for reason, paths in left.items())
        raise SensaError(f"{file}: it has no real number to vary.{found} Write 40 as 40.0 to have it varied.")
    names = _input_names([number.name for number in varied])
    inputs = {names[number.name]: _declared(number, spread.strip()) for number in varied}
    relative = os.path.relpath(file.absolute(), folder.absolute())
    copy = file.name if relative.startswith("../") else relative
    model = {
        "command": f"./your-simulator {shlex.quote(copy)}",
        "edit": {relative: {number.path: f"{{{names[number.name]}}}" for number in varied}},
        "outputs": ["y"],
    }
    runs = budgets_of(validate({"inputs": inputs, "model": model}, Source(str(file), folder), []))
    method = {"name": FITTED, "n": runs.good} if runs.can_fit else {"name": SCREENING}
    remarks = [f"Each real number of {file.name} varies by {spread}. Remove those that are certain, here and in edit."]
    remarks += [f"Left alone, as {reason.lower()}: {listing(paths, 40)}." for reason, paths in left.items()]
    if _LONG_LISTS in left:
        remarks.append(f'To scale a list by one input, add to edit: {left[_LONG_LISTS][0]}: {{times: "{{factor}}"}}')
    sections = [
        _comment(*remarks) + yaml_text({"inputs": inputs}),
        _comment("`sensa validate` says which method suits the runs that you can afford.")
        + yaml_text({"method": method}),
        _comment("Put in your command, and what it prints or writes. Then: sensa validate --try")
        + yaml_text({"model": model}, flow=False),
    ]
    return "\n".join(sections)


def _comment(*paragraphs: str) -> str:
    lines = [line for text in paragraphs for line in textwrap.wrap(text, 116, break_on_hyphens=False)]
    return "".join(f"# {line}\n" for line in lines)


def _declared(number: _Number, spread: str) -> dict[str, object]:
    is_share = number.words[-1] in _SHARES and 0 < number.value <= 1
    passes_one = number.value * (1 + width_of("spread", spread)[0]) > 1
    return {"nominal": number.value, "spread": spread} | ({"max": 1} if is_share and passes_one else {})


def _numbers(deck: Deck) -> Iterator[_Number]:
    """Yield the deck's numbers. `2.5 m` is a number too, and `1.5 2.5` two of them."""
    for path, value in leaves(deck.tree):
        text = without_underscores(value.text.strip("'\""))
        words, parts = re.split(r"[\s,;]+", text.strip("()[] ")), value.numbers()
        if NUMBER.fullmatch(text):
            yield _Number(path, text, value)
        elif len(words) == len(parts):
            yield from (_Number(f"{path}[{position}]", part.text, part) for position, part in enumerate(parts))
        elif len(words) == 2 and NUMBER.fullmatch(words[0]) and parts and ("." in words[0] or is_unit(words[1])):
            yield _Number(f"{path}[0]", words[0], parts[0], has_unit=True)


def _sorted_out(deck: Deck) -> tuple[list[_Number], dict[str, list[str]]]:
    """Return the numbers to vary, and the paths of the others by the reason for leaving them."""
    numbers = list(_numbers(deck))
    lists = [re.sub(rf"(?:{_POSITION.pattern})+$", "", number.path) for number in numbers]
    sizes = Counter(lists)
    real = {number.family for number in numbers if not number.is_written_whole or number.has_unit}
    if deck.kind == "namelist":  # Fortran refuses a real number for an integer, which a record may hold beside reals
        real -= {number.family for number in numbers if number.path.endswith("]")}
        real -= {_POSITION.sub("", path) for path, value in leaves(deck.tree) if not is_number(value.text)}
    else:
        real |= {number.family for number in numbers if number.words[-1] in _QUANTITIES and abs(number.value) > 1}
    varied: list[_Number] = []
    left: dict[str, list[str]] = {}
    if unclear := [path for path, end in ends(deck.tree) if isinstance(end, Unclear)]:
        left["Variables whose elements cannot be told apart"] = unclear
    for number, its_list in zip(numbers, lists, strict=True):
        if sizes[its_list] > _LONGEST_LIST:
            left.setdefault(_LONG_LISTS, []).append(its_list)
        elif reason := _reason_to_leave(
            number, number.family in real or number.has_unit or not number.is_written_whole
        ):
            left.setdefault(reason, []).append(number.name)
        else:
            varied.append(number)
    if overridden := _overridden(deck, varied):
        left["Values that a later entry overrides"] = [number.name for number in overridden]
    varied = [number for number in varied if number not in overridden]
    return varied, {reason: list(dict.fromkeys(paths)) for reason, paths in left.items()}


def _overridden(deck: Deck, numbers: list[_Number]) -> list[_Number]:
    """Return the numbers whose new values the format's parser would not see."""
    ordered = sorted(numbers, key=lambda number: (number.place.start, number.place.copy))
    faults = Verifier(deck, [number.place for number in ordered]).misplaced()
    return [ordered[position] for position, _ in faults if position is not None]


def _reason_to_leave(number: _Number, is_real: bool) -> str | None:
    words = number.words
    is_count = words != ["n"] and _COUNTS.intersection(words) and number.value.is_integer()
    if not is_real:
        return "Whole numbers, which may be switches or counts"
    if is_count or "version" in words or "_".join(words) in _LABELS:
        return "Counts or labels by their names"
    if number.is_tolerance:
        return "Tolerances of the solver"
    if number.value == 0:
        return "Zeros, which need an absolute spread"
    return None


def _input_names(paths: list[str]) -> dict[str, str]:
    """Name each path by its last key with the positions in it, and as many keys before that as make it unique."""
    keys = {path: ["_".join(re.findall(r"\w+", key)) for key in path.split(".")] for path in paths}
    names: dict[str, str] = {}
    for depth in range(1, max(map(len, keys.values())) + 1):
        candidates = {path: "_".join(filter(None, keys[path][-depth:])) for path in paths}
        uses = Counter([*candidates.values(), *_RESERVED])
        for path, name in candidates.items():
            if path not in names and uses[name] == 1 and name.isidentifier() and name not in names.values():
                names[path] = name
    for number, path in enumerate(paths, 1):
        names.setdefault(path, f"x{number}_{keys[path][-1]}")
    return {path: names[path] for path in paths}
