description: "The g-function of 8 inputs (Sobol' 2001): two lead, and six matter little."

inputs:
  x1: &unit {dist: uniform, min: 0, max: 1}
  x2: *unit
  x3: *unit
  x4: *unit
  x5: *unit
  x6: *unit
  x7: *unit
  x8: *unit

method:
  name: sobol
  n: 1024
  order: 2
  subsets: [[x1, x2], [x3, x4, x5, x6, x7, x8]]

model:
  command: "{python} ../models/g_function.py 0 0 3 3 3 3 3 3"
  batch: 2048
  outputs: [y]
