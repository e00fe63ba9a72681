"""The chance of an event, and the indices of its indicator."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from sensa.analysis.estimation import Estimated, Estimation
from sensa.analysis.failures import uncovered_share
from sensa.analysis.outcomes.agreement import check_chance, check_distribution
from sensa.analysis.outcomes.bounds import chance_by_bounds, usable_bounds
from sensa.analysis.outcomes.event_ranges import event_range
from sensa.analysis.outcomes.events import Event
from sensa.analysis.outcomes.measuring import chance_once_known
from sensa.analysis.outcomes.moments import no_sample
from sensa.analysis.population import Population
from sensa.arrays import Array
from sensa.data.outcomes import FEWEST_EVENTS, UNSEEN_EVENTS, Chance, ChanceOnceKnown, EventRange
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.methods.common.base import VARIANCE, Findings, Label
from sensa.methods.common.fitted import Fitted

_IGNORED = 0.002  # a total index


def exact_interval(share: float, draws: float, confidence: float) -> tuple[float, float]:
    """Return the Clopper-Pearson interval of a proportion, which holds at any count, 0 included."""
    from scipy.special import betaincinv

    hits, miss = share * draws, (1 - confidence) / 2
    low = betaincinv(hits, draws - hits + 1, miss) if share > 0 else 0.0
    high = betaincinv(hits + 1, draws - hits, 1 - miss) if share < 1 else 1.0
    return float(low), float(high)


def estimate_event(
    event: Event, population: Population, estimation: Estimation, of_quantity: Findings | None
) -> tuple[Estimated, Chance]:
    """Estimate an event's chance, and the indices of its indicator.

    `estimation` must apply no transform. `of_quantity` holds its findings for the event's quantity, if there is one.
    """
    fitted, confidence = _fit_of(event, population, of_quantity), estimation.options.confidence
    if fitted and event.quantity:
        limits, findings = fitted.chance(event.quantity.inside), fitted.event_findings(event.quantity.inside)
        agreement = check_chance(limits, event.indicator, population)
        if not agreement.warnings:
            agreement = check_distribution(fitted.samples(), event.quantity.values, population)
        findings.warnings += agreement.warnings
        fitted = None if agreement.use_runs else fitted
    else:
        findings = _indicator_findings(event, estimation, of_quantity)
    if fitted:
        chance = fitted_chance(event, population, limits, confidence)
    else:
        chance = _chance(event, population, _counted_chance(event, population, confidence))
    if (certain := chance_by_bounds(event, population.spec)) is not None:
        return Estimated(event.name, findings), _chance(event, population, [certain] * 3)
    if lost := uncovered_share(population.design, population.results, np.isnan(event.indicator)):
        chance.proven_low, chance.proven_high = max(chance.proven[0] - lost, 0.0), min(chance.proven[1] + lost, 1.0)
        chance.is_uncovered = True
    if np.isfinite(findings.draws.estimate).any() and (fitted or population.is_grid or not chance.is_scarce):
        chance.after_measuring = _chances_once_known(event, chance.probability, population, fitted)
    return Estimated(event.name, findings), chance


def _fit_of(event: Event, population: Population, of_quantity: Findings | None) -> Fitted | None:
    if not (of_quantity and of_quantity.fitted and event.quantity):
        return None
    return of_quantity.fitted.within(usable_bounds(event.quantity.name, event.quantity.values, population.spec))


def _chance(event: Event, population: Population, limits: Iterable[float]) -> Chance:
    seen = event.indicator[population.within & np.isfinite(event.indicator)]
    probability, low, high = map(float, limits)
    return Chance(event.name, probability, low, high, events=int(seen.sum()), runs=len(seen))


def fitted_chance(event: Event, population: Population, limits: Iterable[float], confidence: float) -> Chance:
    """Return a fit's chance, given as (estimate, low, high), with the runs' own and whether they confirm it."""
    chance = _chance(event, population, limits)
    chance.from_fit = True
    drawn, counted = population.draws(event.indicator)[0], (0.0, 1.0)
    if len(drawn):
        chance.counted, draws = float(drawn.mean()), len(drawn) * population.worth(event.indicator)
        counted = exact_interval(chance.counted, draws, confidence)
    else:  # the runs of one block, as of a trajectory, lie too close together to count apart
        draws = chance.runs / population.design.manifest.layout.get("source", {}).get("rows", 1)
    if population.target:  # nothing can be counted, but no bound is sure beyond what this many runs could show
        reach = exact_interval(0.0, max(draws, 1), confidence)[1]
        counted = 1 - reach, reach
    expected = min(chance.probability, 1 - chance.probability) * chance.runs
    # Under another distribution the count says only whether any run has crossed the threshold.
    is_untested = chance.events in (0, chance.runs) if population.target else chance.is_scarce
    return resting_on_fit(chance, draws, counted) if is_untested or expected < UNSEEN_EVENTS else chance


def resting_on_fit(chance: Chance, draws: float, counted: tuple[float, float] = (0.0, 1.0)) -> Chance:
    """Mark a fitted chance as unconfirmed, and allow for a regime that none of the independent `draws` met.

    `counted` is the interval of the count alone, which holds whatever the fit is worth.
    """
    unseen = exact_interval(0.0, max(draws, 1), 0.95)[1]
    low, high = max(chance.low - unseen, counted[0]), min(chance.high + unseen, counted[1])
    proven_low, proven_high = min(low, chance.low), max(high, chance.high)
    return dataclasses.replace(chance, rests_on_fit=True, proven_low=proven_low, proven_high=proven_high)


def _counted_chance(event: Event, population: Population, confidence: float) -> tuple[float, float, float]:
    drawn, weights = population.draws(event.indicator)
    if not len(drawn):
        reason = "no fit gives it" if event.quantity else "it has several conditions"
        raise SensaError(
            f"Threshold {event.name!r}: its chance must be counted, as {reason}. "
            f"{no_sample(population.design.manifest)}, so use another method, such as surrogate."
        )
    share = float(np.average(drawn, weights=weights))
    if population.is_grid:
        return share, share, share
    low, high = exact_interval(share, len(drawn) * population.worth(event.indicator), confidence)
    if share in (0, 1):  # the other rows of a block are draws too, though not independent ones
        share = float(np.clip(np.nanmean(event.indicator[population.within]), low, high))
    return share, low, high


def _indicator_findings(event: Event, estimation: Estimation, of_quantity: Findings | None) -> Findings:
    if estimation.guide.is_exact:
        return estimation.of_output(event.name, event.indicator).findings
    evidence = estimation.evidence
    drawn = event.indicator.reshape(evidence.manifest.blocks, -1)[evidence.blocks, : estimation.method.base_rows]
    rarer = min(drawn.sum(), drawn.size - drawn.sum())
    if rarer < FEWEST_EVENTS:
        return estimation.undefined()
    findings = estimation.of_output(event.name, event.indicator).findings
    if estimation.guide.is_fitted and of_quantity:
        findings = _without_spurious_effects(findings, of_quantity)
    # A resample shows only the ways into the event that the runs took. Each one missed shifts a share by 1 / events.
    settled = {VARIANCE, *_without_effect(of_quantity)}
    can_move = [label not in settled for label in findings.labels]
    draws = findings.draws
    reach = 2 * np.nan_to_num(np.nanstd(draws.replicates, axis=0)) if len(draws.replicates) > 1 else 0.0
    unseen = np.hypot(reach, UNSEEN_EVENTS / rarer) - reach
    slack = draws.slack + np.array([[0.0], [1.0]]) * unseen * can_move
    return dataclasses.replace(findings, draws=dataclasses.replace(draws, slack=slack))


def _without_spurious_effects(findings: Findings, of_quantity: Findings) -> Findings:
    """Zero the indices of factors that the output itself ignores, but keep their upper limits.

    A fit to 0s and 1s can pick such a factor by chance.
    """
    estimates = dict(zip(of_quantity.labels, of_quantity.draws.estimate, strict=True))
    totals = [
        max(estimates.get(("ST", factors), 1.0), estimates.get(("ST_ind", factors), 0.0))
        for _, factors in findings.labels
    ]
    is_idle = np.array(totals) < _IGNORED
    draws = findings.draws
    reach = np.nanmax(np.vstack([draws.estimate, draws.replicates]), axis=0)
    cleared = dataclasses.replace(
        draws,
        estimate=np.where(is_idle, 0.0, draws.estimate),
        replicates=np.where(is_idle, 0.0, draws.replicates),
        slack=np.where(is_idle, [0 * reach, np.minimum(reach + draws.slack[1], 1)], draws.slack),
    )
    return dataclasses.replace(findings, draws=cleared)


def _without_effect(findings: Findings | None) -> set[Label]:
    """Return the labels that are 0 in every resample, as for an input that never moved the output at all."""
    if findings is None:
        return set()
    return {
        label
        for label, replicates in zip(findings.labels, findings.draws.replicates.T, strict=True)
        if not replicates.any()
    }


def event_ranges(event: Event, population: Population, inputs: list[str], fitted: Fitted | None) -> list[EventRange]:
    """Return the ranges of these inputs that hold most of the event: by the fit, or else by the runs."""
    columns = {column.name: column for column in population.design.manifest.columns}
    x, chances, weights = _points(event, population, inputs, fitted)
    return list(filter(None, (event_range(columns[name], x[name], chances, weights) for name in x)))


def _chances_once_known(
    event: Event, probability: float, population: Population, fitted: Fitted | None
) -> list[ChanceOnceKnown]:
    """Return how far knowing each input could move the chance, the farthest first."""
    manifest = population.design.manifest
    x, chances, weights = _points(event, population, manifest.layout["inputs"], fitted)
    if not (fitted or population.is_grid):  # the other rows of a block tell less than its independent draws
        weights = weights * len(population.draws(event.indicator)[0]) * population.worth(event.indicator) / len(weights)
    categories = {column.name for column in manifest.columns if column.labels}
    found = [chance_once_known(name, x[name], chances, weights, name in categories, population.is_grid) for name in x]
    # Where no effect shows, the chance stays as it is.
    found = [
        ChanceOnceKnown(known.input, probability, probability) if _is_flat(known, chances, weights) else known
        for known in found
    ]
    return sorted(found, key=lambda known: known.chance_low - known.chance_high)


def _is_flat(known: ChanceOnceKnown, chances: Array, weights: Array) -> bool:
    return known.chance_low == known.chance_high and bool(
        np.isclose(known.chance_low, np.average(chances, weights=weights), atol=0)
    )


def _points(
    event: Event, population: Population, inputs: list[str], fitted: Fitted | None
) -> tuple[dict[str, Array], Array, Array]:
    """Return draws of the inputs, the chance of the event at each, and their weights: by the fit, or else the runs."""
    if fitted and event.quantity:
        x, chances = fitted.chances(event.quantity.inside)
        return {name: x[name] for name in inputs if name in x}, chances, np.ones(len(chances))
    weights = population.weights if population.is_grid else population.within * 1.0  # each run is a draw
    rows = (weights > 0) & np.isfinite(event.indicator)
    return {name: population.design.select([name])[rows, 0] for name in inputs}, event.indicator[rows], weights[rows]


def chance_warnings(event: Event, chance: Chance, has_indices: bool, population: Population) -> list[Diagnostic]:
    """Return the warnings about a chance. Each has `{outputs}` where the thresholds' names go."""
    warnings = []
    if chance.rests_on_fit:
        text = "{outputs}: the runs are too few to confirm this chance, which rests on the fit."
        warnings.append(Diagnostic("rests-on-fit", text))
    elif not has_indices and chance.low < chance.high and not chance.from_fit:
        text = (
            "{outputs}: too few runs lie on one side of the threshold to show what drives it. They only bound its "
            "chance."
        )
        warnings.append(Diagnostic("few-events", text))
    if population.is_coarse_grid:
        text = (
            "{outputs}: the chance is that among the grid's levels, and can be far from that over the inputs' whole "
            "ranges. For that, use another method."
        )
        warnings.append(Diagnostic("grid-chance", text))
    drawn = event.indicator[population.weights > 0]
    if lost := int(np.isnan(drawn).sum()):
        least, most = np.nansum(drawn) / len(drawn), (np.nansum(drawn) + lost) / len(drawn)
        basis = "takes the fit's word for the runs without" if chance.from_fit else "is that among the runs with"
        text = (
            f"{{outputs}}: the chance {basis} a result. Counting those without against or for it gives {least:.1%} "
            f"to {most:.1%} of the runs."
        )
        warnings.append(Diagnostic("dropped-runs", text))
    return warnings
