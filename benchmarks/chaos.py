"""Error at equal runs against OpenTURNS's sparse polynomial chaos, which is slow to fit and so gets few seeds."""

import sensa
from benchmarks import peers
from benchmarks.accuracy import SEEDS, analysed, numbers, rmse
from benchmarks.common import in_parallel, table
from benchmarks.functions import MODELS

N, FEW_SEEDS = 256, SEEDS[:5]


def both(name, seed):
    ours = analysed(name, sensa.sample(MODELS[name].spec(), N, seed=seed))
    return numbers(ours)[0], peers.openturns(MODELS[name], N, seed)


def main():
    found = iter(in_parallel(both, [(name, seed) for name in MODELS for seed in FEW_SEEDS]))
    pairs = {name: zip(*(next(found) for _ in FEW_SEEDS), strict=True) for name in MODELS}
    table(["model", "sensa", "OpenTURNS"], [[name, *(rmse(side, name) for side in pairs[name])] for name in MODELS])
