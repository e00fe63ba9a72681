"""Faults in how the inputs reach the model that can be seen before any run."""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

from sensa.data.design import Design
from sensa.diagnostics import Diagnostic
from sensa.errors import AttemptError
from sensa.runner.prepare.edit_warnings import edit_warnings
from sensa.runner.prepare.launch import plan_commands
from sensa.runner.prepare.recipe import Recipe
from sensa.spec.categories import category_warnings
from sensa.spec.output_checks import output_formulas
from sensa.spec.placeholders import Placeholder
from sensa.spec.schema import SEED_INPUT, Spec
from sensa.spec.thresholds import inputs_behind
from sensa.text.numbers import NumberError, is_number, parse_number
from sensa.text.phrases import listing

_ROWS_LOOKED_AT = 2_000
_OF_THE_RANGE = 0.01  # rounding by more than this is too much
_OF_A_VALUE, _OF_THE_VALUES = 0.1, 0.05  # and so is moving this share of the values by that much of their size


def coupling_warnings(recipe: Recipe, design: Design, spec: Spec) -> list[Diagnostic]:
    """Return warnings about inputs that would reach the model changed, or not at all."""
    _refuse_unsafe_values(recipe, design)
    found = category_warnings(spec)
    if recipe.is_unseeded:
        found.append(
            Diagnostic(
                "seed-not-passed",
                "The model is stochastic but is not given {seed}, so its noise cannot get its own share and inflates "
                "every total index. Pass {seed} to it.",
            )
        )
    if unused := _unused_inputs(recipe, spec):
        found.append(
            Diagnostic(
                "input-not-passed", f"No placeholder passes {listing(unused)} to the model, so the indices will be 0."
            )
        )
    at_risk = [p for p in recipe.placeholders() if (p.format or p.digits or p.power) and p.name in recipe.columns]
    rows = list(itertools.islice(design.text_rows(), _ROWS_LOOKED_AT)) if at_risk else []
    for placeholder in dict.fromkeys(at_risk):
        cells = list(dict.fromkeys(row[recipe.columns[placeholder.name]] for row in rows))
        try:
            texts = [placeholder.formatted(cell) for cell in cells]
        except AttemptError as error:
            found.append(Diagnostic("bad-format", f"Some runs will fail: {error}."))
        else:
            found += filter(None, [_rounding(placeholder, cells, texts), _before_power(placeholder, texts)])
    return list(dict.fromkeys([*found, *edit_warnings(recipe, design)]))


def _refuse_unsafe_values(recipe: Recipe, design: Design) -> None:
    """Raise SensaError now, and not halfway through the study, if a shell would parse a category as code."""
    labels = {column.name: column.labels for column in design.manifest.columns if column.labels}
    for position in range(max(map(len, labels.values()), default=0)):
        values = {name: texts[position % len(texts)] for name, texts in labels.items()}
        with contextlib.suppress(AttemptError):  # of a format, which has its own warning
            plan_commands(recipe, defaultdict(lambda: "1", values).__getitem__, {})


def _before_power(placeholder: Placeholder, texts: Sequence[str]) -> Diagnostic | None:
    """Warn if what follows the placeholder would join with some of its texts to give another number."""
    shown, power = f"{{{placeholder.name}}}", placeholder.power
    if power[:1].isalpha():
        if text := next((text for text in texts if is_number(text) and "e" in text.lower()), None):
            return Diagnostic(
                "bad-format",
                f"{shown} stands before {power}, but can have an exponent of its own: {text}{power} is no number. "
                f"Remove {power}, and scale the input itself.",
            )
    elif power and any(text.lstrip().startswith("-") for text in texts):
        return Diagnostic(
            "bad-format",
            f"{shown} can be negative and stands before {power}: most languages read -2{power}2 as -4. "
            f"Put it in brackets: ({shown}){power}...",
        )
    return None


def _unused_inputs(recipe: Recipe, spec: Spec) -> list[str]:
    """Return the varying inputs that reach no output, by themselves, through a derived input or in an `expr`."""
    model, used = recipe.model, recipe.inputs_passed_to_model()
    for formula in output_formulas(model.outputs, spec.columns).values():
        used.update(formula.expression.names)
    used = inputs_behind(used, spec)
    return [name for name in spec.varying if name not in used and not (model.stochastic and name == SEED_INPUT)]


def _rounding(placeholder: Placeholder, cells: Sequence[str], texts: Sequence[str]) -> Diagnostic | None:
    """Warn if the texts that the placeholder writes lose too much of the cells."""
    if placeholder.format:
        shown, remedy = f"{{{placeholder.name}:{placeholder.format}}}", "Keep more digits, as with .6e."
    else:
        shown, remedy = f"With digits: {placeholder.digits}, {{{placeholder.name}}}", "Raise model.digits."
    try:
        pairs = [(parse_number(cell), parse_number(text)) for cell, text in zip(cells, texts, strict=True)]
    except NumberError:
        return None
    pairs = [(exact, written) for exact, written in pairs if math.isfinite(exact)]
    if not pairs:
        return None
    low, high = min(pairs)[0], max(pairs)[0]
    # An input of one sign may act through its logarithm, and then its small values count as much as its large ones.
    spoilt = [(exact, written) for exact, written in pairs if abs(written - exact) > _OF_A_VALUE * abs(exact)]
    if low * high > 0 and len(spoilt) > max(2, _OF_THE_VALUES * len(pairs)):
        exact, written = max(spoilt, key=lambda pair: (pair[1] == 0, abs(pair[0])))
        return Diagnostic(
            "digits-lost",
            f"{shown} rounds {len(spoilt) / len(pairs):.0%} of the values by more than a tenth: "
            f"{exact:.3g} becomes {written:g}. {remedy}",
        )
    loss = max(abs(written - exact) for exact, written in pairs)
    if loss > _OF_THE_RANGE * ((high - low) or abs(high)):
        return Diagnostic("digits-lost", f"{shown} rounds by up to {loss:.2g}. {remedy}")
    return None
