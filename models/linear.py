"""The sum of the inputs."""

import csv
import sys

print("y")
for row in csv.DictReader(sys.stdin):
    print(sum(float(value) for name, value in row.items() if name != "run"))
