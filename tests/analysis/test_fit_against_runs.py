"""A fit claims nothing that the runs contradict, and says what they cannot confirm."""

import numpy as np
import pytest
from scipy import stats

import sensa
from sensa.analysis.outcomes.agreement import check_chance, check_distribution
from sensa.analysis.population import Population
from sensa.data.runs import Runs
from sensa.methods.common.heaps import Lattice, find_heaps
from tests.helpers import NORMAL, analysed, codes_in, unit_inputs

FEW = {"bootstrap": 50}


def normals(names, n, **sections):
    return {"inputs": dict.fromkeys(names, NORMAL), "method": {"name": "surrogate", "n": n}, **sections}


def test_a_rare_heap_at_a_bound_gets_its_chance():
    texts = ["y == 0", "y < 0"]
    analysis = analysed(normals("ab", 120), lambda x: np.maximum(2.6 + x["a"] + x["b"], 0), thresholds=texts, **FEW)
    at_zero, below = analysis.thresholds
    assert at_zero.from_fit and 0 < at_zero.low < stats.norm.cdf(-2.6 / 2**0.5) < at_zero.high < 0.09
    assert below.probability == 0


def test_a_count_keeps_its_whole_values():
    spec = unit_inputs("ab", name="surrogate", n=60)
    analysis = analysed(spec, lambda x: np.floor(4 * x["a"] + x["b"]), thresholds="y == 2", **FEW)
    (chance,) = analysis.thresholds
    assert chance.from_fit and chance.low < 0.25 < chance.high
    assert chance.high - chance.low < 1.2 * 0.232  # the width of the exact interval for 15 runs of 60
    assert [quantile.estimate for quantile in analysis.outputs[0].quantiles] == [0, 2, 4]


def test_a_coarsely_printed_output_takes_the_values_that_a_threshold_names():
    y = np.round(np.random.default_rng(1).normal(1, 0.2, 100), 1)
    heaps = find_heaps(y, y, y[:, None], has_large_heap=True)
    assert isinstance(heaps, Lattice) and heaps.snapped(np.array([0.71, 1.26, -0.33])).tolist() == [0.7, 1.3, -0.3]
    smooth = np.random.default_rng(1).normal(size=100)
    assert find_heaps(smooth, smooth, smooth[:, None], has_large_heap=False) is None


def test_a_chance_among_many_inputs_has_the_sampling_error_that_it_claims():
    names = [f"x{i}" for i in range(12)]
    analysis = analysed(normals(names, 40), lambda x: sum(x.values()) / 12**0.5, thresholds="y > 2.326", **FEW)
    (chance,) = analysis.thresholds
    assert chance.low < 0.01 < chance.high and chance.high - chance.low < 0.003


@pytest.mark.parametrize(("correlation", "is_caught"), [(0, False), (0.3, True)])
def test_columns_that_are_weakly_correlated_are_counted(correlation, is_caught):
    rng = np.random.default_rng(2)
    x = correlation**0.5 * rng.normal(size=(100, 1)) + (1 - correlation) ** 0.5 * rng.normal(size=(100, 8))
    table = {f"x{i}": column for i, column in enumerate(x.T)} | {"y": x.sum(axis=1)}
    analysis = sensa.analyze_table(table, select="y", method="surrogate", thresholds="y > 3", **FEW)
    assert ("fit-contradicted" in codes_in(analysis)) == is_caught != analysis.thresholds[0].from_fit
    summary = analysis.outputs[0]
    assert (summary if is_caught else summary.in_runs).sd == pytest.approx(table["y"].std())


def test_rows_that_ignore_the_specs_correlation_get_the_chance_of_the_spec():
    a, b = np.random.default_rng(1).normal(size=(2, 150))
    spec = {"inputs": dict.fromkeys("ab", NORMAL), "correlations": {"kind": "pearson", "pairs": [["a", "b", 0.9]]}}
    analysis = sensa.analyze_table(
        {"a": a, "b": b, "y": a + b}, spec=spec, method="surrogate", thresholds="y > 2", **FEW
    )
    (chance,) = analysis.thresholds
    assert chance.low < stats.norm.sf(2 / 3.8**0.5) < chance.high and chance.counted == np.mean(a + b > 2)
    assert "rows-not-from-spec" in codes_in(analysis)


