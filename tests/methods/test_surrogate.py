"""The surrogate's indices against closed forms."""

import numpy as np
import pytest
from scipy import stats

import sensa
from benchmarks.functions import MODELS
from sensa.advice.conclusions import Step
from sensa.advice.deciding import advise
from sensa.errors import SensaError
from sensa.inputs.problem import Problem
from sensa.surrogate.stack.gaussian_process import GaussianProcess
from sensa.surrogate.stack.hyperparameters import HyperparameterSearch
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features
from sensa.surrogate.stack.sign_constraints import SignConstraints
from sensa.surrogate.stack.stacking import fit_stack
from tests.helpers import (
    ISHIGAMI,
    ISHIGAMI_EXACT,
    NORMAL,
    UNIT,
    V13,
    analysed,
    assert_all_near,
    assert_near,
    codes_in,
    ishigami,
    unit_inputs,
)


def fitted(spec, function, n, seed=None, method=None, **options):
    return analysed(spec | {"method": {"name": "surrogate"} | (method or {})}, function, n, seed, **options)


def test_sixty_runs_give_every_index_and_no_warning():
    analysis = fitted(ISHIGAMI, ishigami, 60, method={"order": 2, "subsets": [["x1", "x3"]]})
    pairs = {("S2", "x1", "x3"): V13, ("S2", "x1", "x2"): 0, ("S_closed", "x1", "x3"): ISHIGAMI_EXACT["ST", "x1"]}
    assert_all_near(analysis, ISHIGAMI_EXACT | pairs, widest=0.02)
    assert analysis.runs == 60 and analysis.outputs[0].unexplained < 0.01 and not analysis.warnings
    assert (analysis.outputs[0].mean, analysis.outputs[0].sd) == pytest.approx((3.5, 3.7208), abs=0.03)


@pytest.mark.parametrize(
    ("name", "widest"),
    [
        ("heavy", 0.02),
        ("ratio (lognormal)", 0.2),
        ("regimes (categorical)", 0.3),
        ("noisy Ishigami", 0.5),
    ],
)
def test_rough_skewed_discrete_and_random_models(name, widest):
    model = MODELS[name]
    analysis = fitted(model.spec(), lambda x: model.function(*x.values()), 70, seed=7)
    records = [record for record in analysis.indices if record.index in ("S1", "ST")]
    for record, exact in zip(records, model.reference(model), strict=True):
        assert_near(record, exact, widest)


@pytest.mark.parametrize(
    "curve",
    [lambda t: stats.norm.cdf(12 * (t - 0.9)) + 1e-12, lambda t: 1 / (1 + np.exp(-25 * (t - 1.1)))],
    ids=["a front", "an outbreak"],
)
def test_an_output_that_climbs_through_decades_to_a_plateau(curve):
    a = (np.arange(1000) + 0.5) / 1000
    g = curve(a[:, None] + a)
    mean, square = 1.5, 7 / 3  # of 1 + c
    variance = square * np.mean(g**2) - (mean * g.mean()) ** 2
    exact = {("S1", "a"): mean**2 * g.mean(axis=1).var(), ("ST", "c"): np.mean(g**2) / 12}
    analysis = fitted(unit_inputs(), lambda x: curve(x["a"] + x["b"]) * (1 + x["c"]), 60)
    assert_all_near(analysis, {label: part / variance for label, part in exact.items()}, widest=0.2)
    assert not analysis.warnings


def test_a_jump_is_not_blamed_on_idle_inputs():
    analysis = fitted(unit_inputs("abcde"), lambda x: x["a"] + 3 * (x["b"] + x["c"] > 1.4), 100, seed=2)
    chance = 0.6**2 / 2
    variance, first = 1 / 12 + 9 * chance * (1 - chance), 9 * (0.6**3 / 3 - chance**2)
    exact = {("S1", "b"): first / variance, ("ST", "b"): 1 - (first + 1 / 12) / variance}
    assert_all_near(analysis, exact, widest=0.35)
    for name in "de":
        idle = analysis.get("ST", name)
        assert idle.low == 0 and idle.estimate < 0.01


