"""A Sobol' or Morris sample that SALib wrote, accepted only if every row is where its method puts it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Design, Manifest, fingerprint_of
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.given.naming import name_bare_inputs
from sensa.files.given.roles import named_fields
from sensa.files.given.source import Field, Source
from sensa.files.given.values import input_values
from sensa.inputs.marginals import Marginal
from sensa.inputs.observed import could_be_drawn, distance, is_within
from sensa.inputs.problem import Problem
from sensa.methods import method_named
from sensa.methods.common.base import Layout
from sensa.methods.common.samplers import factor_masks
from sensa.methods.given_data.diagnostics import are_search_curves
from sensa.text.tables import Table

_ROUNDING = 1e-3  # of an input's quantiles


class _Mismatch(Exception):
    """Holds the first row that does not fit."""


@dataclass
class SalibSample:
    design: Design  # in sensa's order of rows
    source: Array  # each row's place in the file
    warnings: list[Diagnostic]


def read_salib_sample(path: Path, problem: Problem) -> SalibSample | None:
    """Read a Sobol' or Morris sample. Return None for one without blocks, such as a Latin hypercube."""
    x, lines = _read(path, problem)
    masks = np.array(list(factor_masks(problem).values()))
    count, faults = len(masks), []
    kinds = (("sobol", 2 * count + 2, _as_sobol), ("sobol", count + 2, _as_sobol), ("morris", count + 1, _as_morris))
    for method, rows, arranged in kinds:
        if len(x) % rows or len(x) < 2 * rows:
            continue
        blocks = x.reshape(-1, rows, x.shape[1])
        try:
            order, layout = arranged(blocks, masks, problem)
        except _Mismatch as fault:
            faults.append(fault.args[0])
            continue
        layout["inputs"], warnings = problem.names, list[Diagnostic]()
        if draws := method_named(method).base_rows:
            layout["observed"], warnings = _inputs_off_distribution(path, problem, blocks[:, order[:draws]])
        else:
            _require_distributions(path, problem, x, is_within)
        source = (np.arange(len(blocks))[:, None] * rows + order).ravel()
        return SalibSample(_design(problem, method, x[source], rows, layout), source, warnings)
    if are_search_curves(x):
        raise SensaError(
            f"{path}: this is a FAST or eFAST sample, whose rows follow curves and are no independent draws. Analyse "
            "it with SALib's `fast`, or fit its runs: --data in place of --design, with --method surrogate."
        )
    if any(len(np.unique(column)) == len(x) for column in x.T):
        return None
    where = f"{path}:{lines[max(faults)]}: this row fits" if faults else f"{path}: its {len(x):,} rows fit"
    raise SensaError(
        f"{where} neither SALib's Sobol' sample nor its Morris sample for the spec's {count} factors, and the file "
        "has no manifest from `sensa sample`. Check the rows, inputs and groups; any other sample can be analysed "
        "with --data."
    )


def _design(problem: Problem, method: str, x: Array, rows: int, layout: Layout) -> Design:
    values, columns = problem.table(x), problem.columns()
    manifest = Manifest(
        method=method,
        seed=0,
        blocks=len(x) // rows,
        block_rows=rows,
        columns=columns,
        factors={name: list(members) for name, members in problem.spec.factors.items()},
        settings={},
        layout=layout,
        history=[],
        inputs={},
        fingerprint=fingerprint_of(values, columns),
    )
    return Design(manifest, values.view)


def _read(path: Path, problem: Problem) -> tuple[Array, Array]:
    """Return the varying inputs, (rows, inputs), and each row's line."""
    table = Table.from_file(path, problem.names)
    if table.has_header and table.find("run") is not None and "run" not in problem.names:
        raise SensaError(
            f"{path}: its manifest, {path.stem}.meta.json, is missing, and a layout is never guessed. "
            "Restore it, or write the design again with `sensa sample`."
        )
    if problem.dependences:
        raise SensaError(
            f"{path}: it has no manifest, and a SALib sample needs independent inputs. Analyse it with --data."
        )
    source = Source(table, missing=())
    if not table.has_header:
        name_bare_inputs(source, problem.spec)
    fields = named_fields(problem.names, [source], "the spec's inputs")
    return np.transpose([_values(name, field, problem) for name, field in fields.items()]), source.lines


