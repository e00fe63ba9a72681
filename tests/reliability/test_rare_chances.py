"""Chances and indices from chosen runs, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import ndtr

import sensa
from sensa.reliability.gaussian_process import MATERN, SQUARED_EXPONENTIAL
from sensa.reliability.hyperparameters import _MarginalLikelihood
from sensa.reliability.space import Features
from tests.helpers import NORMAL, UNIT, assert_near, codes_in


def normals(names, **sections):
    return {"inputs": dict.fromkeys(names, NORMAL), "method": {"name": "surrogate", "n": 12}} | sections


def focused(spec, model, focus, totals=(20, 28, 36)):
    design = sensa.sample(spec)
    for total in totals:
        results = sensa.run(spec, design, model, vectorized=True)
        design = sensa.sample(spec, total, extend=design, focus=focus, results=results)
    return sensa.analyze(spec, design, sensa.run(spec, design, model, vectorized=True))


def assert_settled(chance, exact, error=0.2):
    assert chance.low <= exact <= chance.high and not chance.rests_on_fit, (chance, exact)
    assert chance.high - chance.low <= 2 * error * exact, chance


def both_exceed(beta, correlation):
    """The chance that two standard normals with this correlation are both above beta."""

    def given(z):
        return stats.norm.pdf(z) * ndtr((correlation * z - beta) / np.sqrt(1 - correlation**2))

    return integrate.quad(given, beta, 12, epsabs=0)[0]


def test_a_chance_of_one_in_a_million_comes_with_its_indices_and_region():
    beta, shares = 4.753, {"a": 0.8, "b": 0.2, "c": 0.0}
    analysis = focused(normals("abc"), lambda x: (2 * x["a"] + x["b"]) / np.sqrt(5), f"y > {beta}", (20, 28, 36, 44))
    (chance,), p = analysis.thresholds, ndtr(-beta)
    assert_settled(chance, p)
    for name, share in shares.items():
        stays = [both_exceed(beta, kept) / p if kept < 1 else 1.0 for kept in (share, 1 - share)]
        assert_near(analysis.get("S1", name, output=chance.threshold), stays[0] - p)
        assert_near(analysis.get("ST", name, output=chance.threshold), 1 - stays[1])
        assert_near(analysis.get("ST", name, output="y"), share, widest=0.05)
    (where,) = (found for found in chance.ranges if found.input == "a")
    held = integrate.quad(lambda a: stats.norm.pdf(a) * ndtr(2 * a - beta * np.sqrt(5)), where.low, 12, epsabs=0)[0]
    assert where.high is None and held / p == pytest.approx(0.9, abs=0.03)
    assert where.chance_inside == pytest.approx(held / ndtr(-where.low), rel=0.1)
    # Nearly half of the runs lie around 4.75, and none of them may count as a draw.
    top = analysis.outputs[0].quantile(0.95)
    assert top.low <= 1.645 <= top.high < 1.8 and not analysis.warnings


def test_all_four_branches_are_found():
    def margin(x):
        a, b = x["a"], x["b"]
        return np.minimum(3 + 0.1 * (a - b) ** 2 - abs(a + b) / np.sqrt(2), 6 / np.sqrt(2) - abs(a - b))

    exact = 2 * ndtr(-3) + integrate.quad(lambda v: 2 * stats.norm.pdf(v) * ndtr(-3 - 0.2 * v**2), -3, 3)[0]
    assert_settled(focused(normals("ab"), margin, "y < 0", (20, 28, 36, 44)).thresholds[0], exact)


def test_correlated_lognormals_with_two_thresholds_on_several_outputs():
    inputs = dict.fromkeys("ab", {"dist": "lognormal", "mu_log": 0, "sigma_log": 0.5})
    spec = normals("", inputs=inputs, correlations={"kind": "gaussian", "pairs": [["a", "b", 0.6]]})
    product, both = "y * z > 25", "y > 4 and z > 4"
    analysis = focused(spec, lambda x: {"y": x["a"], "z": x["b"]}, [product, both], (24, 36, 48))
    assert_settled(analysis.chance(product), ndtr(-np.log(25) / np.sqrt(0.8)))
    assert_settled(analysis.chance(both), both_exceed(np.log(4) / 0.5, 0.6))


def test_fractions_and_a_nearly_certain_event():
    spec = normals("", inputs=dict.fromkeys("abc", UNIT), constraints=["a + b + c == 1"])
    (chance,) = focused(spec, lambda x: x["a"] ** 2, "y < 0.9801").thresholds
    assert 1 - chance.high <= 0.01**2 <= 1 - chance.low < 1.3e-4


def test_an_output_that_is_zero_until_the_event():
    analysis = focused(normals("ab"), lambda x: np.maximum(x["a"] + x["b"] - 4.5, 0), "y > 0", (20, 28, 36, 44))
    assert_settled(analysis.thresholds[0], ndtr(-4.5 / np.sqrt(2)), error=0.5)


def test_runs_that_fail_in_the_tail_may_be_part_of_the_event():
    analysis = focused(normals("ab"), lambda x: np.where(x["b"] > 3, np.nan, x["a"]), "y > 3.5", (20, 28, 36, 44))
    (chance,) = analysis.thresholds
    assert chance.low <= ndtr(-3.5) and ndtr(-3.5) + ndtr(-3) <= chance.high < 0.02
    assert "fails-in-tail" in codes_in(analysis)


def test_a_zero_is_given_only_after_the_tails_were_searched():
    early, late = (focused(normals("ab"), lambda x: x["a"], "y > 20", totals) for totals in ([20], [20, 44, 68]))
    assert early.thresholds[0].rests_on_fit and early.thresholds[0].high > 0.1
    assert "focus-unsettled" in codes_in(early)
    (chance,) = late.thresholds
    assert chance.probability == 0 < chance.searched_to <= chance.high < 1e-7 and not chance.rests_on_fit


@pytest.mark.parametrize("kind", [SQUARED_EXPONENTIAL, MATERN])
def test_the_gradient_of_the_marginal_likelihood(kind):
    rng = np.random.default_rng(0)
    z = rng.standard_normal((15, 3))
    likelihood = _MarginalLikelihood(Features(z, np.sinh(z)), np.sin(z).sum(axis=1), kind, is_warped=True)
    theta = rng.uniform(0.1, 0.6, 3 + 3 + 6 + 5)
    differences = optimize.approx_fprime(theta, lambda at: likelihood.negative_log(at)[0], 1e-6)
    assert likelihood.negative_log(theta)[1] == pytest.approx(differences, abs=1e-3)


def test_events_among_many_sampled_runs_are_never_fitted_away():
    def with_scattered_events(x):
        return np.where(1e6 * x["b"] % 1 < 0.01, -10, 5 - x["a"])

    spec = normals("ab", method={"name": "given-data", "n": 2048})
    (chance,) = focused(spec, with_scattered_events, "y < 0", [2064]).thresholds
    assert chance.low <= 0.01 <= chance.high
