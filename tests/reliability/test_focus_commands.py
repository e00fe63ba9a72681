"""`study --focus` and `sample --extend --focus`, with real processes."""

import json

import pytest
from scipy.special import ndtr

from tests.helpers import NORMAL, UNIT, codes_in

TWO_MODES = {
    "inputs": {"a": NORMAL, "b": NORMAL},
    # The second margin is the lower one only beyond b = 2.4 or so, where a small sample never goes.
    "model": {
        "command": "awk 'BEGIN {p = 5 - ({a}); q = 12 * (2.8 - ({b})); print (p < q ? p : q)}'",
        "outputs": ["margin"],
    },
}
FOCUS = ("--focus", "margin < 0")


def test_a_study_from_nothing_finds_a_second_failure_mode_and_fails_the_rule(folder):
    folder.spec(TWO_MODES, checks=[{"threshold": "margin<0", "max": 0.001}])
    assert "focus-unsettled" in folder.codes("study", *FOCUS, "--max-runs", 16, "-j", 1)
    assert len(folder.rows()) == 16
    document = folder.json("study", *FOCUS, "--max-runs", 80, "-j", 1)
    (chance,) = document["thresholds"]
    assert 0.001 < chance["low"] <= ndtr(-2.8) <= chance["high"] and not codes_in(document)
    assert chance["runs"] == len(folder.rows()) == 12 + chance["chosen_runs"] < 60
    assert folder.json("check", code=1)["checks"][0]["status"] == "fail"
    assert "chosen-runs-unused" in folder.codes("analyze", "--set", "a=1")


def test_chosen_rows_keep_their_places_and_never_count_as_a_sample(folder):
    folder.spec(TWO_MODES, method={"name": "sobol", "n": 8})
    before = folder.json("study", "--estimator", "saltelli", "--threshold", "margin < 5")
    folder.sensa("sample", "--extend", *FOCUS, "-n", 38)
    assert json.loads(folder.design.with_suffix(".meta.json").read_text())["format"] == 2
    folder.sensa("sample", "--extend", *FOCUS, "-n", 38)  # as make may repeat it
    assert "sensa run" in folder.error("sample", "--extend", *FOCUS)
    folder.sensa("run")
    after = folder.json("analyze", "--estimator", "saltelli", "--threshold", "margin < 5")
    assert after["thresholds"][0] == before["thresholds"][0] and after["thresholds"][1]["chosen_runs"] == 6

    focused = folder.design.read_text()
    folder.sensa("sample", "--extend", "-n", 16)
    grown = folder.design.read_text()
    assert grown.startswith(focused) and len(folder.rows(folder.design)) == 16 * 4 + 6
    folder.design.unlink()
    folder.sensa("sample")
    assert folder.design.read_text() == grown
    folder.design.with_suffix(".meta.json").unlink()  # without it, chosen rows cannot be told from sampled ones
    assert "--force" in folder.error("sample")


@pytest.mark.parametrize(
    "sections, arguments, remedy",
    [
        ({}, ["study", "--focus", "margn < 0"], "margin"),
        ({}, ["study", "--until-error", "10%"], "--focus"),
        ({}, ["study", *FOCUS, "--until-error", "20"], "20%"),
        ({}, ["study", *FOCUS, "--max-runs", 5], "budget"),
        ({}, ["study", *FOCUS, "--method", "factorial"], "--method surrogate"),
        ({}, ["sample", *FOCUS], "--extend"),
        ({"inputs": {"a": NORMAL, "b": UNIT | {"role": "choice"}}}, ["study", *FOCUS], "constant"),
    ],
)
def test_what_cannot_work_is_refused_before_any_run(folder, sections, arguments, remedy):
    folder.spec(TWO_MODES, **sections)
    assert remedy in folder.error(*arguments) and not folder.journal.exists()
