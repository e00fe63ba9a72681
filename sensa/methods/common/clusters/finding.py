"""Finding clusters: telling values that rows share by design from those that they share by chance."""

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.base import Evidence
from sensa.methods.common.clusters.groups import (
    FEWEST_CLUSTERS,
    REPLICATES,
    Clusters,
    Way,
    chance_of_tie,
    numbered,
    tied_pairs,
)
from sensa.methods.common.clusters.settings import are_levels, described

_FEWEST_PAIRS, _MOST_PAIRS = 8, 2000
_FEWEST_DRAWS = 16
_NO_CHANCE = 1e-8
_FEW_LEVELS, _IN_STEP = 12, 0.8


def clusters_of(evidence: Evidence) -> Clusters:
    """Find the clusters among the blocks in use. Blocks that a method laid out are independent.

    Where another method's rows are taken singly, those of one of its blocks share most of their values.
    """
    manifest, count = evidence.manifest, len(evidence.blocks)
    rows = manifest.layout.get("source", {}).get("rows", 1)
    if 1 < rows < manifest.rows:
        return Clusters(count, (Way(numbered(evidence.blocks // rows), (), "blocks"),))
    if manifest.block_rows == rows == 1 and (replicates := manifest.layout.get("replicates", 1)) > 1:
        return Clusters(count, (Way(numbered(evidence.blocks // replicates), (), REPLICATES),))
    if manifest.history or manifest.block_rows > 1 or rows > 1:
        return Clusters(count)
    return find_clusters(evidence.x[:, 0])


def find_clusters(x: Array) -> Clusters:
    """Find the clusters among the rows of x, (rows, inputs)."""
    tied = {i: codes for i, codes in enumerate(map(numbered, x.T)) if 0 < codes.max() < len(x) - 1}
    if not tied:
        return Clusters(len(x))
    families = _families(tied)
    linked = {i for family in families for i in family}
    ways = [_way_of_family({i: tied[i] for i in family}, x) for family in families]
    ways += [described(tied[i], x) for i in sorted(tied.keys() - linked) if _is_drawn_then_repeated(x[:, i])]
    drawn = [way for way in ways if _is_usable(way) and not are_levels(way, x)]
    if drawn:
        return Clusters(len(x), tuple(drawn))
    if _is_usable(walks := _trajectories(x)):
        return Clusters(len(x), (walks,))
    labels = _repeats(_without_attributes(tied))
    repeats = [] if labels is None else [described(labels, x)]
    return Clusters(len(x), tuple(way for way in repeats if _is_usable(way) and not are_levels(way, x)))


def recognised_layout(x: Array) -> dict[str, str]:
    """Return the entry for a manifest's layout that names the method whose design the rows resemble, if any."""
    return {"looks_like": "morris"} if are_trajectories(x) else {}


def are_trajectories(x: Array) -> bool:
    """Whether the rows of x are those of a Morris screening."""
    way = _trajectories(x) if len(x) > 2 else None
    return bool(way and 1 < way.count < len(x) and np.median(np.bincount(way.labels)) <= x.shape[1] + 1)


def _is_usable(way: Way) -> bool:
    return FEWEST_CLUSTERS <= way.count < len(way.labels) and np.bincount(way.labels).max() <= len(way.labels) / 4


def _components(size: int, left: Array, right: Array) -> Array:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_array((np.ones(len(left)), (left, right)), (size, size)), directed=False)[1]


def _sharing(codes: Array) -> tuple[Array, Array]:
    """Return pairs of rows with the same code, enough to connect them all. A baseline in many rows joins none."""
    order = np.random.default_rng(0).permutation(len(codes))
    order = order[np.argsort(codes[order], kind="stable")]
    is_pair = (np.diff(codes[order]) == 0) & (np.bincount(codes)[codes[order[1:]]] <= len(codes) / 4)
    return order[:-1][is_pair], order[1:][is_pair]


def _families(tied: dict[int, Array]) -> list[list[int]]:
    """Find sets of inputs such that rows which share one of them share another far more often than by chance."""
    columns = list(tied)
    chances = np.array([chance_of_tie(codes) for codes in tied.values()])
    links = np.zeros((len(columns), len(columns)), dtype=bool)
    for place, codes in enumerate(tied.values()):
        left, right = _sharing(codes)
        if codes.max() + 1 < FEWEST_CLUSTERS or len(left) < _FEWEST_PAIRS:
            continue
        step = -(-len(left) // _MOST_PAIRS)
        agreeing = np.array([other[left[::step]] == other[right[::step]] for other in tied.values()])
        shares, pairs = agreeing.mean(axis=1), agreeing.shape[1]
        is_determined = (shares > 0.98) & (chances**pairs < _NO_CHANCE) & (chances < 0.9)
        is_frequent = (shares > np.maximum(0.15, 5 * chances)) & (pairs * (shares - chances) > _FEWEST_PAIRS)
        links[place] = is_determined | is_frequent
    np.fill_diagonal(links, False)
    # An input with few levels may follow from each of two crossed families, and must not join them.
    is_key = np.array([codes.max() + 1 >= FEWEST_CLUSTERS for codes in tied.values()])
    family_of = _components(len(columns), *np.nonzero(links & is_key))
    families = [np.flatnonzero(family_of == family) for family in np.unique(family_of[links.any(axis=1)])]
    return [[columns[place] for place in family] for family in families]


def _joined(keys: list[Array]) -> Array:
    """Label the clusters in which rows are connected by sharing any of the keys."""
    left, right = np.concatenate([_sharing(codes) for codes in keys], axis=1)
    return _components(len(keys[0]), left, right)


def _way_of_family(family: dict[int, Array], x: Array) -> Way:
    keys, inputs = list(family.values()), tuple(family)
    identical = numbered(*keys)
    firsts = np.unique(identical, return_index=True)[1]
    # Whole settings are repeated. If they are independent draws, an input that some of them share joins none.
    are_repeated = 2 * len(firsts) <= len(x) and any(codes.max() + 1 == len(firsts) for codes in keys)
    if are_repeated and not find_clusters(x[firsts][:, inputs]).ways:
        return described(identical, x)
    # Rounded values coincide now and then, and would chain the clusters together. Two at once rarely do.
    pairs = [numbered(one, other) for one, other in zip(keys, keys[1:] + keys[:1], strict=True)]
    for labels in map(_joined, (keys, pairs)):
        sizes = np.bincount(labels)
        if len(sizes) >= FEWEST_CLUSTERS and sizes.max() <= 3 * np.median(sizes[sizes > 1]):
            is_repeated = identical.max() < 1.5 * len(sizes)
            return described(labels, x) if is_repeated else Way(labels, inputs, "a pick-freeze or radial design")
    return described(identical, x)


def _is_drawn_then_repeated(values: Array) -> bool:
    """Whether there are many values on no grid, each in about as many rows. Chance would give uneven counts."""
    distinct, counts = np.unique(values, return_counts=True)
    usual = np.bincount(counts).argmax()
    if len(distinct) < _FEWEST_DRAWS or not 2 <= usual <= len(distinct) or np.mean(counts == usual) < 0.7:
        return False
    ratios = np.diff(distinct)[1:] / np.diff(distinct)[:-1]
    return bool(np.mean(np.abs(np.log(ratios)) < 0.5) < 0.6)


def _trajectories(x: Array) -> Way:
    """Find stretches of rows in which each step changes one input, and another than the step before."""
    changed = x[1:] != x[:-1]
    is_step = changed.sum(axis=1) == 1
    moved = changed.argmax(axis=1)
    is_turn = (moved[1:] != moved[:-1])[is_step[1:] & is_step[:-1]]
    is_walk = is_step.mean() > 0.65 and is_turn.any() and is_turn.mean() > 0.9
    labels = np.cumsum(np.r_[0, ~is_step]) if is_walk else np.arange(len(x))
    return Way(labels, tuple(range(x.shape[1])), "Morris trajectories")


def _without_attributes(tied: dict[int, Array]) -> dict[int, Array]:
    """Drop the inputs that follow from another, as a hull's beam does from its length. Their ties tell nothing new."""
    kept: dict[int, Array] = {}
    for i in sorted(tied, key=lambda i: -tied[i].max()):
        if not any(_determines(codes, tied[i]) for codes in kept.values()):
            kept[i] = tied[i]
    return {i: codes for i, codes in tied.items() if i in kept}


def tied_columns(x: Array) -> list[list[int]]:
    """Find sets of inputs in which the level of one fixes the others, as a building's shape fixes its areas.

    Random settings that are repeated make no such set, as a fit can tell their inputs apart. Nor do all the inputs.
    """
    drawn = {i for way in find_clusters(x).ways for i in way.inputs}
    codes = {i: found for i, found in enumerate(map(numbered, x.T)) if 0 < found.max() < len(x) / 2 and i not in drawn}
    sets: dict[int, list[int]] = {}
    for i in sorted(codes, key=lambda i: -codes[i].max()):
        key = next((key for key in sets if _is_tied_to(codes[key], codes[i])), i)
        sets.setdefault(key, []).append(i)
    return sorted(sorted(members) for members in sets.values() if 1 < len(members) < x.shape[1])


def _is_tied_to(codes: Array, other: Array) -> bool:
    """Whether the codes fix the other's beyond chance, with levels that are few or that rise and fall together."""
    levels = codes.max() + 1
    if not _determines(codes, other) or chance_of_tie(other) ** (len(codes) - levels) > _NO_CHANCE:
        return False
    return bool(levels <= _FEW_LEVELS or abs(np.corrcoef(codes, other)[0, 1]) > _IN_STEP)


def _determines(codes: Array, other: Array) -> bool:
    """Whether rows with equal codes are equal in the other input, where enough rows share codes to show it."""
    of_code = np.empty(codes.max() + 1, dtype=other.dtype)
    of_code[codes] = other
    return len(of_code) <= len(codes) / 2 and np.array_equal(of_code[codes], other)


def _repeats(tied: dict[int, Array]) -> Array | None:
    """Label rows that are alike in every input with levels, or in all but one, far more often than by chance."""
    rng, rows = np.random.default_rng(0), len(next(iter(tied.values())))
    hashes = {i: rng.integers(2**48, size=codes.max() + 1)[codes] for i, codes in tied.items()}
    total = np.sum(list(hashes.values()), axis=0)
    chances = {i: chance_of_tie(codes) for i, codes in tied.items()}
    for omitted, keys in [(None, total), *((i, total - hashed) for i, hashed in hashes.items())]:
        inputs, labels = tuple(i for i in tied if i != omitted), numbered(keys)
        expected = np.prod([chances[i] for i in inputs]) * rows * (rows - 1) / 2
        if labels.max() < 0.6 * rows and tied_pairs(labels) > 3 * expected + _FEWEST_PAIRS:
            return labels
    return None
