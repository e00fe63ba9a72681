"""Indices from any sample of inputs and outputs. As a method, it draws a plain sample."""

from sensa.data.guide import FIRST_ORDER, REGRESSION, Guide, IdleRule, IndexKind, Proof
from sensa.methods.common.base import Method
from sensa.methods.common.samplers import PLAIN_REVISION, replicated_sample
from sensa.methods.given_data.indices import GivenDataIndices

GUIDE = Guide(
    kinds=(
        FIRST_ORDER,
        IndexKind("delta", "Borgonovo's delta", "How much knowing the input changes the output's whole distribution."),
        IndexKind("pawn", "PAWN index", "The typical shift in the output's cumulative distribution, given the input."),
        IndexKind(
            "hsic",
            "HSIC dependence",
            "How far the output depends on the input in any way, from 0 to 1; p is the chance that an input with no "
            "effect would score as high.",
        ),
        IndexKind(
            "prcc",
            "partial rank correlation",
            "How steadily the output rises or falls with the input, once the other inputs are allowed for.",
        ),
        *REGRESSION,
    ),
    ranked_by="S1",
    tables=(("S1", "delta"), ("pawn", "prcc"), ("hsic",)),
    bars=("S1", "delta"),
    opening=("Taken one at a time, the variance of {output} is explained most by {leaders} (S1).",),
    closing=("These indices do not measure interactions, so they cannot show that an input may be fixed.",),
    idle=IdleRule(Proof.FLOOR, ("S1", "delta", "pawn", "hsic")),
)
METHOD = Method(
    default_n=1024,
    block_rows=lambda problem: 1,
    build=replicated_sample,
    revision=PLAIN_REVISION,
    settings=("sampler", "replicates"),
    first_n=128,
    estimate=GivenDataIndices,
    guide=GUIDE,
    smallest_prefix=32,
    has_groups=False,
    has_regression=True,
    resamples_blocks=False,
)
