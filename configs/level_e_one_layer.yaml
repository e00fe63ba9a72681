description: "Level E-style: the dose from I-129 after one layer of rock, over time (Homma and Saltelli 1996)."

# The model's fixed constants are working values: see the top of its program.
inputs:
  T: {dist: uniform, min: 100, max: 1000}  # containment time, years
  kI: {dist: loguniform, min: 1e-3, max: 1e-2}  # leach rate of iodine, a year
  v1: {dist: loguniform, min: 1e-3, max: 1e-1}  # water velocity in layer 1, m a year
  l1: {dist: uniform, min: 100, max: 500}  # its length, m
  R1: {dist: uniform, min: 1, max: 5}  # its retention of iodine
  W: {dist: loguniform, min: 1e5, max: 1e7}  # stream flow, m3 a year

method: {name: sobol, n: 4096}

model:
  command: "{python} ../models/level_e.py 1e4 2e4 4e4 8e4 2e5 7e5"
  batch: 4096
  env: {OMP_NUM_THREADS: 1}  # sensa already runs one copy on each core
  outputs: [dose]
