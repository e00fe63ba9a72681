"""x1 x2 + x3 x4 (Mara, Tarantola and Annoni 2015)."""

import csv
import sys

print("y")
for row in csv.DictReader(sys.stdin):
    print(float(row["x1"]) * float(row["x2"]) + float(row["x3"]) * float(row["x4"]))
