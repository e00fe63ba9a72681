"""Choices and --given against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm, truncnorm

import sensa
from tests.analysis.test_what_if import SUM, assert_chance, study, weighted_sum
from tests.helpers import NORMAL, UNIT, assert_near, codes_in

RULE = {"threshold": "y > 3", "max": 0.1}


def with_choice(declared, *checks, n=60):
    inputs = {"a": NORMAL, "b": NORMAL, "pump": declared | {"role": "choice"}}
    return {"inputs": inputs, "method": {"name": "surrogate", "n": n}, "checks": list(checks)}


def level(x):
    return x["a"] + x["b"] + x["pump"]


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
    analysis = sensa.analyze(*study(with_choice({"dist": "integer", "min": -3, "max": 3}, *checks), level))
    assert analysis.to_dict()["choices"][0]["allowed"] == [{"low": -1, "high": 1}]


def test_categories_are_listed():
    spec = with_choice({"dist": "categorical", "values": ["small", "large", "none"]}, RULE)
    analysis = sensa.analyze(*study(spec, lambda x: x["a"] + x["b"] + 3 * (x["pump"] == "large")))
    assert analysis.to_dict()["choices"][0]["surely_allowed"] == [{"values": ["small", "none"]}]


def test_a_chance_below_what_the_runs_can_confirm_is_never_sure():
    analysis = sensa.analyze(*study(with_choice({"min": -6, "max": 4}, RULE | {"max": 0.002}), level))
    assert analysis.choices[0].allowed and not analysis.choices[0].surely_allowed


def test_each_choice_is_swept_at_the_value_of_the_other():
    spec = with_choice({"min": 0, "max": 4}, RULE)
    spec["inputs"]["b"] = {"min": -1, "max": 1, "role": "choice"}
    analysis = sensa.analyze(*study(spec, level), set={"b": -0.5})
    limits = {choice.input: choice.allowed[0].high for choice in analysis.choices}
    assert limits == pytest.approx({"pump": 3.5 - norm.isf(0.1), "b": 1 - norm.isf(0.1)}, abs=0.02)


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
    analysis = sensa.analyze(*runs, given="abs(seen - 0.5) < 0.1")
    assert analysis.choices[0].allowed[0].high == pytest.approx(3.5 - norm.isf(0.1), abs=0.1)


def test_conditions_that_nothing_meets_or_that_the_fit_cannot_resolve():
    with pytest.raises(sensa.SensaError, match="No input values agree with y > 100"):
        sensa.analyze(*study(SUM, weighted_sum), given="y > 100")
    spec = {"inputs": dict.fromkeys("ab", UNIT), "method": {"name": "surrogate", "n": 30}}
    rough = study(spec, lambda x: x["a"] + 0.1 * np.sin(1e4 * x["b"]))
    assert "blurred-condition" in codes_in(sensa.analyze(*rough, given="abs(y - 0.5) < 0.06"))
    with pytest.raises(sensa.SensaError, match="cannot tell which"):
        sensa.analyze(*rough, given="abs(y - 0.5) < 0.003")
