"""The papers' examples, run through the command line: exact value, paper's value and ours side by side.

A row disagrees if the exact value lies further from our estimate than twice the reach of its 95% interval, which
chance rarely explains. With --write, the table replaces the one in docs/validation.md.
"""

import itertools
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks import truth
from benchmarks.common import SENSA
from benchmarks.functions import ishigami

ROOT = Path(__file__).parent.parent
MARK = "<!-- make reproduce -->\n"
GROUPED = [
    (
        [0.02, 0.03, 0.05, 11, 12.5, 13, 34, 35, 37],
        [[0, 1, 2], [3, 4, 5], [6, 7, 8]],
        [0.995, 0.010, 0.001],
        [7.948, 1.058, 0.708],
    ),
    (
        [0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 34, 35, 37],
        [[0, 2, 4], [1, 3, 5], [6, 7, 8]],
        [0.694, 0.686, 0.001],
        [42.339, 32.656, 2.735],
    ),
    (
        [0.02, 0.03, 0.05, 11, 12.5, 13, 34, 35, 37],
        [[0, 3, 7], [2, 4, 8], [1, 5, 6]],
        [0.436, 0.393, 0.429],
        [8.108, 7.083, 6.364],
    ),
]


class Table:
    def __init__(self, scratch):
        self.scratch, self.lines, self.disagreements = Path(scratch), [], 0

    def sensa(self, command, config, *options, folder=""):
        spec = config if isinstance(config, Path) else ROOT / "configs" / f"{config}.yaml"
        done = subprocess.run(
            [*SENSA, command, spec, "--dir", self.scratch / (folder or spec.stem), *options],
            capture_output=True,
            text=True,
        )
        if done.returncode:
            sys.exit(done.stderr)
        return done.stdout

    def study(self, config, *options, folder=""):
        self.analysis = json.loads(self.sensa("study", config, "--format", "json", *options, folder=folder))

    def get(self, index, factors, output=None):
        records = self.analysis["indices"] + self.analysis["approximations"]
        return next(
            r
            for r in records
            if (r["index"], r["factors"]) == (index, factors.split()) and output in (None, r["output"])
        )

    def estimate(self, *key):
        return self.get(*key)["estimate"]

    def ranking(self, output=None):
        records = [r for r in self.analysis["indices"] if "rank" in r and output in (None, r["output"])]
        return [record["factors"][0] for record in sorted(records, key=lambda record: record["rank"])]

    def _print(self, *lines):
        self.lines += lines
        print(*lines, sep="\n", flush=True)

    def _start(self, title, *headers):
        self._print("", f"### {title}", "", f"| {' | '.join(headers)} | |", "|" + " --- |" * (len(headers) + 1))

    def heading(self, title):
        note = f"{self.analysis['runs']:,} runs, {self.analysis['estimator']}"
        self._start(f"{title} ({note})", "index", "exact", "paper", "ours", "95% interval")

    def _row(self, agrees, *cells):
        self.disagreements += not agrees
        self._print(f"| {' | '.join(cells)} | {'ok' if agrees else 'DISAGREES'} |")

    def value(self, index, factors, exact, paper=None, precision=1e-6):
        record = self.get(index, factors)
        estimate, low, high = (record[key] for key in ("estimate", "low", "high"))
        agrees = estimate - 2 * (estimate - low) - precision <= exact <= estimate + 2 * (high - estimate) + precision
        exact, estimate, low, high = (f"{round(number, 4) + 0.0:.4f}" for number in (exact, estimate, low, high))
        self._row(
            agrees,
            f"{index} {factors}".strip(),
            exact,
            "" if paper is None else f"{paper:g}",
            estimate,
            f"{low} to {high}",
        )

    def finding(self, claim, ours, holds):
        self._row(holds, claim, ours)

    def findings(self, title):
        self._start(title, "finding", "ours")


def g_closed(a, inputs):
    variances = 1 / (3 * (1 + np.array(a)) ** 2)
    return (np.prod(1 + variances[list(inputs)]) - 1) / (np.prod(1 + variances) - 1)


def g_total(a, inputs):
    return 1 - g_closed(a, set(range(len(a))) - set(inputs))


def sobol_2001(table):
    a = [0, 0, 3, 3, 3, 3, 3, 3]
    table.study("g_function")
    table.heading("Sobol' 2001: g-function")
    for i, paper in ((0, 0.329), (2, 0.021)):
        table.value("S1", f"x{i + 1}", g_closed(a, [i]), paper)
        table.value("ST", f"x{i + 1}", g_total(a, [i]))
    for i, j, paper in ((0, 1, 0.110), (0, 2, 0.007), (2, 3, 0.0004)):
        table.value("S2", f"x{i + 1} x{j + 1}", g_closed(a, [i, j]) - g_closed(a, [i]) - g_closed(a, [j]), paper)
    table.value("S_closed", "x1 x2", g_closed(a, [0, 1]))
    table.value("fixing_error", "x3 x4 x5 x6 x7 x8", 2 * g_total(a, range(2, 8)))
    table.value("truncation_error_1", "", 1 - sum(g_closed(a, [i]) for i in range(8)))


