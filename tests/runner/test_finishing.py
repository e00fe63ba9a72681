"""`require` and `fail_if`, and the warning of runs that end unlike the others."""

import pytest

from tests.helpers import UNIT, codes_in
from tests.runner.answers import assert_answers

WITH_RUN = "./model.sh {a} {b} {run}"
SOLVER = 'if [ $3 = 2 ] || [ $3 = 5 ]; then echo "%s" %s; else echo "%s" %s; fi; echo "y = $1"'
PRINTS = SOLVER % ("not converged after 50 steps", "", "Normal termination", "")
LOGS = SOLVER % ("not converged", "> solver.log", "Normal termination", "> solver.log")


@pytest.mark.parametrize(
    ("body", "conditions", "reason"),
    [
        (PRINTS, {"require": "^Normal term"}, "require finds no '^Normal term'"),
        (PRINTS, {"fail_if": ["diverged", "not converge"]}, "not converged after 50 steps"),
        (SOLVER % ("FEHLER", ">&2", "gut", ""), {"fail_if": "FEHLER"}, "fail_if matches stderr"),
        (LOGS, {"fail_if": {"from": "solver.log", "regex": "not converge"}}, "fail_if matches solver.log"),
        (LOGS, {"require": ["y =", {"from": "*.log", "regex": "Normal"}]}, "in *.log"),
        (SOLVER % ("", "", "done", "> ok"), {"require": {"from": "ok", "regex": "done"}}, "in ok"),
    ],
)
def test_a_run_that_breaks_a_condition_fails(folder, body, conditions, reason):
    folder.script(body, command=WITH_RUN, **conditions)
    message = folder.error("run", code=3)
    assert "2 of 8 runs failed: 2 and 5" in message and reason in message and not codes_in(message)
    assert_answers(folder, failed=[2, 5])


def test_a_function_has_conditions_too(folder):
    folder.write("model.py", "def run(x):\n print('bad' if x['a'] > 0.7 else 'good')\n return x['a']")
    folder.spec(
        {"inputs": {"a": UNIT}}, method={"n": 4}, model={"function": "model.py:run", "outputs": "y", "fail_if": "bad"}
    )
    folder.sensa("sample")
    folder.sensa("run", "-j", 1, code=3)
    assert_answers(folder, failed=(folder.column("a", folder.design) > 0.7).nonzero()[0])


@pytest.mark.parametrize("pattern", ["(", "x*"])
def test_a_useless_pattern_is_refused(folder, pattern):
    folder.spec({"inputs": {"a": UNIT}}, model={"command": "true {a}", "outputs": "y", "require": pattern})
    assert "model.require" in folder.error("validate")


@pytest.mark.parametrize(
    "body",
    [
        PRINTS,
        SOLVER % ("計算が収束しません", ">&2", "", "> /dev/null"),
        'echo "y = 0"; case $3 in [25]) ;; *) echo "y = $1";; esac',
    ],
    ids=["last lines", "standard error", "cut short"],
)
def test_without_conditions_odd_runs_are_named_once_and_again_in_the_analysis(folder, body):
    folder.script(body, command=WITH_RUN)
    message = folder.error("run", code=0)
    assert message.count("[odd-ending]") == 1 and "run 2 and 5 with" in message
    assert "odd-ending" in codes_in(folder.json("analyze"))


@pytest.mark.parametrize(
    "body",
    [
        'echo "$(date -d @$(($3 * 9000000))) run $3 in $(mktemp -u): $3 steps, $1 s" >&2',
        'for i in $(seq $(($3 * 200))); do echo "step $i of 9, residual nan"; done; echo finished',
        'echo "soil is $4" >&2',
        "mkdir built 2> /dev/null && echo compiling >&2",
    ],
    ids=["numbers, dates and paths", "progress", "categories", "once"],
)
def test_what_differs_between_good_runs_draws_no_warning(folder, body):
    inputs = {"a": UNIT, "soil": {"dist": "categorical", "values": ["clay", "sandy loam"]}}
    folder.write("model.sh", f'#!/bin/sh\n{body}\necho "y = $1"')
    folder.spec({"inputs": inputs}, method={"n": 2}, model={"command": "./model.sh {a} 0 {run} {soil}", "outputs": "y"})
    folder.sensa("sample")
    assert not folder.codes("run")


def test_a_condition_added_later_checks_kept_folders_and_taking_it_away_frees_the_runs(folder):
    folder.script(PRINTS, command=WITH_RUN, keep="all", audit=0)
    folder.sensa("run")
    folder.script(PRINTS, command=WITH_RUN, keep="all", audit=0, fail_if="not converge")
    assert "stale-results" in folder.codes("analyze")
    assert not folder.codes("run", code=3) and len(folder.calls) == 8
    assert_answers(folder, failed=[2, 5])
    folder.script(PRINTS, command=WITH_RUN, keep="all", audit=0)
    folder.sensa("run")
    assert len(folder.calls) == 10


def test_without_folders_only_the_odd_runs_are_made_again(folder):
    folder.script(PRINTS, command=WITH_RUN, audit=0)
    folder.sensa("run")
    folder.script(PRINTS, command=WITH_RUN, audit=0, require="Normal")
    assert folder.codes("run", code=3) == {"unverified"} and len(folder.calls) == 8 + 2
    assert_answers(folder, failed=[2, 5])
    assert not folder.codes("run", "--accept-change", code=3)


def test_a_kill_under_bash_fails_every_run_in_any_language(folder):
    folder.write("solver", "echo y = -1; kill -FPE $$")
    folder.script("ulimit -c 0; sh solver; echo done", command="bash model.sh {a} {b}", env={"LANGUAGE": "de"})
    assert "killed by SIGFPE" in folder.error("run", code=3)
