"""Rows that are no runs, and files whose rows are matched wrongly, as told by their numbers."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

from tests.files.test_given_tables import opened
from tests.helpers import codes_in


def runs(rows=60, seed=0):
    frame = pd.DataFrame(np.random.default_rng(seed).random((rows, 3)), columns=["a", "b", "c"])
    return frame.assign(y=100 + 2 * frame.a + frame.b)


SUMMARIES = {
    "pandas' describe": lambda t: pd.concat([t, t.describe()]),
    "no labels": lambda t: pd.concat([t, t.agg(["mean", "std"])], ignore_index=True),
    "another language": lambda t: pd.concat([t, t.agg(["mean", "std"]).set_axis(["Moyenne", "Écart-type"])]),
    "rounded": lambda t: pd.concat([t, t.agg(["median", "std"]).round(3)], ignore_index=True),
    "above the runs": lambda t: pd.concat([t.agg(["min", "max", "std"]), t]),
}


@pytest.mark.parametrize("rows", [30, 1200])
@pytest.mark.parametrize("kind", SUMMARIES)
def test_rows_of_statistics_are_left_out(kind, rows):
    table = runs(rows)
    design, results = opened(SUMMARIES[kind](table))
    assert np.c_[design.values, results.values] == pytest.approx(table.to_numpy())
    assert codes_in(results) == {"summary-row"}


def test_no_run_is_taken_for_a_statistic():
    grids = [[*itertools.product(at, repeat=5), *[[np.mean(at)] * 5] * 3] for at in ((-1, 1), (0, 1), (-1, 0, 1))]
    rounded = [np.random.default_rng(seed).random((25, 2)).round(1 + seed % 2) for seed in range(30)]
    for x in map(np.array, [*grids, *(grid[:-3] for grid in grids), *rounded]):
        frame = pd.DataFrame(x).add_prefix("x").assign(y=x[:, 0] * x[:, 1])
        assert len(opened(frame, inputs=("x0", "x1"))[0]) == len(x)


SLIPS = {
    "sorted as text": lambda y: y.sort_index(key=lambda index: index.astype(str)),
    "sorted as text, from 1": lambda y: y.sort_index(key=lambda index: (index + 1).astype(str)),
    "the next": lambda y: y.iloc[np.roll(y.index, 1)],
    "the one before": lambda y: y.iloc[np.roll(y.index, -1)],
    "sorted by file": lambda y: y.assign(file=[f"out{i}.txt" for i in y.index]).sample(frac=1, random_state=0),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_outputs_in_another_order_are_noticed(slip):
    table = runs()
    _, results = opened(table[["a", "b", "c"]], SLIPS[slip](table[["y"]]).reset_index(drop=True))
    assert slip.partition(",")[0] in results.warnings[0] and codes_in(results) == {"assumed-row-order"}


@pytest.mark.parametrize("seed", range(2))
def test_noise_and_pure_interactions_are_no_sign_of_a_wrong_order(seed):
    rng = np.random.default_rng(seed)
    grid = np.array(list(itertools.product(np.linspace(0, 1, 4), repeat=3)))
    for x in (qmc.Sobol(3, rng=rng).random(64), rng.random((64, 3)), grid):
        z = x - 0.5
        y = {"noise": rng.normal(size=64), "pair": z[:, 0] * z[:, 1], "all": z.prod(axis=1), "bowl": z[:, 2] ** 2}
        assert opened(pd.DataFrame(x, columns=["a", "b", "c"]), pd.DataFrame(y))[1].warnings == []


def test_names_of_runs_join_files_under_any_heading():
    table = runs().assign(name=[f"r{i}" for i in range(60)])
    outputs = table[["y", "name"]].rename(columns={"name": "folder"}).iloc[::-1].reset_index(drop=True)
    for counter in ({}, {"run_id": range(60)}):  # which counts the runs as they were made
        inputs = table[["a", "b", "name"]].rename(columns={"name": "run"})
        _, results = opened(inputs, outputs.assign(**counter))
        assert results.values[:, 0] == pytest.approx(table.y.to_numpy()) and results.warnings == []


def test_fixed_settings_and_scenario_numbers_need_no_warning_but_a_doubtful_id_does():
    design, results = opened(runs().assign(model="lake", scenario=range(60)))
    assert design.manifest.names == ["a", "b", "c"] and results.warnings == []
    assert "--id NO" in opened(runs().assign(NO=np.random.default_rng(0).permutation(900)[:60]))[1].warnings[0]


def test_infinity_may_be_a_level():
    design, _ = opened(runs().assign(cap=np.resize([3, 5, np.inf], 60)))
    assert design.manifest.columns[-1].labels == ("3.0", "5.0", "inf")


def test_two_sheets_of_one_workbook(tmp_path):
    table, path = runs(), tmp_path / "runs.xlsx"
    with pd.ExcelWriter(path) as book:
        table[["a", "b", "c"]].to_excel(book, sheet_name="in", index=False)
        table[["y"]].to_excel(book, sheet_name="out", index=False)
    _, results = opened(path, path, inputs=("a,b,c",), select=("y",))
    assert results.values[:, 0] == pytest.approx(table.y.to_numpy()) and results.warnings == []
