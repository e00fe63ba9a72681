"""After runs are dropped or replaced, sensa says which region the result no longer covers."""

import re

import numpy as np
import pytest
from scipy import stats

import sensa
from sensa.analysis.regions import failure_regions
from tests.helpers import record_of, unit_inputs


def failing(where):
    return lambda x: np.where(where(x), np.nan, x["a"] + x["b"])


def range_in(text, name):
    return tuple(map(float, re.search(rf"{name} from ([\d.e-]+) to ([\d.]+\d|\d)", text).groups()))


def test_dropping_names_the_region_and_keeps_the_input_that_decides_it(folder):
    folder.made_elsewhere(unit_inputs("abcd", n=128), failing(lambda x: x["c"] > 0.8))
    found = folder.json("analyze", "--drop-failed", "--estimator", "saltelli")
    warning = next(text for text in found["warnings"] if "no longer covers" in text)
    assert range_in(warning, "c") == pytest.approx((0.8, 1), abs=0.02)  # 256 values of c lie 0.004 apart
    assert found["fixable"] == ["d"] and [region["inputs"] for region in found["uncovered"]] == [["c"]]


def test_a_corner_is_named_by_both_its_inputs(folder):
    folder.made_elsewhere(unit_inputs("abcd", n=256), failing(lambda x: (x["a"] > 0.7) & (x["d"] < 0.3)))
    warnings = " ".join(folder.json("analyze", "--drop-failed", "--estimator", "saltelli")["warnings"])
    assert (*range_in(warnings, "a"), *range_in(warnings, "d")) == pytest.approx((0.7, 1, 0, 0.3), abs=0.05)


def test_runs_that_fail_at_random_name_no_region(folder):
    folder.made_elsewhere(unit_inputs("abcd", n=128), failing(lambda x: np.random.default_rng(0).random(768) < 0.02))
    found = folder.json("analyze", "--drop-failed", "--estimator", "saltelli")
    assert not found["uncovered"] and set(found["fixable"]) == {"c", "d"}


def test_chance_seldom_makes_a_region():
    design = sensa.sample(unit_inputs("abcdef", n=128))
    runs, trials = np.arange(len(design.values)), 200
    losses = (np.random.default_rng(seed).random(len(runs)) < 0.05 for seed in range(trials))
    alarms = sum(bool(failure_regions(design.manifest.columns, design.values, lost, runs // 8)) for lost in losses)
    assert alarms <= stats.binom.ppf(0.99, trials, 0.01)


def test_replacing_names_the_region_then_and_in_every_later_analysis(folder):
    model = {"command": "awk 'BEGIN {if ({c} > 0.85) exit 1; print {a} + {b}}'", "outputs": ["y"]}
    folder.spec(unit_inputs(name="morris", n=20), model=model)
    folder.sensa("sample")
    folder.sensa("run", "--allow-failures")
    assert range_in(folder.sensa("sample", "--replace-failed").stderr, "c") == pytest.approx((0.85, 1), abs=0.06)
    folder.sensa("run", "--allow-failures")
    found = folder.json("analyze", "--drop-failed")
    assert "no longer covers" in " ".join(found["warnings"]) and "c" not in found["fixable"]


def test_no_retry_is_suggested_for_an_output_that_good_runs_leave_undefined(folder):
    command = "awk 'BEGIN {print {a}, ({b} > 0.5 ? -9999 : {b})}'"
    folder.spec(unit_inputs("ab", n=4), model={"command": command, "outputs": ["y", "onset"], "missing": [-9999]})
    warnings = " ".join(folder.json("study")["warnings"])
    assert "a retry will not help" in warnings and "--retry-failed" not in warnings


def test_a_fit_allows_for_the_region_where_runs_fail_and_asks_for_no_more_runs(folder):
    def failing(x):
        y = x["a"] + 0.5 * x["b"] + 0.5 / (1.1 - x["c"] * x["d"])
        return np.where(y > 2.2, np.nan, y)

    checks = [{"threshold": "y > 9", "max": 0.05}, {"quantile": 0.97, "max": 9}, {"quantile": 0.5, "max": 9}]
    spec = unit_inputs("abcd", name="surrogate", n=100, seed=2) | {"checks": checks}
    folder.made_elsewhere(spec, failing)
    found = folder.json("analyze", "--drop-failed")
    total = record_of(found, "ST", "a")
    assert total["low"] < 0.39 < total["high"]  # by quadrature of the whole function
    words = " ".join(found["reading"]["y"])
    assert "enough" not in words and "--extend" not in words and "make the model run where it now fails" in words
    # The 4 failed runs may all lie above 9.
    verdicts = folder.json("check", "--drop-failed")["checks"]
    assert [verdict["status"] for verdict in verdicts] == ["undecided", "undecided", "pass"]
