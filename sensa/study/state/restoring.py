"""Getting a design back when its file or its manifest is lost or damaged."""

import csv
import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path

from sensa.data.design import Design, Manifest
from sensa.designs import building
from sensa.errors import SensaError
from sensa.files.design import write_design
from sensa.inputs.problem import Problem
from sensa.methods import method_named
from sensa.reporting import Reporter
from sensa.spec.fingerprint import stated_method
from sensa.spec.loading import with_method
from sensa.spec.schema import Spec
from sensa.study.state.opening import open_design, require_current
from sensa.text.atomic import keep_copy


def restored(spec: Spec, manifest: Manifest, path: Path, reporter: Reporter) -> Design:
    """Return the design that the manifest describes. Its file is written again if it is missing or was changed."""
    require_current(spec, manifest, path)
    try:
        return open_design(spec, path)
    except SensaError:
        design = building.rebuilt(spec, manifest)
    if design is None:
        raise SensaError(
            f"{path} is missing or was changed, and the libraries here do not draw the same rows again. Restore it "
            "from a copy, use `sensa sample` where it was first sampled, or start anew with `sensa sample --force`."
        )
    if path.is_file():
        reporter.note(f"The changed {path.name} is kept as {keep_copy(path)}.")
    write_design(design, path)
    reporter.note(f"Restored {path} from its manifest.")
    return design


def restated(spec: Spec, design: Design) -> Design:
    """Return the design, noting that the user has accepted it for the spec as it is now."""
    manifest = dataclasses.replace(design.manifest, stated=stated_method(spec))
    return Design(manifest, lambda: design.values, design.text_rows)


def identified(spec: Spec, path: Path) -> Design | None:
    """Return the spec's design, at any size, that has the very rows of a file without a manifest."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            rows = [row[1:] for row in itertools.islice(csv.reader(file), 1, None)]
    except (OSError, ValueError, csv.Error):
        return None
    for design in _likely_designs(spec, len(rows)):
        if len(design) == len(rows) and list(map(list, design.text_rows())) == rows:
            return design
    return None


def _likely_designs(spec: Spec, rows: int) -> Iterator[Design]:
    """Yield the designs of this size that the spec can give: grown in steps, extended once, or sampled whole."""
    method = method_named(spec.method_name)
    first, block_rows = building.planned_size(Problem(spec))
    blocks, left_over = divmod(rows, block_rows)
    if left_over or (blocks != 1 if method.is_exact else blocks < 2):
        return
    for revision in range(method.revision, 0, -1):
        if first < blocks:
            start = grown = building.new_design(spec, revision=revision)
            while grown.manifest.blocks < blocks:
                grown = building.extended(spec, grown, min(blocks, building.next_size(grown.manifest)))
            yield grown
            yield building.extended(spec, start, blocks)
        yield building.new_design(with_method(spec, n=blocks), revision=revision)
