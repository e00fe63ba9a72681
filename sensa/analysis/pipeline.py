"""From a design and its results to an analysis."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from sensa.analysis.analyser import Analyser
from sensa.analysis.questions.scenarios import add_scenarios, needs_fit_to_split
from sensa.analysis.questions.what_if import Inputs, as_sampled, narrowed_inputs
from sensa.analysis.single_runs import design_for, state_sizes
from sensa.data.analysis import Analysis, WhatIf
from sensa.data.design import Design, sampled_part
from sensa.data.options import AnalysisOptions
from sensa.data.results import Results
from sensa.data.runs import Runs
from sensa.diagnostics import Diagnostic, without_codes
from sensa.errors import SensaError
from sensa.methods import fitting_estimator, method_named
from sensa.reporting import SILENT, Reporter, listening
from sensa.spec.fingerprint import spec_changes
from sensa.spec.schema import Spec
from sensa.spec.settings import plain_setting
from sensa.surrogate.cache import reusing_fits
from sensa.text.phrases import listing

if TYPE_CHECKING:
    from sensa.surrogate.fitted import FittedOutputs


def analyze_results(
    spec: Spec | None, design: Design, results: Results, options: AnalysisOptions, reporter: Reporter = SILENT
) -> Analysis:
    """Return every index of the chosen outputs and thresholds, with intervals and warnings."""
    if design.manifest.chosen:
        from sensa.analysis.focus.assembly import analyze_focused

        return analyze_focused(spec, design, results, options, functools.partial(analyze_results, reporter=reporter))
    with _numerics(reporter):
        analyser, inputs = prepare(Runs(spec, design, results), options, reporter)
        analysis = _answer(analyser, inputs) if analyser.method.guide.is_fitted else _estimate(analyser, inputs)
    state_sizes(analysis, design.manifest, results)
    for part in analysis.parts():
        part.warnings = without_codes(part.warnings, spec.ignore_warnings if spec else ())
    return analysis


def fit_results(runs: Runs, options: AnalysisOptions, reporter: Reporter = SILENT) -> FittedOutputs:
    """Return a predictor for each of the chosen outputs."""
    from sensa.analysis.questions.fits import Fits  # loads SciPy's optimisers and statistics

    runs = Runs(runs.spec, *sampled_part(runs.design, runs.results))
    with _numerics(reporter):
        analyser, inputs = prepare(runs, dataclasses.replace(options, fit_only=True), reporter)
        for warning in analyser.warnings:
            reporter.warn(warning)
        return Fits(analyser, inputs).predictors()


@contextlib.contextmanager
def _numerics(reporter: Reporter) -> Iterator[None]:
    # The matrices are small: more threads gain nothing, and on a busy machine they stall one another.
    with threadpool_limits(1), reusing_fits(), listening(reporter):
        yield


def prepare(runs: Runs, options: AnalysisOptions, reporter: Reporter) -> tuple[Analyser, Inputs]:
    """Choose the estimator, and sort the runs for it."""
    spec, design, results = runs
    options = _with_fit_if_needed(runs, _with_rules_on_choices(spec, options))
    design = design_for(options.estimator, design)
    manifest, is_fitted = design.manifest, method_named(design.manifest.method).guide.is_fitted
    changes = spec_changes(spec, manifest.inputs) if spec else []
    if options.estimator == "control-variate" and changes:
        raise SensaError(
            "The control variate needs the spec that the design was sampled from. Choose another estimator."
        )
    if is_fitted and changes:
        raise SensaError(
            f"The design was sampled before a change to {listing(changes)}. To ask what another distribution would "
            "give, undo the change and use --set, as in --set 'x={min: 1, max: 2}'; that takes no new runs."
        )
    narrowed = {} if manifest.history or manifest.block_rows > 1 else narrowed_inputs(spec, design)
    if spec and narrowed:
        spec, design = as_sampled(spec, design, narrowed)
    analyser = Analyser(Runs(spec, design, results), options, changes, reporter)
    wider = f"The rows have more values of {listing(narrowed)} than the spec allows."
    if narrowed and is_fitted:
        reporter.note(f"{wider} All rows train the fit, and the results are for the spec's distributions.")
    elif narrowed:
        message = f"{wider} These results are those of the rows. For the spec's, add --method {fitting_estimator()}."
        analyser.warnings.append(Diagnostic("spec-changed", message))
    return analyser, Inputs(spec, design, narrowed)


def _with_rules_on_choices(spec: Spec | None, options: AnalysisOptions) -> AnalysisOptions:
    """Add the chances and quantiles that the spec's rules bound, since they decide which choices are allowed."""
    if not (spec and spec.choices):
        return options
    levels = {*options.quantiles, *(check.quantile for check in spec.checks if check.quantile)}
    events = [check.event for check in spec.checks if check.event]
    return dataclasses.replace(options, thresholds=(*options.thresholds, *events), quantiles=tuple(sorted(levels)))


def _with_fit_if_needed(runs: Runs, options: AnalysisOptions) -> AnalysisOptions:
    """Switch to the fitting estimator for the answers that only a fit can answer."""
    choices = [name for name in runs.spec.choices if name in runs.design.manifest.names] if runs.spec else []
    reasons = {
        "--set": options.settings,
        "--given": options.given,
        f"The choice {listing(choices)}": choices,
        f"--by {options.by}": options.by and needs_fit_to_split(options.by, runs.design),
        "A prediction": options.fit_only,
    }
    reason, fitting = next((reason for reason, applies in reasons.items() if applies), None), fitting_estimator()
    if reason and options.estimator not in ("auto", fitting):
        raise SensaError(f"{reason} needs a fit to the runs. Use --estimator {fitting}, or leave --estimator out.")
    return dataclasses.replace(options, estimator=fitting) if reason else options


def _estimate(analyser: Analyser, inputs: Inputs) -> Analysis:
    """Analyse the runs as the sample that they are."""
    analysis = analyser.analyse()
    add_scenarios(analysis, analyser, inputs)
    analyser.complete(analysis)
    if analyser.options.convergence and not analysis.guide.is_exact:
        _add_convergence(analysis, analyser.prefixes(None, analysis.n))
    return analysis


def _answer(analyser: Analyser, inputs: Inputs) -> Analysis:
    """Analyse a fit to the runs, for the spec's distribution as the options change it."""
    from sensa.analysis.questions.answering import FitAnswers  # loads SciPy's optimisers and statistics

    options, answers = analyser.options, FitAnswers(analyser, inputs)
    stated, changed = inputs.as_stated(), inputs.validated(options.settings)
    settings = stated | changed
    analysis = answers.answer(settings)
    if changed:
        plain: dict[str, object] = {name: plain_setting(declared) for name, declared in changed.items()}
        plain |= {name: value for name, value in analysis.held.items() if name in changed}
        analysis.what_if = WhatIf(plain, answers.original(stated, changed))
    analysis.choices = answers.sweep_choices(analysis, settings)
    answers.add_scenarios(analysis, settings, changed)
    analyser.complete(analysis)
    if options.convergence and not options.given:
        _add_convergence(analysis, analyser.prefixes(inputs.target(settings) if settings else None, analysis.n))
    return analysis


def _add_convergence(analysis: Analysis, steps: list[Analysis]) -> None:
    analysis.convergence = [*steps, dataclasses.replace(analysis, scenarios={})]
