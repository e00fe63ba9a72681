"""The chance of an event, and the indices of its indicator."""

import dataclasses

import numpy as np

from sensa.analysis.estimation import Estimated, Estimation
from sensa.analysis.event_ranges import event_range
from sensa.analysis.events import Event
from sensa.analysis.moments import no_sample
from sensa.analysis.population import Population
from sensa.data.outcomes import FEWEST_EVENTS, UNSEEN_EVENTS, Chance, EventRange
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.methods.common.base import VARIANCE, Findings, Fitted, Label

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
    seen = event.indicator[population.within & np.isfinite(event.indicator)]
    events, runs = int(seen.sum()), len(seen)
    if of_quantity and of_quantity.fitted and event.quantity:
        findings, numbers = of_quantity.fitted.event(event.quantity.inside)
        probability, low, high = map(float, numbers)
        return Estimated(event.name, findings), Chance(event.name, probability, low, high, events, runs, from_fit=True)
    chance = Chance(event.name, *_counted_chance(event, population, estimation.options.confidence), events, runs)
    return Estimated(event.name, _indicator_findings(event, estimation, of_quantity)), chance


def _counted_chance(event: Event, population: Population, confidence: float) -> tuple[float, float, float]:
    drawn, weights = population.draws(event.indicator)
    if not len(drawn):
        reason = "many runs share one value, which a fit would smear" if event.quantity else "it has several conditions"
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
    if fitted and event.quantity:
        x, chances = fitted.chances(event.quantity.inside)
        weights = np.ones(len(chances))
    else:  # every run counts, as each is a draw of the inputs
        weights = population.weights if population.is_grid else population.within * 1.0
        rows = (weights > 0) & np.isfinite(event.indicator)
        x = {name: population.design.select([name])[rows, 0] for name in inputs}
        chances, weights = event.indicator[rows], weights[rows]
    found = (event_range(columns[name], x[name], chances, weights) for name in inputs if name in x)
    return list(filter(None, found))


def chance_warnings(event: Event, chance: Chance, has_indices: bool, population: Population) -> list[Diagnostic]:
    """Return the warnings about a chance. Each has `{outputs}` where the thresholds' names go."""
    warnings = []
    if chance.is_scarce and chance.from_fit:
        text = "{outputs}: few runs or none lie on one side of the threshold, so the result rests on the fit."
        warnings.append(Diagnostic("rests-on-fit", text))
    elif not has_indices and not population.is_grid:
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
