"""Wider intervals for designs with too few blocks for the bootstrap.

A total index is a mean of squares, so most small samples hold too little of it, and show too little spread as well.
The shares below were set on the benchmark functions, for the coverage at 8 and 16 blocks.
"""

import math

import numpy as np

from sensa.arrays import Array
from sensa.intervals.confidence import intervals
from sensa.methods.common.base import Findings

_ENOUGH_BLOCKS = 64
_SKEW, _SPREAD = 0.8, 0.3  # of an interval's half width: above a total, and on both sides of any other index
_EXACT_FIT_ERROR = 3e-4  # a fit can match every run and still miss between them
_RARE = 0.01  # the median square of a change that comes in jumps, beside the largest


def allow_for_few_blocks(findings: Findings, changes: Array, confidence: float) -> None:
    """Add slack that is full at 8 blocks and gone at 64. `changes` are y(AB) - y(A), as (blocks, sets)."""
    blocks, sets = changes.shape
    if blocks >= _ENOUGH_BLOCKS:
        return
    draws = findings.draws
    found = intervals(draws, "percentile", confidence)
    reach = np.nan_to_num(found.high - found.low) / 2
    is_total = np.array([index.startswith("ST") for index, _ in findings.labels])
    slack = np.where(is_total, [[0.0], [_SKEW]], _SPREAD) * reach + _EXACT_FIT_ERROR * (draws.estimate != 0)
    unfitted = 1.0 if findings.unexplained is None else min(1.0, 3 * findings.unexplained)
    slack[1, : 2 * sets] += unfitted * np.tile(_missed_jump(changes), 2)  # the closed indices, then the totals
    is_index = np.array([bool(factors) for _, factors in findings.labels])
    draws.slack = draws.slack + slack * is_index * math.log2(_ENOUGH_BLOCKS / blocks) / 3


def _missed_jump(changes: Array) -> Array:
    """Return, for each set, what its index would gain from one jump like those that other sets have made.

    A set that has never moved the output is taken to be idle, unless another often leaves it unmoved too.
    """
    squares = changes**2 / 2
    largest, usual = squares.max(axis=0), np.median(squares, axis=0)
    jump = largest[usual <= _RARE * largest].max(initial=0.0)
    switch = largest[(squares == 0).mean(axis=0) >= 0.25].max(initial=0.0)
    return np.where(largest > 0, jump, switch) / len(changes)
