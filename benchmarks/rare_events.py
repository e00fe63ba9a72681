"""`--focus` on reliability problems, against their true chances and against OpenTURNS's active learning.

python -m benchmarks.rare_events [--problems held-out] [--seeds N] [--peer]
"""

import argparse
import time
from dataclasses import dataclass

import numpy as np

import sensa
from benchmarks.common import table, verdict
from benchmarks.rare_problems import DEVELOPMENT, HELD_OUT
from sensa.analysis.focus.assembly import chance_of, estimate_chance
from sensa.analysis.outcomes.events import events_of
from sensa.data.outcomes import Chance
from sensa.designs.focusing import starting_size
from sensa.inputs.problem import Problem
from sensa.reliability.space import NormalSpace
from sensa.study.focus import FocusGoal, add_round, reason_to_stop, round_size

BUDGET, MOST_INPUTS = 80, 8
GOAL = FocusGoal.of(["g < 0"], None, BUDGET, None)


@dataclass
class Study:
    inputs: int
    truth: float
    path: dict[int, Chance]  # by the number of runs
    stop: int | None  # where `sensa study --focus` would have stopped by itself
    slowest_round: float  # in CPU seconds


def focused_study(problem, truth, seed):
    """Go through the rounds of `sensa study --focus`, and on to the end of the budget."""
    spec = sensa.load_spec(problem.spec)
    method, n = starting_size(spec, None, None, BUDGET)
    design, space = sensa.sample(spec, n, seed=seed, method=method), NormalSpace(Problem(spec))
    study = Study(len(spec.varying), truth, {}, None, 0.0)
    while True:
        results = sensa.run(spec, design, lambda columns: {"g": problem.g(*columns.values())}, vectorized=True)
        start = time.process_time()
        (event,) = events_of(["g < 0"], design, results)
        estimate = estimate_chance(space, design, results, event, 0.95)
        chance = study.path[len(design)] = chance_of(event, estimate)
        if not study.stop and reason_to_stop(spec, design, chance, estimate, GOAL, 0.95):
            study.stop = len(design)
        if len(design) >= BUDGET:
            return study
        design = add_round(design, [event], [estimate], min(round_size(spec, 1), BUDGET - len(design)), GOAL.error)
        study.slowest_round = max(study.slowest_round, time.process_time() - start)


def peer_path(problem, truth, seed):
    """Return OpenTURNS's estimates by the number of runs: AK-SS with the U function, from a start as large as ours."""
    import openturns as ot
    from openturns import experimental

    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    ot.RandomGenerator.SetSeed(seed)
    inputs, n = len(problem.marginals), starting_size(sensa.load_spec(problem.spec), None, None, BUDGET)[1]
    model = ot.PythonFunction(inputs, 1, func_sample=lambda u: problem.in_normal_space(np.array(u))[:, None])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(inputs))), ot.Less(), 0.0)
    start = ot.LHSExperiment(ot.JointDistribution([ot.Uniform(-4, 4)] * inputs), n).generate()
    covariance, trend = ot.MaternModel([3.0] * inputs, 2.5), ot.ConstantBasisFactory(inputs).build()
    simulation = ot.SubsetSampling(event)
    simulation.setBlockSize(1000)
    simulation.setMaximumOuterSampling(5)
    fitter = ot.GaussianProcessFitter(start, model(start), covariance, trend)
    algorithm = experimental.ActiveLearningReliabilityAlgorithm(
        fitter, simulation, experimental.ActiveLearningUFunction(0.0, 2.0)
    )
    algorithm.setMaximumIterations(BUDGET - n)
    try:
        algorithm.run()
    except Exception as error:  # subset simulation gives up on a fit that never crosses the threshold
        print(f"{problem.name}: OpenTURNS stopped: {str(error)[:80]}")
    # The noise of its subset simulation should not count against it, so its fits are integrated on a finer sample.
    (points, weights), x, y = problem.weighted_points(0), algorithm.getInputDoE(), algorithm.getOutputDoE()
    correction, estimates = truth / (weights @ (problem.in_normal_space(points) < 0)), {}
    for runs in sorted({*range(n, len(x), 4), len(x)}):
        fitter = ot.GaussianProcessFitter(x[:runs], y[:runs], covariance, trend)
        fitter.run()
        regression = ot.GaussianProcessRegression(fitter.getResult())
        regression.run()
        estimates[runs] = correction * weights @ (np.ravel(regression.getResult().getMetaModel()(points)) < 0)
    return estimates


