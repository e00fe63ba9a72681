"""The peers that fit a model to one space-filling sample. Each gives S1 and ST for several of its settings.

`python -m benchmarks.fitting_peers PEER MULTIPLE SEEDS` prints JSON, so that jaxgsa can have a Python of its own.
"""

import json
import sys
import warnings

import numpy as np
from scipy import stats

from benchmarks.suite import HELD_OUT, SUITE, runs_for

MOST_INPUTS = 14  # with more, the peers take minutes for each fit


def sample(model, runs, seed):
    """The inputs as uniform or standard normal numbers, which of them are normal, and the outputs."""
    u = stats.qmc.Sobol(len(model.inputs), rng=np.random.default_rng(seed)).random(runs) + 2.0**-31
    is_gaussian = np.array([d.dist.name in ("norm", "lognorm") for d in model.distributions])
    return np.where(is_gaussian, stats.norm.ppf(u), u), is_gaussian, model.of_quantiles(u)


def openturns(x, is_gaussian, y):
    """Sparse chaos by least-angle regression and corrected leave-one-out, over bases of several shapes and sizes."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.TBB.SetThreadsNumber(1)
    ot.ResourceMap.SetAsString("LeastSquaresMetaModelSelection-DecompositionMethod", "Cholesky")  # far faster than SVD
    count, found = len(is_gaussian), {}
    inputs = ot.JointDistribution([ot.Normal() if gaussian else ot.Uniform(0, 1) for gaussian in is_gaussian])
    families = [ot.HermiteFactory() if gaussian else ot.LegendreFactory() for gaussian in is_gaussian]
    for norm in (0.5, 0.75, 1.0):
        basis = ot.OrthogonalProductPolynomialFactory(families, ot.HyperbolicAnisotropicEnumerateFunction(count, norm))
        for terms in (len(y), 3 * len(y)):
            selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
            strategies = ot.FixedStrategy(basis, terms), ot.LeastSquaresStrategy(selection)
            try:
                chaos = ot.FunctionalChaosAlgorithm(x, y[:, None], inputs, *strategies)
                chaos.run()
                indices = ot.FunctionalChaosSobolIndices(chaos.getResult())
                both = [*map(indices.getSobolIndex, range(count)), *map(indices.getSobolTotalIndex, range(count))]
            except (RuntimeError, TypeError, ValueError):  # a singular basis, or a constant fit
                both = [np.nan] * 2 * count
            found[f"q = {norm}, {terms // len(y)} terms a run"] = both
    return found


def jaxgsa(x, is_gaussian, y):
    import jax
    import jaxgsa

    jax.config.update("jax_enable_x64", True)
    normal = {"dist": "gaussian", "mean": 0.0, "variance": 1.0}
    problem = jaxgsa.Problem.from_dict(
        {f"x{i}": normal if is_so else (0.0, 1.0) for i, is_so in enumerate(is_gaussian)}
    )

    def chaos(order):
        found = jaxgsa.pce.analyze(problem, x, y, order=order, verbose=False)
        return found.S1, found.ST

    def hdmr():
        found = jaxgsa.hdmr.analyze(problem, x, y, verbose=False)
        return found.Sa[: x.shape[1]], found.ST

    def kernel():
        found = jaxgsa.vkoga.analyze(problem, x, y, key=0, n_folds=5, verbose=False)
        return found.S_TC, found.S_TU

    found = {}
    for name, method in {"pce 2": lambda: chaos(2), "pce 6": lambda: chaos(6), "hdmr": hdmr, "vkoga": kernel}.items():
        try:
            found[name] = np.ravel(method()).tolist()
        except ValueError:  # too few runs for this method
            found[name] = [np.nan] * 2 * x.shape[1]
    return found


def estimates(peer, name, multiple, seeds):
    """For each of the peer's settings, its S1 and ST for each seed."""
    with warnings.catch_warnings(action="ignore"):
        trials = [peer(*sample(SUITE[name], runs_for(name, multiple), seed)) for seed in range(seeds)]
    return {setting: [trial[setting] for trial in trials] for setting in trials[0]}


if __name__ == "__main__":
    chosen, numbers = {"openturns": openturns, "jaxgsa": jaxgsa}[sys.argv[1]], list(map(int, sys.argv[2:]))
    names = [name for name, model in HELD_OUT.items() if len(model.inputs) <= MOST_INPUTS]
    print(json.dumps({name: estimates(chosen, name, *numbers) for name in names}))
