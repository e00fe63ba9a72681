import itertools
import math

import numpy as np
import pytest

import sensa
from tests.helpers import ISHIGAMI, NORMAL, V1, V2, V13, analysed, assert_all_near, assert_near, ishigami, unit_inputs

MATRIX = np.array([[1, -0.5, 0.2, 0], [-0.5, 1, -0.7, 0], [0.2, -0.7, 1, 0], [0, 0, 0, 1]])
LINEAR = {
    "inputs": dict.fromkeys("abcd", NORMAL),
    "correlations": {"kind": "pearson", "names": list("abcd"), "matrix": MATRIX.tolist()},
}


def total(x):
    return sum(x.values())


def explained(names):
    """Var(E[Y | these inputs]) / Var(Y) for the sum of normal inputs."""
    at = ["abcd".index(name) for name in names]
    covariance = MATRIX.sum(axis=0)[at]
    return covariance @ np.linalg.solve(MATRIX[np.ix_(at, at)], covariance) / MATRIX.sum() if at else 0


@pytest.mark.parametrize("estimator", ["mara", "auto"])
def test_linear_gaussian_inputs_groups_and_subsets(estimator):
    spec = LINEAR | {"groups": {"g": ["c", "d"]}, "method": {"subsets": [["a", "b"]]}}
    exact = {}
    for factors, names in ((["a"], "a"), (["b"], "b"), (["g"], "cd"), (["a", "b"], "ab")):
        first, own = "S1" if len(factors) == 1 else "S_closed", 1 - explained(set("abcd") - set(names))
        exact |= {(index, *factors): explained(names) for index in (first, "ST")}
        exact |= {(index, *factors): own for index in (f"{first}_ind", "ST_ind")}
    assert_all_near(analysed(spec, total, 4096, estimator=estimator), exact, 0.1)


def test_the_cost_is_2_plus_k_plus_d():
    assert len(sensa.sample(LINEAR, 8)) == 8 * (2 + 4 + 3)


@pytest.mark.parametrize(
    "rules", [["a + b <= 1", "c + d >= 1"], ["a <= 1 - b", "c >= 1 - d"]], ids=["closed form", "numerical"]
)
def test_two_triangles(rules):
    spec = unit_inputs("abcd", subsets=[["a", "b"], ["a", "b", "c"]]) | {"constraints": rules}
    exact = {("S_closed", "a", "b"): 1 / 10, ("S_closed", "a", "b", "c"): 1 / 3}
    for names, values in (("ab", (1 / 30, 2 / 45, 1 / 18, 1 / 15)), ("cd", (7 / 30, 2 / 5, 1 / 2, 2 / 3))):
        exact |= {
            (index, name): v
            for name in names
            for index, v in zip(("S1", "ST", "S1_ind", "ST_ind"), values, strict=True)
        }
    assert_all_near(analysed(spec, lambda x: x["a"] * x["b"] + x["c"] * x["d"], 256), exact, 0.05)


def test_without_dependence_all_are_the_sobol_indices():
    sobol, dependent = (analysed(ISHIGAMI | {"method": name}, ishigami, 64) for name in ("sobol", "dependent"))
    assert sobol.runs == dependent.runs
    for record in dependent.indices:
        assert record.estimate == pytest.approx(
            sobol.get(record.index.removesuffix("_ind"), *record.factors).estimate, abs=1e-12
        )


def test_sobol_and_morris_accept_dependence_inside_a_group():
    spec = LINEAR | {"groups": {"g": ["a", "b", "c"]}}
    assert_near(analysed(spec | {"method": "sobol"}, total, 256).get("ST", "g"), explained("abc"), 0.02)
    assert analysed(spec | {"method": "morris"}, total).get("mu_star", "g").estimate > 0


@pytest.mark.parametrize("estimator", ["jansen", "auto"])
def test_shapley_effects_of_the_linear_gaussian_model(estimator):
    analysis = analysed(LINEAR | {"method": "shapley"}, total, 4096, estimator=estimator)
    for name in "abcd":
        gains = [
            explained(order[: order.index(name) + 1]) - explained(order[: order.index(name)])
            for order in itertools.permutations("abcd")
        ]
        assert_near(analysis.get("shapley", name), np.mean(gains), 0.1)
    assert math.fsum(record.estimate for record in analysis.indices) == pytest.approx(1)


def test_shapley_shares_an_interaction_and_takes_groups():
    spec = ISHIGAMI | {"method": "shapley"}
    assert_all_near(analysed(spec, ishigami, 256), {("shapley", "x1"): V1 + V13 / 2, ("shapley", "x3"): V13 / 2}, 0.05)
    assert_near(analysed(spec | {"groups": {"g": ["x2", "x3"]}}, ishigami, 256).get("shapley", "g"), V2 + V13 / 2, 0.05)
    assert len(sensa.sample(unit_inputs([f"x{i}" for i in range(20)], name="shapley"), 8)) == 8 * 21


def test_the_reading_marks_an_input_that_matters_only_through_dependence(folder):
    folder.made_elsewhere(LINEAR, lambda x: x["b"], "-n", 64)
    words = " ".join(folder.sensa("analyze").stdout.split())
    assert "c and a matter only through dependence" in words and " d can be fixed" in words
