"""The share of an output's variance that is lost by fixing several factors together."""

from collections.abc import Collection

from sensa.advice.conclusions import Loss
from sensa.advice.expected import expected_view
from sensa.advice.ranked_indices import RankedIndices, ranked_indices
from sensa.data.analysis import Analysis, Index
from sensa.data.question import DependentSet


def losses_of(analysis: Analysis, indices: RankedIndices, fixed: Collection[str]) -> list[Loss]:
    """Return the loss of each fixed factor, where those that depend on one another count as one.

    The loss of all together is at most the sum of these. The indices of dependent factors do not add up in this way:
    in a - b with correlated a and b, each stands in for the other, so both can be small while the pair matters.
    """
    factors = {factor.label: factor for factor in indices.ranked if factor.label in fixed}
    losses = []
    for dependent in analysis.question.dependent_sets:
        names = [name for name in factors if dependent.inputs.intersection(analysis.factors[name])]
        if len(names) > 1 and indices.beside(factors[names[0]], (indices.independent_total,)):
            is_whole = dependent.inputs <= {member for name in names for member in analysis.factors[name]}
            losses.append(_joint_loss(indices, [factors.pop(name) for name in names], dependent, is_whole))
    return losses + [_loss(indices, (name,), indices.largest_total(factor)) for name, factor in factors.items()]


def largest_losses(analysis: Analysis, fixed: Collection[str]) -> list[Loss]:
    """Return each loss for the output to which it matters most, the largest first."""
    analysis = expected_view(analysis)
    every = [loss for indices in ranked_indices(analysis).values() for loss in losses_of(analysis, indices, fixed)]
    largest = {frozenset(loss.factors): loss for loss in sorted(every, key=lambda loss: loss.estimate)}
    return sorted(largest.values(), key=lambda loss: -loss.estimate)


def _loss(indices: RankedIndices, names: tuple[str, ...], *records: Index, times: float = 1.0) -> Loss:
    """Return the loss that is `times` the sum of these indices."""
    estimate, low, high = (
        times * sum(max(getattr(record, part) or 0.0, 0.0) for record in records) / indices.scale
        for part in ("estimate", "low", "high")
    )
    if noise := indices.summary.noise:  # what the factors hold through a stochastic model's scatter
        high += sum(noise.sd_losses.get(name, 0.0) for name in names)
    return Loss(indices.summary.output, names, estimate, low, high)


def _joint_loss(indices: RankedIndices, factors: list[Index], dependent: DependentSet, is_whole: bool) -> Loss:
    names = tuple(factor.label for factor in factors)
    for (index, members), record in indices.records.items():
        if index == indices.independent_total and set(members) == set(
            names
        ):  # a subset in the spec, or one that `reduce` added
            return _loss(indices, names, record)
    independent = [record for factor in factors for record in indices.beside(factor, (indices.independent_total,))]
    bounds = [_loss(indices, names, *independent, times=dependent.overlap)]
    if is_whole and len(independent) == len(factors) == 2:
        # One factor, and the part of the other that it does not predict, are independent. So their totals add up.
        bounds += [_loss(indices, names, *pair) for pair in zip(factors, reversed(independent), strict=True)]
    best = min(bounds, key=lambda bound: bound.high)
    least = max(record.low or 0.0 for record in independent)
    return Loss(best.output, names, min(best.estimate, 1.0), max(least, 0.0), min(best.high, 1.0), is_bound=True)
