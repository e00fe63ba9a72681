"""Which element of which variable each value of a namelist sets.

The file does not hold the program's declarations, so ranks and derived types are inferred from all the assignments of
a group. A value whose element cannot be known becomes `Unclear`, and the group's other values stay usable.
"""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sensa.text.decks.tree import FortranArray, Node, Unclear, Value
from sensa.text.numbers import is_number

Subscripts = tuple[int, ...]
Names = tuple[str, ...]  # `soil(2)%depth` has the names soil and depth
Key = tuple[str | Subscripts | int, ...]  # the steps to a value: names, subscripts, and a position in a record

_PART = re.compile(r"([\w-]+)(?:\s*\(([^)]*)\))?(?:\s*\([^)]*\))*")  # further brackets name a substring
LOGICAL = re.compile(r"\.?[tf]", re.IGNORECASE)
_WHOLE = slice(None)


@dataclass
class Assignment:
    target: str  # what stands before `=`
    line: int
    start: int  # of its values in the text
    end: int
    values: list[Value | None] = field(default_factory=list)  # None leaves an element as it is
    caveat: str = ""  # for its further values


class _Part(NamedTuple):
    names: Names  # up to and including this part's
    subscripts: tuple[int | slice, ...]  # empty if there are none

    @property
    def is_section(self) -> bool:
        return any(isinstance(subscript, slice) for subscript in self.subscripts)


class _Unknowable(ValueError):
    """Why the elements that an assignment sets cannot be known, with the remedy."""


def variables_of(assignments: list[Assignment]) -> dict[str, Node]:
    """Return a group's variables. Of two values for one element, the later counts."""
    by_variable: dict[str, list[Assignment]] = defaultdict(list)
    for assignment in assignments:
        while assignment.values and assignment.values[-1] is None:
            assignment.values.pop()
        if assignment.values:
            by_variable[re.split(r"[\s(%]", assignment.target.lower())[0]].append(assignment)
    variables: dict[str, Node] = {}
    for name, its_assignments in by_variable.items():
        try:
            variables[name] = _nested({key[1:]: node for key, node in _Variable(its_assignments).elements.items()})
        except _Unknowable as error:
            variables[name] = Unclear(str(error))
    return variables


def _parts(assignment: Assignment) -> list[_Part]:
    parts: list[_Part] = []
    for name, inside in _PART.findall(assignment.target.lower()):
        try:
            bounds = [[int(end) if end.strip() else None for end in item.split(":")] for item in inside.split(",")]
            subscripts = tuple(slice(*ends) if len(ends) > 1 or ends[0] is None else ends[0] for ends in bounds)
        except (ValueError, TypeError):
            raise _Unknowable(f"line {assignment.line} has a subscript that is no number; write it as one") from None
        parts.append(_Part((*(parts[-1].names if parts else ()), name), subscripts if inside.strip() else ()))
    return parts


def _type_of(value: Value) -> str:
    if is_number(value.text) or value.text[0] == "(":
        return "number"
    return "logical" if LOGICAL.match(value.text) else "text"


def _has_one_type(values: list[Value | None]) -> bool:
    return len({_type_of(value) for value in values if value and not value.copy}) <= 1


def _axes(subscripts: tuple[int | slice, ...], count: int) -> list[range]:
    """Return each dimension's subscripts. One without an upper bound gets enough for `count` values."""
    axes = []
    for subscript in subscripts:
        bounds = subscript if isinstance(subscript, slice) else slice(subscript, subscript)
        step = bounds.step or 1
        first = 1 if bounds.start is None else bounds.start
        last = first + step * (count - 1) if bounds.stop is None else bounds.stop
        axes.append(range(first, last + (1 if step > 0 else -1), step))
    return axes


def _in_array_order(axes: list[range], count: int) -> Iterator[Subscripts]:
    """Yield the first `count` elements. The first subscript changes fastest."""
    combinations = itertools.product(*(axis[:count] for axis in reversed(axes)))
    return (combination[::-1] for combination in itertools.islice(combinations, count))


def _size(part: _Part) -> float:
    """Return the number of elements that the part names; infinite if an upper bound is left out."""
    if not part.subscripts or any(isinstance(item, slice) and item.stop is None for item in part.subscripts):
        return math.inf
    return math.prod(map(len, _axes(part.subscripts, 1)))


