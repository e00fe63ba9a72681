"""Checks across a spec's sections: every name must mean something, and only one thing."""

from collections.abc import Iterable, Iterator

from sensa import limits
from sensa.errors import SpecProblem
from sensa.spec.categories import categories_of, unknown_categories
from sensa.spec.expressions import Expression, ExpressionError
from sensa.spec.model import Model
from sensa.spec.output_checks import output_findings, output_formulas
from sensa.spec.placeholders import BUILT_IN, PlaceholderError, names_in, split_text
from sensa.spec.schema import FORMAT, SEED_INPUT, Spec
from sensa.spec.source import KeyPath
from sensa.spec.thresholds import threshold_faults
from sensa.text.phrases import listing, suggestion

Finding = tuple[KeyPath, str]
_SHELL_WORDS = {"|", "||", "&&", ";", ">", ">>", "<", "2>", "2>&1"}


def cross_check(spec: Spec) -> list[SpecProblem]:
    """Return the problems that show only when one section is set beside another."""
    findings = [*_names(spec), *_expressions(spec), *_groups(spec), *_dependence(spec), *_method(spec)]
    if spec.model:
        findings += [*_model(spec, spec.model), *threshold_faults(spec)]
    return [spec.source.problem(path, message) for path, message in findings]


def _not_varying(spec: Spec, path: KeyPath, names: Iterable[str], also: Iterable[str] = ()) -> Iterator[Finding]:
    """Yield a problem for each name that is not an input that varies."""
    known = {*spec.varying, *also}
    for name in names:
        if name in known:
            continue
        if name in spec.columns:
            kind = "derived" if name in spec.derived else "constant"
            yield path, f"'{name}' is {kind}, so it does not vary by itself; remove it here"
        else:
            yield path, f"unknown input '{name}'; {suggestion(name, sorted(known))}"


def _names(spec: Spec) -> Iterator[Finding]:
    if spec.format > FORMAT:
        yield ("format",), f"format {spec.format} is newer than this sensa reads ({FORMAT}); upgrade sensa"
    if not spec.varying:
        yield ("inputs",), "no input varies; give at least one a distribution other than constant"
    if spec.is_stochastic and SEED_INPUT in spec.inputs:
        yield ("inputs", SEED_INPUT), "a stochastic model gets its own factor named seed; rename this input"
    for name in spec.derived:
        if name in spec.all_inputs:
            yield ("derived", name), "an input has this name already; choose another"


def _expressions(spec: Spec) -> Iterator[Finding]:
    known = set(spec.all_inputs)
    for name, text in spec.derived.items():
        try:
            later = [other for other in Expression(text, spec.columns).names if other not in known]
            if later:
                yield ("derived", name), f"uses '{later[0]}' before it is defined; define that one above"
        except ExpressionError as error:
            yield ("derived", name), str(error)
        known.add(name)
    for position, text in enumerate(spec.constraints):
        try:
            if not Expression(text, known).is_condition:
                yield ("constraints", position), "is not a comparison; write one such as x1 + x2 <= 1"
        except ExpressionError as error:
            yield ("constraints", position), str(error)


def _groups(spec: Spec) -> Iterator[Finding]:
    owner: dict[str, str] = {}
    for group, members in spec.groups.items():
        path = ("groups", group)
        if not members:
            yield path, "the group is empty; list its inputs"
        if group in spec.columns and group not in members:
            yield path, "an input has this name already; choose another"
        yield from _not_varying(spec, path, members, also=spec.inputs)
        for member in members:
            if member in owner:
                yield path, f"'{member}' is in group '{owner[member]}' already; for overlap use method.subsets"
            owner[member] = group


def _dependence(spec: Spec) -> Iterator[Finding]:
    if correlations := spec.correlations:
        seen = set()
        for position, (first, second, _) in enumerate(correlations.pairs):
            path = ("correlations", "pairs", position)
            yield from _not_varying(spec, path, (first, second))
            if first == second or frozenset((first, second)) in seen:
                yield path, "name two different inputs, and each pair once"
            seen.add(frozenset((first, second)))
        yield from _not_varying(spec, ("correlations", "names"), correlations.names)
    for position, hook in enumerate(spec.conditionals):
        yield from _not_varying(spec, ("conditionals", position, "inputs"), hook.inputs)
        if not 0 < len(hook.inputs) == len(set(hook.inputs)):
            yield ("conditionals", position, "inputs"), "list the inputs, each once"


def _method(spec: Spec) -> Iterator[Finding]:
    for position, subset in enumerate(spec.method.subsets):
        path = ("method", "subsets", position)
        yield from _not_varying(spec, path, subset, also=spec.factors)
        if not subset:
            yield path, "the subset is empty; list its inputs or groups"
    if isinstance(spec.method.levels, dict):
        yield from _not_varying(spec, ("method", "levels"), spec.method.levels)
    if (spec.method.candidates or 0) > limits.CANDIDATES:
        yield ("method", "candidates"), f"over the limit of {limits.CANDIDATES:,}; more bring next to nothing"


def _model(spec: Spec, model: Model) -> Iterator[Finding]:
    for name in model.outputs:
        if name in ("run", "status"):
            yield ("model", "outputs", name), "results.csv uses this column name itself; choose another"
    faults = list(output_findings(model, spec.columns))
    yield from faults or _categories_of_outputs(spec, model)
    key = "command" if model.command else "commands"
    for step in model.steps:
        try:
            words = model.words(step, spec.columns)
        except PlaceholderError as error:
            yield ("model", key), str(error)
            continue
        per_row = {name for word in words for name in names_in(word)} - set(BUILT_IN[1:]).difference(spec.columns)
        if model.batch and per_row:
            yield ("model", key), f"in a batch {listing(sorted(per_row))} come on standard input; remove them here"
        operators = [word[0] for word in words if len(word) == 1 and word[0] in _SHELL_WORDS]
        if operators and isinstance(step, str) and f" {operators[0]} " in f"{step} " and not model.shell:
            yield ("model", key), f"'{operators[0]}' needs a shell; add shell: true, or use commands or stdin"
    texts: dict[KeyPath, str] = {("model", "env", name): text for name, text in model.env.items()}
    for file, settings in model.edit.items():
        texts |= {("model", "edit", file, path): text for path, text in settings.items()}
    for path, text in (texts | {("model", "stdin"): model.stdin or ""}).items():
        try:
            if names_in(split_text(text, spec.columns)) & {"run", *spec.columns} and model.batch:
                yield path, "in a batch the inputs come on standard input; remove them here"
        except PlaceholderError as error:
            yield path, str(error)


def _categories_of_outputs(spec: Spec, model: Model) -> Iterator[Finding]:
    for name, formula in output_formulas(model.outputs, spec.columns).items():
        for message in unknown_categories(formula.expression, categories_of(spec)):
            yield ("model", "outputs", name, "expr"), message
