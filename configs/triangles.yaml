description: "x1 x2 + x3 x4, with each pair uniform on a triangle (Mara et al. 2015)."

inputs:
  x1: &unit {dist: uniform, min: 0, max: 1}
  x2: *unit
  x3: *unit
  x4: *unit

constraints: ["x1 + x2 <= 1", "x3 + x4 >= 1"]

method:
  name: dependent
  n: 1024
  subsets: [[x1, x2], [x1, x2, x3]]

model:
  command: "{python} ../models/triangles.py"
  batch: 2048
  outputs: [y]
