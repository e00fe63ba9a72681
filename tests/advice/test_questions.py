"""The advice follows what the user asks: what to measure, whether to go on, and what fixing costs."""

import re
import shlex

import numpy as np
import pytest
from scipy import stats

import sensa
from sensa.advice.conclusions import Caveat
from sensa.advice.deciding import advise
from sensa.analysis.outcomes.measuring import chance_once_known
from sensa.presentation.reading import next_step_sentences
from tests.helpers import NORMAL, UNIT, analysed, unit_inputs

PLAIN = {"estimator": "saltelli", "bootstrap": 200}
NORMALS = {"inputs": dict.fromkeys("abc", NORMAL)}


def next_step(analysis):
    return " ".join(next_step_sentences(analysis, advise(analysis)))


def linear(x):
    return 2 * x["a"] + x["b"]


@pytest.mark.parametrize(("method", "n", "error"), [("surrogate", 24, 0.01), ("sobol", 4096, 0.04)])
def test_what_remains_once_an_input_is_known(method, n, error):
    """A counted chance given an input has a standard error of about sqrt(0.25 / 800) at the ends."""
    options = PLAIN if method == "sobol" else {}
    analysis = analysed(NORMALS | {"method": {"name": method}}, linear, n, thresholds="y > 1", **options)
    document = analysis.to_dict()
    spreads = {found["input"]: found["sd"] for found in document["outputs"][0]["after_measuring"]}
    assert spreads == pytest.approx({"a": 1, "b": 2, "c": 5**0.5}, rel=error)
    ends = stats.norm.ppf([0.05, 0.95])
    exact = {"a": stats.norm.sf(1 - 2 * ends), "b": stats.norm.sf((1 - ends) / 2), "c": [stats.norm.sf(5**-0.5)] * 2}
    found = {known["input"]: known for known in document["thresholds"][0]["after_measuring"]}
    for name, limits in exact.items():
        assert [found[name]["chance_low"], found[name]["chance_high"]] == pytest.approx(limits, abs=error)


def test_the_chance_given_an_input_need_not_be_monotone_or_ordered():
    rng = np.random.default_rng(1)
    x, kind, ones = rng.random(20_000), rng.integers(3, size=20_000), np.ones(20_000)
    window = chance_once_known("x", x, 1.0 * (abs(x - 0.5) < 0.1), ones, is_category=False, is_exact=False)
    assert window.chance_low < 0.01 and window.chance_high > 0.95
    met = 1.0 * (x < np.array([0.1, 0.6, 0.3])[kind])
    by_kind = chance_once_known("k", kind, met, ones, is_category=True, is_exact=False)
    assert (by_kind.chance_low, by_kind.chance_high) == pytest.approx((0.1, 0.6), abs=0.025)  # 4 standard errors


def test_an_input_that_acts_only_through_interactions_is_not_worth_measuring():
    analysis = analysed(NORMALS, lambda x: x["a"] + 1.5 * x["b"] * x["c"], 1024, **PLAIN)
    assert advise(analysis).ranking[0] != "a" and "Knowing a better" in next_step(analysis)
    assert "Then comes" not in next_step(analysis)


def test_natural_variability_is_not_offered_for_measuring():
    inputs = NORMALS["inputs"] | {"a": NORMAL | {"role": "variability"}}
    analysis = analysed({"inputs": inputs}, linear, 1024, **PLAIN)
    assert "Knowing b better" in next_step(analysis)
    assert {found.input for found in analysis.outputs[0].after_measuring} == {"b", "c"}


@pytest.mark.parametrize("thresholds", [[], ["drop > 0.5"]])
def test_outputs_that_only_feed_another_do_not_outvote_it(thresholds):
    outputs = {"before": {"regex": "(.+)"}, "after": {"regex": "(.+)"}, "drop": {"expr": "before - after"}}
    spec = unit_inputs("ab") | {"model": {"command": "true", "outputs": outputs}, "thresholds": thresholds}
    design = sensa.sample(spec, 256)
    values = {"before": lambda x: 9 * x["a"], "after": lambda x: 9 * x["a"] - x["b"], "drop": lambda x: x["b"]}
    results = sensa.run(unit_inputs("ab"), design, lambda x: {k: f(x) for k, f in values.items()}, vectorized=True)
    analysis = sensa.analyze(spec, design, results, **PLAIN)
    assert advise(analysis).ranking[0] == "b" and next_step(analysis).count("Knowing") == 1
    assert "Knowing b better" in next_step(analysis)