def _values(name: str, field: Field, problem: Problem) -> Array:
    column, values = input_values(name, field, problem.spec, [])
    labels = problem.marginals[problem.names.index(name)].labels
    if not labels:
        field.require_numbers(np.arange(len(values)))
    for row in np.flatnonzero(np.isinf(values))[:1]:
        raise SensaError(
            f"{field.place(row)} is infinite. SALib's Morris sample does that to an input with no bounds. Give "
            f"{name} bounds (truncnorm) and sample again, or use `sensa sample`, which stays inside the tails."
        )
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise SensaError(f"{field.place(row)} has no value. Restore the sample as SALib wrote it.")
    if column.labels != labels:
        raise SensaError(
            f"{field.source.name}: {name} is {column.labels[len(labels)]!r}, which the spec does not list."
        )
    return values


def _require(fits: Array) -> None:
    if not fits.all():
        raise _Mismatch(int(np.argmin(fits)))


def _as_sobol(blocks: Array, masks: Array, problem: Problem) -> tuple[Array, Layout]:
    """Return the order of a block's rows, and the layout. SALib writes A, each AB, each BA for second order, B."""
    rows = blocks.shape[1]
    has_mirrors = rows > len(masks) + 2
    none = np.zeros((1, masks.shape[1]), dtype=bool)
    from_b = np.vstack([none, masks, *([~masks] if has_mirrors else []), ~none])
    _require((np.where(from_b, blocks[:, -1:], blocks[:, :1]) == blocks).all(axis=2))
    swaps = [[kind, np.flatnonzero(mask).tolist()] for kind in ("AB", "BA")[: 1 + has_mirrors] for mask in masks]
    layout = {"rows": [["AB", []], ["BA", []], *swaps], "order": 1 + has_mirrors, "subsets": []}
    return np.r_[0, rows - 1, 1 : rows - 1], layout


def _as_morris(blocks: Array, masks: Array, problem: Problem) -> tuple[Array, Layout]:
    moved = np.diff(blocks, axis=1) != 0
    is_factor = (moved[:, :, None] == masks).all(axis=3)  # (blocks, steps, factors)
    _require(np.pad((is_factor & (is_factor.cumsum(axis=1) == 1)).any(axis=2), ((0, 0), (1, 0)), constant_values=True))
    quantiles = np.stack([m.cdf(blocks[:, [0, -1], i]) for i, m in enumerate(problem.marginals)], axis=2)
    moves = quantiles[:, 1] - quantiles[:, 0]
    _require(np.repeat((moves != 0).all(axis=1), blocks.shape[1]))
    steps = [moves[:, mask][:, 0] if mask.sum() == 1 else np.abs(moves[:, mask]).mean(axis=1) for mask in masks]
    layout = {"radial": False, "turns": is_factor.argmax(axis=1).tolist(), "steps": np.transpose(steps).tolist()}
    return np.arange(blocks.shape[1]), layout


def _require_distributions(path: Path, problem: Problem, x: Array, agrees: Callable[[Marginal, Array], bool]) -> None:
    for name, marginal, values in zip(problem.names, problem.marginals, x.T, strict=True):
        if not agrees(marginal, values):
            raise SensaError(
                f"{path}: the values of {name}, from {values.min():g} to {values.max():g}, do not follow its "
                "distribution in the spec. Make the spec say what SALib sampled; `sensa init --from-salib` does."
            )


def _inputs_off_distribution(path: Path, problem: Problem, points: Array) -> tuple[list[str], list[Diagnostic]]:
    """Return the inputs that are not shown to follow the spec, as the control variate assumes, and warnings.

    A Sobol' sequence follows its distribution far more closely than chance would, so a small departure shows.
    """
    blocks, x = len(points), points.reshape(-1, points.shape[2])
    _require_distributions(path, problem, x, lambda marginal, values: could_be_drawn(marginal, values, blocks))
    reach = (1 if blocks.bit_count() == 1 else 2 + np.log2(blocks) / 3) / blocks + _ROUNDING
    inputs = zip(problem.names, problem.marginals, x.T, strict=True)
    departing = [name for name, marginal, values in inputs if distance(marginal, values) > reach]
    counts = {name: len(np.unique(values)) for name, values in zip(problem.names, x.T, strict=True)}
    continuous = [
        name for name, marginal in zip(problem.names, problem.marginals, strict=True) if not marginal.is_discrete
    ]
    return departing, [
        Diagnostic(
            "sample-differs",
            f"{path}: {name} has only {counts[name]} values, though it is continuous in the spec. The indices describe "
            "it as it was sampled. Declare it as integer or categorical to get narrower intervals.",
        )
        for name in departing
        if name in continuous and counts[name] <= blocks / 2
    ]
