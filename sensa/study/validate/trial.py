"""`validate --try`: a few runs where a coupling is likeliest to break. Nothing is recorded."""

import contextlib
import dataclasses
import itertools
import math
import shutil
import tempfile
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

from sensa.data.preview import Inspection, Preview, TrialRow, first_lines
from sensa.data.results import series_of
from sensa.data.row import Row
from sensa.data.run_options import RunOptions
from sensa.designs.extremes import trial_rows
from sensa.diagnostics import Diagnostic
from sensa.inputs.problem import Problem
from sensa.outputs import Readings, Values
from sensa.reporting import SILENT
from sensa.runner import Job, Outcome, Recipe, build_recipe, open_executor, preview
from sensa.study.run.audits.repeats import ROUND_OFF
from sensa.text.phrases import counted

_NARROWEST_FIELD = 12  # characters of a number that every reader takes
_NOTICEABLE = 1e-3  # of an output's size
_SHOWN_VALUES = 12


def try_model(found: Inspection, once: bool) -> Generator[Preview, None, None]:
    """Yield what each trial run shows. The runs' folders are kept if it ends in a failure."""
    folder, has_failed = Path(tempfile.mkdtemp(prefix="sensa-try-")), False
    try:
        recipe = build_recipe(found.spec, found.spec.columns, folder, found.spec.method.seed, None)
        recipe = dataclasses.replace(recipe, model=recipe.model.model_copy(update={"keep": "failed"}))
        with contextlib.closing(_Trials(recipe, found.spec.varying)) as trials:
            for tried in trials.in_turn(trial_rows(Problem(found.spec), found.design), once):
                has_failed = bool(tried.failure)
                yield tried
    finally:
        if not (has_failed and any(folder.iterdir())):
            shutil.rmtree(folder, ignore_errors=True)


