"""Signs that a column does not hold what it was taken for."""

import shlex

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.files.given.roles import Roles
from sensa.methods.common.regression import mid_ranks
from sensa.methods.given_data.polynomial import fit_polynomial, polynomial_features
from sensa.text.phrases import counted, listing
from sensa.text.tables.marks import is_gap_code

_FEWEST_VALUES = 10  # with fewer, a column has levels, and each of them fills many rows
_MOST_ROWS_FITTED, _FEWEST_ROWS_FITTED = 500, 20
_MOST_COLUMNS_TRIED = 200
# The share of a column that other inputs must explain. Tables list their outputs last, so less will do there.
_FOLLOWS, _FOLLOWS_AFTER_AN_OUTPUT = 0.9, 0.5


def filler_warning(name: str, values: Array) -> Diagnostic | None:
    """Warn if one value, such as -9999, seems to be a code for "no value"."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) < 3:
        return None
    for place in dict.fromkeys([int(counts.argmax()), 0, len(distinct) - 1]):
        if _is_filler(distinct, counts, place):
            return Diagnostic(
                "missing-value-code",
                f"Column {name!r} is {distinct[place]:g} in {counted(int(counts[place]), 'row')}, unlike its other "
                f'values. If that means "no value", add --missing={distinct[place]:g}.',
            )
    return None


def _is_filler(distinct: Array, counts: Array, place: int) -> bool:
    value, others = distinct[place], np.delete(distinct, place)
    gap, span = np.abs(others - value).min(), np.ptp(others)
    is_usual = is_gap_code(value)
    is_only_negative = bool(value < 0 and np.all(others >= 0))
    if is_usual and abs(value) >= 99 and gap > 2 * span:
        return True
    if counts[place] < 3:
        return False
    if len(distinct) < _FEWEST_VALUES:  # levels, such as -1, 0 and 1, are evenly spaced
        return is_usual and is_only_negative and len(others) > 2 and gap > np.diff(others).max()
    is_heaped = counts[place] >= 3 * np.sort(counts)[-2]
    if 0 < place < len(distinct) - 1:
        return is_usual and is_heaped
    # An output that saturates comes close to its limit. A filler stands apart.
    nearest = others[:6] if place == 0 else others[-6:]
    is_apart = gap > max(3 * np.ptp(nearest), 0.05 * span)
    return (is_usual and is_only_negative) or sum(map(bool, (is_usual, is_heaped, is_apart))) >= 2


def copies_of_outputs(roles: Roles) -> list[Diagnostic]:
    """Warn of each input that equals an output of the same table, and so would be given all of its variance."""
    return [
        Diagnostic(
            "output-as-input",
            f"Column {name!r} equals the output {output!r}, but was taken as an input. "
            f"Add --ignore {shlex.quote(name)}, or name the inputs with --inputs.",
        )
        for name, field in roles.inputs.items()
        for output, other in roles.outputs.items()
        if other.source is field.source and not (field.is_text or other.changes_in_run)
        if np.array_equal(field.numbers, other.numbers, equal_nan=True)
    ]


def output_among_inputs(roles: Roles, x: Array, is_category: list[bool]) -> list[Diagnostic]:
    """Warn of inputs that follow from the others. Of columns that follow from each other, the last is named."""
    names, fields = list(roles.inputs), list(roles.inputs.values())
    whole, x = x, x[np.random.default_rng(0).permutation(len(x))[: 10 * _MOST_ROWS_FITTED]]
    features = [polynomial_features(column, kind) for column, kind in zip(x.T, is_category, strict=True)]
    outputs = [field.position for field in roles.outputs.values() if field.source is fields[0].source]
    first_output = min(outputs, default=np.inf)
    candidates, found = list(range(len(names))), []
    for i in candidates[::-1][:_MOST_COLUMNS_TRIED]:
        rows = np.sort(np.unique(x[:, i], return_index=True)[1])[:_MOST_ROWS_FITTED]  # a repeated value proves nothing
        others = [j for j in candidates if j != i]
        if is_category[i] or len(rows) < _FEWEST_ROWS_FITTED or not others:
            continue
        predictors = [features[j][:, rows] for j in others]
        fit = min(
            (fit_polynomial(predictors, y) for y in (x[rows, i], mid_ranks(x[rows, i]))), key=lambda f: f.unexplained
        )
        is_late = fields[0].position < first_output < fields[i].position
        if len(fit.inputs) > 1 and _is_stratified(np.unique(whole[:, i])):
            continue  # the columns of a short Sobol' sequence follow from each other too
        if 1 - fit.unexplained > (_FOLLOWS_AFTER_AN_OUTPUT if is_late else _FOLLOWS):
            candidates.remove(i)
            found.append((names[i], [names[others[j]] for j in fit.inputs]))
    if not found:
        return []
    suspects, (example, sources) = [name for name, _ in reversed(found)], found[-1]
    verdict = "looks like an output but was" if len(found) == 1 else "look like outputs but were"
    return [
        Diagnostic(
            "output-as-input",
            f"{listing(map(repr, suspects))} {verdict} taken as input: {example} follows from {listing(sources, 4)}. "
            f"That distorts the indices. Add --ignore {shlex.quote(','.join(suspects[:8]))}, "
            "or name the inputs with --inputs.",
        )
    ]


def _is_stratified(distinct: Array) -> bool:
    """Whether ascending values are spaced as evenly as only a design spaces them. Chance gives about 0.5."""
    spans = np.log(distinct[4:] - distinct[:-4])
    return bool(np.median(np.abs(spans[4:] - spans[:-4])) < 0.25)
