import itertools

import numpy as np
import pytest
from scipy.stats import qmc

from sensa.methods.common.clusters import CROSSED, NESTED, REPLICATES, find_clusters, replicate_labels


def replicated(points, times):
    return np.repeat(points, times, axis=0)


def crossed(one, other):
    return np.c_[replicated(one, len(other)), np.tile(other, (len(one), 1))]


def pick_freeze(rng, blocks, inputs):
    a, b = rng.random((2, blocks, 1, inputs))
    return np.where(np.vstack([np.zeros(inputs), np.eye(inputs), np.ones(inputs)]), b, a).reshape(-1, inputs)


def trajectories(rng, count, inputs):
    start = rng.integers(4, size=(count, 1, inputs))
    turns = rng.random((count, 1, inputs)).argsort(axis=2)
    return np.where(turns < np.arange(inputs + 1)[:, None], (start + 2) % 4, start).reshape(-1, inputs) / 3


CLUSTERED = {
    "replicates": (lambda r: replicated(r.random((60, 5)), 10), [60]),
    "shuffled, with a seed": (lambda r: r.permutation(np.c_[replicated(r.random((40, 3)), 5), r.random(200)]), [40]),
    "unequal replicates": (lambda r: replicated(r.random((50, 4)), r.integers(1, 12, 50)), [50]),
    "rounded replicates": (lambda r: replicated(r.random((60, 5)).round(2), 10), [60]),
    "replicates on levels": (lambda r: crossed(r.integers(5, size=(40, 6)), np.arange(5)[:, None]), [40]),
    "crossed": (lambda r: crossed(r.random((30, 3)), r.random((12, 2))), [12, 30]),
    "crossed with a switch": (lambda r: crossed(r.random((30, 3)), np.arange(3)[:, None]), [30]),
    "pick-freeze": (lambda r: pick_freeze(r, 64, 5), [64]),
    "pick-freeze of three": (lambda r: pick_freeze(r, 64, 3), [64]),
    "trajectories": (lambda r: trajectories(r, 20, 8), [20]),
}
INDEPENDENT = {
    "continuous": lambda r: r.random((200, 5)),
    "rounded": lambda r: r.normal(size=(500, 8)).round(1),
    "three digits": lambda r: np.char.mod("%.3g", r.lognormal(size=(1000, 4))).astype(float),
    "integers": lambda r: r.integers(20, size=(300, 6)),
    "switches": lambda r: r.integers(2, size=(300, 3)),
    "even levels": lambda r: np.floor(20 * qmc.LatinHypercube(4, rng=r).random(200)),
    "correlated and rounded": lambda r: r.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 500).round(1),
    "zero together": lambda r: r.random((300, 3)) * (r.random((300, 1)) < 0.5),
    "grid": lambda r: np.array(list(itertools.product(np.geomspace(1, 100, 20), range(10), range(3)))),
    "replicated grid": lambda r: replicated(np.array(list(itertools.product(range(3), repeat=3))), 4),
}


@pytest.mark.parametrize("design", CLUSTERED)
def test_clusters_are_found(design):
    build, counts = CLUSTERED[design]
    for seed in range(10):
        found = find_clusters(build(np.random.default_rng(seed)))
        # Two settings on a grid may coincide, which joins their clusters.
        assert sorted(way.count for way in found.ways) == pytest.approx(counts, rel=0.15), seed


@pytest.mark.parametrize("design", INDEPENDENT)
def test_values_shared_by_chance_make_no_clusters(design):
    for seed in range(10):
        assert not find_clusters(INDEPENDENT[design](np.random.default_rng(seed))).ways, seed


@pytest.mark.parametrize(
    ("design", "inner"),
    [(REPLICATES, lambda r: np.ones(150)), (CROSSED, lambda r: np.arange(150) % 5), (NESTED, lambda r: r.random(150))],
)
def test_only_equal_rows_are_replicates(design, inner):
    rng = np.random.default_rng(0)
    x = np.c_[replicated(rng.random((30, 2)), 5), inner(rng)]
    assert [(way.design, way.inputs) for way in find_clusters(x).ways] == [(design, (0, 1))]
    assert replicate_labels(x).max() + 1 == (30 if design == REPLICATES else 150)


def test_each_input_is_shuffled_at_the_level_where_it_was_chosen():
    rng = np.random.default_rng(0)
    x = crossed(np.c_[rng.random((30, 2)), rng.integers(2, size=30)], np.arange(4)[:, None])
    clusters = find_clusters(x)
    assert [clusters.units_of(column).max() + 1 for column in x.T] == [30, 30, 30, 120]
    assert clusters.effective_rows(x[:, 0]) == 30 and clusters.effective_rows(x[:, 3]) == 120


def test_a_whole_number_among_repeated_settings_does_not_join_them():
    rng = np.random.default_rng(0)
    settings = np.c_[rng.random((100, 4)), rng.integers(31, size=100)]
    (way,) = find_clusters(crossed(settings, np.arange(6.0)[:, None])).ways
    assert (way.count, way.design) == (100, "a crossed design")
