"""What an output's indices mean, in words."""

import math
from collections.abc import Iterator

from sensa.data.analysis import Analysis, Index, OutputSummary, index_scale, oddities
from sensa.presentation.document import number
from sensa.text.phrases import agree, listing

NEGLIGIBLE = 0.01  # a share of the variance
_NEGLIGIBLE_EFFECT = 0.05  # of the largest mu_star
_NARROW = 0.1
Records = dict[tuple[str, tuple[str, ...]], Index]


def percent(value: float | None) -> str:
    value = value or 0.0
    return f"{value:.1%}" if 0.0005 <= abs(value) < 0.095 else f"{round(value, 2) + 0.0:.0%}"


class Reading:
    def __init__(self, analysis: Analysis, summary: OutputSummary, records: Records) -> None:
        self.analysis, self.summary, self.records = analysis, summary, records
        self.ranked = sorted(
            (record for record in records.values() if record.rank), key=lambda record: record.rank or 0
        )
        self.output = f"the {analysis.transform} of {summary.output}" if analysis.transform else summary.output

    def sentences(self) -> list[str]:
        if not self.ranked:
            return [f"{self.summary.output} does not vary enough for its indices to be defined."]
        own = {
            "morris": self._morris,
            "dependent": self._dependent,
            "shapley": self._shapley,
            "given-data": self._given_data,
        }
        return [*own.get(self.analysis.method, self._variance)(), *self._ties(), *self._oddities(), *self._precision()]

    def _of(self, index: str, record: Index) -> Index:
        return self.records[index, record.factors]

    def _leaders(self, index: str, share: float = 0.2) -> str:
        top = self.ranked[0].estimate or 0.0
        leading = [record for record in self.ranked if (record.estimate or 0) >= share * top][:5] or self.ranked[:1]
        shown = percent if index != "mu_star" else lambda value: number(value, is_share=False)
        return listing(f"{record.label} ({shown(record.estimate)})" for record in leading)

    def _below(self, most: float, *indices: str) -> list[Index]:
        highs = [(record, [self._of(index, record).high for index in indices]) for record in self.ranked]
        return [record for record, own in highs if all(high is not None and high < most for high in own)]

    def _variance(self) -> Iterator[str]:
        yield f"The variance of {self.output} is driven by {self._leaders('ST')}, interactions included (ST)."
        if fixable := self._below(NEGLIGIBLE, "ST"):
            together = sum(max(record.high or 0, 0) for record in fixable)
            reason = f"that leaves out at most {percent(max(together, 0.001))} of the variance"
            if not together:
                reason = f"no change in {self.summary.output} was seen in {self.analysis.n:,} tries"
            yield f"{listing(record.label for record in fixable)} can be fixed: {reason}."
        else:
            yield "No factor can be fixed safely: none has a total index surely below 1%."
        for record in self.analysis.approximations:
            if record.output == self.summary.output and record.index == "truncation_error_1":
                if (record.high or 0) < 0.05:
                    yield "The model is nearly additive: interactions hold under 5% of the variance."
                else:
                    span = f"{percent(record.low)} to {percent(record.high)}"
                    yield f"Interactions hold {percent(record.estimate)} of the variance ({span})."
        hidden = [
            r.label
            for r in self.ranked
            if (r.low or 0) > 0.05 and (self._of("S1", r).high or 0) < 0.3 * (r.estimate or 0)
        ]
        if hidden:
            yield f"{agree(hidden, 'acts', 'act')} mostly through interactions."

    def _dependent(self) -> Iterator[str]:
        yield (
            "S1 and ST count a factor's effect together with what it shares with the factors it depends on. S1_ind and "
            "ST_ind count only the part that is its own. S1 is the effect alone; ST includes interactions."
        )
        yield f"The variance of {self.output} is driven by {self._leaders('ST')} (ST)."
        fixable = self._below(NEGLIGIBLE, "ST", "ST_ind")
        if borrowed := [r.label for r in self._below(NEGLIGIBLE, "ST_ind") if (r.low or 0) > NEGLIGIBLE]:
            yield f"{agree(borrowed, 'matters', 'matter')} only through dependence: ST_ind is near 0, ST is not."
        if fixable:
            yield f"{listing(record.label for record in fixable)} can be fixed: both totals are below 1%."
        else:
            yield "No factor can be fixed safely: that needs both ST and ST_ind surely below 1%."

    def _shapley(self) -> Iterator[str]:
        yield f"The variance of {self.output} is driven by {self._leaders('shapley')}."
        yield "Shapley effects sum to 1: what interactions and dependence bring is shared among the factors involved."
        if fixable := self._below(NEGLIGIBLE, "shapley"):
            yield f"{agree([record.label for record in fixable], 'has', 'have')} next to no effect (below 1%)."

    def _morris(self) -> Iterator[str]:
        yield f"{self.output} responds most to {self._leaders('mu_star')}, by mu_star."
        if idle := self._below(_NEGLIGIBLE_EFFECT * index_scale(self.ranked), "mu_star"):
            yield (
                f"{listing(record.label for record in idle)} can probably be fixed: mu_star is under 5% of the "
                "largest. `sensa reduce --confirm` writes the study that verifies it."
            )
        curved = [
            r.label
            for r in self.ranked
            if r not in idle and (self._of("sigma", r).estimate or 0) > 0.5 * (r.estimate or 0)
        ]
        if curved:
            yield f"{agree(curved, 'acts', 'act')} non-linearly or through interactions: sigma is over half of mu_star."

    def _given_data(self) -> Iterator[str]:
        yield f"Taken one at a time, the variance of {self.output} is explained most by {self._leaders('S1')} (S1)."
        measures = [index for index in ("S1", "delta", "pawn") if (index, self.ranked[0].factors) in self.records]
        floors = [(record, [self._of(index, record) for index in measures]) for record in self.ranked]
        if idle := [
            r.label
            for r, own in floors
            if all(m.noise_floor is not None and (m.estimate or 0) <= m.noise_floor for m in own)
        ]:
            yield f"{listing(idle)} cannot be told from a dummy input."
        yield "These indices do not measure interactions, so they cannot show that an input may be fixed."

    def _ties(self) -> Iterator[str]:
        scale = index_scale(self.ranked)
        notable = [record for record in self.ranked if (record.estimate or 0) > 0.05 * scale]
        pairs = [
            f"{a.label} = {b.label}"
            for a, b in zip(notable, self.ranked[1:], strict=False)
            if b.label in (a.tied_with or ())
        ]
        if pairs:
            yield f"These runs cannot order {listing(pairs, 4)} (ranks marked = are ties)."

    def _oddities(self) -> Iterator[str]:
        if noise := [oddity for oddity in oddities(list(self.records.values())) if oddity.is_noise]:
            n = 2 ** math.ceil(math.log2(self.analysis.n * max(2.0, (max(o.noise for o in noise) / NEGLIGIBLE) ** 2)))
            yield (
                f"{listing((oddity.text for oddity in noise), 3)}. Sampling noise explains that, and estimates are "
                f"never clipped; N = {n:,} should bring it below 0.01."
            )

    def _precision(self) -> Iterator[str]:
        analysis, records = self.analysis, list(self.records.values())
        if analysis.method == "factorial":
            yield "The indices are exact for this grid."
            return
        main = [record for record in records if record.index not in ("mu", "sigma")]
        widest = max(record.width or 0 for record in main) / index_scale(records)
        size = (
            f"{widest:.0%} of the largest mu_star"
            if analysis.method == "morris"
            else "under 0.001"
            if widest < 1e-3
            else f"{widest:.3f}"
        )
        if widest < _NARROW:
            verdict = "is enough"
        else:
            verdict = (
                "is enough to screen, not to rank closely"
                if analysis.method == "morris" and widest < 1
                else "gives only a rough picture"
            )
        yield (
            f"N = {analysis.n:,} {verdict}: the widest interval is {size}. Halving the intervals takes up to "
            f"{self.summary.runs_to_halve or 0:,} runs in all."
        )


def readings(analysis: Analysis) -> dict[str, list[str]]:
    records = analysis.by_output()
    return {s.output: Reading(analysis, s, records[s.output]).sentences() for s in analysis.headline_outputs}
