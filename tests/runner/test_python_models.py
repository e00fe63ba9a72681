"""`model.function`, called in warm workers."""

import json
import os
import sys
import textwrap
import venv

import numpy as np
import pytest

from tests.helpers import UNIT, unit_inputs, wait_for
from tests.runner.answers import assert_answers

HEAD = """
import os, sys, time
HERE = os.path.dirname(os.path.abspath(__file__))

def note(name):
    with open(os.path.join(HERE, name), "a") as file:
        file.write(f"{os.getpid()}\\n")

def is_first(name):
    try:
        os.mkdir(os.path.join(HERE, name))
    except FileExistsError:
        return False
    return True

note("imports")

def run(x):
    note("calls")
"""


def study(folder, body='return x["a"]', n=2, inputs=None, **model):
    folder.write("model.py", HEAD + textwrap.indent(textwrap.dedent(body).strip(), "    ") + "\n")
    spec = unit_inputs("ab", n=n) | ({"inputs": inputs} if inputs else {})
    folder.spec(spec, model={"function": "model.py:run", "outputs": ["y"]} | model)
    folder.sensa("sample")


def imports(folder):
    return len((folder.path / "imports").read_text().split())


def test_each_worker_imports_once_and_runs_are_journalled(folder):
    study(folder, n=16)
    assert "warning" not in folder.error("run", "-j", 2, code=0)
    assert_answers(folder)
    folder.sensa("run")
    assert (imports(folder), len(folder.calls)) == (2, 64)
    assert not (folder.path / "__pycache__").exists()


def test_inputs_have_their_types(folder):
    inputs = {
        "a": UNIT,
        "count": {"dist": "integer", "min": 1, "max": 5},
        "soil": {"dist": "categorical", "values": ["clay", "sand"]},
    }
    study(folder, 'assert [type(v) for v in x.values()] == [float, int, str], x; return x["a"]', inputs=inputs)
    folder.sensa("run", "-j", 1)
    assert_answers(folder)


@pytest.mark.parametrize(
    "returned",
    [
        'x["a"], x["b"]',
        '{"z": x["b"], "other": object(), "y": x["a"]}',
        'collections.namedtuple("Result", "z y")(x["b"], x["a"])',
        'dataclasses.make_dataclass("Result", ["z", "y"])(x["b"], x["a"])',
        '__import__("numpy").array([x["a"], x["b"]])',
    ],
)
def test_what_a_function_may_return(folder, returned):
    study(folder, f"import collections, dataclasses\nreturn {returned}", outputs=["y", "z"])
    folder.sensa("run", "-j", 1)
    assert_answers(folder)
    np.testing.assert_array_equal(folder.column("z"), folder.column("b", folder.design))


@pytest.mark.parametrize("returned", ["None", "1j", "{'w': 1}", "'fine'"])
def test_a_result_that_is_not_the_output_fails(folder, returned):
    study(folder, f'print("y = 5"); return {returned}')
    assert "the function's result" in folder.error("run", "-j", 1, code=3)


def test_nothing_printed_reaches_a_result(folder):
    body = """
    print('y = -1\\n{"value": -1}\\n{"y": -1}', end="")
    os.write(1, b"\\xff" * 200_000)
    os.system("echo y = -1; cat")
    sys.stdout = sys.stderr
    return x["a"]
    """
    study(folder, body)
    folder.sensa("run", "-j", 1)
    assert_answers(folder)


def test_an_interpreter_without_sensa_or_numpy(folder, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    venv.create(folder.path / "bare", symlinks=True)
    body = """
    from importlib.util import find_spec
    assert sys.prefix.endswith("bare") and not find_spec("sensa") and not find_spec("numpy")
    return x["a"]
    """
    study(folder, body, python="bare/bin/python")
    folder.sensa("run", "-j", 1)
    assert_answers(folder)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero (model.py:20)"),
        ("sys.exit('no mesh')", "SystemExit: no mesh (model.py:20)"),
        ("os._exit(0)", "Python ended before the function returned"),
        ("import ctypes; ctypes.string_at(0)", "killed by SIGSEGV"),
        ("time.sleep(60)", "timed out after 2 s"),
    ],
)
def test_a_worker_that_fails_costs_one_run(folder, fault, reason):
    study(folder, f'if is_first("fault"): {fault}\nreturn x["a"]', timeout=2)
    folder.error("run", "-j", 1, code=3)
    assert_answers(folder, failed=[0])
    (failure,) = folder.json("status")["failures"]
    assert failure["reason"].startswith(reason)
    assert (imports(folder), len(folder.calls)) == (2, 8)


