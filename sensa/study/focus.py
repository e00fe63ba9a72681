"""Choosing one round of runs for a threshold, and deciding whether its chance is settled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from sensa.analysis.focus.assembly import estimate_chance
from sensa.analysis.outcomes.events import Event, events_of, threshold_key
from sensa.checks.rules import chance_verdict
from sensa.checks.verdicts import UNDECIDED, simultaneous_z
from sensa.data.design import Design
from sensa.data.options import AnalysisOptions
from sensa.data.outcomes import Chance
from sensa.data.results import PENDING, STATUSES, Results
from sensa.designs.building import append_chosen
from sensa.designs.focusing import focus_obstacle
from sensa.errors import SensaError
from sensa.inputs.problem import Problem
from sensa.reliability.acquisition import choose_points
from sensa.reliability.estimate import ChanceEstimate
from sensa.reliability.space import NormalSpace
from sensa.spec.schema import Spec
from sensa.text.phrases import counted, id_ranges

DEFAULT_ERROR = 0.2
_MAX_ROUND = 1000


@dataclass(frozen=True)
class FocusGoal:
    thresholds: tuple[str, ...]
    error: float | None  # the interval's half width as a share of the chance; None to spend the whole budget
    max_runs: int | None

    @classmethod
    def of(cls, thresholds: Sequence[str], error: float | None, max_runs: int | None, n: int | None) -> "FocusGoal":
        """Return the goal of these options. Without `max_runs`, `n` is the total number of runs to make."""
        if n and not max_runs:
            return cls(tuple(thresholds), error, n)
        return cls(tuple(thresholds), error or DEFAULT_ERROR, max_runs)


def choose_round(spec: Spec, design: Design, results: Results, focus: Sequence[str], total: int | None) -> Design:
    """Return the design with one more round of chosen rows, so that it has `total` runs."""
    require_focusable(spec, design.manifest.method)
    if len(waiting := np.flatnonzero(results.codes == STATUSES.index(PENDING))):
        raise SensaError(
            f"New runs are chosen from the results so far, and these have none yet: {id_ranges(waiting.tolist())}. "
            "Make them first, with `sensa run`."
        )
    count = round_size(spec, len(focus)) if total is None else total - len(design)
    if not 0 <= count <= _MAX_ROUND:
        raise SensaError(
            f"The design has {counted(len(design), 'run')}. With --focus, -n is the new total number of runs, and one "
            f"round adds up to {_MAX_ROUND:,}."
        )
    space, events = NormalSpace(Problem(spec)), events_of(list(focus), design, results)
    if count == 0:
        return design
    estimates = [estimate_chance(space, design, results, event, AnalysisOptions.confidence) for event in events]
    unsettled = [estimate for estimate in estimates if not estimate.is_within(DEFAULT_ERROR)]
    return add_round(design, events, unsettled or estimates, count, DEFAULT_ERROR)


def round_size(spec: Spec, thresholds: int, workers: int = 1) -> int:
    """Return the runs of one round: enough to learn from, and a multiple of the workers."""
    least, workers = max(4, len(spec.varying) // 2, 2 * thresholds), max(workers, 1)
    return workers * math.ceil(least / workers)


def add_round(design: Design, events: list[Event], estimates: list[ChanceEstimate], count: int, error: float) -> Design:
    """Return the design with `count` rows chosen for these events, aiming at this relative error."""
    space = estimates[0].limit_state.space
    with threadpool_limits(1):
        scores = choose_points(estimates, count, error, np.random.default_rng([design.manifest.seed, len(design), 1]))
    return append_chosen(design, [event.name for event in events], scores, space.problem.table(space.values(scores)))


def reason_to_stop(
    spec: Spec, design: Design, chance: Chance, estimate: ChanceEstimate, goal: FocusGoal, confidence: float
) -> str | None:
    """Return a sentence on why this chance needs no more runs, or None if it does."""
    key = threshold_key(chance.threshold)
    # Later analyses use the chosen runs only for the thresholds that the manifest names.
    if goal.error is None or not estimate.is_confirmed or key not in map(threshold_key, design.manifest.focus):
        return None
    if estimate.is_within(goal.error):
        if not estimate.rare_runs:
            return f"The tails have been searched down to a chance of {estimate.unsearched:.1g}."
        return f"That is within {100 * goal.error:g}%."
    if _are_rules_decided(spec, chance, confidence):
        return "That decides the spec's rule on it."
    return "Runs fail where the rest would be decided." if estimate.is_limited_by_failures else None


def _are_rules_decided(spec: Spec, chance: Chance, confidence: float) -> bool:
    """Return whether the spec has rules on this chance, and `sensa check` would decide them all."""
    rules = [check for check in spec.checks if threshold_key(check.event or "") == threshold_key(chance.threshold)]
    outputs = len(spec.model.outputs) if spec.model else 1
    comparisons = sum(
        (len(spec.factors) if check.top else 1) * (1 if check.event or check.output else max(outputs, 1))
        for check in spec.checks
    )
    z = simultaneous_z(confidence, comparisons)
    return bool(rules) and all(chance_verdict(rule, chance, confidence, z).status != UNDECIDED for rule in rules)


def require_focusable(spec: Spec, method: str) -> None:
    if obstacle := focus_obstacle(spec, method):
        raise SensaError(obstacle)
