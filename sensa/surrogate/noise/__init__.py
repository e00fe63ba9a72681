"""Fitting a stochastic model: its expected output, and noise whose variance depends on the inputs.

Both are Bayesian generalised linear models on a sparse basis (`basis`), sampled by Gibbs' method (`gibbs`) within
iteratively reweighted least squares (`regression`). `fitting` alternates between them, and gives a `NoiseModel`.
"""
