"""Building, growing and rebuilding designs in memory."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sensa import limits
from sensa.arrays import Array
from sensa.data.design import Design, Manifest, fingerprint_of
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.inputs.problem import Problem
from sensa.methods import method_named
from sensa.methods.common.base import History, Layout
from sensa.spec.fingerprint import changed_settings, input_fingerprints, stated_method
from sensa.spec.loading import with_method
from sensa.spec.schema import Method, Spec
from sensa.text.phrases import listing


def planned_size(problem: Problem) -> tuple[int, int]:
    """Return the number of blocks, and the number of rows in each."""
    spec = problem.spec
    method = method_named(spec.method_name)
    blocks = 1 if method.is_exact else spec.method.n or method.default_n
    rows = method.block_rows(problem)
    _check_size_limits(spec, blocks, rows)
    return blocks, rows


def _check_size_limits(spec: Spec, blocks: int, rows: int) -> None:
    if blocks * rows > limits.DESIGN_ROWS or blocks * rows * len(spec.columns) > limits.DESIGN_CELLS:
        raise spec.source.error(
            ("method",),
            f"the design would have {blocks * rows:,} runs ({blocks:,} x {rows:,}) of {len(spec.columns):,} values, "
            f"over the limit of {limits.DESIGN_ROWS:,} runs or {limits.DESIGN_CELLS:,} values; lower n, order or "
            "levels, or group inputs",
        )


def design_warnings(spec: Spec, blocks: int, stated: Spec | None = None) -> list[Diagnostic]:
    """Return warnings about settings that are ignored, and about a size that suits the sampler badly.

    `stated` is the spec before options overrode it: the settings of its own method are no mistake.
    """
    method = method_named(spec.method_name)
    warnings = list(spec.source.warnings)
    used = {"name", "n", "seed"}
    for relevant in (method, method_named((stated or spec).method_name)):
        used.update(relevant.settings, relevant.analysis_settings)
    changed = [key for key, field in Method.model_fields.items() if getattr(spec.method, key) != field.default]
    if unused := [key for key in changed if key not in used]:
        warnings.append(Diagnostic("unused-setting", f"{spec.method_name} does not use method.{listing(unused)}."))
    fewest = method.fewest_blocks(len(spec.varying))
    if 1 < blocks < fewest:
        message = f"{spec.method_name} can analyse these inputs only from n = {fewest} on, and n is {blocks}."
        warnings.append(Diagnostic("design-too-small", message))
    is_averaged = "sampler" in method.settings and not method.guide.is_fitted
    if is_averaged and spec.method.sampler == "sobol" and blocks & (blocks - 1):
        below = 1 << blocks.bit_length() - 1
        message = f"Sobol' points are most even at a power of two: n = {below} or {2 * below}, rather than {blocks}."
        warnings.append(Diagnostic("not-power-of-two", message))
    return warnings


def _settings(spec: Spec) -> dict[str, Any]:
    return spec.method.model_dump(mode="json", include=set(method_named(spec.method_name).settings))


def _build(problem: Problem, history: History, earlier: list[str], stated: dict[str, Any]) -> Design:
    spec = problem.spec
    x, layout = method_named(spec.method_name).build(problem, history)
    blocks, rows, inputs = x.shape
    values, columns = problem.table(x.reshape(-1, inputs)), problem.columns()
    manifest = Manifest(
        method=spec.method_name,
        seed=spec.method.seed,
        blocks=blocks,
        block_rows=rows,
        columns=columns,
        factors={name: list(members) for name, members in spec.factors.items()},
        settings=_settings(spec),
        layout=layout,
        history=history,
        inputs=input_fingerprints(spec),
        fingerprint=fingerprint_of(values, columns),
        earlier=earlier,
        stated=stated,
    )
    return Design(manifest, lambda: values)


def new_design(spec: Spec, stated: Spec | None = None, revision: int | None = None) -> Design:
    """Build the design that the spec asks for. `stated` is that spec before options overrode it."""
    problem, method = Problem(spec), method_named(spec.method_name)
    blocks, _ = planned_size(problem)
    if blocks < 2 and not method.is_exact:
        raise spec.source.error(("method", "n"), "intervals need n of 2 or more; raise it")
    revision = revision or method.revision
    first_step = {"grow": blocks} | ({"revision": revision} if revision > 1 else {})
    return _build(problem, [first_step], [], stated_method(stated or spec))


def revision_of(manifest: Manifest) -> int:
    """Return the revision of the method's sampling algorithm that drew the design."""
    return int(manifest.history[0].get("revision", 1)) if manifest.history else 1


def matches_spec(spec: Spec, manifest: Manifest) -> bool:
    """Return whether the spec asks for this design, apart from its size."""
    asked = spec.method_name, spec.method.seed, input_fingerprints(spec), spec.columns
    stored = manifest.method, manifest.seed, manifest.inputs, manifest.names
    return asked == stored and not changed_settings(spec, manifest.settings)


