"""What a spec implies: each input's distribution, the correlations achieved and the number of runs."""

import numpy as np

from sensa.arrays import Array
from sensa.data.preview import InputSummary, Inspection
from sensa.designs.building import design_warnings, new_design, planned_size
from sensa.inputs.marginals import Finite
from sensa.inputs.problem import Problem
from sensa.methods.common.regression import mid_ranks
from sensa.methods.common.samplers import unit_points
from sensa.spec.loading import with_method
from sensa.spec.schema import Spec
from sensa.spec.tables import correlation_pairs

QUANTILES = (0.05, 0.5, 0.95)
_SAMPLE_SIZE = 4096
_MAX_CELLS = 2_000_000  # of a design that is drawn only to be looked at


def inspect_inputs(spec: Spec) -> Inspection:
    """Summarise the inputs and the design's size, without looking at the model."""
    problem = Problem(spec)
    blocks, rows = planned_size(problem)
    inputs, seed = len(problem.names), spec.method.seed
    table = problem.table(problem.values(problem.draw(unit_points("sobol", inputs, [_SAMPLE_SIZE], seed))))
    if blocks * rows * len(spec.columns) <= _MAX_CELLS:
        design = new_design(spec)
    else:
        size = max(min(_SAMPLE_SIZE, _MAX_CELLS // len(spec.columns)), 4 * (inputs - len(problem.independent)))
        design = new_design(with_method(spec, name="given-data", n=size))
    warnings = design_warnings(spec, blocks)
    summaries = [_summary(problem, name, column) for name, column in zip(spec.columns, table.T, strict=True)]
    correlations = _correlations(problem, blocks)
    return Inspection(spec, summaries, correlations, blocks, rows, warnings, design)


def _summary(problem: Problem, name: str, sample: Array) -> InputSummary:
    if name in problem.formulas.constant_texts:
        return InputSummary(name, "constant", text=problem.formulas.constant_texts[name])
    kind = "derived"
    if name in problem.names:
        position, kind = problem.names.index(name), problem.spec.all_inputs[name].dist
        marginal = problem.marginals[position]
        if isinstance(marginal, Finite) and marginal.labels:
            shares = (f"{marginal.labels[int(v)]} {w:.0%}" for v, w in zip(*marginal.quadrature, strict=True))
            return InputSummary(name, kind, text=", ".join(shares))
        if not any(position in tied.members and tied.reshapes_marginals for tied in problem.dependences):
            return InputSummary(name, kind, (*marginal.moments, *marginal.ppf(np.array(QUANTILES))))
        kind = "constrained"
    return InputSummary(name, kind, (sample.mean(), sample.std(), *np.quantile(sample, QUANTILES)))


def _correlations(problem: Problem, blocks: int) -> list[tuple[str, str, float, float]]:
    """Return each pair with its requested correlation, and that achieved in a base sample of the design's size."""
    spec = problem.spec
    if not spec.correlations:
        return []
    inputs, size = len(problem.names), min(max(blocks, 4 * len(problem.names)), 65_536)
    state = problem.draw(unit_points(spec.method.sampler, 2 * inputs, [size], spec.method.seed)[:, :inputs], True)
    x = state if spec.correlations.kind == "gaussian" else problem.values(state)
    columns = [mid_ranks(column) if spec.correlations.kind == "spearman" else column for column in x.T]
    with np.errstate(all="ignore"):
        achieved = np.corrcoef(columns)
    return [
        (a, b, asked, achieved[problem.names.index(a), problem.names.index(b)])
        for a, b, asked in correlation_pairs(spec)
    ]
