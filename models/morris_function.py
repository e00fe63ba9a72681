"""Morris's function of 20 inputs: 1 to 7 interact, 8 to 10 act linearly, and the rest hardly matter."""

import itertools
import sys

import numpy as np

rows = np.genfromtxt(sys.stdin, delimiter=",", names=True, ndmin=1)
x = np.array([rows[f"x{i}"] for i in range(1, 21)])
x[[2, 4, 6]] = 1.1 * x[[2, 4, 6]] / (x[[2, 4, 6]] + 0.1)
w = 2 * x - 1

noise = np.random.RandomState(1991)  # the small coefficients are random, but the same in every run
y = np.zeros(len(rows))
for order, among, large in [(1, 10, 20), (2, 6, -15), (3, 5, -10), (4, 4, 5)]:
    for inputs in itertools.combinations(range(20 if order <= 2 else among), order):
        y += (large if inputs[-1] < among else noise.standard_normal()) * w[list(inputs)].prod(axis=0)
np.savetxt(sys.stdout, y, "%.17g", header="y", comments="")
