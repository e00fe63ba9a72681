"""The runner's overhead on a trivial C model, against xargs; its memory as more rows wait; and large files."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import yaml

from benchmarks.common import SENSA, measured, table, verdict
from benchmarks.speed import unit_spec

PROGRAM = r"""
#include <stdio.h>
#include <stdlib.h>
int main(int n, char **v) { printf("%.17g\n", atof(v[1]) + atof(v[2]) * atof(v[3])); }
"""


def prepare(folder, rows):
    shutil.rmtree(folder / "sensa.out", ignore_errors=True)
    model = {"command": "./model {x1} {x2} {x3}", "outputs": ["y"]}
    (folder / "sensa.yaml").write_text(yaml.safe_dump(unit_spec(3, n=rows // 5) | {"model": model}))
    measured([*SENSA, "sample"], folder)


def memory_while_waiting(folder, rows):
    """Resident megabytes once about 2,000 runs are recorded."""
    prepare(folder, rows)
    journal = folder / "sensa.out" / "results.journal.jsonl"
    with subprocess.Popen([*SENSA, "run", "-j", "2"], cwd=folder, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 400_000):
            time.sleep(0.02)
        resident = psutil.Process(process.pid).memory_info().rss / 1e6
        process.terminate()
    return resident


def large_file_seconds(folder):
    """Return the seconds of `status` with no large file, then of a first `run` and a `status` with one of 2 GB."""
    prepare(folder, 10)
    without = measured([*SENSA, "status"], folder)[0]
    spec = folder / "sensa.yaml"
    spec.write_text(spec.read_text().replace("{x3}", "{x3} mesh.bin"))
    with (folder / "mesh.bin").open("wb") as file:
        file.truncate(2_000_000_000)
    return without, *(measured([*SENSA, command], folder)[0] for command in ("run", "status"))


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, ours, theirs = Path(name), [], []
        subprocess.run(["cc", "-O2", "-x", "c", "-o", folder / "model", "-"], input=PROGRAM, text=True, check=True)
        for _ in range(9):
            prepare(folder, 5000)
            lines = (folder / "sensa.out" / "design.csv").read_text().splitlines()[1:]
            (folder / "rows.txt").write_text("".join(" ".join(line.split(",")[1:]) + "\n" for line in lines))
            theirs.append(measured(["sh", "-c", "xargs -P2 -n3 ./model < rows.txt > outputs.txt"], folder)[0])
            ours.append(measured([*SENSA, "run", "-j", "2"], folder)[0])
        few, many = (memory_while_waiting(folder, rows) for rows in (10_000, 1_000_000))
        without, first, later = large_file_seconds(folder)
    ratios = np.divide(ours, theirs)
    rows = [
        [name, *np.quantile(values, [0, 0.5, 1])]
        for name, values in (("xargs, s", theirs), ("sensa, s", ours), ("ratio", ratios))
    ]
    table(["5,000 runs, nine pairs", "least", "median", "most"], rows)
    verdict(
        f"status with a 2 GB file that took {first:.1f} s at first, over none", later / without, later < 1.5 * without
    )
    verdict("median time over xargs's, 1.25 or less", np.median(ratios), np.median(ratios) <= 1.25)
    verdict(
        f"memory with a million rows waiting over the {few:.0f} MB with 10,000, 1.1 or less",
        many / few,
        many <= 1.1 * few,
    )
