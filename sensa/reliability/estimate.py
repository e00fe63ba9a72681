"""The chance of a threshold from runs anywhere in the inputs' space, with an interval."""

import math
from statistics import NormalDist

import numpy as np
from scipy.stats import binomtest

from sensa.data.outcomes import FEWEST_EVENTS, UNSEEN_EVENTS
from sensa.reliability.importance_sampling import adapt_proposal
from sensa.reliability.limit_state import LimitState, Observations
from sensa.reliability.space import NormalSpace
from sensa.reliability.tail_search import TailSearch

# The points that integrate the fit, and the share of its own uncertainty that their error may have
_SAMPLE_SIZES = ((2**13, 0.06), (2**15, 0.3), (2**17, 0.3))
NEGLIGIBLE = 1e-7  # a chance that is known to be below this is not resolved any further
_MIN_CHOSEN_RUNS = 12
_RUNS_WITHOUT_EVENT = 56
_CONTRADICTION = 0.999  # the confidence with which a count must rule the fit out
_PROBING_FAILURES = 10
_MIN_RELATIVE_ERROR = 0.005
_T_FACTOR = 1.2  # Student's t over the normal quantile, for an error that is estimated from eight replicates


class ChanceEstimate:
    """The chance of the rare side of a threshold, which is the event itself unless `limit_state.is_complement`.

    The interval spans the chances of the fit's lower and upper band, and the error of integrating them. Its upper
    limit also holds `unsearched`, a region that no run may have touched, and `failing`, the region in which runs fail.
    """

    def __init__(self, space: NormalSpace, runs: Observations, confidence: float, seed: int) -> None:
        rng = np.random.default_rng([seed, len(runs.x)])
        self.runs, self.z = runs, NormalDist().inv_cdf(0.5 + confidence / 2)
        self.limit_state = LimitState(space, runs, self.z, rng)
        is_safe = runs.indicator == self.limit_state.is_complement
        self._is_rare = ~is_safe & ~runs.has_failed
        self.rare_runs = int(np.count_nonzero(self._is_rare))
        self.search = TailSearch(self.limit_state, runs.scores[is_safe & runs.is_chosen])
        self.unsearched = min(UNSEEN_EVENTS / max(runs.is_draw.sum(), 1), 1.0)
        self._is_contradicted = self._denies_an_event()
        # Without any run in the event, the search of the tails counts only after one for isolated regions too.
        self._has_looked_inside = runs.is_chosen.sum() >= max(_RUNS_WITHOUT_EVENT, 4 * space.dimension)
        if (self.rare_runs or runs.has_failed.any() or self._has_looked_inside) and not self._is_contradicted:
            self.unsearched = min(self.unsearched, self.search.unsearched_chance)
        self._integrate(rng)
        self._check_against_count(confidence)

    def _denies_an_event(self) -> bool:
        """Return whether the fit is sure, by twice its band, that a run which met the threshold is safe."""
        if not self.rare_runs:
            return False
        low, margin, _ = self.limit_state.band(self.runs.x[self._is_rare])
        return bool(np.any(margin > 2 * (margin - low) + 1e-9))

    def _integrate(self, rng: np.random.Generator) -> None:
        proposal = adapt_proposal(self.limit_state, rng)
        for size, tolerance in _SAMPLE_SIZES:
            self.sample = sample = proposal.sample(self.limit_state, size, rng)
            is_possible, is_likely, is_certain = sample.band < 0
            probability, sampling_error = sample.chance(is_likely)
            self.doubtful = sample.chance(is_possible & ~is_certain & ~sample.run_fails)[0]
            if self.z * sampling_error <= tolerance * max(self.doubtful + self.unsearched, 0.1 * probability):
                break
        self.probability, self.failing = min(probability, 1.0), min(sample.chance(sample.run_fails)[0], 1.0)
        least, most = sample.chance(is_certain & ~sample.run_fails), sample.chance(is_possible | sample.run_fails)
        self.low = float(np.clip(least[0] - self._allowance(*least), 0, self.probability))
        self.high = float(min(most[0] + self._allowance(*most) + self.unsearched, 1.0))

    def _check_against_count(self, confidence: float) -> None:
        """If the sampled runs' count of events rules the interval out, widen it to include the count's."""
        if not self.runs.is_draw.any():
            return
        count = binomtest(int(self._is_rare[self.runs.is_draw].sum()), int(self.runs.is_draw.sum()))
        possible, likely = count.proportion_ci(_CONTRADICTION), count.proportion_ci(confidence)
        if possible.low > self.high or possible.high < self.low:
            self._is_contradicted = True
            self.low, self.high = min(self.low, float(likely.low)), max(self.high, float(likely.high))

    def _allowance(self, chance: float, standard_error: float) -> float:
        return self.z * math.hypot(_T_FACTOR * standard_error, _MIN_RELATIVE_ERROR * chance)

    @property
    def is_confirmed(self) -> bool:
        """Whether chosen runs have tested the fit: they found the event, or searched all the tails in vain."""
        if self._is_contradicted:
            return False
        chosen = int(np.count_nonzero(self.runs.is_chosen))
        if self.rare_runs >= FEWEST_EVENTS or self.is_limited_by_failures:
            return chosen >= _MIN_CHOSEN_RUNS
        return bool(self.high <= NEGLIGIBLE and self._has_looked_inside)

    @property
    def is_limited_by_failures(self) -> bool:
        """Whether the region in which runs fail has been probed, and is what keeps the interval wide."""
        failed = np.count_nonzero(self.runs.has_failed & self.runs.is_chosen)
        is_probed = failed >= _PROBING_FAILURES or (self.rare_runs >= FEWEST_EVENTS and not self.runs.has_failed.any())
        return bool(is_probed and self.doubtful + self.unsearched < self.failing / 2)

    def is_within(self, error: float) -> bool:
        """Return whether the chance is confirmed, and its interval's half width is at most this share of it."""
        return self.is_confirmed and (self.high - self.low <= 2 * error * self.probability or self.high <= NEGLIGIBLE)

    def of_threshold(self) -> tuple[float, float, float]:
        """Return the estimate, lower limit and upper limit of the chance of the threshold as it was written."""
        if self.limit_state.is_complement:
            return 1 - self.probability, 1 - self.high, 1 - self.low
        return self.probability, self.low, self.high