@pytest.mark.parametrize(
    ("most", "expected"),
    [(0.6, "The rule on y > 1.5 holds. No more runs"), (0.01, "fails. No more runs"), (0.22, "decide the rule")],
)
def test_no_runs_are_asked_for_once_the_rule_is_decided(most, expected):
    """The chance is 1/6, and 128 draws leave the indices rough."""
    spec = unit_inputs() | {"thresholds": ["y > 1.5"], "checks": [{"threshold": "y > 1.5", "max": most}]}
    analysis = analysed(spec, lambda x: x["a"] + x["b"] + x["c"] - 0.5, 64, **PLAIN)
    assert analysis.relative_width() > 0.1 and expected in next_step(analysis)


def test_a_suggested_command_acts_on_the_study_that_was_analysed(folder):
    folder.made_elsewhere(unit_inputs(n=4), linear)
    folder.spec(unit_inputs(name="surrogate", n=12), name="my spec.yaml")
    folder.sensa("sample", "my spec.yaml", "--dir", "it's here")
    error = folder.error("analyze", "my spec.yaml", "--dir", "it's here", code=3)
    assert shlex.split(re.search("`(sensa run[^`]*)`", error)[1])[2:] == ["my spec.yaml", "--dir", "it's here"]
    design = folder.path / "it's here/design.csv"
    results = sensa.run("my spec.yaml", design, linear, vectorized=True)
    results.to_frame().drop(columns="status").to_csv(design.with_name("results.csv"))
    found = folder.json("analyze", "my spec.yaml", "--dir", "it's here")
    command = re.search("`sensa (sample[^`]*)`", found["reading"]["y"][-1])[1]
    folder.sensa(*shlex.split(command))
    assert (len(folder.rows(design)), len(folder.rows(folder.design))) == (24, 20)
    assert "`sensa sample --extend" in " ".join(folder.json("analyze")["warnings"])  # the default study needs nothing


def correlated(*pairs, **method):
    return {
        "inputs": dict.fromkeys("abcd", NORMAL),
        "correlations": {"kind": "pearson", "pairs": pairs},
        "method": method,
    }


@pytest.mark.parametrize("method", [{"name": "surrogate", "n": 32}, {"name": "dependent", "n": 256}])
def test_reduce_gives_the_loss_of_a_correlated_pair_and_not_that_of_each(folder, method):
    """a - b holds 0.2 of a variance of 0.45, though the total index of each is 2.2%."""
    spec = correlated(["a", "b", 0.9], ["c", "d", -0.6], **method)
    folder.made_elsewhere(spec, lambda x: x["a"] - x["b"] + x["c"] / 2)
    assert re.search(r"a and b together \((4\d% to )?4[4-6]% of", folder.sensa("reduce", "--keep", 2).stderr)


def test_inputs_that_stand_in_for_each_other_are_not_all_fixable():
    """a - c holds a tenth of the variance, yet both totals of each of the four are under 1%."""
    pairs = [["a", "b", 0.9995], ["c", "d", 0.9995], *([one, other, 0.98] for one in "ab" for other in "cd")]
    spec = correlated(*pairs, name="dependent", n=512)
    spec["inputs"] |= {"e": NORMAL, "idle": UNIT}
    analysis = analysed(spec, lambda x: x["a"] - x["c"] + 0.6 * x["e"], estimator="jansen", bootstrap=200)
    fixing = advise(analysis).fixing
    assert fixing.fixable == ["idle"] and set(fixing.unproven[Caveat.TOGETHER]) == set("abcd")


def test_reduce_keeps_a_choice_and_the_rules_that_decide_it(folder):
    checks = [{"quantile": 0.5, "max": 2}, {"index": "ST", "factor": "c", "max": 0.1}]
    spec = unit_inputs(name="surrogate", n=14) | {"checks": checks}
    spec["inputs"]["a"] = UNIT | {"role": "choice", "nominal": 0.9}
    folder.made_elsewhere(spec, linear)
    folder.sensa("reduce", "--keep", 1)
    reduced = sensa.load_spec("sensa.reduced.yaml")
    assert list(reduced.varying) == ["a", "b"] and [check.quantile for check in reduced.checks] == [0.5]