def _redraw(spec: Spec, manifest: Manifest, history: History, earlier: list[str]) -> Design:
    """Draw the design of this history with the method, seed and settings of the manifest."""
    plain = spec.model_copy(update={"method": Method()})
    as_sampled = with_method(plain, name=manifest.method, seed=manifest.seed, **manifest.settings)
    return _build(Problem(as_sampled), history, earlier, manifest.stated)


def rebuilt(spec: Spec, manifest: Manifest) -> Design | None:
    """Rebuild the design from its manifest. Return None if this machine's libraries draw other numbers."""
    design = _insert_chosen(_redraw(spec, manifest, manifest.history, manifest.earlier), manifest.chosen)
    return design if design.manifest.fingerprint == manifest.fingerprint else None


def next_size(manifest: Manifest) -> int:
    """Return the number of blocks that the design grows to when no size is given."""
    return math.ceil(manifest.blocks * method_named(manifest.method).growth)


def extended(spec: Spec, design: Design, blocks: int) -> Design:
    """Return the design grown to this many blocks. Its existing rows come first."""
    manifest = design.manifest
    if method_named(manifest.method).is_exact or not manifest.history:
        raise SensaError("Only a design that sensa drew at random can be extended. Sample a new one instead.")
    if blocks < manifest.blocks:
        raise SensaError(f"The design has n = {manifest.blocks} already. With --extend, -n is the new, larger total.")
    if blocks == manifest.blocks:
        return design
    _check_size_limits(spec, blocks, manifest.block_rows)
    history = [*manifest.history, {"grow": blocks - manifest.blocks}]
    new = _redraw(spec, manifest, history, [*manifest.earlier, manifest.fingerprint])
    return _insert_chosen(_with_stored_blocks(new, design.sampled(), range(manifest.blocks)), manifest.chosen)


def append_chosen(design: Design, focus: Sequence[str], scores: Array, values: Array) -> Design:
    """Return the design with one more round of chosen rows, given as normal scores and as rows of the design."""
    manifest, table = design.manifest, np.vstack([design.values, values])
    step = {"focus": list(focus), "first_run": len(design), "scores": scores.tolist(), "values": values.tolist()}
    grown = dataclasses.replace(
        manifest,
        chosen=[*manifest.chosen, step],
        fingerprint=fingerprint_of(table, manifest.columns),
        earlier=[*manifest.earlier, manifest.fingerprint],
    )
    return Design(grown, lambda: table)


def _insert_chosen(sample: Design, chosen: list[dict[str, Any]]) -> Design:
    """Return the sample with the chosen rows at their run numbers. They cannot be drawn again, so they are stored."""
    if not chosen:
        return sample
    values = sample.values
    for step in chosen:
        values = np.insert(values, step["first_run"], step["values"], axis=0)
    fingerprint = fingerprint_of(values, sample.manifest.columns)
    return Design(dataclasses.replace(sample.manifest, chosen=chosen, fingerprint=fingerprint), lambda: values)


def replace_blocks(spec: Spec, design: Design, failed_runs: list[int]) -> Design:
    """Return the design with new blocks in place of those that hold these runs."""
    manifest = design.manifest
    if not method_named(manifest.method).can_replace:
        raise SensaError("Only Morris trajectories can be replaced. Use `sensa run --retry-failed`, or --drop-failed.")
    blocks = {run // manifest.block_rows for run in failed_runs}
    step = {"replace": sorted(blocks), "failed": design.values[failed_runs].tolist()}
    new = _redraw(spec, manifest, [*manifest.history, step], [])
    return _with_stored_blocks(new, design, [block for block in range(manifest.blocks) if block not in blocks])


def _with_stored_blocks(new: Design, stored: Design, blocks: Sequence[int]) -> Design:
    """Copy the stored design's blocks into the new one, since other library versions may draw other numbers."""
    layout = _spliced_layout(new.manifest, stored.manifest, blocks)
    rows = np.flatnonzero(np.isin(np.arange(len(stored)) // stored.manifest.block_rows, blocks))
    values = new.values
    values[rows] = stored.values[rows]
    fingerprint = fingerprint_of(values, new.manifest.columns)
    return Design(dataclasses.replace(new.manifest, layout=layout, fingerprint=fingerprint), lambda: values)


def _spliced_layout(new: Manifest, stored: Manifest, blocks: Sequence[int]) -> Layout:
    per_block_keys = method_named(stored.method).block_layout
    is_same_layout = all(
        new.layout.get(key) == value for key, value in stored.layout.items() if key not in per_block_keys
    )
    if not is_same_layout or (new.columns, new.block_rows) != (stored.columns, stored.block_rows):
        raise SensaError(
            "The design cannot be continued: this spec lays out its blocks in another way. Undo the change to the "
            "spec, or start anew with `sensa sample --force`."
        )
    layout = dict(new.layout)
    for key in per_block_keys:
        layout[key] = list(layout[key])
        for block in blocks:
            layout[key][block] = stored.layout[key][block]
    return layout
