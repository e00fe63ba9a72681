"""SALib's problems in their other forms, and samples that are not what their spec says."""

import json

import numpy as np
import pandas as pd
import pytest
from SALib.sample import fast_sampler, sobol

import sensa
from sensa.files.salib_parameters import read_salib_parameters
from sensa.inputs.problem import Problem
from tests.helpers import UNIT, assert_near, record_of

FILES = "--design", "x.txt", "--results", "y.txt", "--bootstrap", 200
PAIR = {"num_vars": 2, "names": ["n", "b"], "bounds": [[1, 5], [0, 1]]}
EVERY_FORM = {
    "num_vars": 6,
    "names": list("abcdef"),
    "bounds": [[3, 0.5], [1, 4, 0.2], [0, 5, 1, 2], [2, 3], [2, 3, 10], [1, 100]],
    "dists": ["triang", "triang", "truncnorm", "weibull", "weibull", "logunif"],
}
LINES = zip(EVERY_FORM["names"], EVERY_FORM["bounds"], EVERY_FORM["dists"], strict=True)
TEXTS = {
    "problem.json": json.dumps(EVERY_FORM | {"groups": None}),
    "study.py": f"import numpy as np\n\nproblem = {EVERY_FORM}\nraise SystemExit\n",
    "params.txt": "".join(f"{name},{str(bounds)[1:-1]},NA,{dist}\n" for name, bounds, dist in LINES),
}


@pytest.mark.filterwarnings("ignore:Two-value format")
@pytest.mark.parametrize("name", TEXTS)
def test_the_spec_has_the_distributions_that_salib_samples(folder, name):
    folder.sensa("init", "--from-salib", folder.write(name, TEXTS[name]))
    values = sobol.sample(dict(EVERY_FORM), 8, seed=1)
    quantiles = sobol.sample({"num_vars": 6, "names": list("abcdef"), "bounds": [[0, 1]] * 6}, 8, seed=1)
    for marginal, x, u in zip(Problem(sensa.load_spec("sensa.yaml")).marginals, values.T, quantiles.T, strict=True):
        assert marginal.ppf(u) == pytest.approx(x)


def test_simple_arithmetic_is_read_and_nothing_is_run(folder):
    script = folder.write("p.py", "p = {'names': ('a', 'b'), 'bounds': [[-np.pi, 2 * np.pi]] * 2}")
    assert read_salib_parameters(script)["inputs"]["b"] == {"dist": "uniform", "min": -np.pi, "max": 2 * np.pi}
    for bounds in ("load('bounds.txt')", "np.array([[0, 1]]) * 2", "[[0, 1]] * 10000000000"):
        script = folder.write("p.py", f"p = {{'names': ['a', 'b'], 'bounds': {bounds}}}")
        assert "is computed" in folder.error("init", "--from-salib", script)


def saved(x, y):
    np.savetxt("x.txt", x)
    np.savetxt("y.txt", y)


def test_equal_bounds_are_a_constant(folder):
    folder.sensa("init", "--from-salib", folder.write("p.txt", "n 1 5\nloss 1.0 1.0\nb 0 1\n"))
    assert sensa.load_spec("sensa.yaml").inputs["loss"].dist == "constant"
    x = sobol.sample(dict(PAIR), 64, seed=1)
    saved(np.insert(x, 1, 1.0, axis=1), x @ [1, 4])
    assert_near(record_of(folder.json("analyze", *FILES), "S1", "n"), 0.5)


@pytest.mark.parametrize(
    ("change", "variance"),
    [(np.round, 1.5), (np.floor, 1.25), (lambda n: 1 + 0.92 * (n - 1), 0.92**2 * 4 / 3)],
    ids=["rounded", "cut", "narrower"],
)
def test_a_sample_that_strays_from_the_spec_gets_no_control_variate(folder, change, variance):
    folder.spec({"inputs": {"n": {"dist": "uniform", "min": 1, "max": 5}, "b": UNIT}})
    x = sobol.sample(dict(PAIR), 256, seed=1)
    x[:, 0] = change(x[:, 0])
    saved(x, x @ [1, 4])
    found = folder.json("analyze", *FILES)
    assert found["estimator"] != "control-variate"
    assert_near(record_of(found, "ST", "n"), variance / (variance + 4 / 3))
    assert "the values of n do not" in folder.error("analyze", *FILES, "--estimator", "control-variate")


def test_a_rounded_input_may_be_declared_as_it_is(folder):
    folder.spec(
        {"inputs": {"n": {"dist": "categorical", "values": [5, 4, 3, 2, 1], "weights": [1, 2, 2, 2, 1]}, "b": UNIT}}
    )
    x = sobol.sample(dict(PAIR), 64, seed=1)
    x[:, 0] = x[:, 0].round()
    saved(x, x @ [1, 4])
    assert_near(record_of(folder.json("analyze", *FILES), "S1", "n"), 1.5 / (1.5 + 4 / 3), 0.01)
    folder.spec({"inputs": {"n": {"dist": "integer", "min": 1, "max": 4}, "b": UNIT}})
    assert "do not follow" in folder.error("analyze", *FILES)


def test_an_infinite_value_is_named(folder):
    folder.spec({"inputs": {"n": {"dist": "normal", "mean": 0, "sd": 1}, "b": UNIT}})
    saved([[0.4, 0], [np.inf, 0], [np.inf, 0.6]] * 2, np.arange(6))
    assert "x.txt:2: column 'n' is infinite" in folder.error("analyze", *FILES)


def test_outputs_as_pandas_saves_them_with_fillers(folder):
    folder.spec({"inputs": {"n": {"dist": "uniform", "min": 1, "max": 5}, "b": UNIT}})
    x = sobol.sample(dict(PAIR), 64, seed=1)
    np.savetxt("x.txt", x)
    pd.DataFrame(np.where(np.arange(len(x)) == 9, -9999, x @ [1, 4])).to_csv("y.txt")
    assert "(run 9)" in folder.error("analyze", *FILES, "--missing", -9999, code=3)


@pytest.mark.parametrize("n", [65, 1000])
def test_a_fast_sample_is_not_taken_for_independent_draws(folder, n):
    x = fast_sampler.sample({"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}, n, seed=1)
    np.savetxt("X.txt", x)
    np.savetxt("Y.txt", x[:, 0])
    folder.spec({"inputs": dict.fromkeys("abc", UNIT)})
    assert "eFAST" in folder.error("analyze", "--design", "X.txt", "--results", "Y.txt")
    assert any("eFAST" in warning for warning in sensa.analyze_table(x, x[:, 0], bootstrap=20).warnings)