def homma_1996(table):
    whole = (13 / 12) ** 5 - 1
    table.study("product", "--estimator", "homma")
    table.heading("Homma and Saltelli 1996: product")
    for factors, paper in (("x1", 0.1747), ("x5", 0.1711), ("x1 x2", 0.0130), ("x1 x2 x3", 0.0003)):
        order = len(factors.split())
        table.value(f"S{order}", factors, 12.0**-order / whole, paper)
    table.value("S1", "dummy", 0, 0, precision=0)

    rules = [truth.nodes(stats.uniform(-np.pi, 2 * np.pi), 40)] * 3
    exact = truth.on_grid(ishigami, rules)
    table.study("ishigami", "--estimator", "homma", "--regression")
    table.heading("Homma and Saltelli 1996: Ishigami")
    labels = list(itertools.product(("S1", "ST"), ("x1", "x2", "x3")))
    for label, value, paper in zip(labels, exact, (0.3230, 0.4390, 0.0078, 0.5532, 0.4338, 0.2380), strict=True):
        table.value(*label, value, paper)
    table.value("S2", "x1 x3", exact[5], 0.2354)
    centres = [(np.arange(count) + 0.5) / count * 2 * np.pi - np.pi for count in (150, 151, 152)]
    y = ishigami(*np.ix_(*centres))
    ranks, x1 = stats.rankdata(y).reshape(y.shape), np.broadcast_to(centres[0][:, None, None], y.shape)
    for index, values, paper in (("src", y, 0.44), ("srrc", ranks, 0.43)):
        table.value(index, "x1", np.corrcoef(x1.ravel(), values.ravel())[0, 1], paper, precision=1e-3)

    exact = truth.on_grid(lambda *_: ranks, [(axis, np.full(len(axis), 1 / len(axis))) for axis in centres])
    table.study("ishigami", "--estimator", "homma", "--transform", "rank")
    table.heading("Homma and Saltelli 1996: Ishigami on ranks")
    for label, value, paper in zip(labels[:3], exact, (0.3115, 0.5106, 0.0077), strict=False):
        table.value(*label, value, paper, precision=1e-3)
    table.value("S2", "x1 x3", 1 - exact[4] - exact[0] - exact[2], 0.1311, precision=1e-3)

    table.study("level_e_one_layer")
    table.findings("Homma and Saltelli 1996: one layer, Level E-style")
    higher, on_values = table.estimate("truncation_error_1", "", "dose"), table.estimate("ST", "W", "dose[80000]")
    table.finding("Interactions hold most of the variance", f"{higher:.0%} over all times", higher > 0.5)
    table.study("level_e_one_layer", "--transform", "rank")
    on_ranks = table.estimate("ST", "W", "dose[80000]")
    table.finding(
        "Ranks hide W", f"ST at 80,000 years: {on_values:.2f}, on ranks {on_ranks:.2f}", on_ranks < on_values / 4
    )


def archer_1997(table):
    table.study("g_function_20", "--estimator", "saltelli", "--resampling", "quasi-random")
    table.heading("Archer et al. 1997: g-function of 20 inputs")
    for i, paper in enumerate((0.496, 0.244, 0.134, 0.062, 0.065)):
        table.value("ST", f"x{i + 1}", g_total(np.arange(20) / 2, [i]), paper)


def group_mu_star(a, inputs):
    """On four levels |4x - 2| is 2 or 2/3, and a step of 2/3 swaps the two."""
    before = np.array(list(itertools.product([2, 2 / 3], repeat=len(a))))
    after = np.where(np.isin(range(len(a)), inputs), 8 / 3 - before, before)
    return (
        np.abs(np.prod((after + a) / np.add(a, 1), axis=1) - np.prod((before + a) / np.add(a, 1), axis=1)).mean() * 1.5
    )


