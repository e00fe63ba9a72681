"""Error at equal runs against OpenTURNS's sparse polynomial chaos, which is slow to fit and so gets few seeds."""

from benchmarks import peers
from benchmarks.accuracy import SEEDS, rmse, trial
from benchmarks.common import in_parallel, table
from benchmarks.functions import MODELS

N, FEW_SEEDS = 256, SEEDS[:5]


def both(name, seed):
    return trial(name, N, seed)[0], peers.openturns(MODELS[name], N, seed)


def main():
    found = iter(in_parallel(both, [(name, seed) for name in MODELS for seed in FEW_SEEDS]))
    pairs = {name: zip(*(next(found) for _ in FEW_SEEDS), strict=True) for name in MODELS}
    table(["model", "sensa", "OpenTURNS"], [[name, *(rmse(side, name) for side in pairs[name])] for name in MODELS])
