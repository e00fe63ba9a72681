"""Predictions, what-ifs, choices and --given: how often their 95% intervals hold what direct runs of the model give."""

import functools
import sys
from collections import defaultdict

import numpy as np
from scipy import stats
from scipy.stats import qmc

import sensa
from benchmarks.common import in_parallel, table, verdict
from sensa.surrogate.cache import reusing_fits

# Each takes a choice or setting p, uniform on 0..1, and four inputs that are uniform too, or else standard normal.
MODELS = {
    "drawdown": (False, lambda p, a, b, c, d: (1 + 3 * p) * (0.8 + 0.4 * a) / (0.3 + b) + 0.2 * c),
    "flood": (True, lambda p, a, b, c, d: np.exp(0.25 * a - 0.15 * b) + 0.15 * c - p),
    "decay": (True, lambda p, a, b, c, d: np.exp(0.6 * a - 2 * p * np.exp(0.3 * b)) + 0.05 * c),
    "resonance": (False, lambda p, a, b, c, d: (1 + c) / np.hypot(1 - (0.3 + 0.5 * p + 0.4 * a) ** 2, 0.3 + 0.4 * b)),
    "waves": (False, lambda p, a, b, c, d: np.sin(6 * a) * (1 + 2 * p**2) + 2 * np.sin(5 * b) ** 2 + 2 * p),
    "saturation": (True, lambda p, a, b, c, d: np.tanh(a + 0.6 * b + 3 * p - 1.5) + 0.2 * c),
    "queue": (False, lambda p, a, b, c, d: (1 + b) / (0.15 + 0.6 * p + 0.5 * a) + 0.3 * c * d),
    "weakest link": (True, lambda p, a, b, c, d: -np.minimum(1 + 2 * p + 0.5 * a, 2 + 0.6 * b) + 0.3 * c),
    "overflow": (True, lambda p, a, b, c, d: np.maximum(0, 1.5 + a + 0.5 * b - 2 * p) * (1 + 0.1 * c)),
    "tipping": (False, lambda p, a, b, c, d: a + 0.5 * b + 1.5 * (c + p > 1.2)),
    "mismatch": (False, lambda p, a, b, c, d: np.abs(p + 0.3 - a) * (1 + b) + 0.3 * c + 0.5 * p),
    "two regimes": (True, lambda p, a, b, c, d: np.where(a + 2 * p > 1.5, 2 + b, 0.5 * c + a)),
}
SETTINGS = {  # for --set, and the same distribution of p as a function of a uniform number
    "value": (0.7, lambda u: 0.7 + 0 * u),
    "value at the end": (0.02, lambda u: 0.02 + 0 * u),
    "value beyond the runs": (1.06, lambda u: 1.06 + 0 * u),
    "narrower range": ({"min": 0.1, "max": 0.35}, lambda u: 0.1 + 0.25 * u),
}
NAMES, SIZES, SEEDS, RULE = list("pabcd"), (56, 150), 2, 0.15


@functools.cache
def unit_points(dimensions, power):
    return qmc.Sobol(dimensions, rng=np.random.default_rng(1)).random_base2(power).T


def direct(name, u, setting=lambda u: u):
    """Return the inputs and the output at points of the unit cube, (5, points)."""
    is_normal, function = MODELS[name]
    x = [setting(u[0]), *(stats.norm.ppf(u[1:]) if is_normal else u[1:])]
    return x, function(*x)


@functools.cache
def limit_of(name):
    return float(f"{np.quantile(direct(name, unit_points(5, 17))[1], 0.8):.3g}")


@functools.cache
def truth_under(name, setting):
    """Return the output's sorted values, and S1 and ST of each input."""
    mapped, (a, b) = SETTINGS[setting][1], np.split(unit_points(10, 16), 2)
    (_, y_a), (_, y_b) = direct(name, a, mapped), direct(name, b, mapped)
    indices = {}
    for i, input_name in enumerate(NAMES):
        change = direct(name, np.where(np.arange(5)[:, None] == i, b, a), mapped)[1] - y_a
        indices["S1", input_name] = np.mean((y_b - y_b.mean()) * change) / y_a.var()
        indices["ST", input_name] = np.mean(change**2) / 2 / y_a.var()
    return np.sort(y_a), indices


def covers(found, truth, slack=0.0):
    return found.low - slack <= truth <= found.high + slack


