"""Outputs that must never give a silently wrong number."""

import numpy as np
import pytest

import sensa
from tests.helpers import ISHIGAMI, analysed, assert_near, ishigami, record_of, unit_inputs


def test_failed_runs_are_refused_or_dropped_in_whole_blocks(folder):
    frame = folder.made_elsewhere(unit_inputs(n=128), lambda x: np.where(x["b"] > 0.9, np.nan, x["a"] + x["c"]))
    failed = frame.y.isna().to_numpy()
    message = folder.error("analyze", code=3)
    assert f"{failed.sum()} of 640 runs failed" in message and f"(run {failed.argmax()}" in message
    found, left = folder.json("analyze", "--drop-failed"), (~failed.reshape(128, 5).any(axis=1)).sum()
    assert (
        found["runs"] == 5 * left
        and f"leaves {left} of 128" in found["warnings"][0]
        and "biased" in found["warnings"][0]
    )
    assert "Failures go with b from 0.9" in found["warnings"][0]
    assert_near(record_of(found, "ST", "a"), 0.5, 0.4)


def test_results_in_the_wrong_order_raise_a_warning():
    analysis = analysed(ISHIGAMI, lambda x: np.random.default_rng(0).permutation(ishigami(x)), 256)
    assert any("shuffled" in warning for warning in analysis.warnings)
    assert not analysed(ISHIGAMI, ishigami, 256).warnings


def test_a_negative_index_is_shown_and_explained(folder):
    seed = next(
        s
        for s in range(20)
        if analysed(ISHIGAMI, ishigami, 64, s, estimator="saltelli").get("S1", "x3").estimate < -0.01
    )
    folder.made_elsewhere(ISHIGAMI, ishigami, "-n", 64, "--seed", seed)
    record = record_of(folder.json("analyze", "--estimator", "saltelli"), "S1", "x3")
    shown = " ".join(folder.sensa("analyze", "--estimator", "saltelli", "--verbose").stdout.split())
    assert f"{record['estimate']:.3f} [{record['low']:.3f}, {record['high']:.3f}]" in shown
    assert "S1 of x3 is negative, which sampling noise explains" in shown and "Next, " in shown


@pytest.mark.parametrize("estimator", ["sobol", "saltelli", "auto"])
@pytest.mark.parametrize(("offset", "unit"), [(1e9, 1), (0, 1e-200), (0, -1e200)])
def test_offset_and_units_change_nothing(estimator, offset, unit):
    def function(x):
        return ishigami(x) + np.abs(x["x1"] - x["x2"])

    plain = analysed(ISHIGAMI, function, 64, estimator=estimator)
    moved = analysed(ISHIGAMI, lambda x: offset + unit * function(x), 64, estimator=estimator)
    for a, b in zip(plain.indices, moved.indices, strict=True):
        assert (a.estimate, a.low, a.high) == pytest.approx((b.estimate, b.low, b.high), abs=1e-5)


@pytest.mark.parametrize("method", ["sobol", "dependent", "morris", "shapley", "given-data"])
def test_a_constant_output_is_undefined_and_the_others_go_on(folder, method):
    def function(x):
        one = np.sin(x["a"]) ** 2 + np.cos(x["a"]) ** 2
        return {"flat": 0 * x["a"] + 5, "one": one, "zero": one - 1, "y": x["a"]}

    folder.made_elsewhere(unit_inputs(name=method, n=32), function)
    found = folder.json("analyze")
    assert {record["output"] for record in found["indices"] if record["estimate"] is not None} == {"y"}
    assert "flat, one and zero: constant" in found["warnings"][0] and "reach the model" in found["warnings"][0]
    assert "does not vary" in folder.sensa("analyze").stdout


@pytest.mark.parametrize("interval", ["percentile", "moment", "bca"])
def test_a_rare_event_warns_and_its_intervals_stay_finite(interval):
    analysis = analysed(
        unit_inputs(), lambda x: (x["a"] > 63 / 64) + 1e-9 * x["b"], 64, estimator="saltelli", interval=interval
    )
    assert all(-5 < record.low <= record.high < 5 for record in analysis.indices)
    assert "a few runs hold most of the variance" in analysis.warnings[0] and "--transform" in analysis.warnings[0]


def test_too_few_resamples_are_noticed():
    assert (
        "jackknife-after-bootstrap"
        in analysed(ISHIGAMI, ishigami, 128, estimator="saltelli", bootstrap=40).warnings[-1]
    )


def test_results_of_another_design_are_refused():
    results = sensa.run(ISHIGAMI, sensa.sample(ISHIGAMI, 16), ishigami)
    with pytest.raises(sensa.SensaError, match="another design"):
        sensa.analyze(ISHIGAMI, sensa.sample(ISHIGAMI, 16, seed=2), results)