def campolongo_2007(table):
    for case, (a, groups, totals, effects) in enumerate(GROUPED, 1):
        table.study(f"g_groups_{case}", "--method", "sobol", "-n", "512")
        table.heading(f"Campolongo et al. 2007: groups, case {case}")
        for name, inputs, paper in zip("uvw", groups, totals, strict=True):
            table.value("ST", name, g_total(a, inputs), paper)
        table.study(f"g_groups_{case}", "-n", "200", folder=f"morris_{case}")
        for name, inputs, paper in zip("uvw", groups, effects, strict=True):
            table.value("mu_star", name, group_mu_star(a, inputs), paper)
    table.study("g_function_12")
    table.findings("Campolongo et al. 2007: screening")
    top = table.ranking()[:5]
    table.finding(
        "g-function of 12: x1, x5, x6, x7 and x8 lead", ", ".join(top), set(top) == {"x1", "x5", "x6", "x7", "x8"}
    )
    table.study("morris_function")
    top = table.ranking()[:10]
    table.finding("Morris's function: x1 to x10 lead", ", ".join(top), set(top) == {f"x{i}" for i in range(1, 11)})
    bends = [table.estimate("sigma", f"x{i}") / table.estimate("mu_star", f"x{i}") for i in range(1, 11)]
    ours = f"sigma over mu_star is at most {max(bends[7:]):.2f}, and for x1 to x7 at least {min(bends[:7]):.2f}"
    table.finding("Morris's function: x8 to x10 act linearly", ours, max(bends[7:]) < min(bends[:7]))
    table.study("pollu")
    confirm, top = table.scratch / "confirm.yaml", list(table.analysis["savage_scores"])[:12]
    table.sensa("reduce", "pollu", "--keep", "12", "--confirm", "-o", confirm)
    table.study(confirm)
    minor = max(
        record["high"]
        for record in table.analysis["indices"]
        if (record["index"], record["factors"]) == ("ST", ["minor"])
    )
    ours = f"{', '.join(top)}; the other 19 have ST of at most {minor:.3f} in any output"
    table.finding("POLLU: 12 inputs by Savage score hold over 95% of the variance", ours, minor < 0.05)


def mara_2015(table):
    cases = [
        ((0.5, 0.8, 0), (0.95, 0.38, 0.60), (0.02, 0.05, 0.03)),
        ((-0.5, 0.2, -0.7), (0.49, 0.05, 0.26), (0.70, 0.37, 0.50)),
    ]
    for case, ((r12, r13, r23), full, independent) in enumerate(cases, 1):
        matrix = np.array([[1, r12, r13], [r12, 1, r23], [r13, r23, 1]])
        exact = np.array([matrix.sum(axis=0) ** 2, 1 / np.diag(np.linalg.inv(matrix))]) / matrix.sum()
        table.study(f"linear_{case}")
        table.heading(f"Mara et al. 2015: linear, case {case}")
        for i in range(3):
            for index, row, paper in (
                ("S1", 0, full[i]),
                ("ST", 0, None),
                ("S1_ind", 1, None),
                ("ST_ind", 1, independent[i]),
            ):
                table.value(index, f"x{i + 1}", exact[row, i], paper)
    table.study("triangles")
    table.heading("Mara et al. 2015: two triangles")
    for names, values in (
        (("x1", "x2"), (1 / 30, 2 / 45, 1 / 18, 1 / 15)),
        (("x3", "x4"), (7 / 30, 2 / 5, 1 / 2, 2 / 3)),
    ):
        for name, (index, value) in itertools.product(
            names, zip(("S1", "ST", "S1_ind", "ST_ind"), values, strict=True)
        ):
            table.value(index, name, value)
    table.value("S_closed", "x1 x2", 1 / 10)
    table.value("S_closed", "x1 x2 x3", 1 / 3)
    table.study("level_e")
    table.findings("Mara et al. 2015: two layers, Level E-style")
    own = sorted(table.analysis["factors"], key=lambda name: -table.estimate("ST_ind", name, "dose"))
    ours = "ST_ind over all times: " + ", ".join(f"{name} {table.estimate('ST_ind', name, 'dose'):.2f}" for name in own)
    table.finding("Layer 1 and W lead", ours, set(own[:2]) == {"layer1", "W"})
    full, alone = (table.get(index, "T", "dose") for index in ("ST", "ST_ind"))
    ours = f"ST {full['estimate']:.2f} ({full['low']:.2f} to {full['high']:.2f}), ST_ind at most {alone['high']:.4f}"
    table.finding("T matters only through its correlation", ours, full["low"] > 0.1 and alone["high"] < 0.01)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        table = Table(scratch)
        for paper in (sobol_2001, homma_1996, archer_1997, campolongo_2007, mara_2015):
            paper(table)
    if "--write" in sys.argv:
        page = ROOT / "docs" / "validation.md"
        page.write_text(page.read_text().partition(MARK)[0] + MARK + "\n".join(table.lines) + "\n")
    sys.exit(f"{table.disagreements} rows disagree" if table.disagreements else 0)


if __name__ == "__main__":
    main()