class _Variable:
    """The values of one variable by their keys, from its assignments in the file's order."""

    def __init__(self, assignments: list[Assignment]) -> None:
        self.targets = [(_parts(assignment), assignment) for assignment in assignments]
        self.ranks: dict[Names, int] = {}
        self.seen: dict[tuple[Names, int], set[int]] = defaultdict(set)  # the subscripts written in each dimension
        for part in (part for parts, _ in self.targets for part in parts if part.subscripts):
            self.ranks[part.names] = len(part.subscripts)
            for dimension, item in enumerate(part.subscripts):
                ends = [item.start, item.stop] if isinstance(item, slice) else [item]
                self.seen[part.names, dimension].update(end for end in ends if end is not None)
        for parts, assignment in self.targets:
            if len(assignment.values) > 1 and not any(map(self._is_array, parts)):
                self.ranks.setdefault(parts[-1].names, 1)
        self.records = self._arrays_of_records()
        self.elements: dict[Key, Node] = {}
        for parts, assignment in self.targets:
            keys = self._keys(parts, assignment)
            self.elements.update((key, value) for key, value in zip(keys, assignment.values, strict=True) if value)

    def _is_array(self, part: _Part) -> bool:
        return part.is_section or (not part.subscripts and part.names in self.ranks)

    def _arrays_of_records(self) -> set[Names]:
        """Return the names whose elements are of a derived type, and so take several values each.

        `k(2) = 5, 6` sets k(2) and k(3) of a plain array. It fills one record if components are named elsewhere, if
        the values differ in type, or if it would run into the values of another such list.
        """
        records = {part.names for parts, _ in self.targets for part in parts[:-1]}
        lists: dict[tuple[Any, ...], dict[int, int]] = defaultdict(dict)  # the length at each first subscript
        for parts, assignment in self.targets:
            last, count = parts[-1], len(assignment.values)
            if count == 1 or _size(last) == math.inf:
                continue
            if not _has_one_type(assignment.values) or (last.is_section and count > _size(last)):
                records.add(last.names)
            elif not any(map(self._is_array, parts)):
                first, *others = (axis[0] for axis in _axes(last.subscripts, 1))
                lists[last.names, *parts[:-1], *others][first] = count
        for (names, *_), lengths in lists.items():
            if any(start + lengths[start] > following for start, following in itertools.pairwise(sorted(lengths))):
                records.add(names)
        return records

    def _keys(self, parts: list[_Part], assignment: Assignment) -> list[Key]:
        """Return the key of each of the assignment's values."""
        count, where = len(assignment.values), f"line {assignment.line} sets {assignment.target}"
        arrays = [place for place, part in enumerate(parts) if self._is_array(part)]
        if len(arrays) > 1:
            raise _Unknowable(f"{where}, which has two arrays in it; give one of them a single subscript")
        place = arrays[0] if arrays else len(parts) - 1
        part, before, behind = parts[place], _steps(parts[:place]), _steps(parts[place + 1 :])
        before += (part.names[-1],)
        if parts[-1].names in self.records or (behind and count > _size(part)):
            return [(*before, at, *behind, position) for at, position in _records(part, assignment, where)]
        subscripts = part.subscripts or (_WHOLE,) * self.ranks.get(part.names, 0)
        if not subscripts:
            return [before]
        if not arrays and count > 1:  # the values run on into the following elements
            subscripts = (slice(subscripts[0], None), *subscripts[1:])
        for dimension, item in enumerate(subscripts):
            may_not_be_one = min(self.seen[part.names, dimension], default=1) < 1
            if isinstance(item, slice) and item.start is None and (may_not_be_one or (item.step or 1) < 0):
                raise _Unknowable(f"{where} from a bound that the file does not give; write the bounds there")
        elements = list(_in_array_order(_axes(subscripts, count), count))
        if len(elements) < count:
            raise _Unknowable(f"{where} to more values than it has elements; fix that line")
        if len(subscripts) > 1 and _size(part._replace(subscripts=subscripts[:1])) == math.inf:
            may_wrap = not part.is_section or _size(part._replace(subscripts=subscripts[1:])) > 1
            if may_wrap and elements[-1][0] > max(self.seen[part.names, 0], default=1):
                self._doubt_later_columns(before, elements[0], where)
        return [(*before, at, *behind) for at in elements]

    def _doubt_later_columns(self, array: Key, start: Subscripts, where: str) -> None:
        """Values that pass the end of a column go on in the next, and may replace what earlier lines put there."""
        for key in self.elements:
            at = key[len(array)] if key[: len(array)] == array and len(key) > len(array) else None
            if isinstance(at, tuple) and at[:0:-1] > start[:0:-1]:
                self.elements[key] = Unclear(f"{where} and may run on over it; write the bounds there")


def _steps(parts: list[_Part]) -> Key:
    steps: list[str | Subscripts] = []
    for part in parts:
        steps.append(part.names[-1])
        if part.subscripts:
            steps.append(tuple(axis[0] for axis in _axes(part.subscripts, 1)))
    return tuple(steps)


def _records(part: _Part, assignment: Assignment, where: str) -> list[tuple[Subscripts, int]]:
    """Return each value's record and its position in it. Several records must be filled alike."""
    values, size = assignment.values, _size(part)
    length = int(len(values) // size) if size else 0
    is_even = length > 0 and length * size == len(values)
    if not (is_even and all(_has_one_type(values[position::length]) for position in range(length))):
        raise _Unknowable(f"{where} without showing where each record ends; give each record or component a line")
    return list(itertools.product(_in_array_order(_axes(part.subscripts, 1), int(size)), range(length)))


def _nested(elements: dict[Key, Node]) -> Node:
    """Turn values by their keys into a tree."""
    if list(elements) == [()]:
        return elements[()]
    kinds = {type(key[0]) if key else None for key in elements}
    if len(kinds) > 1:
        return Unclear("it is set both as a whole and by its components, whose order is unknown; keep to one way")
    branches: dict[Any, dict[Key, Node]] = defaultdict(dict)
    for key, node in elements.items():
        branches[key[0]][key[1:]] = node
    children = {step: _nested(branch) for step, branch in branches.items()}
    if kinds == {int}:
        return FortranArray({(position + 1,): children[position] for position in sorted(children)}, is_record=True)
    return children if kinds == {str} else FortranArray({at: children[at] for at in sorted(children, key=_reversed)})


def _reversed(subscripts: Subscripts) -> Subscripts:
    return subscripts[::-1]
