description: "Morris's function of 20 inputs (Campolongo et al. 2007)."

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

method: {name: morris, n: 20, levels: 4}

model:
  command: "{python} ../models/morris_function.py"
  batch: 2048
  outputs: [y]
