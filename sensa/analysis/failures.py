"""Which blocks can be analysed when runs have failed or are missing, and what leaving the others out risks."""

import dataclasses

import numpy as np

from sensa.analysis.regions import failure_regions
from sensa.arrays import Array
from sensa.data.design import Design, Manifest
from sensa.data.results import OK, PENDING, STATUSES, Results
from sensa.data.support import REGION_TURN, Region
from sensa.diagnostics import Diagnostic
from sensa.errors import RunsError
from sensa.methods import method_named
from sensa.methods.common.base import Findings
from sensa.text.phrases import counted, id_ranges


def complete_blocks(
    design: Design, results: Results, columns: list[int], drop_failed: bool
) -> tuple[Array, list[Diagnostic]]:
    """Return the blocks in which every run has every output, and warnings about the others. Nothing is imputed."""
    manifest, method = design.manifest, method_named(design.manifest.method)
    bad: Array = ~np.all(np.isfinite(results.values)[:, columns], axis=1)
    kept = np.flatnonzero(~bad.reshape(manifest.blocks, -1).any(axis=1))
    if not bad.any() and not _replaced(manifest):
        return kept, []
    if not bad.any():
        return kept, [_after_replacing(manifest, uncovered_regions(design, results, columns))]
    pending = results.codes == STATUSES.index(PENDING)
    failed = bad & ~pending
    account = _account(results, failed, bad & pending)
    unit = "run" if manifest.block_rows == 1 else "block"
    left = f"{len(kept):,} of {counted(manifest.blocks, unit)}"
    if not drop_failed or method.is_exact:
        raise RunsError(f"{account}. {_remedy(manifest, left if len(kept) >= 2 else None, results.codes[bad])}")
    if len(kept) < 2:
        raise RunsError(f"{account}. That leaves {left}, too few to analyse. Complete more runs.")
    dropped = f"{account}. Dropped {counted(manifest.blocks - len(kept), unit)}, which leaves {left}."
    if not (failed.any() or _replaced(manifest)):
        bias = "If they are missing in some part of the inputs' range, the indices are biased."
        return kept, [Diagnostic("dropped-runs", f"{dropped} {bias}")]
    regions = uncovered_regions(design, results, columns)
    return kept, [Diagnostic("failed-region" if regions else "dropped-runs", f"{dropped} {_coverage(regions)}")]


def _account(results: Results, failed: Array, missing: Array) -> str:
    ids = np.arange(len(results)) if results.ids is None else results.ids
    kinds = {"failed or gave no finite value": failed, "missing": missing}
    return "; ".join(
        f"{rows.sum():,} of {len(results):,} runs {kind} ({results.id_name} {id_ranges(np.sort(ids[rows]))})"
        for kind, rows in kinds.items()
        if rows.any()
    )


def _remedy(manifest: Manifest, left: str | None, codes: Array) -> str:
    """Say how to deal with the runs that lack a value, whose statuses are `codes`.

    `left` counts the complete blocks in words, and is None where they are too few to analyse.
    """
    method = method_named(manifest.method)
    if method.is_exact:
        return f"A {manifest.method} analysis needs the whole grid: complete it with `sensa run --retry-failed`."
    drop = f", or analyse the {left} that are complete with --drop-failed." if left else "."
    if not manifest.history:  # sensa did not draw these rows, so it cannot run them
        return f"Complete them{drop}"
    if np.all(codes == STATUSES.index(OK)):
        return (
            "Those runs ended well, so a retry will not help. Have the model give a value there (a name, a regex or "
            f"`crosses` can take a `default`){drop}"
        )
    command = "sensa run" if np.all(codes == STATUSES.index(PENDING)) else "sensa run --retry-failed"
    replace = ", replace their trajectories with `sensa sample --replace-failed`" if method.can_replace else ""
    return f"Make them with `{command}`{replace}{drop}"


