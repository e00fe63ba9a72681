"""Telling values that rows share by design from those that they share by chance, as integers and rounded values do."""

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.base import Evidence
from sensa.methods.common.clusters.groups import Clusters, Way, chance_of_tie, numbered, tied_pairs

_FEWEST_CLUSTERS = 8  # an input with fewer values is a factor with levels
_FEWEST_PAIRS, _MOST_PAIRS = 8, 2000
_FEWEST_DRAWS = 16


def clusters_of(evidence: Evidence) -> Clusters:
    """The clusters among the blocks in use. Blocks that a method laid out are independent.

    Where another method's rows are taken singly, those of one of its blocks share most of their values.
    """
    manifest, count = evidence.manifest, len(evidence.blocks)
    rows = manifest.layout.get("source", {}).get("rows", 1)
    if 1 < rows < manifest.rows:
        return Clusters(count, (Way(numbered(evidence.blocks // rows), (), "blocks"),))
    if manifest.history or manifest.block_rows > 1 or rows > 1:
        return Clusters(count)
    return find_clusters(evidence.x[:, 0])


def find_clusters(x: Array) -> Clusters:
    """The clusters among the rows of x, (rows, inputs)."""
    tied = {i: codes for i, codes in enumerate(map(numbered, x.T)) if 0 < codes.max() < len(x) - 1}
    if not tied:
        return Clusters(len(x))
    families = _families(tied)
    linked = {i for family in families for i in family}
    ways = [_way_of_family({i: tied[i] for i in family}) for family in families]
    for i in tied.keys() - linked:
        if _is_drawn_then_repeated(x[:, i]):
            ways.append(Way(tied[i], (i,), "replicates"))
    found = tuple(filter(_is_usable, ways)) or tuple(filter(_is_usable, [_trajectories(x), _repeats(tied)]))[:1]
    return Clusters(len(x), found)


def recognised_layout(x: Array) -> dict[str, str]:
    """Return the entry for a manifest's layout that names the method whose design the rows resemble, if any."""
    return {"looks_like": "morris"} if are_trajectories(x) else {}


def are_trajectories(x: Array) -> bool:
    """Whether the rows of x are those of a Morris screening."""
    way = _trajectories(x) if len(x) > 2 else None
    return bool(way and 1 < way.count < len(x) and np.median(np.bincount(way.labels)) <= x.shape[1] + 1)


def _is_usable(way: Way) -> bool:
    return _FEWEST_CLUSTERS <= way.count < len(way.labels) and np.bincount(way.labels).max() <= len(way.labels) / 4


def _components(size: int, left: Array, right: Array) -> Array:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_array((np.ones(len(left)), (left, right)), (size, size)), directed=False)[1]


def _sharing(codes: Array) -> tuple[Array, Array]:
    """Pairs of rows with the same code, enough to connect them all. A baseline that fills many rows joins none."""
    order = np.random.default_rng(0).permutation(len(codes))
    order = order[np.argsort(codes[order], kind="stable")]
    is_pair = (np.diff(codes[order]) == 0) & (np.bincount(codes)[codes[order[1:]]] <= len(codes) / 4)
    return order[:-1][is_pair], order[1:][is_pair]


def _families(tied: dict[int, Array]) -> list[list[int]]:
    """Sets of inputs such that rows which share one of them share another far more often than by chance."""
    columns = list(tied)
    chances = np.array([chance_of_tie(codes) for codes in tied.values()])
    links = np.zeros((len(columns), len(columns)), dtype=bool)
    for place, codes in enumerate(tied.values()):
        left, right = _sharing(codes)
        if codes.max() + 1 < _FEWEST_CLUSTERS or len(left) < _FEWEST_PAIRS:
            continue
        step = -(-len(left) // _MOST_PAIRS)
        agreeing = np.array([other[left[::step]] == other[right[::step]] for other in tied.values()])
        shares, pairs = agreeing.mean(axis=1), agreeing.shape[1]
        is_determined = (shares > 0.98) & (chances**pairs < 1e-8) & (chances < 0.9)
        is_frequent = (shares > np.maximum(0.15, 5 * chances)) & (pairs * (shares - chances) > _FEWEST_PAIRS)
        links[place] = is_determined | is_frequent
    np.fill_diagonal(links, False)
    # An input with few levels may follow from each of two crossed families, and must not join them.
    is_key = np.array([codes.max() + 1 >= _FEWEST_CLUSTERS for codes in tied.values()])
    family_of = _components(len(columns), *np.nonzero(links & is_key))
    families = [np.flatnonzero(family_of == family) for family in np.unique(family_of[links.any(axis=1)])]
    return [[columns[place] for place in family] for family in families]


def _joined(keys: list[Array]) -> Array:
    """Clusters in which rows are connected by sharing any of the keys."""
    left, right = np.concatenate([_sharing(codes) for codes in keys], axis=1)
    return _components(len(keys[0]), left, right)


def _way_of_family(family: dict[int, Array]) -> Way:
    keys, inputs = list(family.values()), tuple(family)
    identical = numbered(*keys)
    # Rounded values coincide now and then, and would chain the clusters together. Two at once rarely do.
    pairs = [numbered(one, other) for one, other in zip(keys, keys[1:] + keys[:1], strict=True)]
    for labels in map(_joined, (keys, pairs)):
        sizes = np.bincount(labels)
        if len(sizes) >= _FEWEST_CLUSTERS and sizes.max() <= 3 * np.median(sizes[sizes > 1]):
            is_repeated = identical.max() < 1.5 * len(sizes)
            return Way(labels, inputs, "replicates" if is_repeated else "a pick-freeze, radial or nested design")
    return Way(identical, inputs, "replicates")


def _is_drawn_then_repeated(values: Array) -> bool:
    """Many values on no grid, each in about as many rows: levels lie on a grid, and chance gives uneven counts."""
    distinct, counts = np.unique(values, return_counts=True)
    usual = np.bincount(counts).argmax()
    if len(distinct) < _FEWEST_DRAWS or not 2 <= usual <= len(distinct) or np.mean(counts == usual) < 0.7:
        return False
    ratios = np.diff(distinct)[1:] / np.diff(distinct)[:-1]
    return bool(np.mean(np.abs(np.log(ratios)) < 0.5) < 0.6)


def _trajectories(x: Array) -> Way:
    """Stretches of rows in which each step changes one input, and another than the step before."""
    changed = x[1:] != x[:-1]
    is_step = changed.sum(axis=1) == 1
    moved = changed.argmax(axis=1)
    is_turn = (moved[1:] != moved[:-1])[is_step[1:] & is_step[:-1]]
    is_walk = is_step.mean() > 0.65 and is_turn.any() and is_turn.mean() > 0.9
    labels = np.cumsum(np.r_[0, ~is_step]) if is_walk else np.arange(len(x))
    return Way(labels, tuple(range(x.shape[1])), "Morris trajectories")


def _repeats(tied: dict[int, Array]) -> Way:
    """Rows alike in every input with levels, or in all but a replicate's number, far more often than by chance."""
    rng, rows = np.random.default_rng(0), len(next(iter(tied.values())))
    hashes = {i: rng.integers(2**48, size=codes.max() + 1)[codes] for i, codes in tied.items()}
    total = np.sum(list(hashes.values()), axis=0)
    chances = {i: chance_of_tie(codes) for i, codes in tied.items()}
    for omitted, keys in [(None, total), *((i, total - hashed) for i, hashed in hashes.items())]:
        inputs, labels = tuple(i for i in tied if i != omitted), numbered(keys)
        expected = np.prod([chances[i] for i in inputs]) * rows * (rows - 1) / 2
        if labels.max() < 0.6 * rows and tied_pairs(labels) > 3 * expected + _FEWEST_PAIRS:
            return Way(labels, inputs, "replicates")
    return Way(np.arange(rows), (), "")
