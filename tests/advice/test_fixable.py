"""The claim that a factor can be fixed: when it is made, when it is withheld, and that it is the same everywhere."""

import numpy as np
import pytest

import sensa
from sensa.advice.conclusions import Caveat
from sensa.advice.deciding import advise
from tests.helpers import ISHIGAMI, UNIT, analysed, ishigami, unit_inputs

PLAIN = {"estimator": "saltelli"}


def words(result):
    return " ".join(result.output.split())


def constants(path="sensa.reduced.yaml"):
    spec = sensa.load_spec(path)
    return set(spec.inputs) - set(spec.varying)


def two_outputs(x):
    return {"y": 5 * x["a"] + 4 * x["b"] + 3 * x["c"], "z": x["v"] + 0.002 * x["b"] + 0.001 * x["a"]}


@pytest.mark.parametrize("method", ["sobol", "dependent", "shapley", "morris"])
def test_text_json_and_reduce_name_the_same_factors(folder, method):
    folder.made_elsewhere(unit_inputs("abcvw", name=method, n=14), two_outputs)
    assert folder.json("analyze")["fixable"] == ["w"]
    shown = words(folder.sensa("analyze"))
    assert shown.count("be fixed") == 1 and " w can " in shown and "be fixed for every output" in shown
    assert "v is negligible elsewhere, but not safe to fix for z" in shown
    assert "rarer than about 1 in 5 cases" in shown
    assert "warning: These runs" not in folder.sensa("reduce").output and constants() == {"w"}


def test_the_claim_follows_the_outputs_that_are_selected(folder):
    folder.made_elsewhere(unit_inputs("abcv", n=32), two_outputs)
    assert folder.json("analyze", "--select", "y")["fixable"] == ["v"]
    assert folder.json("analyze")["fixable"] == []
    assert "Every factor stays" in folder.sensa("reduce").output and not constants()


def test_keep_spares_each_outputs_leader_and_says_what_the_rest_cost(folder):
    folder.made_elsewhere(unit_inputs("abcv", n=32), two_outputs)
    shown = words(folder.sensa("reduce", "--keep", 2))
    assert constants() == {"b", "c"}
    assert "b (32% of the variance of y) and c (18% of the variance of y)" in shown  # 16 and 9 of 50


def test_a_factor_that_decides_one_point_of_a_series_stays():
    def growth(x):
        return {f"s[{time}]": x["start"] + 100 * time * x["rate"] for time in range(4)}

    analysis = analysed(unit_inputs(["start", "rate", "idle"]), growth, 64, **PLAIN)
    fixing = advise(analysis).fixing
    assert analysis.get("ST", "start", output="s").high < 0.001
    assert fixing.fixable == ["idle"] and fixing.needed_for == {"start": ["s[0]"]}


def test_many_small_factors_are_not_all_fixed_together():
    names = [f"x{i}" for i in range(31)]
    variances = np.r_[0.85, np.full(30, 0.005)]
    analysis = analysed(unit_inputs(names), lambda x: np.sqrt(variances) @ [x[name] for name in names], 1024, **PLAIN)
    fixing = advise(analysis).fixing
    assert 9 <= len(fixing.fixable) <= 11 and len(fixing.fixable) + len(fixing.unproven[Caveat.TOGETHER]) == 30


def test_a_regime_that_few_runs_reach_fixes_nothing():
    """The total index of b is 0.4, but most of these studies never see b move the output."""
    seen = 0
    for seed in range(20):
        analysis = analysed(
            unit_inputs(), lambda x: x["c"] + 8 * ((x["a"] > 0.99) & (x["b"] > 0.5)), 128, seed, **PLAIN
        )
        if analysis.outputs[0].highest > 8:
            seen += analysis.get("ST", "b").high == 0
            assert not advise(analysis).fixable
    assert seen


@pytest.mark.parametrize(
    ("method", "function", "caveat"),
    [
        ({"name": "morris", "levels": 4}, lambda x: x["a"] + np.sin(3 * np.pi * x["b"]), Caveat.FIXED_STEP),
        ({"name": "morris", "levels": 8}, lambda x: x["a"] + np.cos(3.5 * np.pi * x["b"]), Caveat.FIXED_STEP),
        ({"name": "factorial", "levels": 2}, lambda x: x["a"] + 9 * (x["b"] - 0.5) ** 2, Caveat.FIXED_STEP),
        ({"name": "sobol", "n": 4}, lambda x: x["a"] + (x["b"] > 0.999), Caveat.FEW_TRIES),
        ({"name": "sobol", "n": 256}, lambda x: 1 + x["b"] + 1e6 * (x["a"] > 0.5), Caveat.DWARFED),
    ],
)
def test_the_claim_is_withheld_where_the_runs_could_not_have_refuted_it(method, function, caveat):
    fixing = advise(analysed(unit_inputs("ab", **method), function)).fixing
    assert not fixing.fixable and fixing.unproven == {caveat: ["b"]}


