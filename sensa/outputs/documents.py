"""Outputs by their paths: in JSON, in the other formats of decks, and in what a Python function returned."""

import collections
import functools
import json
import re
from typing import Any, NamedTuple

from sensa.errors import AttemptError
from sensa.outputs.deck_values import data_of
from sensa.outputs.scales import in_one_unit
from sensa.outputs.values import Absent, Found, Series, is_point_of, is_position, number, series
from sensa.spec.outputs import OutputRule
from sensa.text.decks import FORMATS, Deck, kind_by_name, kind_by_text, parse_deck
from sensa.text.decks.paths import Selection
from sensa.text.decks.tree import DeckError
from sensa.text.phrases import counted, listing

_OBJECT_START = re.compile(r"^[ \t]*(\{)", re.MULTILINE)
_LOOKS_LIKE_JSON = re.compile(r'\{\s*(?:"|\Z)')
_MOST_OBJECTS = 200


class Document(NamedTuple):
    content: Any
    end: int  # in the text
    is_followed_by_broken: bool = False


def json_document(text: str, takes_first: bool = False) -> Document | None:
    """Parse the whole text, or else the first or last object that starts a line."""
    try:
        return Document(json.loads(text), len(text))
    except (ValueError, RecursionError):
        pass
    found, reached = None, 0
    starts = (match.start(1) for match in _OBJECT_START.finditer(text))
    for start in starts if takes_first else collections.deque(starts, _MOST_OBJECTS):
        if start < reached:
            continue
        try:
            found = Document(*json.JSONDecoder().raw_decode(text, start))
        except (ValueError, RecursionError) as error:
            if _LOOKS_LIKE_JSON.match(text, start):
                reached = getattr(error, "pos", start)  # the objects inside a broken one are no documents
                found = found and found._replace(is_followed_by_broken=True)
            continue
        if takes_first:
            break
        reached = found.end
    return found


def content_of(document: Document | None) -> Any:
    """Return the document's data. Raise if there is none, or if a later one is broken."""
    if document is None:
        raise AttemptError("it holds no valid JSON")
    if document.is_followed_by_broken:
        raise AttemptError("its last JSON object is cut short or not valid, and an earlier one is not the answer")
    return document.content


def at_path(document: Any, path: str) -> Any:
    """Return the value at a path in JSON data or in a deck. A key applied to a list of objects gives a list."""
    if isinstance(document, dict) and path in document:
        return document[path]
    is_deck = isinstance(document, Deck)
    selection = Selection(document.tree, path, document.kind) if is_deck else Selection(document, path, "data")
    if not selection.nodes or selection.has_gaps:
        node, step = selection.dead_end
        has = f", only {listing(node)}" if isinstance(node, dict) and node else ""
        raise Absent(f"there is no '{step}' for the path {path}{has}")
    if len(selection.nodes) > 1 and not (selection.is_spread or "//" in path):
        raise AttemptError(f"the path {path} fits several keys; write the one that you mean exactly as the file does")
    found = list(map(data_of, selection.nodes)) if is_deck else selection.nodes
    return found if selection.is_spread or len(found) > 1 else found[0]


def from_value(name: str, rule: OutputRule, value: Any, positions: Any = None) -> Found:
    """Convert a number, a list, or an object whose keys are positions."""
    if rule.along is not None and not (isinstance(value, list) and isinstance(positions, list)):
        raise AttemptError(f"along needs two lists, but {rule.along if isinstance(value, list) else name} is none")
    if isinstance(value, dict):
        positions, value = list(value), list(value.values())
    if isinstance(value, list):
        return series(
            name, positions, in_one_unit(name, [number(name, item, rule.numbers) for item in value]), rule.dates
        )
    return number(name, value, rule.numbers)


def by_path(name: str, rule: OutputRule, document: Any) -> Found:
    """Read the output at the rule's path, or at its `column` in a function's result, or else at its own name."""
    path = rule.data_path or rule.column or name
    if isinstance(document, dict) and path not in document:
        points = {key[len(path) + 1 : -1]: value for key, value in document.items() if is_point_of(path, key)}
        document = {path: points} if points else document
    found = at_path(document, path)
    if rule.column and isinstance(found, list) and found and not (rule.along or rule.reduce):
        found = found[-1]  # as in a table
    return from_value(name, rule, found, None if rule.along is None else at_path(document, rule.along))


def by_json(name: str, rule: OutputRule, text: str, takes_first: bool) -> Found:
    """Read the output at the rule's path in a text's JSON."""
    document = json_document(text, takes_first)
    found = by_path(name, rule, content_of(document))
    is_picked_list = "pick" in rule.given and rule.along is None and isinstance(found, Series)
    if is_picked_list and len(_OBJECT_START.findall(text)) < 2:
        raise AttemptError(
            f"pick chooses among JSON objects, and there is one; for an end of {name} write reduce: {rule.pick}"
        )
    return found


def by_path_in_text(name: str, rule: OutputRule, text: str, takes_first: bool) -> Found:
    """Read the output at the rule's `path`, in the format that the file's name or else its text shows."""
    if not text.strip():
        raise AttemptError("it is empty")
    kind = kind_by_name(rule.source)
    if kind in (None, "JSON") and json_document(text, takes_first):
        return by_json(name, rule, text, takes_first)
    kind = kind or kind_by_text(text)
    if kind is None:
        raise AttemptError(f"it is not {FORMATS}; read it with a regex")
    if "pick" in rule.given and rule.along is None:
        raise AttemptError(f"pick chooses among JSON objects; in {kind}, put [0] or [-1] into the path of {name}")
    deck = _parsed(text, kind)
    paths = [rule.data_path or name, *([rule.along] if rule.along else [])]
    found = [at_path(deck, path) for path in paths]
    if rule.along or rule.needs_series:  # in these formats, a list of one looks like a plain value
        found = [item if isinstance(item, list | dict) else [item] for item in found]
    return from_value(name, rule, *found)


@functools.lru_cache(1)  # several outputs are read from one text
def _parsed(text: str, kind: str) -> Deck:
    try:
        return parse_deck(text, kind)
    except DeckError as error:
        raise AttemptError(f"{f'line {error.line} is ' if error.line else 'it is '}not valid {kind}: {error}") from None


def from_returned(name: str, rules: dict[str, OutputRule], returned: Any) -> Found:
    """Read one output from a function's result. Outputs without a path share a sequence in their order."""
    rule = rules[name]
    if returned is None:
        raise AttemptError("it is None; return a number, a sequence or a dict")
    if not rule.is_automatic:
        return by_path(name, rule, returned)
    sharing = [other for other in rules if rules[other].is_automatic]
    are_summaries = all(rules[other].needs_series for other in sharing)
    if isinstance(returned, dict):
        is_series = returned and name not in returned and all(map(is_position, returned))  # as pandas gives one
        is_meant = is_series and (are_summaries or len(sharing) == 1)
        return from_value(name, rule, returned) if is_meant else by_path(name, rule, returned)
    items = returned if isinstance(returned, list) else [returned]
    if are_summaries and not any(isinstance(item, list | dict) for item in items):
        return from_value(name, rule, returned)
    if len(items) == len(sharing):
        return from_value(name, rule, items[sharing.index(name)])
    if len(sharing) == 1:
        return from_value(name, rule, returned)
    raise AttemptError(f"it has {counted(len(items), 'value')} for {listing(sharing)}; return one for each, or a dict")
