"""--set, --by and narrower specs against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import sensa
from tests.helpers import ISHIGAMI, NORMAL, UNIT, assert_near, codes_in, ishigami

FIT = {"name": "surrogate", "n": 40}
SUM = {"inputs": dict.fromkeys("abc", NORMAL), "method": FIT}


def weighted_sum(x):
    return x["a"] + 2 * x["b"] + 3 * x["c"]


def study(spec, function):
    design = sensa.sample(spec)
    return spec, design, sensa.run(spec, design, function, vectorized=True)


def assert_chance(chance, exact, widest=0.03):
    assert_near({"estimate": chance.probability, "low": chance.low, "high": chance.high}, exact, widest)


def test_a_value_leaves_the_other_inputs():
    analysis = sensa.analyze(*study(SUM, weighted_sum), set={"c": 1}, thresholds="y > 2")
    assert list(analysis.factors) == ["a", "b"] and analysis.runs == 40 and not analysis.warnings
    assert_near(analysis.get("S1", "b"), 0.8, 0.02)
    assert_near(analysis.outputs[0].quantile(0.95), norm.ppf(0.95, 3, 5**0.5), 0.4)
    assert_chance(analysis.thresholds[0], norm.sf(2, 3, 5**0.5))
    what_if = analysis.to_dict()["what_if"]
    assert what_if["set"] == {"c": 1}
    assert what_if["thresholds"][0]["probability"] == pytest.approx(norm.sf(2, 0, 14**0.5), abs=0.005)


def test_a_narrower_range_changes_the_leader():
    spec = ISHIGAMI | {"method": {"name": "surrogate", "n": 100}}
    analysis = sensa.analyze(*study(spec, ishigami), set={"x3": {"min": "-0.9*pi", "max": "0.9*pi"}})
    reach = 0.1 * (0.9 * np.pi) ** 4
    parts = np.array([(1 + reach / 5) ** 2 / 2, 49 / 8, reach**2 * (1 / 18 - 1 / 50)])
    assert_near(analysis.get("ST", "x1"), (parts[0] + parts[2]) / parts.sum(), 0.05)
    assert (analysis.get("ST", "x2").rank, analysis.what_if.original.get("ST", "x2").rank) == (1, 2)


def test_correlated_inputs_follow_a_held_one():
    spec = SUM | {"correlations": {"kind": "pearson", "pairs": [["a", "c", 0.6], ["a", "b", 0.5]]}}
    analysis = sensa.analyze(*study(spec, weighted_sum), set={"a": 1}, thresholds="y > 6")
    variance = 4 * 0.75 + 9 * 0.64 + 2 * 6 * (0 - 0.6 * 0.5)
    assert analysis.outputs[0].mean == pytest.approx(1 + 2 * 0.5 + 3 * 0.6, abs=0.01)
    assert_chance(analysis.thresholds[0], norm.sf(6, 3.8, variance**0.5))
    assert_near(analysis.get("S1", "c"), (3 * 0.64 - 2 * 0.3) ** 2 / 0.64 / variance, 0.03)


def test_a_combination_that_the_correlation_rules_out_is_refused():
    runs = study(SUM | {"correlations": {"kind": "pearson", "pairs": [["a", "b", 0.95]]}}, weighted_sum)
    assert not sensa.analyze(*runs, set={"a": 1, "b": 1}).warnings
    with pytest.raises(sensa.SensaError, match="combination of a and b"):
        sensa.analyze(*runs, set={"a": 1.2, "b": -1.2})


def test_an_output_that_the_held_input_settles_is_not_ranked():
    analysis = sensa.analyze(*study(SUM, lambda x: x["a"]), set={"a": 1})
    assert analysis.get("ST", "b").estimate is None and not analysis.warnings


def test_ranks_keep_the_range_of_the_output():
    summary = sensa.analyze(*study(SUM, weighted_sum), set={"c": 1}, transform="rank").outputs[0]
    assert_near(summary.quantile(0.95), norm.ppf(0.95, 3, 5**0.5), 0.4)


def test_a_constraint_limits_the_others():
    spec = {"inputs": dict.fromkeys("abc", UNIT), "constraints": ["a + b < 1"], "method": FIT}
    analysis = sensa.analyze(*study(spec, weighted_sum), set={"a": 0.6})
    assert analysis.outputs[0].mean == pytest.approx(0.6 + 2 * 0.2 + 1.5, abs=0.01)


def test_joined_conditions_are_fitted_and_not_counted():
    runs = study(SUM | {"method": FIT | {"n": 60}}, lambda x: {"y": x["a"] + x["c"], "z": x["b"]})
    analysis = sensa.analyze(*runs, set={"c": 1}, thresholds="y > 1 and z > 0")
    assert_chance(analysis.thresholds[0], 0.25, 0.25)


def test_another_design_is_fitted_for_the_question():
    runs = study(SUM | {"method": {"name": "sobol", "n": 8}}, weighted_sum)
    assert_near(sensa.analyze(*runs, set={"c": 0}).get("ST", "a"), 0.2, 0.02)
    with pytest.raises(sensa.SensaError, match="--estimator surrogate"):
        sensa.analyze(*runs, set={"c": 0}, estimator="jansen")
    with pytest.raises(sensa.SensaError, match="one text"):
        sensa.analyze(*runs, by=["c"])


def test_leaving_the_runs_widens_the_intervals_and_is_then_refused():
    runs = study({"inputs": dict.fromkeys("ab", UNIT), "method": FIT}, lambda x: np.exp(2 * x["a"]) + x["b"])
    inside, beyond = (sensa.analyze(*runs, set={"a": value}) for value in (0.8, 1.08))
    medians = [analysis.outputs[0].quantile(0.5) for analysis in (inside, beyond)]
    assert medians[1].low < np.exp(2.16) + 0.5 < medians[1].high
    assert medians[1].high - medians[1].low > 5 * (medians[0].high - medians[0].low)
    assert (codes_in(inside), "extrapolation" in codes_in(beyond)) == (set(), True)
    with pytest.raises(sensa.SensaError, match="runs with a from .* to 2"):
        sensa.analyze(*runs, set={"a": 2})


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"A": 1}, "no input 'A'"),
        ({"n": 2.5}, "whole numbers"),
        ({"n": {"min": 1, "max": 3}}, "dist: integer"),
        ({"soil": "cley"}, "no category 'cley'"),
        ({"a": "fast"}, "not a number"),
        ({"a": {"dist": "normal", "mean": 0}}, "--set a: sd"),
        ({"a": UNIT | {"role": "choice"}}, "into the spec"),
        ({"twice": 1}, "derived from a"),
        ({"fixed": 1}, "same in every run"),
        ({"a": 0.5, "n": 2, "soil": "clay"}, "sensa predict"),
    ],
)
def test_what_cannot_be_set_is_refused(settings, words):
    inputs = {
        "a": UNIT,
        "n": {"dist": "integer", "min": 1, "max": 3},
        "soil": {"dist": "categorical", "values": ["clay", "sand"]},
        "fixed": {"dist": "constant", "value": 3},
    }
    runs = study({"inputs": inputs, "derived": {"twice": "2 * a"}, "method": FIT}, lambda x: x["a"] + x["n"])
    with pytest.raises(sensa.SensaError, match=words):
        sensa.analyze(*runs, set=settings)


def test_scenarios_of_a_continuous_input_share_all_runs():
    analysis = sensa.analyze(*study(SUM, weighted_sum), by="c=-1,0.5")
    assert list(analysis.scenarios) == ["-1", "0.5"]
    for value, scenario in analysis.scenarios.items():
        assert scenario.runs == 40 and scenario.outputs[0].mean == pytest.approx(3 * float(value), abs=0.01)


@pytest.mark.parametrize(
    "stated, mean, sd",
    [
        ({"dist": "constant", "value": 0.25}, 0.25, 0),
        ({"dist": "normal", "mean": 0.25, "sd": 0.001}, 0.25, 0.001),
        ({"min": 0.2, "max": 0.3}, 0.25, 0.1 / 12**0.5),
    ],
)
def test_a_table_with_a_narrower_spec_keeps_all_its_runs(stated, mean, sd):
    table = pd.DataFrame(np.random.default_rng(0).random((50, 3)), columns=list("abc"))
    table["y"] = weighted_sum(table)
    spec = {"inputs": {"a": UNIT, "b": UNIT, "c": stated}}
    analysis = sensa.analyze_table(table, spec=spec, select="y", method="surrogate")
    summary = analysis.outputs[0]
    assert summary.runs == 50 and not analysis.warnings
    assert (summary.mean, summary.sd) == pytest.approx((1.5 + 3 * mean, np.sqrt(5 / 12 + 9 * sd**2)), abs=0.005)
    assert "spec-changed" in codes_in(sensa.analyze_table(table, spec=spec, select="y"))


def test_a_table_warns_between_its_levels_and_of_its_dependence():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.random(30), "c": rng.choice([0.5, 4.5], 30)})
    table["y"] = table.a + table.c**2
    assert "coarse-inputs" in codes_in(sensa.analyze_table(table, select="y", set={"c": 2}))
    assert not sensa.analyze_table(table, select="y", set={"c": 4.5}).warnings
    table["b"] = table.a + 0.2 * rng.random(30)
    assert "dependent-columns" in codes_in(sensa.analyze_table(table, select="y", given="y > 10"))


def test_the_command_line_takes_values_and_distributions(folder):
    folder.made_elsewhere(SUM, weighted_sum)
    document = folder.json("analyze", "--set", "c=1", "--set", "b={dist: normal, mean: 0, sd: 0.5}")
    assert document["outputs"][0]["sd"] == pytest.approx(2**0.5, abs=0.01)
    assert document["what_if"]["set"] == {"c": 1, "b": {"dist": "normal", "mean": 0, "sd": 0.5}}
    assert "NAME=VALUE" in folder.error("analyze", "--set", "c")
    folder.spec(SUM | {"inputs": SUM["inputs"] | {"c": UNIT}})
    assert "--set" in folder.error("analyze")


def test_one_shard_of_a_sample_does_not_overrule_the_fit(folder):
    frame = folder.made_elsewhere({"inputs": dict.fromkeys("ab", UNIT), "method": FIT}, lambda x: x["a"] + 2 * x["b"])
    frame[folder.column("b", folder.design) > 0.5].to_csv(folder.results)
    document = folder.json("analyze", "--drop-failed")
    assert document["outputs"][0]["mean"] == pytest.approx(1.5, abs=0.1)
    assert "fit-contradicted" not in codes_in(document)


def test_a_baseline_of_a_what_if_needs_the_same_question(folder):
    folder.made_elsewhere(SUM, weighted_sum)
    folder.sensa("analyze", "--set", "c=1", "-o", "baseline.json")
    assert "saved with --set" in folder.error("check", "--baseline", "baseline.json")
    assert folder.json("check", "--baseline", "baseline.json", "--set", "c=1")["passed"]
