import numpy as np
import pytest
from scipy import stats

import sensa
from sensa.inputs.marginals import Continuous, Uniform
from tests.helpers import UNIT

N = 1024
CASES = [
    ({"dist": "uniform", "min": -1, "max": 3}, stats.uniform(-1, 4)),
    ({"dist": "loguniform", "min": 1e-3, "max": 1}, stats.loguniform(1e-3, 1)),
    ({"dist": "normal", "mean": 1, "sd": 2, "min": 0, "max": 2}, stats.truncnorm(-0.5, 0.5, 1, 2)),
    ({"dist": "normal", "mean": 0, "sd": 1, "min": 9}, stats.truncnorm(9, np.inf)),
    ({"dist": "lognormal", "mu_log": 1, "sigma_log": 0.5}, stats.lognorm(0.5, scale=np.e)),
    ({"dist": "lognormal", "median": 2, "gsd": 3}, stats.lognorm(np.log(3), scale=2)),
    ({"dist": "lognormal", "mean": stats.lognorm(1).mean(), "sd": stats.lognorm(1).std()}, stats.lognorm(1)),
    ({"dist": "triangular", "min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
    ({"dist": "beta", "alpha": 2, "beta": 5}, stats.beta(2, 5)),
    ({"dist": "gamma", "shape": 2, "rate": 4}, stats.gamma(2, scale=0.25)),
    ({"dist": "weibull", "shape": 2, "scale": 3}, stats.weibull_min(2, scale=3)),
    ({"dist": "exponential", "rate": 2, "max": 1}, stats.truncexpon(2, scale=0.5)),
    ({"dist": "gumbel", "loc": 1, "scale": 2}, stats.gumbel_r(1, 2)),
    ({"dist": "scipy", "name": "t", "params": {"df": 3}}, stats.t(3)),
]


def drawn(declared, **sections):
    return sensa.sample({"inputs": {"x": declared}} | sections, N, method="given-data").to_frame()


@pytest.mark.parametrize(("declared", "reference"), CASES)
def test_each_stratum_of_the_distribution_holds_one_point(declared, reference):
    assert stats.kstest(drawn(declared)["x"], reference.cdf).statistic <= 1.001 / N


def test_discrete_inputs_have_their_types_and_weights(folder):
    assert drawn({"dist": "integer", "min": 1, "max": 4})["x"].value_counts().to_dict() == dict.fromkeys(
        [1, 2, 3, 4], N / 4
    )
    soils = drawn(
        {"dist": "categorical", "values": ["clay", "sand"], "weights": [3, 1]}, derived={"k": "2 if x == 'clay' else 5"}
    )
    assert soils.value_counts().to_dict() == {("clay", 2): 0.75 * N, ("sand", 5): 0.25 * N}
    folder.write("seen.csv", "day;Flow\n1;0,5\n2;0,5\n3;NA\n4;2,25\n5;7\n".encode("utf-16"))
    assert drawn({"dist": "empirical", "file": "seen.csv", "column": "flow"})["x"].value_counts().to_dict() == {
        0.5: N / 2,
        2.25: N / 4,
        7: N / 4,
    }


def test_constants_and_derived_inputs_reach_the_design_but_are_no_factors():
    spec = {"inputs": {"x": UNIT, "y": UNIT, "g": {"dist": "constant", "value": 9.81}}, "derived": {"w": "x * g"}}
    design = sensa.sample(spec, 4)
    frame = design.to_frame()
    assert len(design) == 4 * 4 and list(design.manifest.factors) == ["x", "y"] and (frame.w == frame.x * 9.81).all()


def test_validate_shows_what_the_parameters_imply(folder):
    folder.spec({"inputs": {"c": {"dist": "lognormal", "mu_log": 0, "sigma_log": 1}, "u": UNIT}})
    shown, reference = folder.sensa("validate").stdout, stats.lognorm(1)
    assert all(f"{value:.4g}" in shown for value in (reference.mean(), reference.std(), reference.ppf(0.95)))
    assert "4,096 runs" in shown


def test_a_uniform_input_has_scipys_values_to_the_last_bit():
    rng = np.random.default_rng(0)
    q = np.r_[0, 1, rng.random(50)]
    for low, high in np.sort(rng.normal(size=(40, 2)).round(4) * [0.01, 30]):
        ours, scipys = Uniform(low, high), Continuous(stats.uniform(low, high - low), low, high)
        assert np.array_equal(ours.ppf(q), scipys.ppf(q))
