"""Given data on grids, crossed and nested designs, where the means of groups give each first-order index."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sensa
from tests.helpers import codes_in
from tests.methods.test_clusters import crossed, replicated


def grid(*sizes):
    return np.array(list(itertools.product(*map(range, sizes))), dtype=float)


def hulls(rng, count):
    """Settings as a person would type them: two inputs with a value for each, and one with two values."""
    length, beam = (rng.choice(np.arange(10, 99), count, replace=False) for _ in range(2))
    return np.c_[length, beam / 10, np.arange(count) % 2]


def rough_response(rng, x):
    """An arbitrary effect for each value of each input, and an interaction."""
    effects = [rng.normal(size=len(x))[np.unique(column, return_inverse=True)[1]] for column in x.T]
    return 2 * effects[0] + sum(effects[1:]) + effects[0] * effects[-1]


def analysed(x, y):
    analysis = sensa.analyze_table(x, y, inputs=[f"x{i + 1}" for i in range(x.shape[1])], bootstrap=50)
    records = [analysis.get("S1", f"x{i + 1}") for i in range(x.shape[1])]
    shares = [pd.Series(y).groupby(column).transform("mean").var(ddof=0) / y.var() for column in x.T]
    return analysis, records, shares


BALANCED = {
    "a small grid": lambda r: grid(3, 3, 3),
    "a fine grid": lambda r: grid(30, 2),
    "a replicated grid": lambda r: replicated(grid(9, 4), 3),
    "settings by a grid": lambda r: crossed(hulls(r, 12), grid(4, 4)),
    "many settings by one input": lambda r: crossed(hulls(r, 22), grid(7)),
    "few settings by a grid": lambda r: crossed(hulls(r, 6), grid(4, 3)),
    "the same, replicated": lambda r: replicated(crossed(hulls(r, 10), grid(3)), 3),
    "settings by settings": lambda r: crossed(hulls(r, 10), hulls(r, 8)),
    "random values by random values": lambda r: crossed(r.random((20, 1)), r.random((6, 1))),
    "sites in regions, by a grid": lambda r: crossed(np.c_[np.arange(30), np.arange(30) // 10], grid(4)),
}
UNBALANCED = {
    "settings with lost runs": lambda r: r.permutation(crossed(hulls(r, 12), grid(4, 4)))[:170],
    "settings in unequal numbers": lambda r: replicated(hulls(r, 16), r.integers(8, 25, 16)),
    "levels within settings": lambda r: np.c_[replicated(hulls(r, 12), 20), r.integers(5, size=240)],
}


@pytest.mark.parametrize("design", BALANCED | UNBALANCED)
def test_first_order_indices_are_the_shares_of_group_means(design):
    for seed in range(2):
        rng = np.random.default_rng(seed)
        x = rng.permutation((BALANCED | UNBALANCED)[design](rng))
        analysis, records, shares = analysed(x, rough_response(rng, x))
        for record, share, column in zip(records, shares, x.T, strict=True):
            # Where inputs meet at random, group means also hold the noise of their degrees of freedom.
            levels = len(np.unique(column))
            noise = 0 if design in BALANCED else 1.5 * (1 - share) * levels / (len(x) - levels)
            assert record.estimate == pytest.approx(share, abs=noise + 1e-9), (seed, record.label)
            assert record.low - 1e-9 <= share <= record.high + 1e-9
        assert not any("replicates" in warning for warning in analysis.warnings)


def test_inputs_that_change_together_are_named_and_a_plain_grid_has_no_warning():
    x = crossed(hulls(np.random.default_rng(0), 12), grid(4, 4))
    assert any("x1 and x2 always change together" in warning for warning in analysed(x, x @ np.ones(5))[0].warnings)
    assert not codes_in(analysed(grid(12, 4, 4), grid(12, 4, 4) @ np.ones(3))[0])


def test_few_random_settings_leave_room_for_the_whole_effect():
    rng = np.random.default_rng(0)
    x = crossed(rng.random((12, 3)), grid(4, 4))
    analysis, records, shares = analysed(x, rough_response(rng, x))
    assert all(record.high >= share - 1e-9 for record, share in zip(records, shares, strict=True))
    assert "clustered-rows" in codes_in(analysis)


def test_the_floor_on_a_grid_lets_small_effects_show_and_holds_for_noise():
    x, above = grid(4, 3, 2, 2, 2), []
    for seed in range(8):
        records = analysed(x, 10 * x[:, 0] + x[:, 1] + np.random.default_rng(seed).normal(size=len(x)))[1]
        assert records[1].estimate > records[1].noise_floor  # its S1 is 0.005
        above += [record.estimate > record.noise_floor for record in records[2:]]
    assert sum(above) <= stats.binom.isf(0.001, len(above), 0.05)
