import itertools
import shutil

import numpy as np
import pytest
from SALib.analyze import morris as salib
from scipy import stats
from scipy.spatial.distance import cdist

import sensa
from sensa.methods.morris.selection import most_spread, squared_distances
from tests.helpers import ISHIGAMI, NORMAL, ROOT, UNIT, analysed, assert_near, ishigami, unit_inputs


@pytest.mark.parametrize("levels", [2, 4, 10])
def test_it_equals_salib_on_the_same_trajectories(levels):
    spec = ISHIGAMI | {"method": {"name": "morris", "levels": levels}}
    design, names = sensa.sample(spec), ["x1", "x2", "x3"]
    y = ishigami(design.arrays()) + design.values.prod(axis=1)
    theirs = salib.analyze(
        {"num_vars": 3, "names": names, "bounds": [[-np.pi, np.pi]] * 3}, design.values, y, num_levels=levels
    )
    ours = sensa.analyze(spec, design, y)
    for index in ("mu", "mu_star", "sigma"):
        assert [ours.get(index, name).estimate for name in names] == pytest.approx(list(theirs[index]), abs=1e-9)


@pytest.mark.parametrize("design", ["trajectory", "radial"])
def test_unbounded_and_discrete_inputs(design):
    inputs = {"u": UNIT, "z": NORMAL, "n": {"dist": "integer", "min": 1, "max": 3}}
    inputs |= {
        "rare": {"dist": "categorical", "values": [0, 1], "weights": [99, 1]},
        "many": {"dist": "categorical", "values": list("abcdefg")},
    }
    spec = {"inputs": inputs, "method": {"name": "morris", "n": 64, "design": design}}
    sample = sensa.sample(spec)
    assert np.isfinite(sample.values).all() and sample.to_frame().many.nunique() == 7
    analysis = analysed(spec, lambda x: -4 * x["u"] + 2 * x["n"] + x["rare"])
    # n rises by 1 in a third of its quantile scale, and the middles of two categories are half of it apart.
    expected = {("mu", "u"): -4, ("mu", "n"): 6, ("sigma", "n"): 0, ("mu_star", "rare"): 2, ("mu_star", "z"): 0}
    assert {key: analysis.get(*key).estimate for key in expected} == pytest.approx(expected, abs=1e-9)


def test_a_group_moves_in_mixed_directions_and_has_only_mu_star():
    spec = unit_inputs(name="morris", n=40) | {"groups": {"g": ["a", "b"]}}
    moves = np.diff(sensa.sample(spec).values.reshape(40, 3, 3), axis=1)
    assert set(np.sign(moves[..., 0] * moves[..., 1]).ravel()) == {-1, 0, 1}
    analysis = analysed(spec, lambda x: x["a"] + x["c"])
    assert_near(analysis.get("mu_star", "g"), 1)  # a's step over the mean of a's and b's, which are alike
    assert analysis.get("mu", "g").estimate is None and analysis.warnings[0].code == "unsigned-effects"


def test_odd_levels_are_refused():
    with pytest.raises(sensa.SpecError, match="even"):
        sensa.sample(unit_inputs(name="morris", levels=5))


def trajectories(n, **method):
    return sensa.sample(unit_inputs("abcde", name="morris", n=n, **method)).values.reshape(n, 6, 5)


def spread(points):
    return sum(cdist(a, b).sum() ** 2 for a, b in itertools.combinations(points, 2))


@pytest.mark.parametrize("seed", range(5))
def test_selection_finds_the_brute_force_optimum(seed):
    points = trajectories(12, candidates=12, seed=seed)
    best = max(spread(points[list(chosen)]) for chosen in itertools.combinations(range(12), 4))
    assert spread(points[most_spread(squared_distances(points), 4)]) == pytest.approx(best, rel=1e-6)


def test_candidates_ask_for_selection():
    random = [spread(trajectories(6, levels=4, seed=seed)) for seed in range(20)]
    assert spread(trajectories(6, candidates=500)) > max(random)


def test_by_default_steps_vary_and_start_anywhere():
    points = trajectories(64)
    steps = np.abs(np.diff(points, axis=1)).sum(axis=2).ravel()
    assert stats.kstest(points[:, 0].ravel(), "uniform").pvalue > 0.01
    assert len(np.unique(steps)) == len(steps) and steps.min() >= 0.25 and steps.max() <= 0.75


def test_a_stored_study_goes_on_with_its_own_design(folder):
    shutil.copytree(ROOT / "tests/fixtures/format-1", folder.path, dirs_exist_ok=True)
    path = folder.path / "morris.out/design.csv"
    before = path.read_text()
    assert "0 distinct rows" in folder.sensa("study", "morris.yaml", "--dry-run").stdout
    folder.sensa("sample", "morris.yaml", "--extend")
    assert path.read_text().startswith(before) and len(folder.rows(path)) == 32
    assert set(np.round(3 * folder.column("a", path), 9)) <= {0, 1, 2, 3}


def test_its_runs_are_not_taken_for_a_sample():
    summary = analysed(unit_inputs(name="morris"), lambda x: x["a"]).outputs[0]
    assert (summary.mean, summary.sd, summary.quantiles) == (None, None, [])
