"""One output's indices, and the questions that the advice asks of them."""

import math

from sensa.data.analysis import Analysis, Index, OutputSummary, Records, index_scale
from sensa.data.guide import Guide, Proof
from sensa.data.noise import MEAN

_FITTED_ZERO = 1e-6  # a fit gives no index of exactly 0


class RankedIndices:
    """One output's indices in the order of their ranks. A factor is given by its record of the ranking index."""

    def __init__(self, guide: Guide, summary: OutputSummary, records: Records) -> None:
        self.guide, self.summary, self.records = guide, summary, records
        self.ranked = sorted((record for record in records.values() if record.rank), key=lambda r: r.rank or 0)
        self.scale = index_scale(self.ranked, guide)
        suffix = MEAN if guide.ranked_by.endswith(MEAN) else ""  # a stochastic model is judged by its expected output
        self.first_order, self.independent_total = "S1" + suffix, "ST_ind" + suffix
        # One dummy input in 20 passes a noise floor. With an exponential tail, one in 40 k passes this multiple of it.
        self._clear_of_floor = math.log(40 * max(len(self.ranked), 1), 20)

    def beside(self, factor: Index, indices: tuple[str, ...]) -> list[Index]:
        """Return those of the indices that are defined for the factor."""
        found = (self.records.get((index, factor.factors)) for index in indices)
        return [record for record in found if record and record.estimate is not None]

    def reaching(self, share: float) -> list[Index]:
        """Return the factors whose index is at least this share of the largest."""
        return [factor for factor in self.ranked if (factor.estimate or 0) >= share * (self.ranked[0].estimate or 0)]

    def largest_total(self, factor: Index) -> Index:
        """Return the factor's ranking index or, where that is larger, its independent total index."""
        return max([factor, *self.beside(factor, (self.independent_total,))], key=lambda record: record.estimate or 0)

    def worth_keeping(self) -> list[Index]:
        """Return the factors that matter by their estimates alone."""
        sizes = [self.largest_total(factor).estimate or 0 for factor in self.ranked]
        least = self.guide.worth_keeping * max(sizes, default=0)
        return [factor for factor, size in zip(self.ranked, sizes, strict=True) if size >= least]

    def surely_below(self, most: float, indices: tuple[str, ...]) -> list[Index]:
        """Return the factors for which each of these intervals ends below `most`."""

        def is_below(factor: Index) -> bool:
            records = self.beside(factor, indices)
            return bool(records) and all(record.high is not None and record.high < most for record in records)

        return list(filter(is_below, self.ranked))

    def small(self) -> list[Index]:
        """Return the factors that meet the method's rule for being idle."""
        rule = self.guide.idle
        if rule is None:
            return []
        if rule.proof is Proof.FLOOR:
            return [factor for factor in self.ranked if max(self._over_floors(factor), default=2) <= 1]
        return self.surely_below(rule.below * self.scale, rule.indices)

    def unseen(self) -> list[Index]:
        """Return the small factors whose interval is [0, 0]."""
        if self.guide.is_exact or any(factor.noise_floor is not None for factor in self.ranked):
            return []
        zero = _FITTED_ZERO if self.guide.is_fitted else 0.0
        return [factor for factor in self.small() if (factor.high or 0) <= zero]

    def is_clear(self, record: Index) -> bool:
        """Return whether the index shows an effect, beyond what noise explains."""
        if record.noise_floor is not None:
            return abs(record.estimate or 0) > self._clear_of_floor * record.noise_floor
        return (record.low or 0) > 0

    def is_clear_by_any(self, factor: Index) -> bool:
        """Return whether any index that has a noise floor shows an effect of the factor."""
        return max(self._over_floors(factor), default=0) > self._clear_of_floor

    def _over_floors(self, factor: Index) -> list[float]:
        """Return each of the factor's indices that has a noise floor, as a multiple of it."""
        records = self.beside(factor, tuple(kind.name for kind in self.guide.kinds))
        return [abs(r.estimate or 0) / max(r.noise_floor, 1e-12) for r in records if r.noise_floor is not None]

    def widest(self) -> float:
        """Return the widest interval, on the scale of the indices. Of those with units, only the ranking one counts."""
        guide = self.guide
        on_scale = [r for r in self.records.values() if guide.is_share(r.index) or r.index == guide.ranked_by]
        return max(record.width or 0 for record in on_scale) / self.scale


def ranked_indices(analysis: Analysis) -> dict[str, RankedIndices]:
    """Return those of every output, the points of series included."""
    by_output = analysis.by_output()
    return {
        summary.output: RankedIndices(analysis.guide, summary, by_output.get(summary.output, {}))
        for summary in analysis.outputs
    }


def labels(factors: list[Index]) -> list[str]:
    return [factor.label for factor in factors]
