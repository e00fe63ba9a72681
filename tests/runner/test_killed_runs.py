"""A solver that is killed under a wrapper leaves an early iterate, which is never taken for the answer."""

import sys

import pytest

from tests.runner.answers import assert_answers

SOLVER = 'echo "y = -1"; if [ $2 = 5 ] && [ -e "$TROUBLE" ]; then kill -$(cat "$TROUBLE") $$; fi; echo "y = $1"'
SOLVE = 'sh "$SOLVER" $1 $3'
PASSES_ON = f"{sys.executable} -S -c 'import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:]))'"


def wrap(folder, shell, wrapper, **model):
    env = {"SOLVER": str(folder.write("solver", SOLVER)), "TROUBLE": str(folder.path / "trouble")}
    folder.script(wrapper, command=shell + " model.sh {a} {b} {run}", env=env, audit=0, **model)


@pytest.mark.parametrize(
    ("shell", "wrapper", "model"),
    [
        ("sh", f"{SOLVE}; exit $?", {}),
        ("sh", f"{SOLVE} || exit 1", {}),
        ("sh", f"{PASSES_ON} {SOLVE}", {}),
        ("sh", f"{SOLVE}; true", {}),
        ("sh", f"{SOLVE} > log.$3 2>&1; grep y log.$3", {}),
        ("sh", f"{SOLVE} > out 2>&1; true", {"outputs": {"y": {"from": "out"}}}),
        ("bash", f"{SOLVE}; true", {}),
        ("bash", f"{SOLVE} | tee -a log", {}),
        ("bash", f"set -eux; {SOLVE} 2>&1 | tee log.$3 > /dev/null; grep y log.$3", {}),
        ("bash", f'text=$({SOLVE}); echo "$text"', {}),
        ("bash", f"exec > out 2>&1; {SOLVE} | cat; true", {"outputs": {"y": {"from": "out"}}}),
    ],
)
def test_a_run_killed_under_a_wrapper_is_made_again(folder, shell, wrapper, model):
    wrap(folder, shell, wrapper, **model)
    folder.write("trouble", "KILL")
    message = folder.error("run", code=3)
    assert "1 of 8 runs failed: 5" in message and "SIGKILL" in message
    (folder.path / "trouble").unlink()
    folder.sensa("run")
    assert len(folder.calls) == 9
    assert_answers(folder)


@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_a_crash_in_a_pipeline_fails_the_run_for_good(folder, shell):
    wrap(folder, shell, f"ulimit -c 0; {SOLVE} | cat")
    folder.write("trouble", "SEGV")
    assert "killed by SIGSEGV" in folder.error("run", code=3)
    folder.error("run", code=3)
    assert len(folder.calls) == 8


@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_the_remedy_for_a_solver_that_crashes_after_its_work(folder, shell):
    folder.write("crashing", 'ulimit -c 0; echo "y = $1"; kill -SEGV $$')
    wrap(folder, shell, "{ sh crashing $1 || true; } 2>/dev/null; true | cat")
    folder.sensa("run")
    assert_answers(folder)


def test_a_solver_that_the_scripts_watchdog_kills(folder):
    folder.write("solver", "echo y = -1; exec sleep 60")
    folder.script("sh solver & solver=$!\n(sleep 0.2; kill -9 $solver) > /dev/null 2>&1 &\nwait $solver; true")
    assert "a notice of SIGKILL" in folder.error("run", "-j", 8, code=0)  # as all have it, it may be a helper's


def test_an_old_notice_in_a_log_hides_no_new_one(folder):
    folder.write("log", "Killed\n")
    wrap(folder, "sh", f"{SOLVE} | tee -a log")
    folder.write("trouble", "KILL")
    assert "1 of 8 runs failed: 5" in folder.error("run", code=3)


def test_a_notice_is_seen_after_a_line_that_a_buffer_cut_short(folder):
    folder.write("solver", "printf '%4096s' 'y = -1 and so o'; kill -9 $$")
    folder.script("sh solver > log 2>&1; echo 1", copy="solver")
    assert "a notice of SIGKILL" in folder.error("run", code=0)


@pytest.mark.parametrize("shell", ["sh", "bash"])
@pytest.mark.parametrize(
    "wrapper",
    [
        "sleep 30 & helper=$!; echo $1; sleep 0.1; kill $helper; wait $helper | cat; wait",
        "yes | head -1 > /dev/null; echo $1",
        "echo Terminated >&2; echo $1",
        "echo Run Normally Termina'ted' > log.$3 2>&1; echo $1",
        "set -e; exec 2>&-; false | true; mkdir -p sub && cd $(dirname sub/x); echo $1",
    ],
    ids=["ends its helper", "broken pipe", "says so itself", "in a sentence", "no standard error"],
)
def test_a_sound_wrapper_raises_no_alarm(folder, shell, wrapper):
    wrap(folder, shell, wrapper)
    assert "warning" not in folder.error("run", code=0)
    assert_answers(folder)


def test_the_users_own_bash_env_is_still_read(folder, monkeypatch):
    monkeypatch.setenv("BASH_ENV", str(folder.write("modules", "answer=42")))
    wrap(folder, "bash", "echo $answer | cat")
    folder.sensa("run")
    assert set(folder.column("y")) == {42}
