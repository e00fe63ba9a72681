"""Outputs that some runs lack, series that disagree, and outputs that are added to a finished study."""

import numpy as np
import pytest

from tests.helpers import assert_near, record_of

PARTLY = """awk "BEGIN {print \\"peak =\\", $1 + 2 * $2; print \\"t50 =\\", ($1 > 0.6 ? \\"%s\\" : $2)}" """
SERIES = """awk "BEGIN {print \\"t,h\\"; for (t = 0; t < 2 + %s; t += %s) print t \\",\\" t * $2}" """
H = {"column": "h", "along": "t"}


@pytest.mark.parametrize(("word", "model"), [("NaN", {}), ("-9999", {"missing": [-9999]})])
def test_an_undefined_output_is_missing_alone(folder, word, model):
    folder.script(PARTLY % word, n=16, outputs=["peak", "t50"], **model)
    assert "t50 is undefined in" in folder.sensa("run").stderr
    assert {row["status"] for row in folder.rows()} == {"ok"}
    assert (np.isnan(folder.column("t50")) == (folder.column("a", folder.design) > 0.6)).all()
    document = folder.json("analyze", "--select", "peak")
    assert document["dropped_blocks"] == 0
    assert_near(record_of(document, "S1", "b"), 0.8, widest=1)
    folder.sensa("run", "--retry-failed")
    assert len(folder.calls) == 64


def test_a_value_can_be_declared_missing_afterwards(folder):
    for model in ({}, {"missing": [-9999]}):
        folder.script(PARTLY % "-9999", n=4, outputs=["t50"], **model)
        folder.sensa("run", "--allow-failures")
    failed = [row["status"] == "failed" for row in folder.rows()]
    assert failed == list(folder.column("a", folder.design) > 0.6) and any(failed) and len(folder.calls) == 16


def test_series_that_disagree_stop_the_study_and_the_remedy_keeps_its_runs(folder):
    body = SERIES % ("1", "0.2 + $1 / 2")
    folder.script(body, n=4, outputs={"h": H})
    assert "`at: [...]`" in folder.error("run", "-j", 1, code=3) and len(folder.calls) <= 3
    folder.script(body, n=4, outputs={"h": H | {"at": [1, 2]}}, audit=0)
    folder.sensa("run")
    assert len(folder.calls) == 16
    assert folder.column("h[2]") == pytest.approx(2 * folder.column("b", folder.design), rel=1e-4)


def test_outputs_made_from_recorded_ones_need_no_runs(folder):
    body = SERIES % ("1", "1")
    folder.script(body, outputs={"h": H})
    folder.sensa("run")
    folder.script(body, outputs={"peak": H | {"reduce": "max"}, "margin": {"expr": "a - peak"}})
    folder.sensa("run")
    a, b = (folder.column(name, folder.design) for name in "ab")
    assert folder.column("margin") == pytest.approx(a - 2 * b, abs=1e-5) and len(folder.calls) == 8


def test_a_formula_follows_a_constant_that_the_model_is_not_given(folder):
    for limit in (1, 5):
        folder.write("model.sh", "#!/bin/sh\necho >> calls\necho $1\n")
        inputs = {"a": {"dist": "uniform", "min": 0, "max": 1}, "limit": {"dist": "constant", "value": limit}}
        model = {"command": "./model.sh {a}", "outputs": {"y": {}, "margin": {"expr": "limit - y"}}}
        folder.spec({"inputs": inputs, "method": {"n": 2}, "model": model})
        folder.sensa("study", "--force")
    assert folder.column("margin") == pytest.approx(5 - folder.column("y")) and len(folder.calls) == 4


def test_a_failure_of_the_model_stands_when_an_output_is_added(folder):
    body = '[ $3 = 2 ] && exit 1; echo "y = $1"; echo "z = $2"'
    for outputs in (["y"], ["y", "z"]):
        folder.script(body, command="./model.sh {a} {b} {run}", keep="all", outputs=outputs)
        folder.sensa(*(["run"] if len(outputs) == 1 else ["collect", "--reparse"]), "--allow-failures")
    assert [folder.json("status")[key] for key in ("done", "failed")] == [7, 1]


def test_a_function_gives_a_new_output_from_its_kept_result(folder):
    folder.write("m.py", "def run(x):\n    open('calls', 'a').write('\\n')\n    return {'y': x['a'], 'z': x['b']}\n")
    for outputs in (["y"], ["y", "z"]):
        inputs = dict.fromkeys("ab", {"dist": "uniform", "min": 0, "max": 1})
        model = {"function": "m.py:run", "keep": "all", "outputs": outputs}
        folder.spec({"inputs": inputs, "method": {"n": 2}, "model": model})
        folder.sensa("study", "-j", 1)
    assert (folder.column("z") == folder.column("b", folder.design)).all() and len(folder.calls) == 8


def test_keys_of_the_analysis_make_no_run_stale(folder):
    for keys in ({}, {"min": 0, "max": 1, "analyze": False}):
        folder.script('echo "y = $1"; echo "z = $2"', outputs={"y": keys, "z": {}})
        folder.sensa("run")
    assert len(folder.calls) == 8


def test_a_curve_that_ends_before_the_last_measurement_leaves_the_other_outputs(folder):
    folder.write("lab.csv", "t,h\n0,0\n2,0\n")
    body, misfit = SERIES % ("($1 > 0.5)", "1"), H | {"observed": "lab.csv", "metric": "mae"}
    for default, stand_in in (({}, np.nan), ({"default": 99}, 99)):
        folder.script(body, n=4, outputs={"end": H | {"reduce": "last"}, "misfit": misfit | default})
        folder.sensa("run")
        a, b = (folder.column(name, folder.design) for name in "ab")
        assert folder.column("misfit") == pytest.approx(np.where(a > 0.5, b, stand_in), rel=1e-4, nan_ok=True)
    assert not np.isnan(folder.column("end")).any() and len(folder.calls) == 16