def runs_to_reach(estimates, truth, tolerance=0.1):
    """Return the first number of runs at which the error is within the tolerance, and stays so for 8 more."""
    is_close = {runs: abs(estimate / truth - 1) <= tolerance for runs, estimate in estimates.items()}
    stays = (runs for runs in is_close if all(close for later, close in is_close.items() if 0 <= later - runs <= 8))
    return next(stays, np.inf)


def error(chance, truth):
    return abs(chance.probability / truth - 1)


def covers(chance, truth):
    return chance.low <= truth <= chance.high


def summarise(studies):
    small = [study for study in studies if study.inputs <= MOST_INPUTS]
    ends = [(study.path[BUDGET], study.truth) for study in small]
    errors = [error(*end) for end in ends]
    verdict("median error at 80 runs", np.median(errors), np.median(errors) < 0.05)
    verdict("largest error at 80 runs", max(errors), max(errors) < 0.2)
    coverage = np.mean([covers(*end) for end in ends])
    verdict("coverage at 80 runs", coverage, coverage >= 0.93)
    width = np.median([(chance.high - chance.low) / truth for chance, truth in ends])
    verdict("median width over the chance", width, width < 0.5)
    stops = [(study.path[study.stop or BUDGET], study.truth) for study in studies]
    coverage = np.mean([covers(*stop) for stop in stops])
    verdict("coverage where the study stops by itself", coverage, coverage >= 0.93)
    verdict("largest error there", worst := max(error(*stop) for stop in stops), worst < 0.2)
    print(f"      median runs there: {np.median([study.stop or BUDGET for study in studies]):g}")
    zeros = sum(c.high < s.truth / 10 and not c.rests_on_fit for s in studies for c in s.path.values())
    verdict("confident zeros, in any round", zeros, zeros == 0)
    verdict("slowest round, CPU seconds", slowest := max(study.slowest_round for study in studies), slowest < 5)


def main(problems=(*DEVELOPMENT, *HELD_OUT), seeds=2, with_peer=False):
    studies, wins = [], []
    headers = ["problem", "inputs", "chance", "largest error", "covered", "stops at", "runs to 10%", "OpenTURNS"]
    rows = []
    for problem in problems:
        truth = problem.true_chance()
        group = [focused_study(problem, truth, seed) for seed in range(seeds)]
        ours = np.median([runs_to_reach({n: c.probability for n, c in s.path.items()}, truth) for s in group])
        theirs = runs_to_reach(peer_path(problem, truth, 0), truth) if with_peer else np.nan
        wins.append(np.sign(theirs - ours) if ours < np.inf else -1.0 * (theirs < np.inf))
        ends = [study.path[BUDGET] for study in group]
        covered = f"{sum(covers(end, truth) for end in ends)} of {seeds}"
        stops = ", ".join(str(study.stop or "-") for study in group)
        worst = max(error(end, truth) for end in ends)
        rows.append([problem.name, group[0].inputs, truth, worst, covered, stops, float(ours), float(theirs)])
        studies += group
    table(headers, rows)
    summarise(studies)
    if with_peer:
        share = np.mean(np.array(wins) > 0)
        verdict(f"share of problems with fewer runs than OpenTURNS ({wins.count(0)} ties)", share, share > 0.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", choices=["all", "development", "held-out"], default="all")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--peer", action="store_true", help="needs openturns 1.28")
    arguments = parser.parse_args()
    sets = {"all": DEVELOPMENT + HELD_OUT, "development": DEVELOPMENT, "held-out": HELD_OUT}
    main(sets[arguments.problems], arguments.seeds, arguments.peer)
