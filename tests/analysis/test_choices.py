"""Choices and --given against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, truncnorm

import sensa
from sensa.data.answers import Allowed
from sensa.presentation.choices import ranges_text, sweep_tables
from tests.analysis.test_what_if import SUM, assert_chance, study, weighted_sum
from tests.helpers import NORMAL, UNIT, assert_near, codes_in

RULE = {"threshold": "y > 3", "max": 0.1}


def with_choice(declared, *checks, n=40):
    inputs = {"a": NORMAL, "b": NORMAL, "pump": declared | {"role": "choice"}}
    return {"inputs": inputs, "method": {"name": "surrogate", "n": n}, "checks": list(checks)}


def level(x):
    return x["a"] + x["b"] + x["pump"]


def swept(runs, value, **options):
    """Analyse with one scenario. The default five cost most of the time, and the sweep does not use them."""
    return sensa.analyze(*runs, by=f"pump={value}", **options)


def test_a_choice_is_swept_and_never_averaged_over():
    analysis = sensa.analyze(*study(with_choice({"min": 0, "max": 4, "nominal": 1}, RULE), level))
    assert list(analysis.factors) == ["a", "b"] and analysis.held == {"pump": 1}
    assert_chance(analysis.thresholds[0], norm.sf(3, 1, 2**0.5))
    (choice,) = analysis.to_dict()["choices"]
    (allowed,), (surely,) = choice["allowed"], choice["surely_allowed"]
    limit = 3 - norm.isf(0.1) * 2**0.5
    assert allowed == {"low": 0, "high": pytest.approx(limit, abs=0.02)}
    assert limit - 0.15 < surely["high"] < limit
    assert list(analysis.scenarios) == ["0", "1", "2", "3", "4"]
    assert_chance(analysis.scenarios["3"].thresholds[0], 0.5)


def test_rules_from_both_sides_leave_a_window_of_whole_numbers():
    checks = RULE, {"output": "y", "quantile": 0.5, "min": -1.5}
    analysis = swept(study(with_choice({"dist": "integer", "min": -3, "max": 3}, *checks), level), -3)
    assert analysis.to_dict()["choices"][0]["allowed"] == [{"low": -1, "high": 1}]


def test_categories_are_listed():
    spec = with_choice({"dist": "categorical", "values": ["small", "large", "none"]}, RULE)
    analysis = swept(study(spec, lambda x: x["a"] + x["b"] + 3 * (x["pump"] == "large")), "none")
    assert analysis.to_dict()["choices"][0]["surely_allowed"] == [{"values": ["small", "none"]}]


@pytest.mark.parametrize("rule", [RULE | {"max": 0.002}, {"output": "y", "quantile": 0.998, "max": 3}])
def test_a_tail_beyond_what_the_runs_can_confirm_is_never_sure(rule):
    analysis = swept(study(with_choice({"dist": "integer", "min": -6, "max": -1}, rule, n=20), level), -6)
    assert analysis.choices[0].allowed and not analysis.choices[0].surely_allowed


def test_each_choice_is_swept_at_the_value_of_the_other():
    spec = with_choice({"min": 0, "max": 4}, RULE)
    spec["inputs"]["b"] = {"min": -1, "max": 1, "role": "choice"}
    analysis = swept(study(spec, level), 0, set={"b": -0.5})
    limits = {choice.input: choice.allowed[0].high for choice in analysis.choices}
    assert limits == pytest.approx({"pump": 3.5 - norm.isf(0.1), "b": 1 - norm.isf(0.1)}, abs=0.02)


MEDIAN_RULE = {"output": "y", "quantile": 0.5, "max": 3}
PUMP = {"min": 0, "max": 4, "nominal": 1, "role": "choice"}


def test_a_sweep_ends_where_the_runs_do():
    table = pd.DataFrame(np.random.default_rng(0).random((30, 2)) * [2, 1], columns=["pump", "a"])
    table["y"] = table.pump + table.a
    spec = {"inputs": {"pump": PUMP, "a": UNIT}, "checks": [MEDIAN_RULE]}
    analysis = sensa.analyze_table(table, spec=spec, select="y")
    assert analysis.choices[0].allowed[0].high == pytest.approx(table.pump.max(), abs=0.01)
    assert len(analysis.scenarios) == 5 and any("swept only from 0 to" in text for text in analysis.warnings)


def test_no_value_is_sure_while_runs_fail_in_a_region():
    spec = {"inputs": {"pump": PUMP, "a": UNIT}, "method": {"name": "surrogate", "n": 40}, "checks": [RULE]}
    runs = study(spec, lambda x: np.where(x["a"] > 0.6, np.nan, x["a"] + x["pump"] / 4))
    (choice,) = swept(runs, 0, drop_failed=True).choices
    assert choice.allowed and not choice.surely_allowed


def test_a_constraint_between_choices_limits_each_sweep():
    inputs = {"pump": PUMP, "drain": PUMP | {"nominal": 2.5}, "a": UNIT}
    spec = {"inputs": inputs, "constraints": ["pump + drain <= 4"], "method": {"name": "surrogate", "n": 30}}
    analysis = sensa.analyze(*study(spec, lambda x: x["pump"] + x["drain"] + x["a"]))
    assert [(choice.sweep[0].value, choice.sweep[-1].value) for choice in analysis.choices] == [(0, 1.5), (0, 3)]
    assert max(map(float, analysis.scenarios)) == 1.5 and not analysis.warnings
    assert ranges_text(analysis.choices[0], [Allowed(1, 1.5)]) == "1 to 1.5"  # "1 or more" would break the constraint


def test_a_rule_on_a_series_that_is_not_selected_still_decides():
    spec = {"inputs": {"pump": PUMP, "a": UNIT}, "method": {"name": "surrogate", "n": 16}, "checks": [MEDIAN_RULE]}
    runs = study(spec, lambda x: {"y[0]": x["a"], "y[1]": x["a"] + x["pump"], "z": x["a"]})
    analysis = swept(runs, 0, select="z")
    assert analysis.choices[0].allowed[0].high == pytest.approx(2.5, abs=0.01)
    assert sweep_tables(analysis, analysis.choices[0])[0].headers[1].startswith("y[1]")


def test_a_noisy_outcome_that_was_seen_does_not_bind_the_next():
    spec = {
        "inputs": {"pump": {"dist": "integer", "min": 0, "max": 1, "nominal": 0, "role": "choice"}, "a": UNIT},
        "model": {"command": "model {pump} {a} {seed}", "outputs": ["y"], "stochastic": True},
        "method": {"name": "surrogate", "n": 40},
    }
    runs = study(spec, lambda x: np.random.default_rng(0).normal(size=len(x["a"])))
    present = swept(runs, 0, given="y < 0", thresholds="y > 0").choices[0].sweep[0].chances["y > 0"]
    assert present.estimate == pytest.approx(0.5, abs=3 * 0.5 / 40**0.5)
    with pytest.raises(sensa.SensaError, match="here there is none"):
        sensa.analyze(*runs, given="y < 0", set={"a": 0.5})


def test_choices_alone_leave_nothing_to_analyse():
    with pytest.raises(sensa.SensaError, match="Every input is a choice"):
        sensa.analyze(*study({"inputs": {"pump": PUMP}, "method": {"name": "surrogate", "n": 16}}, lambda x: x["pump"]))


def test_a_measurement_narrows_the_inputs_and_the_other_outputs():
    runs = study(SUM, lambda x: {"seen": x["a"], "y": x["a"] + x["b"]})
    analysis = sensa.analyze(*runs, given="abs(seen - 1) < 0.5", thresholds="y > 1")
    kept, given = truncnorm(0.5, 1.5), analysis.given
    assert_chance(given, norm.cdf(1.5) - norm.cdf(0.5))
    for quantile in given.inputs[0].quantiles:
        assert_near(quantile, kept.ppf(quantile.level), 0.06)
    assert_near(given.inputs[1].quantiles[0], norm.ppf(0.05), 0.25)
    assert_near(analysis.get("S1", "a", output="y"), kept.var() / (1 + kept.var()), 0.05)
    assert_chance(analysis.thresholds[0], kept.expect(lambda a: norm.sf(1 - a)), 0.05)


def test_a_measurement_at_the_present_choice_decides_the_next():
    spec = with_choice({"min": 0, "max": 4, "nominal": 1}, RULE)
    runs = study(spec, lambda x: {"seen": x["a"] + x["pump"], "y": level(x)})
    analysis = swept(runs, 0, given="abs(seen - 0.5) < 0.1")
    assert analysis.choices[0].allowed[0].high == pytest.approx(3.5 - norm.isf(0.1), abs=0.1)


def test_a_measurement_at_another_value_of_a_choice_is_not_applied_to_the_original():
    spec = {"inputs": {"pump": PUMP, "a": UNIT}, "method": {"name": "surrogate", "n": 16}}
    analysis = sensa.analyze(*study(spec, lambda x: x["a"] + x["pump"]), set={"pump": 3}, given="y > 3.5")
    assert_chance(analysis.given, 0.5)
    assert analysis.what_if.original.outputs[0].mean == pytest.approx(1.5, abs=0.01)


def test_conditions_that_nothing_meets_or_that_the_fit_cannot_resolve():
    with pytest.raises(sensa.SensaError, match="No input values agree with y > 100"):
        sensa.analyze(*study(SUM, weighted_sum), given="y > 100")
    spec = {"inputs": dict.fromkeys("ab", UNIT), "method": {"name": "surrogate", "n": 30}}
    rough = study(spec, lambda x: x["a"] + 0.1 * np.sin(1e4 * x["b"]))
    assert "blurred-condition" in codes_in(sensa.analyze(*rough, given="abs(y - 0.5) < 0.06"))
    with pytest.raises(sensa.SensaError, match="cannot tell which"):
        sensa.analyze(*rough, given="abs(y - 0.5) < 0.003")
