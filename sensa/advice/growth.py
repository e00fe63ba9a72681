"""How far to grow a design until its intervals are narrow enough."""

import dataclasses
from collections.abc import Callable

from sensa.advice.conclusions import Advice
from sensa.advice.deciding import advise
from sensa.advice.expected import expected_view
from sensa.advice.sizes import AFFORDABLE, blind_spot, unseen_width
from sensa.data.analysis import Analysis
from sensa.data.design import Design
from sensa.designs.building import next_size, planned_size
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.inputs.problem import Problem
from sensa.methods import method_named
from sensa.reporting import Reporter
from sensa.spec.loading import with_method
from sensa.spec.schema import Spec
from sensa.text.phrases import listing

_DEFAULT_BUDGET = 1_000_000
_STEADY_N = 256  # from here on, intervals seldom narrow faster than the root of n
_DRAWS_OF_A_BLOCK = 4  # its other rows repeat these in most inputs
_RAREST_REGIME = 0.01  # no runs are spent only to look for a rarer one


@dataclasses.dataclass(frozen=True)
class Goal:
    width: float
    max_runs: int
    is_budget_stated: bool = True

    @classmethod
    def of(cls, width: float | None, max_runs: int | None) -> "Goal | None":
        if max_runs and not width:
            raise SensaError("--max-runs is the budget of --until-width. Give that too, or set the size with -n.")
        return cls(width, max_runs or _DEFAULT_BUDGET, is_budget_stated=bool(max_runs)) if width else None

    def runs_needed(self, runs: int, widest: float) -> float:
        """Return the runs that reach the goal if intervals narrow as the square root of the runs."""
        return runs * (widest / self.width) ** 2


def first_size(spec: Spec, max_runs: int) -> int:
    """Return the spec's n, or a small one; in any case within the budget."""
    method = method_named(spec.method_name)
    fewest = 1 if method.is_exact else method.fewest_blocks(len(spec.varying))
    wanted = spec.method.n or max(method.first_n, 2 * fewest)
    _, rows = planned_size(Problem(with_method(spec, n=max(fewest, 2))))
    if max_runs < rows * fewest:
        raise SensaError(f"--max-runs {max_runs:,} is too few: this design needs {rows * fewest:,} runs. Raise it.")
    most = max_runs // rows
    if wanted <= most or method.guide.is_fitted:
        return min(wanted, most)
    return 1 << most.bit_length() - 1  # Sobol' points are most even at a power of two


def grow_until(
    goal: Goal,
    design: Design,
    extend: Callable[[Design, int], Design],
    analyse: Callable[[Design], Analysis],
    reporter: Reporter,
) -> Analysis:
    """Grow the design at its method's pace until it meets the goal. The last step takes the rest of the budget."""
    while True:
        analysis, manifest = analyse(design), design.manifest
        advice = advise(analysis)
        widest, unseen = expected_view(analysis).relative_width(), _unseen(advice)
        reporter.note(f"At n = {manifest.blocks} ({len(design):,} runs) the widest interval is {widest:.3g}.")
        is_narrow = widest < goal.width and (not unseen or unseen_width(analysis.n) < goal.width)
        if (is_narrow and _has_met_regimes(analysis, goal)) or method_named(manifest.method).is_exact:
            return analysis
        least_width = max((found.next_step.least_width for found in advice.outputs.values() if found), default=0)
        if least_width >= goal.width:
            reason = (
                f"Stopped early: the region where runs fail keeps the intervals wider than {goal.width:g} at any "
                "number of runs. Make the model run there, or narrow the inputs' ranges."
            )
            return _stopped(analysis, reason)
        for_sample = goal.max_runs - len(manifest.chosen_runs)
        blocks = min(next_size(manifest), for_sample // manifest.block_rows)
        if blocks <= manifest.blocks:
            return analysis if is_narrow else _stopped(analysis, _out_of_budget(goal, analysis, widest, unseen))
        is_out_of_reach = manifest.blocks >= _STEADY_N and goal.runs_needed(len(design), widest) > goal.max_runs
        if is_out_of_reach and not goal.is_budget_stated:
            reason = (
                f"Stopped early: the widest interval is {widest:.3g}, and at this pace the default budget would end "
                f"before it is {goal.width:g}. {_far_off(analysis)} To go on all the same, give --max-runs."
            )
            return _stopped(analysis, reason)
        if is_narrow:
            reporter.note("Going on, as so few runs could have missed a regime that would change the indices.")
        elif widest < goal.width:
            reporter.note(f"Going on, as no effect has been seen of {listing(unseen, 4)}, and a rare one could hide.")
        design = extend(design, blocks)


def _has_met_regimes(analysis: Analysis, goal: Goal) -> bool:
    """Return whether a regime that all the runs have missed would be too rare to move an index by the goal's width."""
    draws = min(analysis.runs, _DRAWS_OF_A_BLOCK * analysis.n)
    return unseen_width(draws) < goal.width or blind_spot(draws) <= _RAREST_REGIME


def _stopped(analysis: Analysis, reason: str) -> Analysis:
    analysis.warnings.append(Diagnostic("width-not-reached", reason))
    return analysis


def _unseen(advice: Advice) -> list[str]:
    """Return what has no interval yet, or one of [0, 0], and so none that is truly narrow."""
    outputs = advice.outputs
    found = [
        f"{name} on {output}" for output, per_output in outputs.items() if per_output for name in per_output.unseen
    ]
    return found + [f"any factor on {output}" for output, per_output in outputs.items() if not per_output]


def _out_of_budget(goal: Goal, analysis: Analysis, widest: float, unseen: list[str]) -> str:
    ended = f"The budget of {goal.max_runs:,} runs ended"
    if widest < goal.width:
        return (
            f"{ended} with no effect seen of {listing(unseen, 4)}. {analysis.n:,} tries do not rule out a rare, "
            "large one; raise --max-runs to go on."
        )
    needed = goal.runs_needed(analysis.runs, widest)
    remedy = f"Up to {round(needed):,} runs may be needed; raise --max-runs to go on."
    return (
        f"{ended} before the intervals were narrower than {goal.width:g}: the widest is {widest:.3g}. "
        f"{remedy if needed <= AFFORDABLE * goal.max_runs else _far_off(analysis)}"
    )


def _far_off(analysis: Analysis) -> str:
    could_fit = not (analysis.guide.is_fitted or analysis.guide.has_units)
    return f"Settle for wider intervals{', or try --estimator surrogate on the same runs' * could_fit}."
