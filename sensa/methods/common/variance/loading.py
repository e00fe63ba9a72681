"""Reading a design's inputs, without parsing the values that a pick-freeze block repeats."""

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Design
from sensa.methods.common.variance.plan import A, B, mask_of


def varying_inputs(design: Design) -> Array:
    """Return the inputs that vary, (runs, inputs). Rows that only mix A and B are built from those two."""
    manifest = design.manifest
    names, rows = manifest.layout["inputs"], manifest.layout.get("rows", [])
    # A row of any other kind shows that inputs depend on one another across factors, and were drawn conditionally.
    is_pick_freeze = isinstance(rows, list) and len(rows) == manifest.block_rows
    only_mixes = is_pick_freeze and manifest.history and all(kind in ("AB", "BA") for kind, _ in rows)
    base = design.leading_rows(2) if only_mixes else None
    if base is None:
        return design.select(names)
    base = base[:, :, [manifest.names.index(name) for name in names]]
    from_b = np.array([mask_of(inputs, len(names)) ^ (kind == "BA") for kind, inputs in rows])
    return np.where(from_b, base[:, [B]], base[:, [A]]).reshape(-1, len(names))
