"""Writing a study's design without ever losing one that has runs."""

import contextlib
import itertools
import os
import shutil
from pathlib import Path

import numpy as np

from sensa.analysis.failures import replacement_warning
from sensa.data.design import Design, Manifest
from sensa.data.results import PENDING, STATUSES
from sensa.data.run_options import SampleOptions
from sensa.designs import building
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.design import read_manifest, read_manifest_alone, write_design
from sensa.files.history import remember
from sensa.files.paths import StudyPaths, meta_path
from sensa.files.results_meta import Origin, read_origin
from sensa.inputs.problem import Problem
from sensa.methods import method_named
from sensa.methods.common.base import stages
from sensa.reporting import Reporter
from sensa.runner import Sessions, journals_beside
from sensa.spec.schema import Spec
from sensa.study.state.opening import open_results
from sensa.study.state.restoring import identified, restated, restored
from sensa.text.atomic import keep_copy
from sensa.text.digests import digest_of_file
from sensa.text.phrases import counted, id_ranges


def _description(manifest: Manifest) -> str:
    size = "" if method_named(manifest.method).is_exact else f"n = {manifest.blocks}, seed {manifest.seed}, "
    chosen = f", {len(manifest.chosen_runs)} of them chosen" if manifest.chosen else ""
    return f"{manifest.method}, {size}{counted(manifest.rows, 'run')}{chosen}"


def _written(design: Design, path: Path, reporter: Reporter, verb: str = "Wrote") -> Design:
    write_design(design, path)
    reporter.note(f"{verb} {path}: {_description(design.manifest)}.")
    return design


def sample_to_file(
    spec: Spec, paths: StudyPaths, options: SampleOptions, reporter: Reporter, may_extend: bool = False
) -> Design:
    """Write and return the study's design. A stored one stays if it is the one asked for, or has grown from it."""
    asked, old = options.applied_to(spec), read_manifest_alone(paths.design)
    blocks, _ = building.planned_size(Problem(asked))
    for warning in building.design_warnings(asked, blocks, spec):
        reporter.warn(warning)
    if old is None and not options.force and (found := identified(asked, paths.design)):
        if meta_path(paths.design).is_file():
            keep_copy(meta_path(paths.design))
        old = _written(restated(spec, found), paths.design, reporter, "Recognised").manifest
        blocks = blocks if may_extend or options.n else old.blocks
    related = old if old and building.matches_spec(asked, old) else None
    if (
        related
        and options.force
        and [blocks] == stages(related.history)
        and len(related.history) == 1
        and not related.chosen
    ):
        with contextlib.suppress(SensaError):  # --force is the remedy for a design that cannot be restored
            return _kept(spec, asked, related, paths.design, reporter)
    elif related and not options.force:
        if blocks in itertools.accumulate(stages(related.history)):
            return _kept(spec, asked, related, paths.design, reporter)
        if may_extend and related.blocks < blocks:
            grown = building.extended(asked, restored(asked, related, paths.design, reporter), blocks)
            return _written(restated(spec, grown), paths.design, reporter, "Extended")
    design = building.new_design(asked, spec, building.revision_of(related) if related else None)
    if old is None or old.fingerprint != design.manifest.fingerprint:
        growing = (
            f" To keep them and add more, use --extend -n {blocks}." if related and related.blocks < blocks else ""
        )
        _make_way(paths, old, options.force, growing, reporter)
    return _written(design, paths.design, reporter)


def _kept(spec: Spec, asked: Spec, manifest: Manifest, path: Path, reporter: Reporter) -> Design:
    design = restated(spec, restored(asked, manifest, path, reporter))
    _, is_intact = read_manifest(path)
    if not is_intact:  # saved again by another program, which may have added columns
        keep_copy(path)
    if not is_intact or design.manifest != manifest:
        write_design(design, path)
    os.utime(path)  # for make
    grown = ", which has grown from this design" if len(stages(manifest.history)) > 1 else ""
    reporter.note(f"Kept {path}{grown}: {_description(manifest)}.")
    return design


def _make_way(paths: StudyPaths, old: Manifest | None, force: bool, other_remedy: str, reporter: Reporter) -> None:
    """Set the old design and its results aside, if it has runs, before another design is written."""
    is_there = paths.design.is_file()
    if old is None and not is_there:
        if _owns_results(paths, None) and not meta_path(paths.results).exists():
            reporter.warn(
                Diagnostic(
                    "foreign-results",
                    f"{paths.results} is older than this design. Remove it, unless it was made for these rows.",
                )
            )
    elif _has_runs(paths, {old.fingerprint, *old.earlier} if old else None):
        if is_there and not force:
            raise SensaError(
                f"{paths.design} is a different design, and it has runs.{other_remedy} To replace it, use --force "
                "(recorded runs are kept, and identical rows are not run again); or choose another folder with --dir."
            )
        _set_aside(paths, reporter)
    elif old is None:  # sensa may not have written it
        reporter.note(f"The earlier {paths.design.name} is kept as {keep_copy(paths.design)}.")


