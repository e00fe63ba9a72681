"""The step that is advised can be taken, and helps."""

import re

import numpy as np

from tests.helpers import unit_inputs

FITTED = ("--estimator", "surrogate")


def words(folder, *options, output="y"):
    return " ".join(folder.json("analyze", *options)["reading"][output])


def rough(x):
    return np.sin(9 * x["a"] * x["b"]) + x["c"]


def test_a_design_that_lost_most_runs_is_told_to_grow_past_its_own_size(folder):
    folder.made_elsewhere(unit_inputs(name="surrogate", n=40), lambda x: np.where(x["c"] > 0.4, np.nan, rough(x)))
    command = re.search("`sensa (sample --extend -n 80)`", words(folder, "--drop-failed"))[1]
    folder.sensa(*command.split())


def test_an_unfinished_design_is_told_to_finish(folder):
    frame = folder.made_elsewhere(unit_inputs(name="surrogate", n=64), rough)
    frame[:16].to_csv(folder.results)
    assert "32 runs in all should improve the fit: `sensa run`" in words(folder, "--drop-failed")


def test_a_grid_is_not_told_to_extend(folder):
    folder.made_elsewhere(unit_inputs(name="factorial", levels=3), rough)
    text = words(folder, *FITTED)
    assert "54 runs in all" in text and "--extend" not in text


def test_a_threshold_is_not_said_to_be_transformed(folder):
    folder.made_elsewhere(unit_inputs(n=64), lambda x: np.exp(x["a"]))
    options = "--transform", "log", "--threshold", "y > 2", "--estimator", "saltelli"
    assert "Whether y > 2 happens depends mostly on a" in words(folder, *options, output="y > 2")
