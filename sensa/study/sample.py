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
from sensa.errors import SensaError
from sensa.files.design import read_manifest, read_manifest_alone, write_design
from sensa.files.history import remember
from sensa.files.paths import StudyPaths, meta_path
from sensa.files.results_meta import Origin, read_origin
from sensa.inputs.problem import Problem
from sensa.methods import method_named
from sensa.methods.common.base import stages
from sensa.reporting import Reporter
from sensa.runner.journal.log import journals_beside
from sensa.runner.journal.sessions import Sessions
from sensa.spec.schema import Spec
from sensa.study.state.opening import open_results
from sensa.study.state.restoring import identified, restated, restored
from sensa.text.atomic import keep_copy
from sensa.text.digests import digest_of_file
from sensa.text.phrases import counted, id_ranges


def _description(manifest: Manifest) -> str:
    size = "" if method_named(manifest.method).is_exact else f"n = {manifest.blocks}, seed {manifest.seed}, "
    return f"{manifest.method}, {size}{counted(manifest.rows, 'run')}"


def _written(design: Design, path: Path, reporter: Reporter, verb: str = "Wrote") -> Design:
    write_design(design, path)
    reporter.note(f"{verb} {path}: {_description(design.manifest)}.")
    return design


def sample_to_file(
    spec: Spec, paths: StudyPaths, options: SampleOptions, reporter: Reporter, may_extend: bool = False
) -> Design:
    """The study's design. A stored one stays if it is the one asked for, or has grown from it."""
    asked, old = options.applied_to(spec), read_manifest_alone(paths.design)
    blocks, _ = building.planned_size(Problem(asked))
    for warning in building.design_warnings(asked, blocks, spec):
        reporter.warn(warning)
    if old is None and not options.force and (found := identified(asked, paths.design)):
        if meta_path(paths.design).is_file():
            keep_copy(meta_path(paths.design))
        old = _written(restated(spec, found), paths.design, reporter, "Recognised").manifest
        blocks = blocks if may_extend or options.n else old.blocks
    kin = old if old and building.is_same_recipe(asked, old) else None
    if kin and options.force and [blocks] == stages(kin.history) and len(kin.history) == 1:
        with contextlib.suppress(SensaError):  # --force is the remedy for a design that cannot be restored
            return _kept(spec, asked, kin, paths.design, reporter)
    elif kin and not options.force:
        if blocks in itertools.accumulate(stages(kin.history)):
            return _kept(spec, asked, kin, paths.design, reporter)
        if may_extend and kin.blocks < blocks:
            grown = building.extended(asked, restored(asked, kin, paths.design, reporter), blocks)
            return _written(restated(spec, grown), paths.design, reporter, "Extended")
    design = building.new_design(asked, spec, building.revision_of(kin) if kin else None)
    if old is None or old.fingerprint != design.manifest.fingerprint:
        growing = f" To keep them and add more, use --extend -n {blocks}." if kin and kin.blocks < blocks else ""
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
    """Before another design is written, the old one and its results are set aside, if it has runs."""
    is_there = paths.design.is_file()
    if old is None and not is_there:
        if _owns_results(paths, None) and not meta_path(paths.results).exists():
            reporter.warn(f"{paths.results} is older than this design. Remove it, unless it was made for these rows.")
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
    """Results must never meet another design, and those made elsewhere are in no journal."""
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
        raise SensaError(f"{folder}: cannot keep the old design there: {error.strerror}. Mend that first.") from None
    reporter.note(f"The earlier design and its results are in {folder}.")


def _remember_results(paths: StudyPaths) -> None:
    """So that they are known if they come back. Those made elsewhere are taken for the old design's."""
    with contextlib.suppress(SensaError):
        noted, old = read_origin(paths.results), read_manifest_alone(paths.design)
        if noted and noted[1]:
            remember(paths, noted[0])
        elif old:
            remember(paths, Origin(old.fingerprint))


def stored_design(spec: Spec, path: Path, options: SampleOptions, reporter: Reporter) -> Design:
    """The design that is to be continued, with its own seed and method."""
    manifest = read_manifest_alone(path) or read_manifest(path)[0]  # which says what is wrong
    if options.seed not in (None, manifest.seed) or options.method not in (None, manifest.method):
        raise SensaError(
            f"{path} is a {manifest.method} design with seed {manifest.seed}, and continuing it keeps both. "
            "Leave out --seed and --method."
        )
    return restated(spec, restored(spec, manifest, path, reporter))


def extend_file(spec: Spec, design: Design, blocks: int | None, target: Path, reporter: Reporter) -> Design:
    """The design grown and written. Without a size, to the spec's n if that is larger, or else by the method's step."""
    is_n_raised = (spec.method.n or 0) > design.manifest.blocks
    blocks = blocks or (spec.method.n if is_n_raised else None) or building.next_size(design.manifest)
    return _written(building.extended(spec, design, blocks), target, reporter, "Extended")


def replace_failed(spec: Spec, design: Design, paths: StudyPaths, target: Path, reporter: Reporter) -> Design:
    """The design with new blocks in place of those that have a failed run, written to `target`."""
    results = open_results(spec, design, paths)
    is_made = results.codes != STATUSES.index(PENDING)
    failed = np.flatnonzero(is_made & np.isnan(results.values).any(axis=1)).tolist()
    if not failed:
        reporter.note("No run has failed, so nothing is replaced.")
        return design
    new = building.with_replaced(spec, design, failed)
    if target == paths.design:
        _set_aside(paths, reporter)
    rows, blocks = design.manifest.block_rows, new.manifest.history[-1]["replace"]
    reporter.note(f"New rows to run: {id_ranges(block * rows + row for block in blocks for row in range(rows))}.")
    _written(new, target, reporter)
    reporter.warn(replacement_warning(new))
    return new


def make_way_for_copy(design: Design, target: StudyPaths, force: bool, reporter: Reporter) -> None:
    """Before a continued design is written to another file, which may hold a different one with runs."""
    old = read_manifest_alone(target.design)
    if target.design.is_file() and (old is None or design.manifest.fingerprint not in (old.fingerprint, *old.earlier)):
        _make_way(target, old, force, "", reporter)
