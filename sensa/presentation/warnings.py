"""Saying once what several warnings say of different outputs or scenarios. The JSON keeps each of them."""

import re
from collections.abc import Iterable

from sensa.diagnostics import Diagnostic, code_of
from sensa.text.phrases import listing

# A warning may begin with its scenario, and then with its outputs: `Where soil = clay: depth: too few runs ...`.
# What begins like a sentence is no list of outputs, even if a colon follows.
_PARTS = re.compile(
    r"(?:Where (?P<scenario>.+? = .+?): )?(?:(?![A-Z][a-z]+ [a-z])(?P<subject>[^:]{1,120}): )?(?P<text>.*)", re.DOTALL
)
_NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e-?\d+)?")


def merged(warnings: Iterable[str]) -> list[Diagnostic]:
    """Return one warning for all that have the same code and, but for their numbers, the same words."""
    groups: dict[tuple[str, str], list[re.Match[str]]] = {}
    for warning in dict.fromkeys(warnings):
        parts = _PARTS.fullmatch(warning)
        assert parts is not None
        has_place = parts["scenario"] or parts["subject"]
        words = _NUMBER.sub("#", parts["text"]) if has_place else parts["text"]
        groups.setdefault((code_of(warning), words), []).append(parts)
    return [Diagnostic(code, _text(group)) for (code, _), group in groups.items()]


def _text(group: list[re.Match[str]]) -> str:
    """Return the first warning, followed by where else it holds."""
    first, *others = group
    subjects = dict.fromkeys(other["subject"] for other in others if other["subject"] not in (None, first["subject"]))
    scenarios = dict.fromkeys(
        other["scenario"] for other in others if other["scenario"] not in (None, first["scenario"])
    )
    places = [f"for {listing(subjects, 4)}"] * bool(subjects) + [f"where {listing(scenarios, 4)}"] * bool(scenarios)
    if not places:  # they differ in their numbers alone, which then matter
        return " ".join(parts[0] for parts in group)
    return f"{first[0]} Likewise {', and '.join(places)}."
