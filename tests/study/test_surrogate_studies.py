"""The surrogate in a study's life, and on runs that were made for something else."""

import numpy as np
import pandas as pd
import pytest

import sensa
from tests.helpers import (
    ISHIGAMI,
    ISHIGAMI_EXACT,
    analysed,
    assert_all_near,
    assert_near,
    ishigami,
    record_of,
    unit_inputs,
)

SMALL = unit_inputs(name="surrogate", n=30)


def line(x):
    return 2 * x["a"] + x["b"]


def test_a_study_grows_by_half_and_keeps_its_runs(folder):
    folder.script('awk "BEGIN {printf \\"%.12f\\", ($1 > $2 ? $1 : $2)}"')
    folder.spec(
        unit_inputs("ab", name="surrogate", n=14), "fit.yaml", model={"command": "./model.sh {a} {b}", "outputs": ["y"]}
    )
    found = folder.json("study", "fit.yaml", "--until-width", 0.001, "--max-runs", 30)
    assert found["runs"] == len(folder.calls) == len(set(folder.calls)) == 30
    assert_near(record_of(found, "ST", "a"), 0.6, 0.3)
    folder.sensa("sample", "fit.yaml", "--extend")
    assert len(folder.rows(folder.path / "fit.out/design.csv")) == 45


def test_the_other_commands_take_it(folder):
    checks = [{"index": "ST", "factor": "a", "min": 0.7}, {"index": "shapley", "factor": "b", "max": 0.3}]
    folder.made_elsewhere(SMALL | {"checks": checks}, line)
    assert folder.json("check")["passed"]
    assert folder.json("analyze")["fixable"] == ["c"]
    folder.sensa("reduce", "-o", "less.yaml")
    assert sensa.load_spec("less.yaml").varying == ["a", "b"]
    folder.sensa("report", "-o", "report.html")
    assert "Held-out predictions" in (folder.path / "report.html").read_text()


def test_compare_tells_a_change_from_the_noise_of_two_fits(folder):
    folder.made_elsewhere(SMALL, line)
    noise = np.random.default_rng(0).normal(0, 0.02, 30)
    folder.evaluate(lambda x: line(x) + noise, "noisy.csv")
    folder.evaluate(lambda x: x["a"] + x["b"], "other.csv")
    for name, expected in (("noisy.csv", set()), ("other.csv", {"a", "b"})):
        found = folder.json("compare", folder.results, name)
        assert {change["factors"][0] for change in found["indices"] if change["changed"]} == expected


def test_a_failed_run_costs_that_run_alone_and_a_failing_region_is_named(folder):
    folder.made_elsewhere(SMALL, lambda x: np.where(np.arange(30) == 4, np.nan, line(x)))
    found = folder.json("analyze", "--drop-failed")
    assert found["runs"] == 29
    assert_near(record_of(found, "S1", "a"), 0.8, 0.01)
    spec = unit_inputs(name="surrogate")
    analysis = analysed(spec, lambda x: np.where(x["b"] > 0.8, np.nan, line(x)), 60, drop_failed=True)
    assert any("Failures go with b from 0.8" in warning for warning in analysis.warnings)


@pytest.mark.parametrize(("method", "n", "widest"), [("sobol", 24, 0.1), ("shapley", 24, 0.2), ("morris", 25, 0.9)])
def test_the_estimator_takes_the_runs_of_any_design(method, n, widest):
    def with_a_lost_run(x):
        return np.where(np.arange(len(x["x1"])) == 9, np.nan, ishigami(x))

    spec = ISHIGAMI | {"method": {"name": method}}
    analysis = analysed(spec, with_a_lost_run, n, estimator="surrogate", drop_failed=True)
    assert (analysis.method, analysis.n, analysis.runs) == (method, n, len(sensa.sample(spec, n)) - 1)
    assert_all_near(analysis, ISHIGAMI_EXACT, widest)
    assert any(record.index == "shapley" for record in analysis.indices) == (method == "shapley")


def test_a_tables_own_distributions_bring_their_sampling_error(folder):
    frame = pd.DataFrame(np.random.default_rng(0).random((100, 3)), columns=list("abc"))
    frame.assign(y=line(frame)).to_csv("runs.csv", index=False)
    found = folder.json("analyze", "--data", "runs.csv", "--select", "y", "--method", "surrogate")
    record = record_of(found, "S1", "a")
    # The variance of n uniform numbers has a relative variance of 0.8 / n.
    assert record["standard_error"] == pytest.approx(0.8 * 0.2 * (2 * 0.8 / 100) ** 0.5, rel=0.35)
    assert_near(record, 0.8)


def test_columns_that_move_together_are_not_told_apart(folder):
    a, c = np.random.default_rng(0).random((2, 60))
    pd.DataFrame({"a": a, "b": 2 * a + 1, "c": c, "y": a + 0.1 * c}).to_csv("runs.csv", index=False)
    found = folder.json("analyze", "--data", "runs.csv", "--select", "y", "--method", "surrogate")
    assert any("assume independent" in warning for warning in found["warnings"])
    assert all(record_of(found, "ST", name)["high"] - record_of(found, "ST", name)["low"] > 0.5 for name in "ab")
