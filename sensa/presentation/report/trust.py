"""How far a study can be trusted, in a few plain sentences."""

from collections.abc import Iterator

from sensa.advice.conclusions import Advice
from sensa.data.analysis import Analysis, OutputSummary
from sensa.presentation.outcomes import widest_point
from sensa.presentation.reading import trust_sentences


def how_far_to_trust(analysis: Analysis, advice: Advice, shown: list[OutputSummary]) -> Iterator[str]:
    """Return the advice's verdict on the indices, and how sure the ranges of the outputs that are shown are."""
    if analysis.warnings:
        yield f"Read the {'warning' if len(analysis.warnings) == 1 else f'{len(analysis.warnings)} warnings'} below."
    yield from trust_sentences(analysis, advice)
    ranged = [widest_point(analysis, summary.output) if summary.aggregate_of else summary for summary in shown]
    if error := max(map(_range_error, ranged), default=0):
        size = "more than" if error >= 1 else f"{max(error, 0.01):.0%} of"
        yield f"The end of an output's range may be off by {size} its width."
    if analysis.transform:
        yield f"What matters was judged on the {analysis.transform} of each output."
    yield "All this assumes that the model and the inputs' ranges are right."


def _range_error(summary: OutputSummary) -> float:
    """Return how far the intervals of the 5% and 95% quantiles reach, as a share of the distance between these."""
    ends = [end for end in map(summary.quantile, (0.05, 0.95)) if end]
    width = len(ends) == 2 and (ends[1].estimate or 0) - (ends[0].estimate or 0)
    if not width:
        return 0.0
    limits = [(end.estimate or 0, limit) for end in ends for limit in (end.low, end.high)]
    return max(1.0 if limit is None else abs(limit - estimate) / width for estimate, limit in limits)