def _has_runs(paths: StudyPaths, fingerprints: set[str] | None) -> bool:
    journals = {*journals_beside(paths.results), *paths.design.parent.glob("*.journal*.jsonl")}
    designs = Sessions(journals).designs
    if designs and (fingerprints is None or designs & fingerprints):
        return True
    return _owns_results(paths, fingerprints)


def _owns_results(paths: StudyPaths, fingerprints: set[str] | None) -> bool:
    if not paths.results.is_file():
        return False
    origin = read_origin(paths.results)
    if origin and origin[1] and fingerprints:
        return origin[0].design in fingerprints
    return paths.results.parent.resolve() == paths.design.parent.resolve()


def _set_aside(paths: StudyPaths, reporter: Reporter) -> None:
    """Move the results, with a copy of their design, to the folder `earlier`, so that no other design meets them."""
    design_files = [path for path in (paths.design, meta_path(paths.design)) if path.exists()]
    folder = paths.design.parent / "earlier" / digest_of_file(design_files[0])[:8]
    while folder.exists():
        folder = folder.with_name(folder.name + "+")
    is_beside = paths.design.name == "design.csv" and paths.results.parent.resolve() == paths.design.parent.resolve()
    if is_beside and paths.results.is_file():
        _remember_results(paths)
    try:
        folder.mkdir(parents=True)
        for path in design_files:
            shutil.copy2(path, folder)
        for path in filter(Path.exists, (paths.results, meta_path(paths.results)) if is_beside else ()):
            shutil.move(path, folder)
    except OSError as error:
        raise SensaError(f"{folder}: cannot keep the old design there: {error.strerror}. Fix that first.") from None
    reporter.note(f"The earlier design and its results are in {folder}.")


def _remember_results(paths: StudyPaths) -> None:
    """Add the results to the history, in case they come back. Those made elsewhere count as the old design's."""
    with contextlib.suppress(SensaError):
        noted, old = read_origin(paths.results), read_manifest_alone(paths.design)
        if noted and noted[1]:
            remember(paths, noted[0])
        elif old:
            remember(paths, Origin(old.fingerprint))


def stored_design(spec: Spec, path: Path, options: SampleOptions, reporter: Reporter) -> Design:
    """Return the design that is to be continued, with its own seed and method."""
    manifest = read_manifest_alone(path) or read_manifest(path)[0]  # which says what is wrong
    if options.seed not in (None, manifest.seed) or options.method not in (None, manifest.method):
        raise SensaError(
            f"{path} is a {manifest.method} design with seed {manifest.seed}, and continuing it keeps both. "
            "Leave out --seed and --method."
        )
    return restated(spec, restored(spec, manifest, path, reporter))


def extend_file(spec: Spec, design: Design, blocks: int | None, target: Path, reporter: Reporter) -> Design:
    """Extend the design and write it. The default size is the spec's n if larger, or else the method's next."""
    is_n_raised = (spec.method.n or 0) > design.manifest.blocks
    blocks = blocks or (spec.method.n if is_n_raised else None) or building.next_size(design.manifest)
    return _written(building.extended(spec, design, blocks), target, reporter, "Extended")


def replace_failed(spec: Spec, design: Design, paths: StudyPaths, target: Path, reporter: Reporter) -> Design:
    """Replace the blocks that have a failed run by new ones, and write the design to `target`."""
    results = open_results(spec, design, paths)
    is_made = results.codes != STATUSES.index(PENDING)
    failed = np.flatnonzero(is_made & np.isnan(results.values).any(axis=1)).tolist()
    if not failed:
        reporter.note("No run has failed, so nothing is replaced.")
        return design
    new = building.replace_blocks(spec, design, failed)
    if target == paths.design:
        _set_aside(paths, reporter)
    rows, blocks = design.manifest.block_rows, new.manifest.history[-1]["replace"]
    reporter.note(f"New rows to run: {id_ranges(block * rows + row for block in blocks for row in range(rows))}.")
    _written(new, target, reporter)
    reporter.warn(replacement_warning(new))
    return new


def make_way_for_copy(design: Design, target: StudyPaths, force: bool, reporter: Reporter) -> None:
    """Set aside a different design with runs, before a continued design is written over it."""
    old = read_manifest_alone(target.design)
    if target.design.is_file() and (old is None or design.manifest.fingerprint not in (old.fingerprint, *old.earlier)):
        _make_way(target, old, force, "", reporter)