def uncovered_regions(design: Design, results: Results, columns: list[int]) -> list[Region]:
    """Return where runs fail, by these results and by the failed runs that the design has replaced."""
    has_values = np.all(np.isfinite(results.values)[:, columns], axis=1)
    return _regions(design, ~has_values, results.codes != STATUSES.index(PENDING))


def uncovered_share(design: Design, results: Results, lacks_value: Array) -> float:
    """Return the share of the runs made that lack a value, if those lie in a region of their own; otherwise 0."""
    is_made = results.codes != STATUSES.index(PENDING)
    failed = lacks_value & is_made
    return float(failed.sum() / is_made.sum()) if failed.any() and _regions(design, failed, is_made) else 0.0


def widened_for_region(findings: Findings, share: float) -> Findings:
    """Widen a fit's intervals for a region in which this share of the runs fail, and the fit can only guess."""
    draws = findings.draws
    is_share = np.array([label[0].startswith(("S", "shapley")) for label in findings.labels])
    is_share &= np.isfinite(draws.estimate)
    angles = np.arcsin(np.sqrt(np.clip(draws.estimate, 0, 1)))
    low, high = (np.sin(np.clip(angles + way * REGION_TURN * share, 0, np.pi / 2)) ** 2 for way in (-1, 1))
    reach = np.abs(np.array([low, high]) - np.sin(angles) ** 2)
    # The replicates and the slack there is already take up a part of the room between 0 and 1.
    taken = np.abs(np.array([draws.replicates.min(axis=0), draws.replicates.max(axis=0)]) - draws.estimate)
    room = np.maximum(np.array([draws.estimate, 1 - draws.estimate]) - taken - draws.slack, 0)
    slack = draws.slack + np.where(is_share, np.minimum(reach, room), 0.0)
    return dataclasses.replace(findings, draws=dataclasses.replace(draws, slack=slack))


def replacement_warning(design: Design) -> Diagnostic:
    """Warn of what a design no longer covers, now that the blocks with failed runs have been drawn anew."""
    was_replaced = np.isin(_block_of_runs(design), design.manifest.history[-1].get("replace", ()))
    regions = _regions(design, np.zeros(len(design), dtype=bool), ~was_replaced)  # the newest rows are untried
    return _after_replacing(design.manifest, regions)


def _replaced(manifest: Manifest) -> int:
    return sum(len(step.get("replace", ())) for step in manifest.history)


def _after_replacing(manifest: Manifest, regions: list[Region]) -> Diagnostic:
    replaced = counted(_replaced(manifest), "trajectory", "trajectories")
    return Diagnostic("failed-region", f"Replaced {replaced} with failed runs. {_coverage(regions)}")


def _block_of_runs(design: Design) -> Array:
    return np.arange(len(design)) // design.manifest.block_rows


def _regions(design: Design, failed: Array, is_made: Array) -> list[Region]:
    manifest = design.manifest
    replaced = [row for step in manifest.history for row in step.get("failed", ())]
    if not replaced and not (failed & is_made).any():
        return []
    x, failed, blocks = design.values[is_made], failed[is_made], _block_of_runs(design)[is_made]
    if replaced:
        x = np.vstack([x, replaced])
        failed = np.r_[failed, np.ones(len(replaced), dtype=bool)]
        blocks = np.r_[blocks, np.full(len(replaced), manifest.blocks)]
    is_known = np.isfinite(x).all(axis=1)
    return failure_regions(manifest.columns, x[is_known], failed[is_known], blocks[is_known])


def _coverage(regions: list[Region]) -> str:
    if not regions:
        return (
            "No range of an input goes with failing by more than chance explains. If the failures have a cause in "
            "the inputs, the result is biased: it does not cover the region around those runs."
        )
    places = [f"{region['where']} (there, {region['failure_rate']:.0%} of runs fail)" for region in regions]
    where = ", and with ".join(places)
    return f"Failures go with {where}. The result no longer covers that region, and is biased for the whole."
