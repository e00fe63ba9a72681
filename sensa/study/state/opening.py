"""Opening a study's design and results, and making sure that they belong to the spec and to each other."""

from __future__ import annotations

from pathlib import Path

from sensa.data.design import Design, Manifest, fingerprint_of
from sensa.data.results import OK, PENDING, STATUSES, Results
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.design import intact_design, read_manifest
from sensa.files.paths import StudyPaths, meta_path
from sensa.reporting import SILENT
from sensa.runner import journals_beside
from sensa.spec.fingerprint import changed_settings, spec_changes, stated_method
from sensa.spec.schema import Spec
from sensa.study.state.provenance import Provenance, edit_warnings
from sensa.text.digests import digest_of_value
from sensa.text.phrases import id_ranges, listing
from sensa.text.tables import Table

_ASK_WHAT_IF = " Your runs can answer for a new value or range: `sensa analyze --set 'x={min: 1, max: 2}'`."

_ROUNDING = 0.01  # of an output's size: a file that was saved again with three digits is still the same


def design_changes(spec: Spec, manifest: Manifest) -> list[str]:
    """List what has changed in the spec since the design was sampled. A larger n only needs an extension."""
    if not manifest.inputs:  # made elsewhere
        return []
    now, used = stated_method(spec), {"name": manifest.method, "seed": manifest.seed}
    edited = [key for key in used if key in manifest.stated and now[key] not in (manifest.stated[key], used[key])]
    method_changes = [f"method.{key}" for key in edited] or changed_settings(spec, manifest.settings)
    return spec_changes(spec, manifest.inputs) + method_changes


def size_warnings(spec: Spec, manifest: Manifest) -> list[Diagnostic]:
    """Warn if the spec's n was changed to one that the design does not have."""
    n = spec.method.n
    if n is None or n in (manifest.stated.get("n", n), manifest.blocks) or manifest.blocks == 1:
        return []
    remedy = "`sensa sample --extend` adds the rest" if n > manifest.blocks else "all of it is used"
    return [
        Diagnostic(
            "design-size",
            f"{spec.source.name} now has method.n {n}, but the design has n = {manifest.blocks}; {remedy}.",
        )
    ]


def require_current(spec: Spec, manifest: Manifest, where: object, inputs_only: bool = False) -> None:
    """Raise SensaError unless the spec still describes the design."""
    if changes := spec_changes(spec, manifest.inputs) if inputs_only else design_changes(spec, manifest):
        raise SensaError(
            f"{where} was sampled before a change to {listing(changes)} in {spec.source.name}. Sample again "
            "(with --force if it has runs), or undo the change."
            + (_ASK_WHAT_IF if all(change.startswith("input ") for change in changes) else "")
        )


def open_design(spec: Spec, path: Path, allow_stale: bool = False) -> Design:
    manifest, is_intact = read_manifest(path)
    if not allow_stale:
        require_current(spec, manifest, path)
    return intact_design(manifest, path) if is_intact else _recognised(spec, manifest, path)


def _recognised(spec: Spec, manifest: Manifest, path: Path) -> Design:
    """Open a design that another program saved again. Its exact values are used, not the rounded ones."""
    from sensa.designs.building import rebuilt
    from sensa.files.resaved import ColumnReader, read_columns, require_same_values

    table = Table.from_file(path, ["run", *manifest.names])
    readers = [ColumnReader(table, table.require(column.name), column) for column in manifest.columns]
    if sum(1 for _ in table.rows()) > manifest.rows:
        raise SensaError(f"{path} has more rows than its manifest describes. Write it again with `sensa sample`.")
    values, lines = read_columns(table, readers, manifest.rows)
    if fingerprint_of(values, manifest.columns) == manifest.fingerprint:
        return Design(manifest, lambda: values)
    remedy = "Restore the file, or write it again with `sensa sample`."
    if (exact := rebuilt(spec, manifest)) is None:
        raise SensaError(f"{path}: its values are not the ones that its manifest describes. {remedy}")
    require_same_values(readers, values, exact.values, lines, f"A changed design cannot be analysed. {remedy}")
    return exact


def declared_outputs(spec: Spec) -> tuple[list[str], tuple[float, ...]]:
    """Return the names of the model's outputs, and the values that mean none."""
    return (list(spec.model.outputs), spec.model.missing) if spec.model else ([], ())


def open_results(
    spec: Spec, design: Design, paths: StudyPaths, allow_stale: bool = False, of_any_model: bool = False
) -> Results:
    """Read the results at `paths.results` or, of a study that is half done, from its journals.

    Raises SensaError if they are known to be stale or another design's.
    """
    from sensa.files.results import read_results

    journals = journals_beside(paths.results) if spec.model and not of_any_model else []
    if journals and not paths.results.exists() and (recorded := _recorded_results(spec, design, paths)):
        return recorded
    provenance = Provenance(spec, design.manifest, paths)
    warnings = provenance.design_warnings()
    if not warnings and not of_any_model:
        warnings = provenance.model_warnings(allow_stale)
    results = read_results(paths.results, design, *declared_outputs(spec))
    if (
        journals and provenance.is_as_written and STATUSES.index(PENDING) in results.codes
    ):  # more runs may be recorded by now
        recorded = _recorded_results(spec, design, paths)
        if recorded and recorded.status.count(PENDING) < results.status.count(PENDING):
            return recorded
    if journals and provenance.was_changed and not warnings:
        warnings = _mismatch_warnings(results, _recorded_results(spec, design, paths), paths.results)
    results.warnings += warnings or provenance.value_warnings(results)
    results.model = digest_of_value(provenance.origin.model) if provenance.origin and provenance.origin.model else None
    return results


def _recorded_results(spec: Spec, design: Design, paths: StudyPaths) -> Results | None:
    """Return the runs in the journals, or None if they hold no good run of the model as it is now."""
    from sensa.study.state.recorded import Recorded

    try:
        recorded = Recorded(spec, design, paths, SILENT)
    except SensaError:  # a part of the model is missing
        return None
    results = recorded.results()
    if OK not in results.status:
        return None
    results.warnings += edit_warnings(recorded.files, recorded.sessions)
    return results


def _mismatch_warnings(results: Results, recorded: Results | None, path: Path) -> list[Diagnostic]:
    """Warn if a results file that was changed has other values than the journal, by more than rounding."""
    import numpy as np

    for column, output in enumerate(recorded.outputs if recorded else ()):
        if recorded and output in results.outputs:
            theirs, ours = results.values[:, results.outputs.index(output)], recorded.values[:, column]
            rounding = _ROUNDING * np.abs(ours).max(initial=0, where=np.isfinite(ours))
            if len(runs := np.flatnonzero(np.abs(theirs - ours) > rounding)):
                message = (
                    f"{path} has other values of {output} than the model gave, in run {id_ranges(runs)}. "
                    f"`sensa collect` writes it again. If the change is yours, delete {meta_path(path).name}."
                )
                return [Diagnostic("foreign-results", message)]
    return []
