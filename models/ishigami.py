"""Ishigami's function, a = 7 and b = 0.1. Reads rows as CSV on standard input and writes y as CSV."""

import csv
import math
import sys

print("y")
for row in csv.DictReader(sys.stdin):
    x1, x2, x3 = (float(row[name]) for name in ("x1", "x2", "x3"))
    print(math.sin(x1) + 7 * math.sin(x2) ** 2 + 0.1 * x3**4 * math.sin(x1))
