"""Which factors can be fixed: a claim about every output, made only where the runs could have refuted it."""

from collections.abc import Iterator

from sensa.advice.conclusions import NOTABLE, Caveat, ChanceState, Fixing
from sensa.advice.losses import losses_of
from sensa.advice.questions import advise_on_chance
from sensa.advice.ranked_indices import RankedIndices, labels, ranked_indices
from sensa.advice.sizes import blind_spot
from sensa.data.analysis import Analysis, OutputSummary
from sensa.data.guide import Proof

_FEWEST_TRIES = 8
# A wider gap between an output's values is a jump, in standard deviations. Total indices allow for small ones.
_JUMP_FOR_TOTALS, _JUMP = 1.75, 1.25


def decide_fixing(analysis: Analysis, indices_of: dict[str, RankedIndices], ranking: list[str]) -> Fixing:
    """Decide which factors can be fixed. `indices_of` holds every output, the points of series included."""
    headlines = [indices_of[summary.output] for summary in analysis.headline_outputs]
    judged = [indices for indices in headlines if indices.ranked]
    without_indices = [indices.summary for indices in headlines if not indices.ranked]
    not_covered = [*(summary.output for summary in without_indices), *analysis.left_out, *analysis.unanalysed]
    tries = min((indices.summary.n or analysis.n for indices in judged), default=analysis.n)
    rule = analysis.guide.idle
    if rule is None or rule.proof is Proof.FLOOR or not judged:
        return Fixing([], 0.0, [], {}, {}, not_covered, tries)

    needs = _needs(analysis, judged, indices_of, ranking)
    small = [name for name in ranking if not needs[name]]
    unseen = set(small).intersection(*(labels(indices.unseen()) for indices in judged))
    caveat_of = dict[str, Caveat]()
    for caveat, names in _caveats(analysis, judged, indices_of, small, tries):
        caveat_of = dict.fromkeys(names, caveat) | caveat_of  # a factor keeps its first caveat
    if any(map(_varies, without_indices)):
        caveat_of = dict.fromkeys(set(small) - unseen, Caveat.UNJUDGED) | caveat_of
    unqualified = [name for name in small if name not in caveat_of]
    caveat_of |= dict.fromkeys(_too_many(analysis, unqualified, judged), Caveat.TOGETHER)

    fixable = [name for name in small if name not in caveat_of]
    unproven = {caveat: [name for name in small if caveat_of.get(name) is caveat] for caveat in Caveat}
    small_somewhere = {name for indices in judged for name in labels(indices.small())}
    return Fixing(
        fixable=fixable,
        loss=max(sum(loss.high for loss in losses_of(analysis, indices, set(fixable))) for indices in judged),
        unseen=[name for name in fixable if name in unseen],
        unproven={caveat: names for caveat, names in unproven.items() if names},
        needed_for={name: outputs for name, outputs in needs.items() if outputs and name in small_somewhere},
        not_covered=not_covered,
        tries=tries,
    )


def _needs(
    analysis: Analysis, judged: list[RankedIndices], indices_of: dict[str, RankedIndices], ranking: list[str]
) -> dict[str, list[str]]:
    """Return, for each factor, the outputs for which it is not surely small.

    A factor can be small in a series as a whole and still decide some of its points, as a starting value does.
    """
    needs: dict[str, list[str]] = {name: [] for name in ranking}
    series = analysis.series
    for indices in judged:
        output, small = indices.summary.output, set(labels(indices.small()))
        for name in set(ranking) - small:
            needs[name].append(output)
        points = [indices_of[point] for point in series.get(output, ())] if indices.summary.aggregate_of else []
        for point in points:
            for name in small.intersection(labels(point.ranked)).difference(labels(point.small())):
                needs[name].append(point.summary.output)
    for name, purpose in _further_needs(analysis):
        if name in needs and (not needs[name] or purpose.startswith("the scatter")):
            needs[name].insert(0, purpose)
    return needs


