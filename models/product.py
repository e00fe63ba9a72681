"""The product of (2x + 1)/2 over x1 to x5 (Homma and Saltelli 1996). Any other input is ignored."""

import csv
import math
import sys

print("y")
for row in csv.DictReader(sys.stdin):
    print(math.prod(float(row[f"x{i}"]) + 0.5 for i in range(1, 6)))
