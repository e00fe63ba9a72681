import numpy as np
import pytest
from scipy import stats

from sensa.analysis.outcomes.quantiles import sample_quantiles
from tests.helpers import NORMAL, assert_near

LEVELS = (0.05, 0.5, 0.95)


def test_the_quantiles_of_a_lognormal_output(folder):
    spec = {"inputs": dict.fromkeys("ab", NORMAL), "method": {"n": 2048}}
    folder.made_elsewhere(spec, lambda x: np.exp(0.3 * x["a"] + 0.4 * x["b"]))
    quantiles = folder.json("analyze", "--estimator", "saltelli", "--bootstrap", 20)["outputs"][0]["quantiles"]
    assert tuple(quantile["level"] for quantile in quantiles) == LEVELS
    for quantile in quantiles:
        assert_near(quantile, stats.lognorm(0.5).ppf(quantile["level"]), widest=0.2)


@pytest.mark.parametrize("size", [16, 40, 200])
@pytest.mark.parametrize("distribution", [stats.norm(), stats.expon(), stats.poisson(4)], ids=lambda d: d.dist.name)
def test_the_intervals_hold_their_level(distribution, size):
    samples = distribution.rvs((400, size), random_state=1)
    exact = dict(zip(LEVELS, distribution.ppf(LEVELS), strict=True))
    held = [[q.low <= exact[q.level] <= q.high for q in sample_quantiles(y, LEVELS, 0.95)] for y in samples]
    assert np.mean(held, axis=0).min() > 0.95 - 3 * (0.95 * 0.05 / 400) ** 0.5


@pytest.mark.parametrize("limit", [0.0, 3.5])
def test_no_interval_reaches_past_a_limit_at_which_the_output_is_held(limit):
    y = limit + np.maximum(stats.norm(1).ppf((np.arange(32) + 0.5) / 32), 0)
    assert sample_quantiles(y, LEVELS, 0.95)[0].low == limit
    assert sample_quantiles(-y, LEVELS, 0.95)[2].high == -limit
