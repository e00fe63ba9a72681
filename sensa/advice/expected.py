"""A stochastic model's analysis as it is judged and shown: by the indices of the expected output."""

import dataclasses
import re

from sensa.analysis.records import savage_scores
from sensa.data.analysis import Analysis, Index
from sensa.data.guide import REGRESSION, Guide, IndexKind
from sensa.data.noise import MEAN, SD

_VARIANCE = re.compile("the (output's )?variance")
_KEPT = {kind.name for kind in REGRESSION}


def expected_view(analysis: Analysis) -> Analysis:
    """Return the analysis with the indices of the mean in the lead, and without the seed.

    An analysis without such indices, or a view already, is returned as it is.
    """
    ranks = {summary.output: summary.noise.ranks for summary in analysis.outputs if summary.noise}
    ranked = {name for of_output in ranks.values() for name in of_output}
    if not ranked or analysis.ranked_by.endswith(MEAN):
        return analysis
    guide = _guide(analysis.guide)
    seeds = set(analysis.factors) - ranked
    with_mean = {record.output for record in analysis.indices if record.index.endswith(MEAN)}
    indices = []
    for record in analysis.indices:
        if seeds.intersection(record.factors):
            continue
        if record.index == guide.ranked_by and record.label in ranks[record.output]:
            rank, tied_with = ranks[record.output][record.label]
            indices.append(dataclasses.replace(record, rank=rank, tied_with=tied_with))
        elif record.index.endswith((MEAN, SD)) or record.index in _KEPT:
            indices.append(record)
        elif record.output not in with_mean:  # an output without noise is its own mean
            indices.append(dataclasses.replace(record, index=record.index + MEAN))
    return dataclasses.replace(
        analysis,
        guide=guide,
        factors={name: members for name, members in analysis.factors.items() if name in ranked},
        indices=indices,
        # The fit is judged against what can be explained; see `Noise.explained`.
        outputs=[dataclasses.replace(each, unexplained=None) if each.noise else each for each in analysis.outputs],
        approximations=[record for record in analysis.approximations if record.factors],
        savage_scores=_savage_scores(analysis, indices),
        convergence=list(map(expected_view, analysis.convergence)),
        scenarios={value: expected_view(scenario) for value, scenario in analysis.scenarios.items()},
    )


def _savage_scores(analysis: Analysis, indices: list[Index]) -> dict[str, float]:
    outputs = [summary.output for summary in analysis.headline_outputs]
    return savage_scores(indices, outputs) if analysis.savage_scores else {}


def _guide(guide: Guide) -> Guide:
    def named(indices: tuple[str, ...], suffix: str = MEAN) -> tuple[str, ...]:
        return tuple(index + suffix for index in indices)

    def kinds(suffix: str, of: str) -> list[IndexKind]:
        return [
            IndexKind(
                kind.name + suffix,
                f"{kind.title} of the {of}",
                _VARIANCE.sub(f"the variance of the {of}", kind.meaning),
            )
            for kind in guide.kinds
            if kind not in REGRESSION
        ]

    return dataclasses.replace(
        guide,
        kinds=(*kinds(MEAN, "expected output"), *kinds(SD, "noise's standard deviation"), *REGRESSION),
        ranked_by=guide.ranked_by + MEAN,
        tables=(*map(named, guide.tables), named(guide.tables[0], SD)),
        bars=named(guide.bars),
        opening=(f"On average over the noise, {{output}} is driven by {{leaders}} ({guide.ranked_by}{MEAN}).",),
        idle=guide.idle and dataclasses.replace(guide.idle, indices=named(guide.idle.indices)),
        figures=(),
        has_independent_totals=False,
    )
