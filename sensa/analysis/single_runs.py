"""Handing the runs of one method's design to another method, as an estimator that takes any runs."""

import dataclasses
import math

import numpy as np

from sensa.data.analysis import Analysis
from sensa.data.design import Design, Manifest
from sensa.data.results import PENDING, STATUSES, Results
from sensa.data.support import DesignSize
from sensa.methods import method_named, takes_any_runs


def design_for(estimator: str, design: Design) -> Design:
    """Return the design, or for such an estimator its rows as blocks of one, so that a failed run costs no other.

    The layout's `source` then tells how they were laid out.
    """
    manifest = design.manifest
    if estimator == manifest.method or not takes_any_runs(estimator):
        return design
    sampler = method_named(manifest.method)
    layout = {key: value for key, value in manifest.layout.items() if key not in ("weights", *sampler.block_layout)}
    layout["source"] = {"method": manifest.method, "rows": manifest.block_rows, "draws": sampler.base_rows}
    single = dataclasses.replace(manifest, method=estimator, blocks=manifest.rows, block_rows=1, layout=layout)
    return Design(single, lambda: design.values)


def state_sizes(analysis: Analysis, manifest: Manifest, results: Results) -> None:
    """Set the analysis's sizes in blocks of the design as it was sampled, since that is how the design grows."""
    is_grid = method_named(manifest.method).is_exact
    rows = 1 if is_grid and not analysis.guide.is_exact else manifest.block_rows  # to a fit, a grid is only runs
    is_pending = results.codes.reshape(-1, rows) == STATUSES.index(PENDING)
    tried = int(np.count_nonzero(~is_pending.any(axis=1)))
    size = DesignSize(len(is_pending), rows, tried, can_extend=bool(manifest.history) and not is_grid)
    is_taken_singly = analysis.method != manifest.method
    for part in analysis.parts():
        part.design_size = size
        if is_taken_singly:
            part.method, part.n = manifest.method, math.ceil(part.runs / rows)
            for summary in part.outputs:
                summary.n = math.ceil(summary.runs / rows)
