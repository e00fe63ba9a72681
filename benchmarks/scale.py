"""Time and memory of each command on large studies, and on a tenth of them."""

import tempfile
from pathlib import Path

import yaml

from benchmarks.common import SENSA, measured, table, verdict
from benchmarks.speed import unit_spec

PROGRAM = """
import sys
import numpy as np
outputs = int(sys.argv[1])
x = np.loadtxt(sys.stdin, delimiter=",", skiprows=1, ndmin=2)[:, 1:]
weights = np.random.default_rng(0).exponential(size=(20, outputs)) / np.arange(1, 21)[:, None]
header = ",".join(f"y{i}" for i in range(outputs))
np.savetxt(sys.stdout, np.sin(x @ weights) + x[:, :1] * x[:, 1:2], "%.9g", ",", header=header, comments="")
"""
COMMANDS = ("sample", "run", "collect", "analyze")


def costs(n, outputs):
    model = {
        "command": f"{{python}} model.py {outputs}",
        "batch": 20_000 if outputs == 1 else 1000,
        "outputs": [f"y{i}" for i in range(outputs)],
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(PROGRAM)
        Path(folder, "sensa.yaml").write_text(yaml.safe_dump(unit_spec(20, n=n) | {"model": model}, sort_keys=False))
        return [measured([*SENSA, command], folder) for command in COMMANDS]


def main():
    rows = []
    for study, tenth, whole in (("a million rows", (4546, 1), (45_460, 1)), ("500 outputs", (1024, 50), (1024, 500))):
        for command, (before, _), (seconds, peak) in zip(COMMANDS, costs(*tenth), costs(*whole), strict=True):
            rows.append([study, command, seconds, seconds / before, round(peak)])
    table(["study", "command", "seconds", "over a tenth's", "peak MB"], rows)
    growth, peak = (max(row[column] for row in rows) for column in (3, 4))
    verdict("largest peak in MB, under 1000", peak, peak < 1000)
    verdict("largest growth of time for ten times the size, 10 or less", growth, growth <= 10)