class _Trials:
    def __init__(self, recipe: Recipe, varying: list[str]) -> None:
        self.recipe, self.varying = recipe, varying
        self.executor = open_executor(recipe, RunOptions(jobs=1), None, SILENT)

    def close(self) -> None:
        self.executor.cancel()

    def in_turn(self, trials: list[TrialRow], once: bool) -> Iterator[Preview]:
        answers: dict[str, Values] = {}
        warned: set[str] = set()
        for run, trial in enumerate(trials[:1] if once else trials):
            sections = [(f"With the {trial.kind} values of the design", self._inputs(trial.cells))]
            if run == 0:
                sections += preview(self.recipe, [Row(run, run, trial.cells)]).sections
            yield Preview(sections)
            outcome = self._run(run, trial.cells)
            answer = _answer(outcome)
            if isinstance(answer, str):
                yield _failure(outcome) if once else self._after_failure(run, trial, outcome, bool(answers))
            else:
                answers[trial.kind] = answer
                news = [warning for warning in outcome.all_warnings if warning not in warned]
                warned.update(news)
                yield Preview([(f"Read, after {outcome.seconds:.3g} s", _shown(answer))], warnings=news)
        # With few values, as of integers, the two ends may well agree.
        has_reals = trials[0].cells != trials[0].shortened
        if has_reals and len(answers) > 1 and all(a == b for a, b in itertools.pairwise(answers.values())):
            yield Preview(
                [],
                warnings=[
                    Diagnostic(
                        "input-not-passed",
                        "Every trial gave the same outputs. Check that the model reads these values.",
                    )
                ],
            )
        elif not once and trials[0].kind in answers:
            yield from self._first_again(trials[0], list(answers.values()))

    def _first_again(self, trial: TrialRow, answers: list[Values]) -> Iterator[Preview]:
        if self.recipe.function and not self.recipe.model.stochastic:
            yield (repeat := self._in_the_same_worker(trial, answers))
            if repeat.warnings:
                return
        if self._has_long_numbers(trial):
            yield self._with_fewer_digits(trial, answers)

    def _run(self, run: int, cells: Sequence[str]) -> Outcome:
        self.executor.submit(Job([Row(run, run, cells)]))
        while not (outcomes := self.executor.poll(1.0)):
            pass
        return outcomes[0]

    def _inputs(self, cells: Sequence[str]) -> str:
        return first_lines([f"{name}: {cells[self.recipe.columns[name]]}" for name in self.varying], _SHOWN_VALUES)

    def _has_long_numbers(self, trial: TrialRow) -> bool:
        """Whether a placeholder without a format writes a number that a narrow field would cut."""
        columns = self.recipe.columns
        plain = [(p, columns[p.name]) for p in self.recipe.placeholders() if p.name in columns and not p.format]
        texts = [(p.formatted(trial.cells[i]), p.formatted(trial.shortened[i])) for p, i in plain]
        is_long = any(len(long) > max(len(short), _NARROWEST_FIELD) for long, short in texts)
        return is_long and not self.recipe.model.stochastic

    def _after_failure(self, run: int, trial: TrialRow, outcome: Outcome, has_worked: bool) -> Preview:
        """Judge a failed trial. It joins values of many runs, so it counts only if long numbers or a real row fail."""
        if run == 0 and self._has_long_numbers(trial) and self._works(run, trial.shortened):
            return _failure(outcome, f"The model works when the same values have fewer digits. {self._digits_remedy()}")
        for name, cells in trial.holders:
            single = outcome if cells == trial.cells else self._run(run, cells)
            if not isinstance(_answer(single), str):
                has_worked = True
                continue
            if not has_worked:
                return _failure(outcome)
            which = f"the design's run that has the {trial.kind} value of {name}"
            hint = (
                f"The model works for other values, but not in {which}. "
                "Narrow the ranges or, if such runs are rare, go on with --allow-failures."
            )
            return dataclasses.replace(_failure(single, hint), sections=[(f"With {which}", self._inputs(cells))])
        verdict = (
            f"{_reason(outcome)}\nNo run of the design has all these values at once, and the "
            f"{counted(len(trial.holders), 'run')} tried with some of them worked."
        )
        return Preview([("Failed", verdict)])

    def _works(self, run: int, cells: Sequence[str]) -> bool:
        return not isinstance(_answer(self._run(run, cells)), str)

    def _in_the_same_worker(self, trial: TrialRow, answers: list[Values]) -> Preview:
        """Repeat the first trial, to find a function whose answers depend on the calls before."""
        warning = Diagnostic(
            "not-repeatable",
            "{name} was {first:.9g} at first, but is {again:.9g} for the same values later. If the function changes "
            "something that outlives a call, build or reset that in each call. If it draws random numbers, declare it "
            "`stochastic` and use its input `seed`.",
        )
        return self._compared("With the first values again", trial.cells, answers, ROUND_OFF, warning)

    def _with_fewer_digits(self, trial: TrialRow, answers: list[Values]) -> Preview:
        """Repeat the first trial with shorter numbers, to find a model that silently cuts long ones."""
        warning = Diagnostic(
            "digits-lost",
            "{name} is {first:.6g} with the longest values, but {again:.6g} when the same values have fewer digits. "
            f"Unless the model is noisy, it cuts long numbers short. {self._digits_remedy()}",
        )
        heading = "With the first values again, in fewer digits"
        return self._compared(heading, trial.shortened, answers, _NOTICEABLE, warning)

    def _compared(
        self, heading: str, cells: Sequence[str], answers: list[Values], tolerance: float, warning: Diagnostic
    ) -> Preview:
        """Make one more run, and warn if it differs from the first by this share of an output's size."""
        first, again = answers[0], _answer(self._run(0, cells))
        if isinstance(again, str):
            return Preview([(heading, "the run failed: " + again.partition("\n")[0])])
        for name in [name for name in first if name in again]:
            size = max(abs(answer.get(name, 0.0)) for answer in [again, *answers])
            if abs(first[name] - again[name]) > tolerance * size:
                filled = warning.reworded(warning.format(name=name, first=first[name], again=again[name]))
                return Preview([(heading, _shown(again))], warnings=[filled])
        return Preview([(heading, "the outputs agree")])

    def _digits_remedy(self) -> str:
        if self.recipe.model.digits:
            return "Lower model.digits."
        return "Add `digits: 12` to the model, or fewer: a number takes up to 6 characters more than its digits."


def _answer(outcome: Outcome) -> Values | str:
    """Return the outputs, or why there are none."""
    return outcome.outputs[0] if outcome.outputs else outcome.error


def _reason(outcome: Outcome) -> str:
    return str(_answer(outcome)).partition("\n")[0]


def _failure(outcome: Outcome, hint: str = "") -> Preview:
    lines = [_reason(outcome), outcome.failure_detail(str(_answer(outcome))), hint]
    return Preview([], "\n".join(filter(None, lines)))


def _shown(answer: Values) -> str:
    """List the outputs; of a long series only the start, so that it hides no other output."""
    reasons = answer.undefined if isinstance(answer, Readings) else {}
    by_output: dict[str, list[str]] = {}
    for name, value in answer.items():
        if not math.isnan(value):
            by_output.setdefault(series_of(name), []).append(f"{name} = {value!r}")
    for name, reason in reasons.items():
        by_output.setdefault(name, []).insert(0, f"{name} is undefined: {reason}")
    return "\n".join(first_lines(lines, _SHOWN_VALUES) for lines in by_output.values())
