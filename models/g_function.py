"""Sobol's g-function of x1, x2, ... The arguments are its coefficients: a large one makes its input matter little."""

import csv
import math
import sys

coefficients = {f"x{i}": float(a) for i, a in enumerate(sys.argv[1:], 1)}
print("y")
for row in csv.DictReader(sys.stdin):
    print(math.prod((abs(4 * float(row[name]) - 2) + a) / (1 + a) for name, a in coefficients.items()))
