"""Given data whose rows are no independent draws, and HSIC."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import sensa
from sensa.methods.given_data import hsic
from tests.helpers import NORMAL, UNIT, analysed, assert_near, unit_inputs
from tests.methods.test_clusters import crossed, pick_freeze, replicated


def of_arrays(x, y, **options):
    return sensa.analyze_table(x, y, **{"bootstrap": 100} | options)


def most_of(trials, chance):
    """A count that chance exceeds once in 1,000 times."""
    return stats.binom.isf(0.001, trials, chance)


@pytest.mark.parametrize(
    ("design", "build"),
    [
        ("replicates", lambda r: replicated(r.random((50, 8)), 8)),
        ("crossed", lambda r: crossed(r.random((30, 7)), r.random((10, 2)))),
        ("pick-freeze", lambda r: pick_freeze(r, 40, 8)),
    ],
)
def test_repeated_rows_do_not_make_idle_inputs_look_active(design, build):
    signs = []
    for seed in range(4):
        x = build(np.random.default_rng(seed))
        analysis = of_arrays(x, x[:, 0])
        assert design in analysis.warnings[0] and analysis.get("hsic", "x1").p_value < 0.001
        for name in ("x2", "x3", "x4", "x5", "x6", "x7"):
            first, delta = analysis.get("S1", name), analysis.get("delta", name)
            is_dependent = analysis.get("hsic", name).p_value < 0.05
            signs.append([first.estimate > first.noise_floor, first.low > 0, delta.low > 0, is_dependent])
    assert np.sum(signs, axis=0).max() <= most_of(len(signs), 0.05)


def test_sweeps_around_a_baseline_are_named():
    x = np.full((4, 10, 4), 0.5)
    for i in range(4):
        x[i, :, i] = np.linspace(0, 1, 10)
    x = x.reshape(-1, 4)
    assert any("one-at-a-time" in warning for warning in of_arrays(x, x @ [1, 2, 3, 4]).warnings)


def test_idle_inputs_stay_under_the_floor_on_a_short_sobol_sequence():
    names = [f"x{i + 1}" for i in range(33)]
    x = qmc.Sobol(33, rng=np.random.default_rng(0)).random(128)
    own = analysed(unit_inputs(names, name="given-data"), lambda row: row["x33"], 128, bootstrap=100)
    for analysis in (own, of_arrays(x, np.sin(5 * x[:, 32]), inputs=names)):
        assert analysis.get("S1", "x33").estimate > 0.95
        for index, name in itertools.product(("S1", "delta", "hsic"), names[:-1]):
            assert analysis.get(index, name).estimate <= analysis.get(index, name).noise_floor, (index, name)


def test_hsic_of_normals_has_its_closed_form():
    def criterion(rho):
        return (9 - 4 * rho**2) ** -0.5 + 1 / 3 - 2 * (9 - rho**2) ** -0.5

    x = np.random.default_rng(0).normal(size=(5000, 3))
    analysis = of_arrays(x, x @ [0.8, 0.6, 0], inputs=["x1", "x2", "x3"])
    for name, rho in (("x1", 0.8), ("x2", 0.6), ("x3", 0)):
        assert_near(analysis.get("hsic", name), criterion(rho) / criterion(1), 0.06)


def test_the_features_give_the_whole_kernel():
    x = np.random.default_rng(0).lognormal(size=200)
    centring = np.eye(200) - 1 / 200
    kernel = centring @ np.exp(-(np.subtract.outer(x, x) ** 2) / 2 / x.var()) @ centring
    features = hsic.kernel_features(x, is_category=False)
    assert np.linalg.norm(features @ features.T - kernel) < 1e-3 * np.linalg.norm(kernel)


def test_hsic_sees_an_input_that_changes_only_the_spread():
    x = np.random.default_rng(0).random((150, 2))
    analysis = of_arrays(x, x[:, 0] ** 2 * np.sign(x[:, 1] - 0.5))
    assert analysis.get("hsic", "x1").p_value < 0.001 and analysis.get("S1", "x1").low <= 0


@pytest.mark.parametrize(("rows", "spread", "trials"), [(20, 1, 400), (1200, 0.1, 400), (1200, 2.5, 40)])
def test_p_values_hold_their_level(rows, spread, trials):
    rng, found = np.random.default_rng(0), []
    for x, y in rng.lognormal(0, spread, (trials, 2, rows)):
        features = hsic.kernel_features(x, False), hsic.kernel_features(y, False)
        found.append(hsic.independence_test(*features, np.arange(rows), 0.95, rng)[0])
    for level in (0.01, 0.05, 0.5):
        assert np.sum(np.array(found) <= level) <= most_of(trials, level)
    assert np.sum(np.array(found) > 0.5) <= most_of(trials, 0.5)


def test_a_fit_to_a_table_uses_the_spec_or_else_the_columns():
    x = np.random.default_rng(0).normal(size=(60, 2))
    table = {"a": x[:, 0], "b": x[:, 1], "y": x @ [1, 2]}
    own = sensa.analyze_table(table, select="y", method="surrogate")
    assert_near(own.get("ST", "b"), 0.8, 0.3)
    spec = {"inputs": {"b": NORMAL, "a": UNIT}}
    declared = sensa.analyze_table(table, select="y", method="surrogate", spec=spec)
    assert_near(declared.get("ST", "b"), 4 / (4 + 1 / 12), 0.02)
    assert own.warnings == []


def test_hsic_screens_more_inputs_than_there_are_rows():
    x = np.random.default_rng(0).random((50, 55))
    analysis = of_arrays(x, x[:, 3] + 2 * np.abs(x[:, 50] - 0.5), inputs=[f"x{i + 1}" for i in range(55)])
    ranked = sorted((record for record in analysis.indices if record.index == "hsic"), key=lambda r: r.p_value)
    assert {record.label for record in ranked[:2]} == {"x4", "x51"} and analysis.warnings == []
