"""What a fit may say where there are no runs, and the fit beside the other options."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sensa
from sensa.advice.deciding import advise
from sensa.presentation.amounts import chance_texts
from tests.analysis.test_thresholds import assert_chance_near
from tests.helpers import NORMAL, UNIT, analysed, assert_near, codes_in, record_of, unit_inputs

KIND = {"dist": "categorical", "values": ["p", "q"]}
FITTED = ("--estimator", "surrogate")


def switched(x):
    """S1 of a is 1/5 where k is p, and 1 where it is q."""
    return x["a"] + 2 * x["b"] * (x["k"] == "p")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_margin_that_no_run_exhausted_can_still_be_exhausted(sign):
    spec = {"inputs": dict.fromkeys("rs", NORMAL), "method": {"name": "surrogate", "n": 16}}
    name = "y < 0" if sign > 0 else "y > 0"
    chance = analysed(spec, lambda x: sign * (3.5 + x["r"] - x["s"]), thresholds=name).chance(name)
    assert chance.events == 0
    assert_chance_near(chance, stats.norm.cdf(-3.5 / 2**0.5), 0.01)


def test_a_poor_fit_gives_a_positive_output_no_negative_quantile():
    analysis = analysed(unit_inputs(name="surrogate", n=24), lambda x: np.sin(40 * x["a"] * x["b"]) ** 2 + 0.01)
    assert analysis.outputs[0].quantile(0.05).low == 0


@pytest.mark.parametrize(
    ("declared", "values", "lacking"),
    [
        (KIND | {"values": ["p", "q", "r"]}, ["p", "q"], "k at r: 33%"),
        ({"dist": "integer", "min": 0, "max": 9}, [0, 1, 2], "k outside 0 to 2: 70%"),
        (UNIT, np.linspace(0, 0.25, 999), "k outside 0."),
    ],
)
def test_an_input_is_not_fixable_for_values_that_no_run_has(declared, values, lacking):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": rng.random(40), "k": rng.choice(values, 40)}).eval("y = 2 * a")
    analysis = sensa.analyze_table(table, spec={"inputs": {"a": UNIT, "k": declared}}, method="surrogate")
    assert not advise(analysis).fixable and f"The runs lack {lacking}" in " ".join(analysis.warnings)


def test_a_clipped_output_gets_the_quantiles_of_the_spec_and_not_those_of_the_rows():
    a, b = np.random.default_rng(1).random((2, 48))
    table = {"a": a**3, "b": b, "y": np.maximum(a**3, 0.05)}
    analysis = sensa.analyze_table(table, spec=unit_inputs("ab"), method="surrogate")
    assert_near(vars(analysis.outputs[0].quantile(0.5)), 0.5)  # the rows' median is 0.125
    assert "sample-differs" in codes_in(analysis) and "rows-not-from-spec" not in codes_in(analysis)


def test_the_ties_of_a_grid_leave_a_threshold_to_the_fit():
    spec = unit_inputs(name="factorial", levels=4)
    analysis = analysed(spec, lambda x: x["a"] + 2 * x["b"], estimator="surrogate", thresholds="y > 2")
    assert_chance_near(analysis.chance("y > 2"), 1 / 4, 0.4)
    assert analysis.n == 64


def test_interactions_of_dependent_inputs_are_refused_after_sampling_too(folder):
    tied = {"inputs": dict.fromkeys("abc", NORMAL), "correlations": {"kind": "pearson", "pairs": [["a", "b", 0.8]]}}
    folder.made_elsewhere(tied | {"method": {"name": "surrogate", "n": 24}}, lambda x: x["a"] + x["c"])
    second_order = {"name": "surrogate", "n": 24, "order": 2}
    folder.spec(tied, method=second_order)
    assert "not defined for dependent inputs" in folder.error("analyze")
    folder.spec(tied, method=second_order, groups={"pair": ["a", "b"]})
    folder.sensa("validate")


@pytest.mark.parametrize(
    "method", [{"name": "surrogate", "n": 40, "subsets": [["a", "k"]]}, {"name": "morris", "n": 16}]
)
def test_a_fit_gives_each_scenario_its_indices(folder, method):
    folder.made_elsewhere({"inputs": {"a": UNIT, "b": UNIT, "k": KIND}, "method": method}, switched)
    scenarios = folder.json("analyze", *FITTED, "--by", "k")["scenarios"]
    for scenario, exact in zip(scenarios, (1 / 5, 1), strict=True):
        assert_near(record_of(scenario, "S1", "a"), exact)
    assert len(folder.sensa("plot", *FITTED, "--by", "k", "--kind", "indices").stdout.splitlines()) == 3


def test_a_baseline_is_compared_by_the_estimator_that_made_it(folder):
    folder.made_elsewhere(unit_inputs(name="morris", n=8), lambda x: x["a"] + 2 * x["b"])
    folder.sensa("analyze", *FITTED, "-o", "baseline.json")
    assert {verdict["status"] for verdict in folder.json("check", "--baseline", "baseline.json")["checks"]} == {"pass"}
    assert "which a morris design is not" in folder.error("analyze", *FITTED, "--regression")


def test_a_screening_is_no_sample_in_a_table_either():
    frame = sensa.sample(unit_inputs(name="morris", n=12)).to_frame().eval("y = a + 2 * b")
    summary = sensa.analyze_table(frame, select="y", bootstrap=50).outputs[0]
    assert (summary.mean, summary.sd, summary.quantiles) == (None, None, [])
    with pytest.raises(sensa.SensaError, match="morris design are no sample"):
        sensa.analyze_table(frame, select="y", thresholds="y > 1")


def test_a_series_says_how_good_its_fit_is(folder):
    def series(x):
        return {"y[1]": x["a"], "y[2]": 3 * np.sin(40 * x["a"] * x["b"])}

    folder.made_elsewhere(unit_inputs("ab", name="surrogate", n=16), series)
    document = folder.json("analyze")
    exact, rough, whole = (summary["unexplained"] for summary in document["outputs"])
    variances = [folder.column(name).var() for name in ("y[1]", "y[2]")]
    assert whole == pytest.approx(np.average([exact, rough], weights=variances), rel=0.05)
    assert "fit" in document["reading"]["y"][0] + document["reading"]["y"][-2]


def test_the_weights_of_a_series_points_bring_their_error():
    skewed = {"dist": "lognormal", "mean": 1, "sd": 1.5}
    spec = {"inputs": {"a": skewed, "b": NORMAL}, "method": {"name": "surrogate", "n": 24}}
    analysis = analysed(spec, lambda x: {"y[1]": x["a"], "y[2]": 1.5 * x["b"]})
    assert_near(analysis.get("S1", "a", output="y"), 1 / 2)


def test_another_method_for_once_is_no_cause_for_a_warning(folder):
    folder.spec(unit_inputs(name="morris", levels=6))
    assert "warning" not in folder.sensa("sample", "--method", "surrogate", "-n", "16").stderr
    folder.evaluate(lambda x: x["a"] + x["b"])
    assert "surrogate, 16 runs, 95%" in folder.sensa("analyze").stdout


def test_a_chance_does_not_read_like_its_limits():
    assert chance_texts(0.124, 0.121, 0.128) == ["12.4%", "12.1%", "12.8%"]
    assert chance_texts(0.124, 0.08, 0.2) == ["12%", "8.0%", "20%"]


def test_a_check_suggests_no_size_that_is_out_of_reach(folder):
    spec = unit_inputs("ab", n=32) | {"checks": [{"max_width": 0.001}]}
    folder.made_elsewhere(spec, lambda x: x["a"] + x["b"])
    text = folder.sensa("check", "--estimator", "saltelli", "--format", "markdown", code=1).stdout
    assert "over 4 times the runs" in text and "N =" not in text
