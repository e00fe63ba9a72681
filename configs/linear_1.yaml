description: "The sum of three correlated normal inputs (Mara et al. 2015)."

inputs:
  x1: {dist: normal, mean: 0, sd: 1}
  x2: {dist: normal, mean: 0, sd: 1}
  x3: {dist: normal, mean: 0, sd: 1}

correlations:
  kind: pearson
  pairs: [[x1, x2, 0.5], [x1, x3, 0.8]]

method: {name: dependent, n: 1024}

model:
  command: "{python} ../models/linear.py"
  batch: 2048
  outputs: [y]
