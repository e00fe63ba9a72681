description: "A product of five inputs, and a dummy that the model ignores (Homma and Saltelli 1996)."

inputs:
  x1: &unit {dist: uniform, min: 0, max: 1}
  x2: *unit
  x3: *unit
  x4: *unit
  x5: *unit
  dummy: *unit

method: {name: sobol, n: 1024, order: 3}

model:
  command: "{python} ../models/product.py"
  batch: 8192
  outputs: [y]