def test_the_check_is_silent_on_a_right_distribution_and_catches_a_wrong_one():
    """At a level of 0.5%, over 3 false alarms in 100 have a chance of 0.2%."""
    spec = sensa.load_spec(unit_inputs("a", name="surrogate", n=100))
    design = sensa.sample(spec)
    population = Population.of(Runs(spec, design, sensa.run(spec, design, lambda x: x["a"], vectorized=True)))
    rng = np.random.default_rng(0)
    samples = rng.lognormal(size=(1, 8000))

    def alarms(shift, stretch):
        runs = np.exp(shift + stretch * rng.normal(size=(100, 100)))
        return sum(check_distribution(samples, y, population).use_runs for y in runs)

    assert alarms(0, 1) <= 3 and alarms(0.6, 1) >= 90 and alarms(0, 2) >= 90
    five_events = 1.0 * (np.arange(100) < 5)
    assert check_chance(np.array([0, 0, 0.001]), five_events, population).use_runs
    assert not check_chance(np.array([0.02, 0.019, 0.021]), five_events, population).use_runs


def test_a_table_without_a_spec_cannot_bound_a_tail():
    rng = np.random.default_rng(1)
    table = {"load": 1.6 ** rng.normal(size=50), "r": rng.normal(5, 0.2, 50)}
    table["y"] = table["r"] - table["load"]
    (chance,) = sensa.analyze_table(table, select="y", method="surrogate", thresholds="y < -1", **FEW).thresholds
    assert chance.rests_on_fit and chance.high >= 3 / 50


def test_a_fit_passes_only_the_rules_that_the_runs_confirm(folder):
    """The second way to fail, w > 5, has a chance of 0.3%, and no run meets it."""
    inputs = {"r": NORMAL, "w": {"dist": "lognormal", "median": 1, "gsd": 1.8}}
    checks = [{"threshold": "y < 0", "max": most} for most in (0.001, 0.2)]
    checks += [{"threshold": "y < 3", "max": 0.001}, {"quantile": 0.001, "min": 0}]
    spec = {"inputs": inputs, "method": {"name": "surrogate", "n": 30, "seed": 2}, "checks": checks}
    folder.made_elsewhere(spec, lambda x: np.minimum(5 + x["r"], 40 * (5 - x["w"])))
    found = folder.json("check", code=1)
    assert [verdict["status"] for verdict in found["checks"]] == ["undecided", "pass", "fail", "undecided"]
    assert "`sensa study --focus 'y < 0'`" in found["checks"][0]["remedy"] and "rests-on-fit" in codes_in(found)
    found = folder.json("analyze", "--threshold", "y < 0")
    assert found["thresholds"][0]["rests_on_fit"] and not found["fixable"]


@pytest.mark.parametrize("method", ["surrogate", "sobol"])
def test_declared_bounds_hold_for_quantiles_and_chances(folder, method):
    model = {"command": "true", "outputs": {"y": {"regex": "(.+)", "min": 0, "max": 1}}}
    spec = unit_inputs("ab", name=method, n=16)
    folder.made_elsewhere(spec, lambda x: np.sin(9 * x["a"] * x["b"]) ** 2)
    folder.spec(spec, model=model)
    found = folder.json("analyze", "--threshold", "y > 1", "--threshold", "0.99999 < y < 1")
    assert all(0 <= quantile["low"] <= quantile["high"] <= 1 for quantile in found["outputs"][0]["quantiles"])
    impossible, narrow = found["thresholds"]
    assert impossible["high"] == 0 < narrow["high"] and not impossible["rests_on_fit"]
    model["outputs"]["y"]["max"] = 0.5
    folder.spec(spec, model=model)
    assert "outside-bounds" in folder.codes("analyze")