def _further_needs(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Yield (factor, purpose) for each factor that a scenario needs, or that something without indices may need."""
    for purpose, inputs in analysis.unanalysed.items():
        yield from ((name, purpose) for name, members in analysis.factors.items() if inputs.intersection(members))
    for summary in analysis.outputs:
        if summary.noise:
            yield from ((name, f"the scatter of {summary.output}") for name in summary.noise.needed_for_sd)
    for value, scenario in analysis.scenarios.items():
        indices_of = ranked_indices(scenario)
        for summary in scenario.headline_outputs:
            indices = indices_of[summary.output]
            small = labels(indices.small())
            needed = [name for name in labels(indices.ranked) if name not in small]
            yield from ((name, summary.output + analysis.where(value)) for name in needed)


def _caveats(
    analysis: Analysis, judged: list[RankedIndices], indices_of: dict[str, RankedIndices], small: list[str], tries: int
) -> Iterator[tuple[Caveat, list[str]]]:
    """Yield each caveat with the factors that it concerns, the most serious first."""
    deciding = {name for region in analysis.uncovered for name in region["inputs"]}
    yield Caveat.FAILURES, [name for name in small if deciding.intersection(analysis.factors[name])]
    yield Caveat.FIXED_STEP, list(judged[0].summary.support.too_regular)
    if analysis.guide.is_exact:
        return
    if tries < _FEWEST_TRIES:
        yield Caveat.FEW_TRIES, small
    if any(advise_on_chance(analysis, chance).state is ChanceState.UNCONFIRMED for chance in analysis.thresholds):
        yield Caveat.UNCONFIRMED, small
    # A threshold jumps by its nature, and its intervals allow for that.
    measured = [indices.summary for indices in judged if not indices.summary.is_event]
    least = _JUMP_FOR_TOTALS if analysis.guide.idle and analysis.guide.idle.proof is Proof.BOUND else _JUMP
    if any(_could_hide_a_jump(_widest_point(analysis, summary, indices_of), least) for summary in measured):
        yield Caveat.JUMPS, small
    for indices in judged:
        if indices.summary.support.has_two_sizes:
            yield Caveat.DWARFED, [name for name in small if name not in labels(indices.unseen())]


def _widest_point(analysis: Analysis, summary: OutputSummary, indices_of: dict[str, RankedIndices]) -> OutputSummary:
    """Return the point at which a series varies most. A single output stands for itself."""
    if not summary.aggregate_of:
        return summary
    points = (indices_of[point].summary for point in analysis.series[summary.output])
    return max(points, key=lambda point: (point.highest or 0) / 2 - (point.lowest or 0) / 2)


def _could_hide_a_jump(summary: OutputSummary, least: float) -> bool:
    """Return whether a factor could set off the output's jump too rarely for the runs to show it.

    A factor that makes a jump of J standard deviations in a share p of its tries has a total index of p J² / 2.
    """
    jump = summary.support.jump
    return jump > least and blind_spot(summary.n) * jump**2 / 2 > NOTABLE


def _varies(summary: OutputSummary) -> bool:
    return bool(summary.sd) if summary.is_event else summary.support.jump > 0


def _too_many(analysis: Analysis, names: list[str], judged: list[RankedIndices]) -> list[str]:
    """Return the fewest factors to keep, the largest first, so that the others together stay small for every output."""
    kept: set[str] = set()
    for indices in judged:
        losses = sorted(losses_of(analysis, indices, set(names) - kept), key=lambda loss: -loss.estimate)
        power = 2 if indices.guide.has_units else 1  # a share of the variance goes as the square of an effect
        total = sum(loss.estimate**power for loss in losses)
        for loss in losses:
            # Each single factor is surely small already. A set of dependent ones need not be.
            if total > NOTABLE or (len(loss.factors) > 1 and loss.high > NOTABLE):
                kept.update(loss.factors)
                total -= loss.estimate**power
    return [name for name in names if name in kept]
