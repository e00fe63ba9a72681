"""The names that the command line, the spec and the Python functions accept."""

METHODS = ("sobol", "dependent", "morris", "shapley", "factorial", "given-data")
ESTIMATORS = ("auto", "saltelli", "sobol", "homma", "jansen", "janon", "mara", "azzini", "control-variate")
INTERVALS = ("percentile", "moment", "bca")
TRANSFORMS = ("rank", "log")
RESAMPLINGS = ("random", "quasi-random")
EXECUTORS = ("local", "dask")
PLOTS = ("indices", "morris", "interactions", "dependence", "time", "convergence", "scatter", "distribution")