@pytest.mark.parametrize(
    "calling", ['os.system("sh solver; true")', 'import subprocess; subprocess.run(["sh", "solver"], check=True)']
)
def test_a_call_whose_solver_was_killed_is_made_again(folder, calling):
    folder.write("solver", "kill -9 $$")
    study(folder, f'if is_first("fault"): {calling}\nreturn x["a"]')
    assert "SIGKILL" in folder.error("run", "-j", 1, code=3)
    folder.sensa("run", "-j", 1)
    assert_answers(folder)


def test_a_failed_call_is_retried(folder):
    study(folder, 'if is_first("fault"): os._exit(1)\nreturn x["a"]', retries=1)
    folder.sensa("run", "-j", 1)
    assert_answers(folder)


def test_an_import_that_fails_stops_at_once_and_records_nothing(folder):
    study(folder)
    folder.write("model.py", "import no_such_solver\ndef run(x): pass")
    message = folder.error("run", code=3)
    assert "No module named 'no_such_solver'" in message and "model.python" in message
    assert folder.json("status")["pending"] == 8


@pytest.mark.parametrize(
    ("model", "remedy"),
    [
        ({"function": "model.py:rnu"}, "did you mean 'run'"),
        ({"function": "modle.py:run"}, "cannot read modle.py"),
        ({"function": "model:rnu"}, "did you mean 'run'"),
        ({"function": "model.py:os.rename"}, "must take one argument"),
        ({"python": "venv/bin/python"}, "there is no program venv/bin/python"),
    ],
)
def test_a_wrong_name_is_refused_before_any_run(folder, model, remedy):
    study(folder, **model)
    assert remedy in folder.error("run")
    assert not folder.calls


@pytest.mark.parametrize("function", ["model.py:run", "model:run"])
def test_an_edit_to_the_model_or_its_import_makes_runs_stale(folder, function):
    folder.write("physics.py", "GAIN = 1")
    study(folder, 'import physics\nreturn physics.GAIN * x["a"]', function=function)
    folder.sensa("run", "-j", 1)
    folder.write("physics.py", "GAIN = 2")
    folder.sensa("run", "-j", 1)
    np.testing.assert_array_equal(folder.column("y"), 2 * folder.column("a", folder.design))
    folder.write("model.py", (folder.path / "model.py").read_text().replace("physics.GAIN * ", ""))
    folder.sensa("run", "-j", 1)
    assert_answers(folder)


def test_shards(folder):
    study(folder, audit=0)
    for shard in ("1/2", "2/2"):
        folder.sensa("run", "--shard", shard, "-j", 1)
    folder.sensa("collect")
    assert_answers(folder)
    assert (imports(folder), len(folder.calls)) == (2, 8)


def test_dask_keeps_its_workers_warm(folder):
    pytest.importorskip("distributed")
    study(folder, n=8)
    folder.sensa("run", "--executor", "dask", "-j", 1)
    assert_answers(folder)
    assert imports(folder) == 1


def test_workers_end_with_sensa_and_the_study_resumes(folder):
    study(folder, 'if len(open("calls").readlines()) == 4: time.sleep(60)\nreturn x["a"]', audit=0)
    with folder.start("run", "-j", "1") as process:
        wait_for(lambda: len(folder.calls) == 4)
        process.terminate()
    with pytest.raises(ProcessLookupError):
        os.kill(int(folder.calls[0]), 0)
    folder.sensa("run", "-j", 1)
    assert_answers(folder)
    assert len(folder.calls) == 9


@pytest.mark.parametrize(
    "writing",
    [
        'with open("out.txt", "w") as out: out.write(open("deck").read())',
        'sys.out = open("out.txt", "w"); print("y = -1", file=sys.out, flush=True); sys.out.write(open("deck").read())',
        'os.system("echo y = -1 > out.txt; (sleep 0.2; cat deck >> out.txt) &")',
    ],
    ids=["closed", "left unflushed", "by a program left running"],
)
def test_a_function_has_its_own_folder_and_its_files_are_read_whole(folder, writing):
    if sys.platform != "linux" and "&" in writing:
        pytest.skip("only Linux tells which programs work in a folder")
    folder.write("deck.tpl", "y = {a}\n")
    study(folder, writing, templates={"deck": "deck.tpl"}, outputs={"y": {"from": "out.txt"}})
    assert "warning" not in folder.error("run", "-j", 4, code=0)
    assert_answers(folder)


def test_a_new_output_is_read_from_kept_results(folder):
    study(folder, 'return {"y": x["a"], "z": x["b"]}', keep="all")
    folder.sensa("run", "-j", 1)
    kept = next((folder.path / "sensa.out/results.runs").glob("0-*/sensa.returned"))
    assert set(json.loads(kept.read_text())) == {"y", "z"}
    folder.spec(unit_inputs("ab", n=2), model={"function": "model.py:run", "outputs": ["y", "z"], "keep": "all"})
    folder.sensa("run")
    np.testing.assert_array_equal(folder.column("z"), folder.column("b", folder.design))
    assert len(folder.calls) == 8
