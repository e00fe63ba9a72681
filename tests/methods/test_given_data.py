import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import sensa
from tests.helpers import ISHIGAMI, ISHIGAMI_EXACT, NORMAL, analysed, assert_near, ishigami, record_of

RHO = 2 / 6**0.5  # of a with y = 2a + b + c
GAUSSIAN = {"inputs": dict.fromkeys("abcz", NORMAL), "method": {"name": "given-data", "sampler": "random"}}


def linear(x):
    return 2 * x["a"] + x["b"] + x["c"]


def test_closed_forms_of_the_gaussian_model():
    analysis = analysed(GAUSSIAN, linear, 20_000, bootstrap=200)
    grid, given = np.linspace(-7, 7, 2001), stats.norm.ppf((np.arange(1000)[:, None] + 0.5) / 1000)
    conditional = stats.norm(RHO * given, (1 - RHO**2) ** 0.5)
    delta = integrate.trapezoid(np.abs(conditional.pdf(grid) - stats.norm.pdf(grid)), grid).mean() / 2
    pawn = np.median(np.abs(conditional.cdf(grid).reshape(10, 100, -1).mean(axis=1) - stats.norm.cdf(grid)).max(axis=1))
    for index, exact in {
        "S1": RHO**2,
        "src": RHO,
        "srrc": 6 / np.pi * np.arcsin(RHO / 2),
        "delta": delta,
        "pawn": pawn,
    }.items():
        assert_near(analysis.get(index, "a"), exact, 0.05)
        assert_near(analysis.get(index, "z"), 0, 0.08)
        assert analysis.get(index, "a").estimate > 5 * analysis.get(index, "z").noise_floor > 0


def test_prcc_equals_the_correlation_of_rank_residuals():
    design = sensa.sample(GAUSSIAN, 300)
    y, ranks = linear(design.arrays()), stats.rankdata(design.values, axis=0)
    others, pair = np.c_[np.ones(300), ranks[:, 1:]], np.c_[ranks[:, 0], stats.rankdata(y)]
    residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
    assert sensa.analyze(GAUSSIAN, design, y, bootstrap=2).get("prcc", "a").estimate == pytest.approx(
        np.corrcoef(residuals.T)[0, 1]
    )


def test_standard_errors_match_the_scatter_between_samples():
    found = [analysed(GAUSSIAN, linear, 400, seed, bootstrap=100) for seed in range(60)]
    for index in ("S1", "src", "srrc", "prcc"):
        records = [analysis.get(index, "a") for analysis in found]
        assert np.mean([r.standard_error for r in records]) == pytest.approx(
            np.std([r.estimate for r in records]), rel=3.5 / 120**0.5
        )


def test_first_order_indices_of_a_curved_function():
    analysis = analysed(ISHIGAMI | {"method": "given-data"}, ishigami, 4096, bootstrap=200)
    for name in ("x1", "x2", "x3"):
        assert_near(analysis.get("S1", name), ISHIGAMI_EXACT["S1", name], 0.07)


def test_any_table_with_ties_categories_and_gaps(folder):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"soil": rng.choice(["clay", "loam", "sand"], 3000), "n": rng.integers(2, size=3000), "g": 9.81}
    )
    frame["yield"] = 1.5 * (frame.soil == "loam") + frame.n
    frame.loc[5, "n"] = np.nan
    frame.to_csv("runs.csv", sep=";", decimal=",")
    assert "--select" in folder.error("analyze", "--data", "runs.csv")
    assert "--drop-failed" in folder.error("analyze", "--data", "runs.csv", "--select", "yield", code=3)
    found = folder.json("analyze", "--data", "runs.csv", "--select", "yield", "--drop-failed")
    assert_near(record_of(found, "S1", "soil"), 2 / 3, 0.07)
    assert_near(record_of(found, "delta", "n"), 1 / 2, 0.07)
    assert record_of(found, "src", "soil")["estimate"] is None and "g" in found["provenance"]["unused_columns"]
    folder.spec({"inputs": {"soil": {"dist": "categorical", "values": ["clay", "loam", "sand"]}}})
    assert list(folder.json("analyze", "sensa.yaml", "--data", "runs.csv", "--select", "yield")["factors"]) == ["soil"]


def test_categories_that_look_alike_are_pointed_out(folder):
    folder.write("runs.csv", "soil,y\nClay,1\n" + "clay,1\nsand,2\n" * 20)
    assert "'Clay' and 'clay'" in folder.json("analyze", "--data", "runs.csv", "--select", "y")["warnings"][0]
