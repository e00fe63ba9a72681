"""Chances, quantiles and scenarios where a surrogate stands in for more runs."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.analysis.test_thresholds import LINEAR, SD, WEIGHTS, assert_chance_near, closed_index, linear
from tests.helpers import analysed, assert_near, record_of
from tests.presentation.pages import report_of

SURROGATE = {"method": {"name": "surrogate", "n": 40}}


def test_a_fit_resolves_an_event_that_hardly_a_run_shows():
    name = f"y > {2 * SD}"
    analysis = analysed(LINEAR | SURROGATE, linear, thresholds=name, bootstrap=200)
    chance = analysis.chance(name)
    assert chance.from_fit and chance.events < 3 and analysis.warnings[0].code == "rests-on-fit"
    assert_chance_near(chance, stats.norm.sf(2), 0.012)
    for factor, weight in WEIGHTS.items():
        assert_near(analysis.get("ST", factor, output=name), 1 - closed_index(1 - weight**2 / 14, 2))
    for quantile in analysis.outputs[0].quantiles:
        assert_near(vars(quantile), SD * stats.norm.ppf(quantile.level), widest=0.6)
    found = chance.ranges[0]
    # y and c are jointly normal, so the share of the events with c above the range's end is an orthant's chance.
    both = stats.multivariate_normal(cov=[[1, 3 / SD], [3 / SD, 1]]).cdf([-2, -found.low])
    assert (found.input, found.high) == ("c", None) and both / stats.norm.sf(2) == pytest.approx(0.9, abs=0.05)


def test_a_fit_gives_a_screening_its_chance_but_draws_none_of_its_runs(folder):
    spec = LINEAR | {"method": {"name": "morris", "n": 10}, "thresholds": [f"y > {SD}"]}
    page = report_of(folder, spec, linear, "--estimator", "surrogate")
    assert re.search(r"(15\.[6-9]|16(\.[01])?)% chance", page.sections["answers"])  # it is 15.87%
    assert "in 9 cases out of 10" in page.sections["answers"]
    assert not any("share of the runs (%)" in texts for texts in page.figures)


def test_a_scenario_of_a_table_has_the_distributions_of_its_own_rows(folder):
    a, b = stats.qmc.Sobol(2, rng=1).random(64).T
    rows = [pd.DataFrame({"site": site, "a": scale * a, "b": b}) for site, scale in (("flat", 0.5), ("steep", 3))]
    pd.concat(rows).eval("y = a + b").to_csv("t.csv", index=False)
    document = folder.json("analyze", "--data", "t.csv", "--select", "y", "--method", "surrogate", "--by", "site")
    shares = [record_of(own, "S1", "a")["estimate"] for own in document["scenarios"]]
    assert np.allclose(shares, [0.2, 0.9], atol=0.03)
