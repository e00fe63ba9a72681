import tracemalloc

import numpy as np
import pytest
from scipy import stats

from sensa.intervals.bootstrap import Terms, bootstrap
from sensa.intervals.confidence import intervals, ranks_and_ties, resampling_error
from sensa.intervals.resampler import Resampler
from tests.helpers import ISHIGAMI, ISHIGAMI_EXACT, analysed, ishigami

SAMPLE = np.random.default_rng(0).exponential(size=60)
VARIANCE = Terms(np.c_[SAMPLE, SAMPLE**2], lambda means: means[..., 1:] - means[..., :1] ** 2)


@pytest.mark.parametrize("quasi_random", [False, True])
@pytest.mark.parametrize("kind", ["percentile", "bca"])
def test_intervals_agree_with_scipy(kind, quasi_random):
    ours = intervals(bootstrap(VARIANCE, Resampler(60, 40_000, 1, quasi_random)), kind, 0.9)
    theirs = stats.bootstrap(
        [SAMPLE], np.var, n_resamples=40_000, confidence_level=0.9, method=kind, rng=np.random.default_rng(2)
    )
    # A 99% quantile, as BCa may use, has a standard error of 3.7 / sqrt(B) sd, in each of the two.
    assert (ours.low[0], ours.high[0]) == pytest.approx(
        theirs.confidence_interval, abs=4 * 5.3 / 200 * theirs.standard_error
    )


def test_moment_interval_and_bias_have_their_closed_forms():
    resampler = Resampler(60, 40_000, 1)
    mean = intervals(bootstrap(Terms(SAMPLE[:, None], lambda means: means), resampler), "moment", 0.95)
    assert (mean.high - SAMPLE.mean())[0] == pytest.approx(1.96 * SAMPLE.std() / 60**0.5, rel=4 / 80_000**0.5)
    variance = intervals(bootstrap(VARIANCE, resampler), "moment", 0.95)
    assert variance.bias[0] == pytest.approx(-SAMPLE.var() / 60, abs=4 * variance.standard_error[0] / 200)


def test_the_paired_test_separates_what_overlapping_intervals_cannot():
    noise = np.random.default_rng(1).normal(size=(60, 2))
    noise -= noise.mean(axis=0)
    draws = bootstrap(
        Terms(np.c_[SAMPLE, SAMPLE + 0.02 + 0.01 * noise[:, 0], SAMPLE + 0.03 + noise[:, 1]], lambda m: m),
        Resampler(60, 1000, 0),
    )
    ranks, tied = ranks_and_ties(draws, 0.95)
    assert ranks.tolist() == [3, 2, 1] and not tied[0, 1] and tied[1, 2]


@pytest.mark.parametrize("resamples", [100, 4000])
def test_jackknife_after_bootstrap_finds_the_monte_carlo_error(resamples):
    resampler, values = Resampler(2000, resamples, 0), np.random.default_rng(0).normal(size=(2000, 30))
    found = resampling_error(bootstrap(Terms(values, lambda means: means), resampler), resampler)
    assert found == pytest.approx((2 * resamples) ** -0.5, rel=4 / (2 * 64) ** 0.5)


def test_memory_is_bounded():
    tracemalloc.start()
    Resampler(200_000, 400, 0).means(np.ones((200_000, 1)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000 * 400 / 2  # a whole count matrix of single bytes would be twice this


@pytest.mark.parametrize("confidence", [0.5, 0.95])
def test_coverage_follows_the_confidence_level(confidence):
    spec, trials = ISHIGAMI | {"method": {"sampler": "random"}}, 150
    found = [
        analysed(spec, ishigami, 256, seed, estimator="saltelli", confidence=confidence, bootstrap=300)
        for seed in range(trials)
    ]
    covered = np.mean(
        [a.get(*key).low <= exact <= a.get(*key).high for a in found for key, exact in ISHIGAMI_EXACT.items()]
    )
    assert covered == pytest.approx(confidence, abs=3 * (confidence * (1 - confidence) / trials) ** 0.5)
