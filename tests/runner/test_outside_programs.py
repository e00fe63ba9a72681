"""What launchers, make, `timeout` and process pools do to a run."""

import os
import signal

import psutil
import pytest

from tests.helpers import unit_inputs, wait_for
from tests.runner.answers import assert_answers

POOL = """
import concurrent.futures, functools, json, os
pool = functools.cache(lambda: concurrent.futures.ProcessPoolExecutor(1))
def from_file(): return json.load(open("case.json"))["a"]
def from_env(): return float(os.environ["RUN"])
def run(x): return pool().submit(%s).result()
"""


def function_study(folder, source, **model):
    folder.write("model.py", source)
    folder.spec(unit_inputs("a", n=2), model={"function": "model.py:run", "outputs": ["y"], "audit": 0} | model)
    folder.sensa("sample")
    folder.sensa("run", "-j", 1)


def test_a_failure_is_seen_though_the_launcher_ignores_sigchld(folder):
    folder.script("echo $1; exit 1")
    previous = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        assert "exit status 1" in folder.error("run", code=3)
    finally:
        signal.signal(signal.SIGCHLD, previous)


def test_pwd_names_the_runs_folder(folder):
    folder.write("a.tpl", "{a}")
    command = 'awk \'BEGIN {f = ENVIRON["PWD"] "/a"; getline y < f; print y}\''
    folder.script("", command=command, templates={"a": "a.tpl"})
    folder.sensa("run")
    assert_answers(folder)


def test_a_killed_sensa_leaves_no_program_with_a_process_group_of_its_own(folder):
    folder.script("timeout 60 sleep 60 & sleep 0.1; echo $! > pid; wait")
    pid = folder.write("pid", "")
    with folder.start("run", "-j", "1") as process:
        wait_for(pid.read_text)
        process.kill()
    left = int(pid.read_text())
    wait_for(lambda: not os.path.exists(f"/proc/{left}/cwd") or not psutil.pid_exists(left), 20)


def test_a_pool_that_outlives_a_call_does_not_keep_its_folder(folder):
    folder.write("case.json", '{"a": 1.5}')
    function_study(folder, POOL % "from_file", edit={"case.json": {"a": "{a}"}})
    assert_answers(folder)


def test_nor_its_variables(folder):
    function_study(folder, POOL % "from_env", env={"RUN": "{run}"})
    assert list(folder.column("y")) == [0, 1, 2, 3]


def test_a_value_that_cannot_be_converted_fails_only_its_own_output(folder):
    source = "class Odd:\n def tolist(self): raise AttributeError\ndef run(x): return {'y': x['a'], 'z': Odd()}"
    function_study(folder, source)
    assert_answers(folder)


@pytest.mark.parametrize("index", ["[0.0, 1.0, 1.0, 2.0]", "pd.to_datetime([0, 1, 1, 2], unit='D')"])
def test_a_series_keeps_both_values_at_a_jump(folder, index):
    source = f"import pandas as pd\ndef run(x): return pd.Series([1.0, 9.0, 2.0, 3.0], {index})"
    function_study(folder, source, outputs={"y": {"reduce": "max"}})
    assert set(folder.column("y")) == {9}
