"""How often `check --baseline` and `compare` raise a false alarm, and how often they catch a real change."""

import numpy as np
from pydantic import TypeAdapter
from scipy.optimize import brentq

import sensa
from benchmarks import truth
from benchmarks.common import in_parallel, table, verdict
from benchmarks.functions import MODELS
from sensa.checks.comparison import compare_results
from sensa.checks.gate import judge
from sensa.checks.levels import level_warnings
from sensa.data.options import AnalysisOptions
from sensa.files.baseline import Baseline

TRIALS, N = 200, 1024
MODEL = MODELS["ishigami"]


def function(a):
    return lambda x1, x2, x3: np.sin(x1) * (1 + 0.1 * x3**4) + a * np.sin(x2) ** 2


def coefficient_for(shift):
    """The a that moves ST of x2 by this much."""
    rules = [truth.nodes(distribution, 30) for distribution in MODEL.distributions]
    return brentq(lambda a: truth.on_grid(function(a), rules)[4] - truth.on_grid(function(7), rules)[4] - shift, 7, 20)


def trial(seed, large, small):
    spec = sensa.load_spec(MODEL.spec())
    old, new = (sensa.sample(spec, N, seed=2 * seed + side) for side in (0, 1))

    def results(design, a, noise=0.0):
        scatter = np.random.default_rng([seed, int(a * 1000), design is new]).normal(0, noise, (2, len(design)))
        return [sensa.run(spec, design, lambda x, e=e: function(a)(*x.values()) + e, vectorized=True) for e in scatter]

    found = []
    for estimator in ("auto", "saltelli"):
        before = sensa.analyze(spec, old, results(old, 7)[0], estimator=estimator)
        baseline = Baseline(before.method, before.confidence, before.indices)
        for a in (7, large):
            after = sensa.analyze(spec, new, results(new, a)[0], estimator=estimator)
            found.append(not judge(spec, after, baseline, 0.05, strict=False).passed)
    # `compare` needs one design, so its unchanged model differs from run to run by noise of its own.
    for a in (7, large, small):
        comparison = compare_results(spec, new, results(new, 7, 0.1)[0], results(new, a, 0.1)[1], AnalysisOptions())
        marks = comparison.indices + (comparison.moments if a == 7 else [])  # a moved mean is no moved index
        found.append(any(change.changed for change in marks))
    return found


def level_trial(seed):
    """Return whether a baseline check remarks on an unchanged level, and on one that has moved by half an sd."""
    spec = sensa.load_spec(MODEL.spec() | {"method": {"sampler": "random"}, "thresholds": ["y > 7"]})

    def analysed(design, shift):
        results = sensa.run(spec, design, lambda x: function(7)(*x.values()) + shift, vectorized=True)
        return sensa.analyze(spec, design, results, estimator="saltelli", bootstrap=20)

    old, new = (sensa.sample(spec, 128, seed=2 * seed + side) for side in (0, 1))
    baseline = TypeAdapter(Baseline).validate_python(analysed(old, 0).to_dict())
    return [bool(level_warnings(baseline, analysed(new, shift), 0.05)) for shift in (0, 1.86)]


def report_levels():
    false, caught = np.mean(in_parallel(level_trial, [(seed,) for seed in range(TRIALS)]), axis=0)
    verdict("a moved level: false alarms, 0.02 or less", false, false <= 0.02)
    verdict("a moved level: half an sd caught, 0.9 or more", caught, caught >= 0.9)


def main():
    report_levels()
    large, small = coefficient_for(0.15), coefficient_for(0.01)
    rates = np.mean(in_parallel(trial, [(seed, large, small) for seed in range(TRIALS)]), axis=0)
    shown = [f"{rate:.1%}" for rate in rates]
    rows = [["check", *shown[:2], ""], ["check --estimator saltelli", *shown[2:4], ""], ["compare", *shown[4:]]]
    table(["alarms", "unchanged", "ST moved by 0.15", "by 0.01"], rows)
    for name, false, caught in (("check", *rates[:2]), ("compare", *rates[4:6])):
        verdict(f"{name}: false alarms, 0.02 or less", false, false <= 0.02)
        verdict(f"{name}: caught, 0.95 or more", caught, caught >= 0.95)
