"""Whether an output's runs are enough, and how many to ask for if not."""

import math

from sensa.advice.conclusions import NARROW, NextStep, Step
from sensa.advice.ranked_indices import RankedIndices
from sensa.advice.sizes import AFFORDABLE, size_to_decide, unseen_width
from sensa.data.analysis import Analysis
from sensa.data.guide import Proof
from sensa.data.support import REGION_TURN
from sensa.methods import method_named


def next_step(analysis: Analysis, indices: RankedIndices, is_blank: bool) -> NextStep:
    """Return the state of the runs, with a size to grow to where one is within reach."""
    guide, summary, widest = indices.guide, indices.summary, indices.widest()
    # Failed runs and other scenarios take their part of a larger design too, so sizes follow the runs that were made.
    n, made = summary.n or analysis.n, max(analysis.sampled.tried, 1)
    least_width = _width_from_region(analysis, indices)
    only_screens = guide.idle is not None and guide.idle.proof is Proof.HINT

    def growing(step: Step, size: int) -> NextStep:
        if size > AFFORDABLE * made:
            return NextStep(step, widest, least_width=least_width)
        return NextStep(step, widest, size, least_width)

    if guide.is_exact:
        return NextStep(Step.EXACT, widest)
    method, inputs = method_named(analysis.method), sum(map(len, analysis.factors.values()))
    are_few = n < (2 * method.fewest_blocks(inputs) if guide.is_fitted else method.few_blocks)
    if only_screens and widest < 1 and not (is_blank or are_few):
        return NextStep(Step.SCREENED, widest)
    if analysis.uncovered and not is_blank and widest < NARROW + least_width:
        return NextStep(Step.UNCOVERED, widest, least_width=least_width)
    if is_blank or widest >= NARROW:
        # A fit gains faster than the root of n, and a screening needs no narrow intervals.
        size = 2 * made if guide.is_fitted or only_screens else size_to_decide(made, widest, NARROW)
        return growing(Step.BLANK if is_blank else Step.ROUGH, size)
    if are_few or summary.support.is_dominated:
        return growing(Step.FRAGILE, 2 * made)
    if indices.unseen() and unseen_width(n) >= NARROW:
        return growing(Step.UNPROVEN, 2 * made)
    return NextStep(Step.ENOUGH, widest, least_width=least_width)


def _width_from_region(analysis: Analysis, indices: RankedIndices) -> float:
    """Return how much a region of failed runs adds to the widest of a fit's intervals."""
    if not (analysis.uncovered and analysis.guide.is_fitted):
        return 0.0
    turn = REGION_TURN * analysis.dropped_blocks / (analysis.dropped_blocks + analysis.runs)
    angles = [math.asin(math.sqrt(min(max(factor.estimate or 0, 0), 1))) for factor in indices.ranked]
    return max(math.sin(min(angle + turn, math.pi / 2)) ** 2 - math.sin(max(angle - turn, 0)) ** 2 for angle in angles)
