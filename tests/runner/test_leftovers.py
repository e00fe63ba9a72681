"""Outputs are read only once nothing that the model started can still be writing them."""

import shutil

import pytest

from sensa.runner.process import background as leftovers
from tests.runner.answers import assert_answers

IN_FILE = {"outputs": {"y": {"from": "out.txt"}}}
SOLVER = 'echo "y = -1"; sleep 0.2; echo "y = $1"'  # an early iterate, and later the answer


def run_all_at_once(folder, code=0):
    return folder.sensa("run", "-j", 8, code=code).stderr


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(leftovers, "IDLE_SECONDS", 0.3)
    monkeypatch.setattr(leftovers, "MOST_SECONDS", 1.5)


@pytest.mark.parametrize(
    ("wrapper", "model"),
    [
        ('sh "$SOLVER" $1 &', {}),
        ("""exec bash -c 'exec > >(while read l; do sleep 0.1; echo "$l"; done); sh "$SOLVER" $0' $1""", {}),
        ('sh "$SOLVER" $1 > out.txt &', IN_FILE),
        ('nohup sh "$SOLVER" $1 > out.txt 2>&1 &', IN_FILE),
        ('(cd /; setsid sh "$SOLVER" $1 &) > out.txt 2>&1 < /dev/null; sleep 0.05', IN_FILE),
        ("echo -1 > out.txt; (sleep 0.2; echo $1 > new; mv new out.txt) > /dev/null 2>&1 &", IN_FILE),
        (
            'sh "$SOLVER" $1 > log 2>&1 &',
            {"command": None, "commands": ["./model.sh {a} {b}", "cat log"], "copy": "solver"},
        ),
    ],
    ids=["background", "filter", "file", "nohup", "own session", "renamed", "next command"],
)
def test_a_writer_that_outlives_the_wrapper_is_waited_for(folder, wrapper, model):
    if "setsid" in wrapper and not shutil.which("setsid"):
        pytest.skip("needs setsid")
    folder.script(wrapper, env={"SOLVER": str(folder.write("solver", SOLVER))}, **model)
    assert "warning" not in run_all_at_once(folder)
    assert_answers(folder)


@pytest.mark.parametrize(
    ("wrapper", "model"),
    [
        ("while :; do echo y = -1; sleep 0.1; done &", {}),
        ("(echo y = -1; exec tail -f /dev/null) > out.txt &", IN_FILE),
    ],
    ids=["printing", "silent, with the file open"],
)
def test_a_writer_that_never_ends_fails_the_run(folder, impatient, wrapper, model):
    folder.script(
        f"[ $3 = 0 ] || {{ echo $1 | tee out.txt; exit; }}\n{wrapper}", command="./model.sh {a} {b} {run}", **model
    )
    message = run_all_at_once(folder, code=3)
    assert "1 of 8 runs failed: 0" in message and "at work 1.5 s after its end" in message


def test_the_timeout_covers_a_leftover(folder):
    folder.script("[ $3 = 0 ] && while :; do echo -1; sleep 0.1; done & echo $1", command="./model.sh {a} {b} {run}")
    folder.sensa("run", "--timeout", 1, code=3)
    assert [row["status"] for row in folder.rows()] == ["timeout"] + 7 * ["ok"]


def test_a_server_that_stays_idle_is_ended_with_one_warning(folder, impatient):
    folder.script("tail -f /dev/null & echo $1")
    assert run_all_at_once(folder).count("leaves tail running") == 1
    assert_answers(folder)


def test_a_watchdog_is_no_writer(folder):
    folder.script("(sleep 300; kill $$) & watchdog=$!\nsleep 0.05; echo $1\nkill $watchdog")
    assert "warning" not in run_all_at_once(folder)
    assert_answers(folder)
