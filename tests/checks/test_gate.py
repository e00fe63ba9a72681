import json
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.helpers import UNIT, assert_near, codes_in, record_of, unit_inputs

PLAIN = "--estimator", "saltelli"


def linear(weight=2.0):
    return lambda x: weight * x["a"] + x["b"] + 0.01 * x["c"]


@pytest.mark.parametrize(
    ("rule", "status"),
    [
        ({"output": "y", "index": "ST", "factor": "c", "max": 0.05}, "pass"),
        ({"index": "S1", "factor": "a", "max": 0.3}, "fail"),
        ({"factor": "b", "min": 0.5}, "fail"),
        ({"factor": "b", "min": 0.21}, "undecided"),
        ({"top": ["b", "a"]}, "pass"),
        ({"top": ["b"]}, "fail"),
        ({"max_width": 0.5}, "pass"),
        ({"max_width": 0.01}, "fail"),
    ],
)
def test_rule(folder, rule, status):
    folder.made_elsewhere(unit_inputs(n=256) | {"checks": [rule]}, linear())
    (verdict,) = folder.json("check", *PLAIN, code=int(status == "fail"))["checks"]
    assert verdict["status"] == status and (status != "undecided" or verdict["needed_n"] > 256)
    assert status in folder.sensa("check", *PLAIN, "--strict", "--junit", "j.xml", code=int(status != "pass")).stdout
    assert len(ElementTree.parse("j.xml").findall(".//failure")) == (status != "pass")


def test_more_comparisons_ask_for_more_evidence(folder):
    folder.made_elsewhere(unit_inputs(n=256), linear())
    high = record_of(folder.json("analyze", *PLAIN), "ST", "b")["high"]
    for count, status in ((1, "pass"), (10, "undecided")):
        folder.spec(unit_inputs(n=256), checks=[{"factor": "b", "max": high + 1e-6}] * count)
        assert folder.json("check", *PLAIN)["checks"][0]["status"] == status


@pytest.mark.parametrize(
    ("checks", "expected"),
    [
        ([], "nothing to check"),
        ([{"output": "z", "factor": "a", "max": 1}], "unknown output 'z'"),
        ([{"factor": "aa", "max": 1}], "unknown factor 'aa'"),
        ([{"top": ["q"]}], "unknown factor 'q'"),
        ([{"index": "mu", "factor": "a", "max": 1}], "no index 'mu'"),
        ([{"factor": "a"}], "exactly one of"),
    ],
)
def test_a_rule_that_cannot_be_judged_is_an_error(folder, checks, expected):
    folder.made_elsewhere(unit_inputs(n=4), linear())
    folder.spec(unit_inputs(n=4), checks=checks)
    assert expected in folder.error("check")


def test_baseline(folder):
    folder.made_elsewhere(unit_inputs(n=64), linear())
    folder.sensa("analyze", "-o", "base.json")
    check = "check", "--baseline", "base.json", "--strict"
    folder.sensa(*check, *PLAIN)  # the same runs
    folder.made_elsewhere(unit_inputs(n=64), linear(), "--seed", 2, "--force")
    folder.sensa(*check)
    folder.evaluate(linear(1.4))
    assert "| fail | y: ST of a is within 0.05" in folder.sensa(*check, "--format", "markdown", code=1).stdout
    folder.sensa(*check, "--tolerance", 0.2)
    folder.made_elsewhere(
        {"inputs": dict.fromkeys("abd", UNIT)}, lambda x: {"y": 2 * x["a"] + x["b"], "z": x["a"]}, "-n", 64, "--force"
    )
    failed = [
        (v["rule"].split()[1], v["detail"]) for v in folder.json(*check, code=1)["checks"] if v["status"] == "fail"
    ]
    assert failed == [("z", "it has joined since"), ("c", "it has left since"), ("d", "it has joined since")]
    folder.write("base.json", json.dumps({"format": 1, "method": "sobol", "confidence": 0.95, "indices": []}))
    assert "no indices" in folder.error(*check)


def test_compare_sees_a_change_far_inside_the_intervals(folder):
    folder.made_elsewhere(unit_inputs(n=1024), linear())
    folder.evaluate(linear(2.02), "new.csv")
    found = folder.json("compare", folder.results, "new.csv")
    mean, sd = found["moments"]
    total = record_of(found, "ST", "b")
    for change, exact in (
        (total, 1 / 5.0805 - 1 / 5.0001),
        (mean, 0.01),
        (sd, np.sqrt(5.0805 / 12) - np.sqrt(5.0001 / 12)),
    ):
        assert_near(change | {"estimate": change["difference"]}, exact, 0.002)
        assert change["changed"]
    assert "Nothing changed" in folder.sensa("compare", "new.csv", "new.csv").stdout
    assert "ST of b" in " ".join(folder.sensa("compare", folder.results, "new.csv").stdout.split())


@pytest.mark.parametrize(("times", "seed", "has_moved"), [(3, 2, True), (1.1, 1, True), (1, 2, False)])
def test_a_baseline_remarks_on_a_level_that_has_moved(folder, times, seed, has_moved):
    folder.made_elsewhere(unit_inputs("ab", n=128), lambda x: x["a"] + 2 * x["b"])
    folder.sensa("analyze", "-o", "baseline.json")
    folder.made_elsewhere(unit_inputs("ab", n=128, seed=seed), lambda x: times * (x["a"] + 2 * x["b"]), "--force")
    found = folder.json("check", "--baseline", "baseline.json")
    assert found["passed"] and ("level-moved" in codes_in(found)) == has_moved


def test_a_baseline_of_the_same_runs_passes_though_a_later_estimator_gives_other_numbers(folder):
    folder.made_elsewhere(unit_inputs("ab", n=16), lambda x: x["a"] + 2 * x["b"])
    saved = folder.json("analyze", "--estimator", "saltelli")
    saved["indices"][0] |= {"estimate": None, "low": None, "high": None}
    folder.write("baseline.json", json.dumps(saved))
    assert folder.json("check", "--baseline", "baseline.json", "--strict", "--tolerance", 0.001)["passed"]
