"""A fit says so where a table's columns are dependent, and only there."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

import sensa
from sensa.files.given.options import TableOptions
from sensa.inputs.observed import problem_of
from sensa.intervals.resampler import Resampler
from sensa.methods.common.base import Evidence
from sensa.methods.common.clusters import tied_columns
from sensa.methods.given_data.assumptions import sample_warnings
from sensa.study.state.given import open_table
from tests.helpers import NORMAL
from tests.methods.test_clusters import crossed, replicated


def warnings_of(x, spec=None):
    names = tuple(f"x{i + 1}" for i in range(x.shape[1]))
    spec, design, _ = open_table(x, x[:, 0], TableOptions(inputs=names), spec and sensa.load_spec(spec))
    evidence = Evidence(
        manifest=design.manifest,
        blocks=np.arange(len(x)),
        resampler=Resampler(len(x), 2, 0),
        estimator="auto",
        confidence=0.95,
        outputs=1,
        load_inputs=lambda: design.values,
        load_problem=lambda: problem_of(spec, design),
    )
    return " ".join(sample_warnings(evidence))


def correlated(rng, rows=100, rho=0.6):
    x = rng.normal(size=(rows, 4))
    x[:, 1] = rho * x[:, 0] + (1 - rho**2) ** 0.5 * x[:, 1]
    return x


def where(x, condition):
    return x[condition(*x.T[:2])]


DEPENDENT = {
    "correlated": correlated,
    "few rows": lambda r: correlated(r, 25, 0.9),
    "in a triangle": lambda r: where(r.random((300, 4)), lambda a, b: a + b < 1),
    "on a parabola": lambda r: where(r.random((600, 3)), lambda a, b: abs(b - (2 * a - 1) ** 2) < 0.15),
    "shares of a whole": lambda r: r.dirichlet(np.ones(12), 100),
    "a correlated sequence": lambda r: qmc.MultivariateNormalQMC(np.zeros(8), np.eye(8) / 2 + 0.5, rng=r).random(128),
    "a cut sequence": lambda r: where(qmc.Sobol(8, rng=r).random(256), lambda a, b: a < b),
}
INDEPENDENT = {
    "few rows": lambda r: r.random((20, 6)),
    "more inputs than rows": lambda r: r.random((40, 60)),
    "long tails": lambda r: r.lognormal(0, 2, (100, 6)),
    "rare levels": lambda r: np.c_[r.random((100, 5)) < 0.12, r.random(100)],
    "a short sequence": lambda r: qmc.Sobol(33, rng=r).random(128),
    "a grid": lambda r: np.array(list(itertools.product(range(4), range(3), range(5)))),
    "replicates": lambda r: replicated(r.random((20, 5)), 10),
    "crossed": lambda r: crossed(r.random((20, 3)), r.random((10, 3))),
}


@pytest.mark.parametrize("sample", DEPENDENT)
def test_dependent_columns_are_named(sample):
    for seed in range(5):
        assert "assume independent" in warnings_of(DEPENDENT[sample](np.random.default_rng(seed))), seed


@pytest.mark.parametrize("sample", INDEPENDENT)
def test_independent_columns_are_not(sample):
    for seed in range(5):
        assert warnings_of(INDEPENDENT[sample](np.random.default_rng(seed))) == "", seed


def test_a_declared_dependence_needs_no_warning():
    spec = {"inputs": dict.fromkeys(("x1", "x2", "x3", "x4"), NORMAL)}
    x = correlated(np.random.default_rng(0))
    assert "x1 and x2 are dependent" in warnings_of(x, spec)
    assert warnings_of(x, spec | {"correlations": {"kind": "pearson", "pairs": [["x1", "x2", 0.6]]}}) == ""


def test_a_column_that_does_not_follow_the_spec_is_named():
    x = np.random.default_rng(0).normal([0, 1.5], 1, (100, 2))
    assert "The values of x2 " in warnings_of(x, {"inputs": dict.fromkeys(("x1", "x2"), NORMAL)})


def test_a_fit_takes_columns_that_change_together_for_one_factor():
    shapes = np.c_[np.arange(8), [5, 3, 6, 1, 7, 2, 9, 4], [1, 1, 1, 1, 2, 2, 2, 2]]
    x = crossed(shapes, np.array(list(itertools.product([0, 1, 2], [0, 1]))))
    frame = pd.DataFrame(x, columns=["shape", "area", "floors", "glass", "side"])
    frame["y"] = frame.area + 3 * frame.floors + 2 * frame.glass
    found = sensa.analyze_table(frame, select="y", method="surrogate").to_dict()
    assert list(found["factors"]) == ["shape+area+floors", "glass", "side"]
    totals = {record["factors"][0]: record["estimate"] for record in found["indices"] if record["index"] == "ST"}
    for factor, key in [("shape+area+floors", "shape"), ("glass", "glass")]:
        share = frame.groupby(key).y.transform("mean").var() / frame.y.var()
        assert totals[factor] == pytest.approx(share, abs=0.02)
    held = sensa.analyze_table(frame, select="y", method="surrogate", set={"glass": 1})
    assert held.outputs[0].sd == pytest.approx(frame.y[frame.glass == 1].std(ddof=0), rel=0.02)


@pytest.mark.parametrize("sample", INDEPENDENT)
def test_independent_columns_are_never_one_factor(sample):
    for seed in range(5):
        assert tied_columns(INDEPENDENT[sample](np.random.default_rng(seed))) == []