def judge_what_ifs(name, study, held):
    for setting, (given, _) in SETTINGS.items():
        analysis = sensa.analyze(*study, set={"p": given}, bootstrap=200)
        y, indices = truth_under(name, setting)
        held[setting, "chances"].append(covers(analysis.thresholds[0], np.mean(y > limit_of(name))))
        held[setting, "quantiles"] += [covers(q, y[int(q.level * len(y))]) for q in analysis.outputs[0].quantiles]
        records = [r for r in analysis.indices if r.output == "y" and indices[r.index, r.factors[0]] > 0.02]
        held[setting, "indices"] += [covers(r, indices[r.index, r.factors[0]], 5e-4) for r in records]


def judge_choice(name, study, held):
    spec = study[0] | {"checks": [{"threshold": f"y > {limit_of(name)}", "max": RULE}]}
    spec["inputs"] = spec["inputs"] | {"p": {"min": 0, "max": 1, "role": "choice"}}
    (choice,) = sensa.analyze(spec, *study[1:], by="p=0.5", bootstrap=200).choices

    def outputs_at(value):
        return direct(name, unit_points(5, 16), lambda u: value + 0 * u)[1]

    for point in choice.sweep[::4]:
        y = outputs_at(point.value)
        held["choice", "chances"] += [covers(c, np.mean(y > limit_of(name))) for c in point.chances.values()]
        held["choice", "quantiles"] += [covers(q, np.quantile(y, q.level)) for q in point.quantiles["y"]]
    ends = [end for part in choice.surely_allowed for end in (part.low, part.high)]
    held["choice", "surely allowed"].append(all(np.mean(outputs_at(end) > limit_of(name)) <= RULE for end in ends))


def judge_given(name, study, held):
    x, y = direct(name, unit_points(5, 19))
    low, high = (float(f"{value:.3g}") for value in np.quantile(y, [0.6, 0.9]))
    kept = (y > low) & (y < high)
    try:
        analysis = sensa.analyze(*study, given=f"{low} < y < {high}", bootstrap=200)
    except sensa.SensaError:
        held["given", "answered"].append(False)
        return
    held["given", "answered"].append(True)
    held["given", "chances"] += [covers(analysis.given, kept.mean())]
    held["given", "chances"] += [covers(analysis.thresholds[0], np.mean(y[kept] > limit_of(name)))]
    for narrowed, column in zip(analysis.given.inputs[:3], x, strict=False):
        held["given", "quantiles"] += [covers(q, np.quantile(column[kept], q.level)) for q in narrowed.quantiles]
        bins = np.array_split(y[kept][np.argsort(column[kept])], 200)
        share = np.var([part.mean() for part in bins]) / y[kept].var() - 200 / kept.sum()
        held["given", "indices"].append(covers(analysis.get("S1", narrowed.input), max(share, 0), 1e-3))


def trial(name, runs, seed):
    """Return, for each question and kind of number, whether each interval held."""
    is_normal, function = MODELS[name]
    unit, normal = {"min": 0, "max": 1}, {"dist": "normal", "mean": 0, "sd": 1}
    inputs = {"p": unit} | dict.fromkeys(NAMES[1:], normal if is_normal else unit)
    spec = {"inputs": inputs, "method": {"name": "surrogate", "n": runs, "seed": seed}}
    spec["thresholds"] = [f"y > {limit_of(name)}"]
    design = sensa.sample(spec)
    study = spec, design, sensa.run(spec, design, lambda x: function(*x.values()), vectorized=True)
    held = defaultdict(list)
    with reusing_fits():
        x, y = direct(name, np.random.default_rng(seed).random((5, 1000)))
        predicted = sensa.fit(*study).predict(np.transpose(x))
        held["predict", "points"] = list((predicted.y_low <= y) & (y <= predicted.y_high))
        for judge in (judge_what_ifs, judge_choice, judge_given):
            judge(name, study, held)
    return held


def main(seeds=SEEDS, first_seed=100):
    tasks = [(name, runs, seed) for name in MODELS for runs in SIZES for seed in range(first_seed, first_seed + seeds)]
    pooled = defaultdict(lambda: defaultdict(list))
    for (name, _, _), held in zip(tasks, in_parallel(trial, tasks), strict=True):
        for key, cases in held.items():
            pooled[key][name] += cases
    rows = []
    for key, by_model in pooled.items():
        cases, worst = sum(by_model.values(), []), min(by_model, key=lambda name: np.mean(by_model[name]))
        rows.append([*key, len(cases), f"{np.mean(cases):.1%}", f"{np.mean(by_model[worst]):.0%} ({worst})"])
    table(["question", "numbers", "cases", "held", "on the worst model"], rows)
    for question in dict.fromkeys(question for question, _ in pooled):
        kinds = [by_model for key, by_model in pooled.items() if key[0] == question and key[1] != "answered"]
        share = np.mean([case for by_model in kinds for cases in by_model.values() for case in cases])
        verdict(f"{question}: pooled coverage, 0.93 or more", share, share >= 0.93)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
