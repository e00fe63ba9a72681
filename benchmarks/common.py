"""What the benchmarks share."""

import multiprocessing
import os
import subprocess
import sys
import time

import numpy as np

SENSA = [sys.executable, "-m", "sensa"]


def in_parallel(function, tasks):
    """One process for each core, each with one BLAS thread."""
    before = dict(os.environ)
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    try:
        with multiprocessing.get_context("spawn").Pool() as pool:
            return pool.starmap(function, tasks, chunksize=1)
    finally:
        os.environ.clear()
        os.environ.update(before)


def table(headers, rows):
    for row in [headers, ["---"] * len(headers), *rows]:
        print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row), "|")
    print(flush=True)


def verdict(measure, value, is_met):
    print(f"{'met ' if is_met else 'MISS'}  {measure}: {value:.3g}", flush=True)


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def fastest(function, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def measured(command, folder):
    """A command's seconds and peak megabytes. A small helper starts it, as a child inherits its parent's peak."""
    helper = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run([sys.executable, "-S", "-c", helper, *command], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)
