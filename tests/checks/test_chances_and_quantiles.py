import re

import pytest

from tests.helpers import unit_inputs


def statuses(folder, checks, code, n=512):
    spec = unit_inputs("ab", n=n) | {"checks": checks}
    folder.made_elsewhere(spec, lambda x: {"y": x["a"] + x["b"], "s[1]": x["a"], "s[2]": 2 * x["a"]})
    document = folder.json("check", "--estimator", "saltelli", "--bootstrap", 20, code=code)
    return [check["status"] for check in document["checks"]]


def test_a_chance_is_bounded(folder):
    checks = [{"threshold": "y > 1.5", "max": most} for most in (0.2, 0.126, 0.05)]  # it is 1/8
    assert statuses(folder, checks, 1) == ["pass", "undecided", "fail"]


def test_runs_without_the_event_prove_no_small_chance(folder):
    checks = [{"threshold": "y > 3", "max": most} for most in (0.2, 0.001)]
    assert statuses(folder, checks, 0, n=32) == ["pass", "undecided"]


def test_a_quantile_is_bounded(folder):
    checks = [{"output": "y", "quantile": 0.98, "max": most} for most in (1.95, 1.8, 1.6)]  # it is 1.8
    assert statuses(folder, checks, 1) == ["pass", "undecided", "fail"]


def test_a_series_keeps_the_bound_at_each_point(folder):
    assert statuses(folder, [{"output": "s", "quantile": 0.5, "max": 0.75}], 1) == ["pass", "fail"]


def test_too_few_runs_leave_a_quantile_undecided(folder):
    assert statuses(folder, [{"output": "y", "quantile": 0.95, "max": 5}], 0, n=2) == ["undecided"]


@pytest.mark.parametrize(
    ("check", "remedy"),
    [
        ({"threshold": "y > 1", "max": 5}, "write 5% as 0.05"),
        ({"quantile": 95, "max": 5}, "as in 0.95"),
        ({"quantile": 0.95, "factor": "a", "max": 5}, "give one of"),
    ],
)
def test_a_rule_that_cannot_be_meant_is_refused(folder, check, remedy):
    folder.spec(unit_inputs(), checks=[check])
    assert remedy in " ".join(folder.error("validate").split())


def test_each_scenario_is_judged_when_scenarios_are_asked_for(folder):
    spec = unit_inputs("a", n=256) | {"checks": [{"threshold": "y > 1.5", "max": 0.35}]}
    spec["inputs"]["k"] = {"dist": "integer", "min": 0, "max": 1}
    folder.made_elsewhere(spec, lambda x: x["a"] + x["k"])
    found = folder.json("check", "--by", "k", "--estimator", "saltelli", "--bootstrap", 20, code=1)["checks"]
    assert [check["status"] for check in found] == ["pass", "pass", "fail"] and found[2]["rule"].endswith("k = 1")


def test_a_check_names_the_value_of_a_choice_and_the_values_that_would_pass(folder):
    spec = unit_inputs("ab", name="surrogate", n=14) | {"checks": [{"quantile": 0.5, "max": 0.8}]}
    spec["inputs"]["a"] = {"min": 0, "max": 1, "role": "choice"}
    folder.made_elsewhere(spec, lambda x: x["a"] + x["b"])
    text = " ".join(folder.sensa("check", code=1).stdout.split())
    assert "check failed, with a = 0.5" in text and re.search(r"if a is 0\.(3|29\d|30\d) or less", text)
