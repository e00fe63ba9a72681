description: "Ishigami's function: x3 has no effect alone, but a quarter of the variance together with x1."

inputs:
  x1: {dist: uniform, min: -pi, max: pi}
  x2: {dist: uniform, min: -pi, max: pi}
  x3: {dist: uniform, min: -pi, max: pi}

method: {name: sobol, n: 1024, seed: 1, order: 2}

model:
  command: "{python} ../models/ishigami.py"
  batch: 2048
  outputs: [y]
