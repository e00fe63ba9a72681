"""Columns that name the runs or count their steps, and headings that are numbers."""

import shlex

import numpy as np
import pandas as pd
import pytest

import sensa
from tests.files.test_given_tables import opened
from tests.helpers import codes_in

RUNS = 30
NETLOGO = (
    '"BehaviorSpace results (NetLogo 6.4.0)"\n"ants.nlogo"\n"sweep"\n"01/02/2025 10:00:00:000 +0000"\n'
    '"min-pxcor","max-pxcor","min-pycor","max-pycor"\n"-9","9","-9","9"\n'
)


@pytest.fixture
def runs():
    frame = pd.DataFrame(np.random.default_rng(0).random((RUNS, 2)), columns=["a", "b"])
    return frame.assign(y=frame.a + 2 * frame.b)


@pytest.fixture
def steps(runs):
    """Four steps of each run, in which h is a + b * t."""
    table = runs[["a", "b"]].rename_axis("run").reset_index().merge(pd.DataFrame({"t": range(4)}), how="cross")
    return table.assign(h=table.a + table.b * table.t)


NAMES = {
    "counts and a word": [*range(RUNS - 1), "base"],
    "counts with gaps": [i + i // 7 for i in range(RUNS)],
    "words": [f"m{i}" for i in range(RUNS)],
}


@pytest.mark.parametrize("ignore", [(), ("member",)])
@pytest.mark.parametrize("names", NAMES)
def test_files_are_joined_by_a_column_that_they_share(runs, names, ignore):
    runs.index = pd.Index(NAMES[names], name="member")
    design, results = opened(runs[["a", "b"]], runs[["y"]].drop(runs.index[3]).iloc[::-1], ignore=ignore)
    assert design.manifest.names == ["a", "b"] and results.outputs == ["y"] and results.warnings == []
    assert results.values[:, 0] == pytest.approx(runs.y.mask(runs.index == runs.index[3]).to_numpy(), nan_ok=True)


def test_an_id_that_the_user_names(runs):
    runs["stamp"] = np.random.default_rng(1).permutation(RUNS) / 8
    design, results = opened(
        runs[["a", "b", "stamp"]], runs[["y", "stamp"]].iloc[::-1].reset_index(drop=True), id="stamp"
    )
    assert design.manifest.names == ["a", "b"] and results.values[:, 0] == pytest.approx(runs.y.to_numpy())
    with pytest.raises(sensa.SensaError, match="--id.*did you mean 'stamp'"):
        opened(runs, id="stump")
    with pytest.raises(sensa.SensaError, match="twice"):
        opened(runs.assign(stamp=runs.index // 2), id="stamp")


def test_a_role_follows_from_content_as_well_as_from_the_name(runs):
    design, results = opened(runs.rename(columns={"a": "run", "b": "status"}))
    assert design.manifest.names == ["run", "status"] and results.warnings == []
    repeated = pd.concat([runs.assign(scenario=runs.index)] * 2, ignore_index=True)
    assert opened(repeated)[0].manifest.names == ["a", "b"]
    assert "equals the output 'y'" in opened(runs.assign(copy=runs.y))[1].warnings[0]
    states = runs.assign(state=np.where(runs.index % 9, "ok", "failed"))
    assert codes_in(opened(states)[1]) == {"unknown-status"}
    assert opened(states.assign(y=runs.y.where(runs.index % 9 > 0)))[0].manifest.names == ["a", "b"]


@pytest.mark.parametrize(
    ("headings", "index"), [("0 1 2", False), ("0 1 2", True), ("2020 2030 2050", False), ("0.5 1.0 1.5", True)]
)
def test_outputs_keep_headings_that_are_numbers(folder, runs, headings, index):
    runs[["a", "b"]].to_csv("x.csv", index=False)
    runs.to_csv("y.csv", header=headings.split(), index=index)
    assert opened("x.csv", "y.csv")[1].outputs == headings.split()
    for name in ["2", "y2"] if headings == "0 1 2" else headings.split()[2:]:
        assert opened("x.csv", "y.csv", select=(name,))[1].values[:, 0] == pytest.approx(runs.y.to_numpy())


def assert_series(runs, design, results, times=range(4)):
    assert design.manifest.names == ["a", "b"] and results.outputs == [f"h[{t}]" for t in times]
    assert results.values == pytest.approx(design.values @ [np.ones(len(times)), times]) and len(design) == len(runs)


def test_a_long_table_gives_series(runs, steps):
    by_step = steps.sort_values("t", kind="stable", ignore_index=True)
    for table in (steps, by_step, steps.drop(columns="run"), pd.concat([steps, steps.tail(1)], ignore_index=True)):
        design, results = opened(table, along="t", select=())
        assert_series(runs, design, results)
        assert results.warnings == []
    assert_series(runs, *opened(by_step.rename(columns={"run": "pond"}), along="t", id="pond", select=("h",)))
    assert_series(
        runs,
        *opened(runs[["a", "b"]].rename_axis("run"), steps[["run", "t", "h"]][::-1].reset_index(drop=True), along="t"),
    )
    dated = steps.assign(t=steps.t.map("2020-03-1{}".format)).rename(columns={"h": "h (m)"})
    assert opened(dated, along="t", select=("h",))[1].outputs[-1] == "h[2020-03-13]"


def test_an_input_of_a_long_table_may_be_written_once_but_may_not_change(runs, steps):
    assert_series(runs, *opened(steps.assign(a=steps.a.where(steps.t == 0)), along="t", select=("h",)))
    slip = steps.assign(a=steps.a.mask(steps.index == 6, 0.5))
    assert "the frame:8: column 'a' differs" in opened(slip, along="t", select=("h",))[1].warnings[0]
    with pytest.raises(sensa.SensaError, match="'a' changes within a run"):
        opened(slip, along="t", inputs=("a", "b"), select=())


def test_runs_of_unequal_length(runs, steps):
    table = steps.drop(index=7).reset_index(drop=True)
    design, results = opened(table, along="t", select=("h",))
    assert_series(runs, design, results, range(3))
    assert codes_in(results) == {"steps-left-out"}
    _, results = opened(table, along="t", select=("h",), drop_failed=True)
    assert len(results.outputs) == 4 and np.flatnonzero(results.codes).tolist() == [1]


def test_steps_are_never_taken_for_runs_in_silence(runs, steps):
    with pytest.raises(sensa.SensaError, match="time steps of 30 runs.*--along t"):
        opened(steps, select=("h",))
    assert len(opened(steps, select=("h",), inputs=("a,b,t",))[0]) == 4 * RUNS
    unnamed = runs.merge(pd.DataFrame({"day": range(12)}), how="cross")
    assert "long-table" in codes_in(opened(unnamed)[1])
    for table, words in [
        (steps.assign(run=steps.run // 2), "too, with another"),
        (steps.assign(t=steps.h), "no series"),
    ]:
        with pytest.raises(sensa.SensaError, match=words):
            opened(table, along="t", select=("h",))


def test_the_advice_for_a_netlogo_table_can_be_pasted(folder, steps):
    table = steps.rename(columns={"run": "[run number]", "t": "[step]", "h": "count ants"})
    folder.write("steps.csv", NETLOGO + table.to_csv(index=False, quoting=1))
    advice = folder.error("analyze", "--data", "steps.csv").partition("Add ")[2].partition(" to analyse")[0]
    found = folder.json("analyze", "--data", "steps.csv", *shlex.split(advice), "--bootstrap", 50)
    assert list(found["factors"]) == ["a", "b"] and found["outputs"][3]["output"] == "count ants[3]"
    folder.write(
        "final.csv", NETLOGO + table.iloc[3::4].assign(**{"[step]": range(5, 35)}).to_csv(index=False, quoting=1)
    )
    assert opened("final.csv", select=("count ants",))[0].manifest.names == ["a", "b"]


def test_the_steps_are_the_column_that_moves_within_a_run(steps):
    steps.insert(1, "iteration", steps.run % 3)
    with pytest.raises(sensa.SensaError, match="--along t "):
        opened(steps, select=("h",))


def test_rows_sorted_by_step_with_rounding_errors_and_no_id(runs, steps):
    table = steps.assign(t=steps.t * (0.1 + steps.run * 1e-16)).sort_values(["t"]).drop(columns="run")
    design, results = opened(table.reset_index(drop=True), select=("h",), along="t")
    assert results.outputs == ["h[0]", "h[0.1]", "h[0.2]", "h[0.3]"] and len(design) == RUNS
    assert results.values[:, 3] == pytest.approx(design.values @ [1, 3])
