"""Three rows that hold a design's longest, lowest and highest values, to try the model on."""

from collections.abc import Iterable

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Column, Design
from sensa.data.preview import TrialRow
from sensa.errors import SpecError
from sensa.inputs.problem import Problem

_MAX_EXTREME_RUNS = 12  # each may cost a run
_MIN_DIGITS = 6
_NEGLIGIBLE = 1e-6  # of an input's range


def trial_rows(problem: Problem, design: Design) -> list[TrialRow]:
    """Build the trial rows.

    Each input takes its extreme value from whichever run has it. Dependent inputs all take theirs from one run.
    """
    columns, values = design.manifest.columns, design.values
    tied = [{problem.names[i] for i in dependence.members} for dependence in problem.dependences]
    computed = [{name, *problem.formulas.inputs_of(formula)} for name, formula in problem.formulas.derived.items()]
    lengths = np.column_stack([_lengths(column, values[:, i]) for i, column in enumerate(columns)])
    heights = (values - values.min(axis=0)) / np.maximum(np.ptp(values, axis=0), np.finfo(float).tiny)
    kinds = {"longest": (lengths, [*tied, *computed]), "lowest": (-heights, tied), "highest": (heights, tied)}
    trials: dict[tuple[str, ...], TrialRow] = {}
    for kind, (scores, together) in kinds.items():
        row = _best_row(problem, design, scores, together)
        cells = tuple(map(Column.text, columns, row))
        shortened = tuple(map(_shortened, columns, row, np.ptp(values, axis=0)))
        trials.setdefault(cells, TrialRow(kind, cells, shortened, _extreme_runs(problem, design, scores)))
    return list(trials.values())


def _extreme_runs(problem: Problem, design: Design, scores: Array) -> list[tuple[str, tuple[str, ...]]]:
    """Return, for each input, a run in which its score is highest. The runs with the highest totals come first."""
    names, totals = design.manifest.names, scores.sum(axis=1)
    input_of_run: dict[int, str] = {}
    for name in problem.names:
        column = scores[:, names.index(name)]
        input_of_run.setdefault(int(np.where(column == column.max(), totals, -np.inf).argmax()), name)
    runs = sorted(input_of_run, key=lambda run: -totals[run])[:_MAX_EXTREME_RUNS]
    return [(input_of_run[run], tuple(map(Column.text, design.manifest.columns, design.values[run]))) for run in runs]


def _lengths(column: Column, values: Array) -> Array:
    distinct, which = np.unique(values, return_inverse=True)
    return np.array([len(column.text(value)) for value in distinct.tolist()])[which]


def _merge_overlapping(sets: Iterable[set[str]]) -> list[set[str]]:
    """Return the sets, with those that overlap joined."""
    merged: list[set[str]] = []
    for names in sets:
        overlapping = [other for other in merged if other & names]
        merged = [other for other in merged if not other & names] + [names.union(*overlapping)]
    return merged


def _best_row(problem: Problem, design: Design, scores: Array, together: list[set[str]]) -> Array:
    position = {name: i for i, name in enumerate(design.manifest.names)}
    runs = scores.argmax(axis=0)
    for names in _merge_overlapping(together):
        members = [position[name] for name in names]
        runs[members] = scores[:, members].sum(axis=1).argmax()
    varying = [position[name] for name in problem.names]
    try:
        return problem.table(design.values[runs[varying], varying][None])[0]
    except SpecError:  # a derived input is undefined there, though in no run of the design
        return design.values[scores.sum(axis=1).argmax()]


def _shortened(column: Column, value: float, span: float) -> str:
    """Write the value with the fewest digits that change it only negligibly."""
    if column.kind != "real":
        return column.text(value)
    candidates = (float(f"{value:.{digits}g}") for digits in range(_MIN_DIGITS, 18))
    return column.text(next(short for short in candidates if abs(short - value) <= _NEGLIGIBLE * (span or abs(value))))
