"""The peers' S1 and ST, each from its own design with as many runs as sensa's."""

import numpy as np
from scipy import stats


def salib(model, n, seed):
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as sampling

    count = len(model.inputs)
    problem = {"num_vars": count, "names": [f"x{i}" for i in range(count)], "bounds": [[0, 1]] * count}
    y = model.of_quantiles(sampling.sample(problem, n, calc_second_order=False, seed=seed))
    found = analysis.analyze(problem, y, calc_second_order=False, num_resamples=2)
    return np.r_[found["S1"], found["ST"]]


def scipy(model, n, seed):
    cube = [stats.uniform()] * len(model.inputs)
    found = stats.sobol_indices(
        func=lambda u: model.of_quantiles(u.T), n=n, dists=cube, rng=np.random.default_rng(seed)
    )
    return np.r_[found.first_order, found.total_order]


def openturns(model, n, seed, terms=300):
    """Sparse chaos by least-angle regression and corrected leave-one-out, on a space-filling design."""
    import openturns as ot

    ot.TBB.SetThreadsNumber(1)
    ot.ResourceMap.SetAsString("LeastSquaresMetaModelSelection-DecompositionMethod", "Cholesky")  # far faster than SVD
    count = len(model.inputs)
    u = stats.qmc.Sobol(count, rng=np.random.default_rng(seed)).random_base2(int(np.ceil(np.log2(n * (count + 2)))))
    u = u[: n * (count + 2)] + 2.0**-31
    is_gaussian = np.array([d.dist.name in ("norm", "lognorm") for d in model.distributions])
    marginals = [ot.Normal() if gaussian else ot.Uniform(0, 1) for gaussian in is_gaussian]
    families = [ot.HermiteFactory() if gaussian else ot.LegendreFactory() for gaussian in is_gaussian]
    basis = ot.OrthogonalProductPolynomialFactory(families, ot.HyperbolicAnisotropicEnumerateFunction(count, 0.7))
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    chaos = ot.FunctionalChaosAlgorithm(
        np.where(is_gaussian, stats.norm.ppf(u), u),
        model.of_quantiles(u)[:, None],
        ot.JointDistribution(marginals),
        ot.FixedStrategy(basis, terms),
        ot.LeastSquaresStrategy(selection),
    )
    chaos.run()
    found = ot.FunctionalChaosSobolIndices(chaos.getResult())
    return np.array([*map(found.getSobolIndex, range(count)), *map(found.getSobolTotalIndex, range(count))])
