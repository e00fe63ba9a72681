"""Checking a fit's distribution against the runs' own.

This is the only place where the runs are held against a fit. It does nothing where they are no sample of the
distribution that is being analysed: there `Population.draws` is empty.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, ndtr

from sensa.analysis.failures import uncovered_share
from sensa.analysis.population import Population
from sensa.arrays import Array
from sensa.data.results import PENDING, STATUSES
from sensa.diagnostics import Diagnostic

_FALSE_ALARMS = 0.005  # for a whole study
_TESTS_OF_AN_OUTPUT = 6  # the mean, the spread, three quantiles and a chance
_LEVELS = (0.05, 0.5, 0.95)
_TRIMMED = 0.025  # of each tail, so that no single run decides
_MOST_DRAWS = 1000  # more would flag differences that are too small to matter

_WRONG_FIT = Diagnostic(
    "fit-contradicted",
    "{outputs}: the runs contradict the distribution that the fit gives. So the mean, quantiles and chances are "
    "counted from the runs. The indices still come from the fit; add runs before you rely on them.",
)
_DEPENDENT_COLUMNS = Diagnostic(
    "fit-contradicted",
    "{outputs}: the rows' values differ from what independent inputs would give, so the columns are probably "
    "correlated. The mean, quantiles and chances are counted from the rows, but the indices assume independence. "
    "Declare `correlations` in a spec, or use --method given-data.",
)
_OTHER_DISTRIBUTION = Diagnostic(
    "rows-not-from-spec",
    "{outputs}: the rows' values differ from what the spec's distributions give. The mean, quantiles and chances are "
    "those of the spec, by the fit. If the spec should describe these rows, check its ranges and correlations.",
)
_UNFINISHED = Diagnostic(
    "rows-not-from-spec",
    "{outputs}: the finished runs are no fair sample of the inputs. The results are for the spec's distributions, and "
    "rest on the fit where runs are missing. Make those with `sensa run`.",
)


@dataclass(frozen=True)
class Agreement:
    """The outcome of the check. The default is that the fit stands."""

    use_runs: bool = False  # whether their own values must take the place of the fit's
    warnings: tuple[Diagnostic, ...] = ()


def check_distribution(samples: Array, values: Array, population: Population) -> Agreement:
    """Test the mean, the spread and the quantiles of `Fitted.samples` against the runs' values, (runs,)."""
    drawn = population.draws(values)[0]
    if population.is_grid or not len(drawn):
        return Agreement()
    draws = min(len(drawn) * worth_for_quantiles(values, population), _MOST_DRAWS)
    lowest, *quantiles, highest = np.quantile(samples[0], [_TRIMMED, *_LEVELS, 1 - _TRIMMED], method="nearest")
    p_values = [
        _share_p_value(float(np.mean(drawn <= quantile)), np.mean(samples <= quantile, axis=1), draws)
        for quantile in quantiles
    ]
    if lowest < highest:
        fitted, seen = (
            (np.clip(y, lowest, highest) / 2 - lowest / 2) / (highest / 2 - lowest / 2) for y in (samples, drawn)
        )
        centre = fitted[0].mean()
        p_values.append(_mean_p_value(seen, fitted, draws))
        p_values.append(_mean_p_value(np.abs(seen - centre), np.abs(fitted - centre), draws))
    return _verdict(min(p_values), values, population)


def worth_for_quantiles(values: Array, population: Population) -> float:
    """Return how much of an independent draw each of the population's draws is worth for an output's quantiles.

    Related rows move all quantiles together, as they move the share of the runs above the median.
    """
    median = np.quantile(population.draws(values)[0], 0.5, method="lower")
    return population.worth(np.where(np.isfinite(values), values > median, np.nan))


def check_chance(limits: Array, indicator: Array, population: Population) -> Agreement:
    """Test a fitted chance, given as (estimate, low, high), against the count of the event in the runs."""
    drawn = population.draws(indicator)[0]
    if population.is_grid or not len(drawn):
        return Agreement()
    draws = min(len(drawn) * population.worth(indicator), _MOST_DRAWS)
    return _verdict(_share_p_value(float(drawn.mean()), limits, draws), indicator, population)


def _share_p_value(share: float, chances: Array, draws: float) -> float:
    """Return the two-sided binomial p-value of a share of the draws, under the nearest of these chances."""
    if share < chances.min():
        share, chances = 1 - share, 1 - chances
    if share <= chances.max():
        return 1.0
    return 2 * float(betainc(share * draws, (1 - share) * draws + 1, chances.max()))


def _mean_p_value(seen: Array, samples: Array, draws: float) -> float:
    """Return the two-sided p-value of the mean of what was seen, under the nearest of the fit's samples."""
    means = samples.mean(axis=1)
    gap = abs(seen.mean() - np.clip(seen.mean(), means.min(), means.max()))
    error = max(samples.std(axis=1).max(), seen.std(), 1e-12) / np.sqrt(draws)
    return 2 * float(ndtr(-gap / error))


def _verdict(p_value: float, values: Array, population: Population) -> Agreement:
    """Decide whether the difference is beyond chance, and if so, which side answers the user's question."""
    manifest, spec = population.design.manifest, population.spec
    if p_value > _FALSE_ALARMS / _TESTS_OF_AN_OUTPUT / len(population.results.outputs):
        return Agreement()
    if uncovered_share(population.design, population.results, ~np.isfinite(values)):
        return Agreement()  # the runs lack a region, of which there is a warning already
    if manifest.history and STATUSES.index(PENDING) in population.results.codes:
        return Agreement(False, (_UNFINISHED,))  # one shard of a Sobol' sample can lie in half of an input's range
    if manifest.history:
        return Agreement(True, (_WRONG_FIT,))
    has_stated_inputs = set(manifest.layout["inputs"]) - set(manifest.layout.get("observed", ()))
    if has_stated_inputs or (spec and spec.is_dependent):
        return Agreement(False, (_OTHER_DISTRIBUTION,))
    return Agreement(True, (_DEPENDENT_COLUMNS,))


def without_repeats(warnings: list[Diagnostic]) -> list[Diagnostic]:
    """Drop the warning that a table's outputs do not follow the spec, where another names the inputs at fault."""
    codes = {warning.code for warning in warnings}
    if codes.isdisjoint({"sample-differs", "dependent-columns", "one-at-a-time", "uncovered-inputs"}):
        return warnings
    return [warning for warning in warnings if warning.code != _OTHER_DISTRIBUTION.code]
