import itertools

import numpy as np
import pytest
from scipy import stats

import sensa
from sensa.choices import ESTIMATORS
from sensa.files.design import intact_design, read_manifest
from sensa.methods.common.variance.loading import varying_inputs
from tests.helpers import ISHIGAMI, ISHIGAMI_EXACT, V13, analysed, assert_all_near, assert_near, ishigami, unit_inputs

SECOND_ORDER = ISHIGAMI | {"method": {"order": 2}}


def product(x):
    return np.prod([x[name] + 0.5 for name in "abcd"], axis=0)


def closed(count):
    return ((13 / 12) ** count - 1) / ((13 / 12) ** 4 - 1)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_finds_the_closed_form(estimator):
    assert_all_near(
        analysed(SECOND_ORDER, ishigami, 4096, estimator=estimator),
        ISHIGAMI_EXACT | {("S2", "x1", "x3"): V13, ("S2", "x1", "x2"): 0},
        0.15,
    )


@pytest.mark.parametrize("sampler", ["lhs", "random"])
def test_other_samplers(sampler):
    assert_all_near(
        analysed(ISHIGAMI | {"method": {"sampler": sampler}}, ishigami, 4000, estimator="jansen"), ISHIGAMI_EXACT, 0.15
    )


def test_saltelli_equals_scipy_on_the_same_runs():
    design = sensa.sample(ISHIGAMI, 256)
    y = ishigami(design.arrays()).reshape(256, 5).T
    theirs = stats.sobol_indices(
        func={"f_A": y[None, 0].copy(), "f_B": y[None, 1].copy(), "f_AB": y[2:, None].copy()}, n=256
    )
    ours = sensa.analyze(ISHIGAMI, design, y.T.ravel(), estimator="saltelli")
    assert [r.estimate for r in ours.indices] == pytest.approx([*theirs.first_order, *theirs.total_order], abs=1e-12)


@pytest.mark.parametrize("estimator", ["homma", "auto"])
def test_interactions_of_every_order_and_an_exact_zero_for_the_dummy(estimator):
    analysis = analysed(unit_inputs("abcdz", order="all"), product, 1024, estimator=estimator)
    for size in range(1, 6):
        for names in itertools.combinations("abcdz", size):
            record = analysis.get(f"S{size}", *names)
            assert_near(record, 0 if "z" in names else 12.0**-size / ((13 / 12) ** 4 - 1))
            assert "z" not in names or (record.estimate, record.low, record.high) == (0, 0, 0)


def test_second_order_costs_2k_plus_2():
    assert len(sensa.sample(unit_inputs("abcde", order=2), 8)) == 8 * 12


def test_groups_subsets_and_the_errors_of_simplifying():
    spec = unit_inputs("abcd", subsets=[["g", "c"], ["a", "c"]], order=2) | {"groups": {"g": ["a", "b"]}}
    analysis = analysed(spec, product, 256, fix=["c", "d"])
    exact = {
        ("S1", "g"): closed(2),
        ("ST", "g"): 1 - closed(2),
        ("S_closed", "g", "c"): closed(3),
        ("ST", "a", "c"): 1 - closed(2),
    }
    assert_all_near(analysis, exact | {("S2", "g", "c"): closed(3) - closed(2) - closed(1)}, 1e-3)
    found = {(record.index, record.factors): record for record in analysis.approximations}
    assert_near(found["fixing_error", ("a", "c")], 2 * (1 - closed(2)), 1e-3)
    assert_near(found["fixing_error_bound", ("c", "d")], 4 * (1 - closed(3)), 1e-3)
    assert_near(found["truncation_error_1", ()], 1 - closed(2) - 2 * closed(1), 1e-3)


def test_azzini_says_how_to_get_its_rows():
    with pytest.raises(sensa.SensaError, match="order: 2"):
        analysed(ISHIGAMI, ishigami, 16, estimator="azzini")


def test_the_probable_error_is_exceeded_at_most_half_the_time():
    spec = ISHIGAMI | {"method": {"sampler": "random"}}
    records = [
        analysed(spec, ishigami, 256, seed, estimator="sobol", bootstrap=2).get("S1", "x2") for seed in range(100)
    ]
    exceeded = np.mean(
        [abs(record.estimate - ISHIGAMI_EXACT["S1", "x2"]) > record.probable_error for record in records]
    )
    assert 0.02 < exceeded < 0.5


def test_transforms_and_regression():
    def function(x):
        return np.exp(2 * x["a"] + x["b"])

    logs = analysed(unit_inputs(), function, 256, transform="log", regression=True)
    assert_all_near(logs, {("S1", "a"): 0.8, ("ST", "b"): 0.2, ("src", "a"): 0.8**0.5, ("src", "c"): 0})
    assert logs.outputs[0].r_squared["src"] == pytest.approx(1)
    ranks = [analysed(unit_inputs(), f, 256, transform="rank") for f in (function, lambda x: function(x) ** 3)]
    assert ranks[0].indices == ranks[1].indices and "hide interactions" in ranks[0].warnings[0]
    with pytest.raises(sensa.SensaError, match="needs positive values"):
        analysed(ISHIGAMI, ishigami, 16, transform="log")


def test_factorial_is_exact():
    inputs = {
        "k": {"dist": "categorical", "values": [0, 1], "weights": [3, 1]},
        "n": {"dist": "integer", "min": -1, "max": 1},
    }
    spec = {"inputs": inputs | unit_inputs("x")["inputs"], "method": {"name": "factorial", "levels": {"x": [0, 1]}}}
    analysis = analysed(spec, lambda x: x["k"] * x["n"] + x["x"])
    n_alone, together, x_alone = np.array([1 / 16 * 2 / 3, 3 / 16 * 2 / 3, 1 / 4]) / (1 / 6 + 1 / 4)
    exact = {
        ("S1", "k"): 0,
        ("S1", "n"): n_alone,
        ("S2", "k", "n"): together,
        ("ST", "n"): n_alone + together,
        ("ST", "x"): x_alone,
    }
    assert_all_near(analysis, exact | {("S3", "k", "n", "x"): 0}, widest=0)
    assert analysis.runs == 12 and analysis.outputs[0].mean == pytest.approx(0.5)


def test_a_series_has_a_variance_weighted_aggregate():
    analysis = analysed(
        unit_inputs("ab"),
        lambda x: {"y[0]": 0 * x["a"], "y[1]": x["a"], "y[2]": 3 * x["b"] + x["a"]},
        512,
        estimator="jansen",
    )
    assert_near(analysis.get("ST", "a", output="y[2]"), 1 / 10)
    assert_near(analysis.get("ST", "a", output="y"), 2 / 11, 0.1)


def test_a_design_is_rebuilt_exactly_from_its_base_rows(folder):
    inputs = unit_inputs("abc")["inputs"] | {
        "kind": {"dist": "categorical", "values": ["x, y", "z"]},
        "k": {"dist": "constant", "value": 2},
    }
    folder.spec(
        {"inputs": inputs, "groups": {"g": ["a", "c"]}, "derived": {"d": "a + b"}, "method": {"order": 2, "n": 4}}
    )
    folder.sensa("sample")
    design = intact_design(read_manifest(folder.design)[0], folder.design)
    rebuilt = varying_inputs(design)
    assert "values" not in vars(design)
    assert np.array_equal(rebuilt, design.select(design.manifest.layout["inputs"]))
