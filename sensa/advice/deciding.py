"""From an analysis to advice: what drives each output, what can be fixed, and whether the runs are enough."""

import itertools

from sensa.advice.conclusions import NEGLIGIBLE, NOTABLE, Advice, OutputAdvice
from sensa.advice.expected import expected_view
from sensa.advice.fixing import decide_fixing
from sensa.advice.next_step import next_step
from sensa.advice.questions import advise_on_chance, asked_for_indices, asked_outputs, what_to_measure
from sensa.advice.ranked_indices import RankedIndices, labels, ranked_indices
from sensa.analysis.records import savage_scores
from sensa.data.analysis import Analysis, Index, oddities

_DRIVER_SHARE, _MOST_DRIVERS = 0.2, 5
_VAGUE = 0.5  # the width of an interval
_POOR_FIT, _NO_FIT = 0.2, 0.9  # the share of the variance that it misses


def advise(analysis: Analysis) -> Advice:
    """Return the advice for each single output and whole series, and for all of them together."""
    analysis = expected_view(analysis)
    indices_of = ranked_indices(analysis)
    headlines = {summary.output: indices_of[summary.output] for summary in analysis.headline_outputs}
    asked = asked_outputs(analysis)
    ranking = _ranking(analysis, asked, list(headlines))
    notable = {name for indices in headlines.values() for name in labels(indices.worth_keeping())}
    return Advice(
        outputs={
            name: _advice_on(analysis, indices) if indices.ranked else None for name, indices in headlines.items()
        },
        ranking=ranking,
        worth_keeping=[name for name in ranking if name in notable],
        fixing=decide_fixing(analysis, indices_of, ranking),
        chances=[advise_on_chance(analysis, chance) for chance in analysis.thresholds],
        asked=asked,
        asked_for_indices=asked_for_indices(analysis),
    )


def _advice_on(analysis: Analysis, indices: RankedIndices) -> OutputAdvice:
    """Draw each conclusion about one output for which the indices that it needs are present."""
    output, small = indices.summary.output, labels(indices.small())
    unexplained = indices.summary.unexplained if analysis.guide.is_fitted else None
    drivers = _drivers(indices) if (unexplained or 0) < _NO_FIT else []
    faint = [factor for factor in indices.ranked if indices.is_clear_by_any(factor) and not indices.is_clear(factor)]
    interactions = next(
        (r for r in analysis.approximations if (r.output, r.index) == (output, "truncation_error_1")), None
    )
    interacting = _interacting(indices)
    without_own_effect = indices.surely_below(NEGLIGIBLE, (indices.independent_total,))
    return OutputAdvice(
        output=output,
        drivers=drivers,
        faint=[factor.label for factor in faint if factor not in drivers],
        small=small,
        unseen=labels(indices.unseen()),
        unexplained=unexplained,
        is_fit_poor=(unexplained or 0) > _POOR_FIT,
        interactions=interactions,
        is_additive=not interacting and bool(interactions and _ends_below(interactions, NOTABLE)),
        interacting=labels(interacting),
        borrowing=[factor.label for factor in without_own_effect if (factor.low or 0) > NEGLIGIBLE],
        hidden=_hidden(indices, drivers),
        curved=[factor.label for factor in _curved(indices) if factor.label not in small],
        ties=_ties(indices, small),
        noise=[oddity for oddity in oddities(list(indices.records.values())) if oddity.is_noise],
        measuring=what_to_measure(analysis, indices) if drivers else None,
        next_step=next_step(analysis, indices, is_blank=not drivers),
    )


def _drivers(indices: RankedIndices) -> list[Index]:
    """Return the leading factors that surely act. None if the runs tell no factor from another."""
    leader, others = indices.ranked[0], indices.ranked[1:]
    is_tied_with_all = bool(others) and len(leader.tied_with or ()) >= len(others)
    is_vague = is_tied_with_all and (leader.width or 0) > _VAGUE * indices.scale
    leading = [] if is_vague else list(filter(indices.is_clear, indices.reaching(_DRIVER_SHARE)))
    return (leading or list(filter(indices.is_clear_by_any, indices.ranked)))[:_MOST_DRIVERS]


def _ends_below(record: Index, most: float) -> bool:
    return record.high is not None and record.high < most


def _interacting(indices: RankedIndices) -> list[Index]:
    if not indices.guide.has_independent_totals:
        return []
    notable = [total for total in indices.ranked if (total.low or 0) > NOTABLE]
    pairs = [(total, first) for total in notable for first in indices.beside(total, ("S1",))]
    return [total for total, first in pairs if _ends_below(first, 0.3 * min(total.estimate or 0, 1))]


def _curved(indices: RankedIndices) -> list[Index]:
    pairs = [(factor, sigma) for factor in indices.ranked for sigma in indices.beside(factor, ("sigma",))]
    return [factor for factor, sigma in pairs if (sigma.estimate or 0) > 0.5 * (factor.estimate or 0)]


def _ties(indices: RankedIndices, small: list[str]) -> list[tuple[str, str]]:
    """Return neighbours in the ranking that the runs cannot order, where the order could matter."""

    def is_notable(factor: Index) -> bool:
        is_noise = factor.noise_floor is not None and not indices.is_clear_by_any(factor)
        return (factor.estimate or 0) > NOTABLE * indices.scale and not is_noise

    return [
        (above.label, below.label)
        for above, below in itertools.pairwise(indices.ranked)
        if is_notable(above) and below.label in (above.tied_with or ()) and below.label not in small
    ]


def _hidden(indices: RankedIndices, drivers: list[Index]) -> list[Index]:
    least = _DRIVER_SHARE * max(indices.largest_total(factor).estimate or 0 for factor in indices.ranked)
    others = [
        record
        for factor in indices.ranked
        if factor not in drivers
        for record in indices.beside(factor, (indices.independent_total,))
    ]
    return [record for record in others if indices.is_clear(record) and (record.estimate or 0) >= least][:_MOST_DRIVERS]


def _ranking(analysis: Analysis, asked: list[str], everything: list[str]) -> list[str]:
    """Rank the factors over the outputs and thresholds asked about. The other outputs only break ties."""
    scores = savage_scores(analysis.indices, [*asked, *(chance.threshold for chance in analysis.thresholds)])
    return sorted(savage_scores(analysis.indices, everything), key=lambda name: -scores.get(name, 0.0))
