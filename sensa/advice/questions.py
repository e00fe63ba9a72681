"""Which of the user's questions the runs have settled, and which input is worth measuring for them."""

from sensa.advice.conclusions import NEGLIGIBLE, NOTABLE, ChanceAdvice, ChanceState, Measuring
from sensa.advice.focusing import focus_command
from sensa.advice.ranked_indices import RankedIndices
from sensa.advice.sizes import AFFORDABLE, size_to_decide
from sensa.data.analysis import Analysis, OutputSummary
from sensa.data.answers import Choice
from sensa.data.outcomes import Chance
from sensa.data.question import Limit
from sensa.intervals.bootstrap import normal_quantile

_PRECISE = 0.2  # half the width of a chance's interval, as a share of the chance
_RARE = 0.1  # below this, runs that are chosen for the purpose settle a chance with far fewer runs
_IN_DOUBT = 0.1  # of the range of a choice
_RUNNER_UP = 0.25  # of the leading first-order index


def advise_on_chance(analysis: Analysis, chance: Chance) -> ChanceAdvice:
    """Return whether a chance, or the rules on it, are settled; and if not, what would settle them."""
    limits = analysis.question.limits.get(chance.threshold, [])
    state = _state(analysis, chance, limits)
    if state.is_settled or state is ChanceState.UNCOVERED:
        return ChanceAdvice(chance.threshold, state)
    rarer, made = min(chance.probability, 1 - chance.probability), max(analysis.sampled.tried, 1)
    ends = [end for limit in limits for end in (limit.low, limit.high)]
    margin = min((abs(chance.probability - end) for end in ends), default=_PRECISE * rarer)
    # A fit gains faster than the root of n.
    size = 2 * made if chance.from_fit else size_to_decide(made, (chance.high - chance.low) / 2, margin)
    is_for_focus = chance.rests_on_fit or chance.chosen_runs or (chance.from_fit and (rarer < _RARE or limits))
    if (is_for_focus and focus_command(analysis, chance.threshold)) or size > AFFORDABLE * made:
        return ChanceAdvice(chance.threshold, state)
    return ChanceAdvice(chance.threshold, state, size)


def _state(analysis: Analysis, chance: Chance, limits: list[Limit]) -> ChanceState:
    estimate = chance.probability
    if limits and analysis.choices and not chance.is_uncovered:
        return ChanceState.CHOICE_CLEAR if all(map(_is_clear, analysis.choices)) else ChanceState.CHOICE_OPEN
    if limits:
        likely, proven = (_stretched(analysis, estimate, *ends) for ends in ((chance.low, chance.high), chance.proven))
        if any(limit.excludes(*likely) for limit in limits) and not chance.is_uncovered:
            return ChanceState.FAILS
        if any(limit.excludes(*proven) for limit in limits):
            return ChanceState.FAILS
        if all(limit.holds(max(proven[0], 0.0), min(proven[1], 1.0)) for limit in limits):
            return ChanceState.HOLDS
    elif chance.proven[1] - chance.proven[0] <= 2 * _PRECISE * min(estimate, 1 - estimate):
        return ChanceState.PRECISE
    elif analysis.given and estimate in (0, 1):
        return ChanceState.PRECISE  # the condition leaves no room for the other side
    elif chance.chosen_runs and not chance.rests_on_fit and not chance.events:
        return ChanceState.PRECISE  # the tails have been searched
    if chance.is_uncovered:
        return ChanceState.UNCOVERED
    if chance.rests_on_fit:
        return ChanceState.UNCONFIRMED
    return ChanceState.UNDECIDED if limits else ChanceState.ROUGH


def _is_clear(choice: Choice) -> bool:
    """Return whether nearly all the values that the rules seem to allow are surely allowed."""
    values = [point.value for point in choice.sweep if not isinstance(point.value, str)]
    if choice.is_discrete or not values:
        return choice.allowed == choice.surely_allowed
    allowed, surely = (
        sum((part.high or 0) - (part.low or 0) for part in parts) for parts in (choice.allowed, choice.surely_allowed)
    )
    return bool(surely or not allowed) and allowed - surely <= _IN_DOUBT * (max(values) - min(values))


def _stretched(analysis: Analysis, estimate: float, low: float, high: float) -> tuple[float, float]:
    """Widen an interval as `sensa check` does, so that all the spec's rules hold together."""
    level = 1 - (1 - analysis.confidence) / max(analysis.question.rules, 1)
    stretch = normal_quantile(level) / normal_quantile(analysis.confidence)
    return estimate - stretch * (estimate - low), estimate + stretch * (high - estimate)


def asked_outputs(analysis: Analysis) -> list[str]:
    """Return the single outputs and whole series that the user asks about: not those that only feed another."""
    outputs = [summary.output for summary in analysis.headline_outputs if not summary.is_event]
    if analysis.provenance.get("select"):
        return outputs
    behind = {name for names in analysis.question.outputs_behind.values() for name in names}
    return [name for name in outputs if name in behind or name not in analysis.question.helpers] or outputs


def asked_for_indices(analysis: Analysis) -> list[str]:
    """Return the outputs whose indices are the question. Of the others, a chance or a quantile is."""
    question = analysis.question
    if question.has_index_rules:
        return [summary.output for summary in analysis.headline_outputs]
    answered = {name for chance in analysis.thresholds for name in question.outputs_behind.get(chance.threshold, ())}
    answered |= {summary.output for summary in analysis.outputs if has_decided_quantiles(analysis, summary)}
    return [name for name in asked_outputs(analysis) if name not in answered]


def has_decided_quantiles(analysis: Analysis, summary: OutputSummary) -> bool:
    """Return whether the spec has rules on the output's quantiles, and the runs decide them all."""

    def is_decided(limit: Limit) -> bool:
        found = summary.quantile(limit.level) if limit.level else None
        if not found or found.estimate is None or found.low is None or found.high is None:
            return False
        low, high = _stretched(analysis, found.estimate, found.low, found.high)
        return limit.excludes(low, high) or (limit.holds(low, high) and not found.rests_on_fit)

    limits = analysis.question.limits.get(summary.output, [])
    return bool(limits) and not analysis.uncovered and all(map(is_decided, limits))


def what_to_measure(analysis: Analysis, indices: RankedIndices) -> Measuring | None:
    """Return the one or two factors whose first-order index is largest. None if the runs do not show any."""
    unmeasurable = analysis.question.unmeasurable
    factors = [factor for factor in indices.ranked if unmeasurable.isdisjoint(analysis.factors[factor.label])]
    records = [record for factor in factors for record in indices.beside(factor, (indices.first_order,))]
    least = NEGLIGIBLE if indices.summary.is_event else NOTABLE  # a rare event has only small first-order indices
    clear = [record for record in records if indices.is_clear(record) and (record.estimate or 0) >= least]
    clear.sort(key=lambda record: -(record.estimate or 0))
    if clear:
        leading = [record for record in clear[:2] if (record.estimate or 0) >= _RUNNER_UP * (clear[0].estimate or 0)]
        return Measuring(indices.summary.output, leading)
    are_all_small = bool(records) and all(record.high is not None and record.high < 2 * least for record in records)
    return Measuring(indices.summary.output, []) if are_all_small else None
