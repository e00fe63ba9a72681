"""Whether a user's table is a sample of the distribution for which a fit gives its indices."""

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.inputs.observed import could_be_drawn, shared_settings
from sensa.methods.common.base import Evidence, standardised
from sensa.methods.common.clusters import clusters_of
from sensa.methods.given_data.diagnostics import sweep_warning
from sensa.methods.given_data.polynomial import polynomial_features
from sensa.methods.given_data.quasi_random import is_quasi_random, truly_dependent
from sensa.text.phrases import listing

_FALSE_ALARMS = 0.0005  # over all pairs of columns
_LEAST_CORRELATION = 0.1  # less hardly moves an index
_ROUNDING = 0.005  # of a column's variance
_FEW_LEVELS = 4  # rare levels may coincide by chance
_MOST_ROWS = 10_000
_LARGEST_FEATURE = 3.2  # in standard deviations; that of a rarer level has no normal correlations


def sample_warnings(evidence: Evidence) -> list[Diagnostic]:
    """Warn where a table's rows are no sample of the inputs that Sobol' indices assume. Designs need no check."""
    if evidence.manifest.history or evidence.manifest.block_rows > 1:
        return []
    x, problem, clusters = evidence.x[:, 0], evidence.problem, clusters_of(evidence)
    if sweeps := sweep_warning(x):
        return sweeps
    draws = np.array([clusters.units_of(column).max() + 1 for column in x.T])
    found = []
    kept = shared_settings(evidence.analysed_problem)  # a what-if may break one up
    shared = [tied for names, tied in shared_settings(problem).items() if names in kept]
    for tied in shared:
        message = (
            f"{listing(problem.names[i] for i in tied.members)} change together in these rows, so the runs cannot "
            "tell their effects apart, and they count as one factor."
        )
        found.append(Diagnostic("dependent-columns", message))
    dependent = _dependent_columns(evidence, draws, [tied.members for tied in shared])
    if dependent & set(problem.independent) or (dependent and evidence.manifest.layout.get("tied")):
        found.append(
            Diagnostic(
                "dependent-columns",
                f"In these rows {listing(problem.names[i] for i in sorted(dependent))} are dependent, but these "
                "indices assume independent inputs, and so rest on the fit where there are no runs. Declare "
                "`correlations` or `constraints` in a spec to get the dependent indices; "
                "--method given-data needs no independence.",
            )
        )
    departing = [i for i in problem.independent if not could_be_drawn(problem.marginals[i], x[:, i], draws[i])]
    if departing:
        ranges = listing(f"{problem.names[i]} (from {x[:, i].min():.3g} to {x[:, i].max():.3g})" for i in departing)
        found.append(
            Diagnostic(
                "sample-differs",
                f"The values of {ranges} do not follow the spec. These indices are for the spec's distributions, which "
                "the runs cover unevenly. If the spec should describe these runs, correct it.",
            )
        )
    return found


def _dependent_columns(evidence: Evidence, draws: Array, groups: list[tuple[int, ...]]) -> set[int]:
    """Find the inputs that depend on others outside their group. `draws` counts each one's independent draws."""
    x = evidence.x[np.random.default_rng(0).permutation(len(evidence.x))[:_MOST_ROWS], 0]
    draws = np.minimum(draws, len(x))
    features = []
    for marginal, column in zip(evidence.problem.marginals, x.T, strict=True):
        terms = polynomial_features(column, bool(marginal.labels))[: None if marginal.labels else 2]
        sizes = np.abs(terms).max(axis=1)
        features.append(terms[(sizes > 0.5) & (sizes < _LARGEST_FEATURE)])
    factors = np.arange(x.shape[1])
    for members in groups:
        factors[list(members)] = members[0]
    leaders = np.unique(factors)
    found = _in_pairs(features, draws, factors) | {int(leaders[i]) for i in _in_a_sum(x[:, leaders], draws.min())}
    return found & truly_dependent(x) if found and is_quasi_random(evidence) else found


def _in_pairs(features: list[Array], draws: Array, factors: Array) -> set[int]:
    """Find inputs whose slopes, curvatures or categories are correlated with another's, by Fisher's z."""
    owners = np.repeat(np.arange(len(features)), list(map(len, features)))
    stacked = np.vstack(features)
    correlations = np.abs(stacked @ stacked.T) / stacked.shape[1] * (factors[owners, None] != factors[owners])
    freedom = np.maximum(np.maximum.outer(draws[owners], draws[owners]) - 3, 1)
    z, skews = -ndtri(_FALSE_ALARMS / max(2, len(owners)) ** 2), np.abs(np.mean(stacked**3, axis=1))
    # Skewed features are correlated by chance more often: Cornish and Fisher's first term allows for that.
    by_chance = np.tanh((z + np.outer(skews, skews) * (z**2 - 1) / 6 / np.sqrt(freedom)) / np.sqrt(freedom))
    return set(owners[np.any(correlations > np.maximum(by_chance, _LEAST_CORRELATION), axis=1)].tolist())


def _in_a_sum(x: Array, draws: int) -> set[int]:
    """Find collinear inputs. Shares of a whole are weakly correlated in pairs, yet each follows from the others."""
    varying = np.flatnonzero([len(np.unique(column)) > _FEW_LEVELS for column in x.T])
    if not 2 < len(varying) <= draws / 2:
        return set()
    z = np.array([standardised(x[:, [i]])[0][:, 0] for i in varying])
    unexplained = 1 / np.diag(np.linalg.inv(z @ z.T / len(x) + 1e-9 * np.eye(len(z))))
    return set(varying[unexplained < _ROUNDING].tolist())
