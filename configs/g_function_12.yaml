description: "The g-function of 12 inputs, screened with 10 trajectories (Campolongo et al. 2007)."

inputs:
  x1: &unit {dist: uniform, min: 0, max: 1}
  x2: *unit
  x3: *unit
  x4: *unit
  x5: *unit
  x6: *unit
  x7: *unit
  x8: *unit
  x9: *unit
  x10: *unit
  x11: *unit
  x12: *unit

method: {name: morris, n: 10, levels: 4, candidates: 500}

model:
  command: "{python} ../models/g_function.py 0.001 89.9 5.54 42.10 0.78 1.26 0.04 0.79 74.51 4.32 82.51 41.62"
  batch: 2048
  outputs: [y]