@pytest.mark.parametrize("design", ["trajectory", "radial"])
def test_morris_sees_periodic_effects_and_ishigamis_third_input(design):
    inputs = ISHIGAMI["inputs"] | {"wave": UNIT, "idle": UNIT}
    spec = {"inputs": inputs, "method": {"name": "morris", "design": design}}
    found = [analysed(spec, lambda x: ishigami(x) + 2 * np.sin(12 * np.pi * x["wave"]), seed=s) for s in range(10)]
    called = [name for analysis in found for name in advise(analysis).fixable]
    assert set(called) == {"idle"} and len(called) > 5


def test_a_threshold_without_indices_vouches_for_no_factor_that_has_an_effect():
    analysis = analysed(unit_inputs(), lambda x: x["a"] + 0.02 * x["b"], 64, thresholds=["y > 0.99"], **PLAIN)
    fixing = advise(analysis).fixing
    assert (fixing.fixable, fixing.unproven, fixing.not_covered) == (["c"], {Caveat.UNJUDGED: ["b"]}, ["y > 0.99"])


def test_reduce_fixes_nothing_on_first_order_indices_alone(folder):
    folder.made_elsewhere(ISHIGAMI | {"method": {"name": "given-data", "n": 256}}, ishigami)
    assert folder.json("analyze")["fixable"] == []
    assert "cannot show that an input may be fixed" in folder.sensa("reduce").output and not constants()


def test_a_long_smooth_tail_is_no_jump():
    spec = unit_inputs("abcdz", name="morris")
    found = [analysed(spec, lambda x: np.exp(3 * (x["a"] + x["b"] + x["c"] + x["d"])), seed=seed) for seed in range(10)]
    assert sum(advise(analysis).fixable == ["z"] for analysis in found) >= 8


LIMIT = "y > margin"


@pytest.mark.parametrize(
    ("method", "section"),
    [("morris", {"thresholds": [LIMIT]}), ("sobol", {"checks": [{"threshold": LIMIT, "max": 0.05}]})],
)
def test_an_input_behind_a_threshold_without_indices_stays(folder, method, section):
    spec = unit_inputs("abc", name=method, n=16) | {"derived": {"margin": "2 * b"}} | section
    folder.made_elsewhere(spec, lambda x: x["a"])
    assert folder.json("analyze")["fixable"] == ["c"]
    assert f"not safe to fix for {LIMIT}" in words(folder.sensa("reduce")) and constants() == {"c"}


def test_a_factor_that_drives_a_scenario_is_not_fixable_when_scenarios_are_asked_for(folder):
    spec = unit_inputs("abc", n=128)
    spec["inputs"]["soil"] = {"dist": "categorical", "values": ["clay", "rock"]}
    folder.made_elsewhere(spec, lambda x: np.where(x["soil"] == "clay", 10 * x["a"], 0.5 * x["b"]))
    assert set(folder.json("analyze")["fixable"]) == {"b", "c"}
    assert folder.json("analyze", "--by", "soil")["fixable"] == ["c"]
    assert "not safe to fix for y, where soil = rock" in words(folder.sensa("analyze", "--by", "soil"))


def test_nothing_is_fixable_while_a_scenario_is_too_rare_to_analyse(folder):
    spec = unit_inputs("ab", n=32)
    spec["inputs"]["soil"] = {"dist": "categorical", "values": ["clay", "rock"], "weights": [0.95, 0.05]}
    folder.made_elsewhere(spec, lambda x: x["a"])
    found = folder.json("analyze", "--by", "soil")
    assert [own["value"] for own in found["scenarios"]] == ["clay"] and found["fixable"] == []


def test_nor_from_a_fit_to_sweeps_which_show_no_interaction():
    x = np.vstack([np.where(np.eye(3)[i], np.linspace(0, 1, 15)[:, None], 0.5) for i in range(3)])
    y = x[:, 0] + 20 * (x[:, 1] - 0.5) * (x[:, 2] - 0.5)
    analysis = sensa.analyze_table(x, y, inputs=["x1", "x2", "x3"], method="surrogate")
    assert advise(analysis).fixable == [] and analysis.get("ST", "x2").high > 0.5