def stack_and_errors(function, runs):
    """The stack of a function of uniform inputs, and its error and the smooth process's at new points."""
    modes = Modes(Problem(sensa.load_spec(unit_inputs())).marginals, 8)
    x, new = np.split(np.random.default_rng(0).random((runs + 500, 3)), [runs])
    stack = fit_stack(modes, modes.at(x), function(*x.T), np.arange(runs) % 2)
    features = Features.of_rows(modes.at(new))
    return stack, *(
        np.mean((fit.predict(features)[:, 0] - function(*new.T)) ** 2) for fit in (stack.whole, stack.process)
    )


@pytest.mark.parametrize(
    ("function", "model"),
    [
        (lambda a, b, c: np.maximum(a + b * c, 1.4 * b), "piecewise Gaussian process"),
        (lambda a, b, c: np.clip(a * b + c * a - 2 * b * c, -0.2, 0.4), "clipped Gaussian process"),
    ],
    ids=["a kink", "a floor and a ceiling"],
)
def test_kinks_are_followed_closely(function, model):
    stack, error, of_smooth_fit = stack_and_errors(function, 70)
    assert stack.whole.models[0].name.startswith(model)
    assert error < of_smooth_fit / 3


def test_many_weak_inputs_leave_the_process_accurate():
    modes, rng = Modes(Problem(sensa.load_spec(unit_inputs())).marginals[:1] * 60, 4), np.random.default_rng(0)
    x = rng.random((400, 60))
    y = x @ (1 / np.arange(1, 61)) + 2 * x[:, 0] * x[:, 1]
    process = GaussianProcess(modes, modes.at(x[:200]), y[:200])
    assert not process.kernel.joint.all()
    assert np.std(process.predict(Features.of_rows(modes.at(x[200:])))[:, 0] - y[200:]) < 0.01 * y.std()


def test_sign_constraints_give_the_moments_of_a_truncated_normal():
    posterior = SignConstraints(np.eye(2), np.array([0.5, -1.0]), 0.0).posterior(np.array([1.0, 4.0]), sweeps=30)
    exact = [stats.truncnorm(-0.5, np.inf), stats.truncnorm(0.5, np.inf, scale=2)]
    assert posterior.mean == pytest.approx([part.mean() for part in exact])
    assert 1 - posterior.freedom == pytest.approx([exact[0].var(), exact[1].var() / 4])
    assert posterior.neg_log_likelihood == pytest.approx(-stats.norm.logsf([-0.5, 0.5]).sum())


def test_groups_and_the_logarithm():
    spec = {"inputs": dict.fromkeys("abc", NORMAL), "groups": {"ab": ["a", "b"]}}
    analysis = fitted(spec, lambda x: np.exp(x["a"] + 2 * x["b"] + x["c"]), 30, transform="log")
    assert_all_near(analysis, {("S1", "ab"): 5 / 6, ("ST", "c"): 1 / 6}, widest=0.01)


def test_correlated_inputs_get_the_dependent_indices_and_shapley_effects():
    spec = {"inputs": dict.fromkeys("abc", NORMAL), "correlations": {"kind": "pearson", "pairs": [["a", "b", 0.6]]}}
    analysis = fitted(spec, lambda x: x["a"] + x["c"], 40, method={"shapley": True})
    full = {("S1", "a"): 0.5, ("ST", "b"): 0.18, ("S1_ind", "a"): 0.32, ("ST_ind", "b"): 0}
    shared = {("shapley", "a"): 0.41, ("shapley", "b"): 0.09, ("shapley", "c"): 0.5}
    assert_all_near(analysis, full | shared, widest=0.02)


def test_a_constraint():
    analysis = fitted(unit_inputs("ab") | {"constraints": ["a + b <= 1"]}, lambda x: x["a"], 30)
    assert_all_near(analysis, {("S1", "a"): 1, ("S1", "b"): 0.25, ("ST_ind", "a"): 0.75}, widest=0.03)


