"""Sets of inputs that are tied together."""

from collections.abc import Iterable


def connected_components(links: Iterable[Iterable[int]]) -> list[tuple[int, ...]]:
    """Return the connected components: the unions of links that share a member."""
    sets: list[set[int]] = []
    for link in map(set, links):
        touching = [other for other in sets if other & link]
        sets = [other for other in sets if not other & link] + [link.union(*touching)]
    return sorted(tuple(sorted(members)) for members in sets)
