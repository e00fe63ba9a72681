description: "The g-function of 20 inputs of falling importance (Archer et al. 1997)."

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
  x13: *unit
  x14: *unit
  x15: *unit
  x16: *unit
  x17: *unit
  x18: *unit
  x19: *unit
  x20: *unit

method: {name: sobol, n: 512}

model:
  command: "{python} ../models/g_function.py 0 0.5 1 1.5 2 2.5 3 3.5 4 4.5 5 5.5 6 6.5 7 7.5 8 8.5 9 9.5"
  batch: 2048
  outputs: [y]