def test_a_long_series_shares_its_fits():
    times = np.linspace(0, 2, 41)
    analysis = fitted(unit_inputs(), lambda x: {"y": np.outer(x["a"], times) + np.outer(x["b"], times**2)}, 30)
    points = [summary.output for summary in analysis.outputs if not summary.aggregate_of]
    assert analysis.get("ST", "a", output=points[0]).estimate is None
    for point, time in zip(points[1:], times[1:], strict=True):
        assert_near(analysis.get("S1", "a", output=point), 1 / (1 + time**2), widest=0.01)
    whole = np.sum(times**2) / np.sum(times**2 + times**4)
    assert_near(analysis.get("ST", "a", output="y"), whole, widest=0.01)


def test_what_cannot_be_fitted_gets_wide_intervals_and_a_warning():
    analysis = fitted(unit_inputs(), lambda x: np.sin(1e4 * (x["a"] + x["b"] + x["c"])), 60)
    assert all(analysis.get("ST", name).high > 0.85 for name in "abc")
    assert analysis.outputs[0].unexplained > 0.7 and "poor-fit" in codes_in(analysis)


def test_coverage_on_a_kink():
    found = [fitted(unit_inputs("ab"), lambda x: np.maximum(x["a"], x["b"]), 24, seed) for seed in range(4)]
    records = [
        (a.get(index, name), exact) for a in found for name in "ab" for index, exact in (("S1", 0.4), ("ST", 0.6))
    ]
    assert (
        np.mean([record.low <= exact <= record.high for record, exact in records])
        >= 0.95 - 3 * (0.95 * 0.05 / 4) ** 0.5
    )


def test_a_threshold_comes_from_the_fit_of_its_output():
    analysis = fitted({"inputs": dict.fromkeys("ab", NORMAL)}, lambda x: x["a"] + x["b"], 30, thresholds=("y > 3",))
    (chance,) = analysis.thresholds
    assert chance.low <= stats.norm.sf(3 / 2**0.5) <= chance.high and chance.high - chance.low < 0.02
    top = analysis.outputs[0].quantile(0.95)
    assert top.low <= stats.norm.ppf(0.95) * 2**0.5 <= top.high


def test_a_heap_at_the_threshold_is_not_smeared():
    analysis = fitted(unit_inputs("ab"), lambda x: np.maximum(x["a"] - x["b"], 0), 64, thresholds=("y <= 0",))
    (chance,) = analysis.thresholds
    assert chance.low <= 0.5 <= chance.high and chance.from_fit


def test_too_few_runs_are_refused_with_the_number_needed():
    with pytest.raises(SensaError, match="20 inputs needs at least 24 runs, and there are 15"):
        fitted({"inputs": {f"x{i}": UNIT for i in range(20)}}, lambda x: x["x0"], 15)


def test_the_marginal_likelihood_has_the_true_gradient():
    problem, rng = Problem(sensa.load_spec(unit_inputs())), np.random.default_rng(0)
    modes, x = Modes(problem.marginals, 8), rng.random((25, 3))
    search = HyperparameterSearch(modes, modes.at(x), rng.standard_normal(25))
    scores, direction = 0.3 * rng.standard_normal((2, 22))
    change = search.evaluate(scores + 1e-6 * direction).loss - search.evaluate(scores - 1e-6 * direction).loss
    assert search.derivatives(search.evaluate(scores))[0] @ direction == pytest.approx(change / 2e-6, rel=1e-4)


def test_one_run_unlike_all_others_leaves_the_indices_open():
    analysis = fitted(unit_inputs(), lambda x: 1.0 * (x["a"] == x["a"].max()), 24)
    assert all(analysis.get("ST", name).width > 0.5 for name in "abc")


def test_an_input_that_the_output_ignores_does_not_drive_a_threshold_on_its_heap():
    counts = {"n": {"dist": "integer", "min": 1, "max": 12}, "m": {"dist": "integer", "min": 1, "max": 6}}
    analysis = fitted({"inputs": counts | {"c": UNIT}}, lambda x: x["n"] * x["m"], 60, thresholds=("y >= 12",))
    idle = analysis.get("ST", "c", output="y >= 12")
    assert idle.estimate == idle.low == 0 < idle.high


def test_the_fewest_runs_are_never_called_enough():
    step = advise(fitted(unit_inputs("ab"), lambda x: x["a"] + 2 * x["b"], 12)).outputs["y"].next_step
    assert (step.step, step.n) == (Step.FRAGILE, 24)
