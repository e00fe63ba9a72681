"""What outlives one call of `model.function` must not reach another row's result."""

import sys

import pytest

import sensa
from sensa.runner.integrity.model_files import ModelFiles
from tests.helpers import UNIT, unit_inputs
from tests.runner.answers import assert_answers


def study(folder, source, **model):
    folder.write("model.py", source)
    folder.spec(unit_inputs("ab", n=2), model={"function": "model.py:run", "outputs": ["y"]} | model)
    folder.sensa("sample")


def test_what_the_import_prints_is_no_output(folder):
    source = "def run(x): print('y =', x['a'])\nrun({'a': 99})"
    study(folder, source, outputs={"y": {"regex": r"y = (\S+)", "pick": "first"}})
    folder.sensa("run", "-j", 1)
    assert_answers(folder)


def test_an_input_that_the_import_takes_from_the_environment(folder):
    study(folder, "import os\nK = float(os.environ['K'])\ndef run(x): return K", env={"K": "{a}"})
    folder.sensa("run", "-j", 1)
    assert_answers(folder)


@pytest.mark.parametrize(("change", "warns"), [("*= 1 + x['a']", True), ("= x['a']", False)])
def test_a_trial_finds_a_global_that_carries_over(folder, change, warns):
    study(folder, f"rates = [1.0]\ndef run(x):\n    rates[0] {change}\n    return rates[0]")
    assert ("outlives a call" in folder.error("validate", "--try", code=0)) == warns


def test_the_functions_file_is_never_taken_for_one_that_the_model_writes(folder):
    study(folder, "def run(x): return 1")
    assert not ModelFiles(sensa.load_spec("sensa.yaml")).inventory.could_be_product("the file model.py")


def test_a_series_keyed_by_its_positions(folder):
    outputs = {"y": {"reduce": "max"}, "when": {"reduce": "argmax"}}
    study(folder, "def run(x): return {0.0: 0, 2.5: x['a'], 5.0: -1}", outputs=outputs)
    folder.sensa("run", "-j", 1)
    assert_answers(folder)
    assert set(folder.column("when")) == {2.5}


def test_a_command_uses_the_interpreter_that_is_named(folder):
    folder.write("own/python", "#!/bin/sh\necho $1")
    model = {"command": "{python} {a} {b}", "python": "own/python", "outputs": ["y"]}
    folder.spec(unit_inputs("ab", n=2), model=model)
    folder.sensa("sample")
    folder.sensa("run")
    assert_answers(folder)
    folder.spec(unit_inputs("ab", n=2), model=model | {"command": "python {a} {b}", "python": sys.executable})
    assert "nothing uses it" in folder.error("validate")


@pytest.mark.parametrize("test", ["x['b']", "x['b'] == True", "x['b'] == 'true'", "x['b'] != False"])
def test_a_category_that_is_false_is_not_true(folder, test):
    folder.write("model.py", f"def run(x): return 1 if {test} else 0")
    inputs = {"b": {"dist": "categorical", "values": [True, False]}, "a": UNIT}
    folder.spec(unit_inputs(n=2), inputs=inputs, model={"function": "model.py:run", "outputs": ["y"]})
    folder.sensa("sample")
    folder.sensa("run", "-j", 1)
    assert {(row["b"], y) for row, y in zip(folder.rows(folder.design), folder.column("y"), strict=True)} == {
        ("true", 1),
        ("false", 0),
    }
