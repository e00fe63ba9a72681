description: "A cantilever's deflection, from a Fortran program with a fixed-format deck."

# Compile it first, from this file's folder: gfortran -o ../models/beam ../models/beam.f90
inputs:
  load: {dist: uniform, min: 800, max: 1200}
  length: {dist: uniform, min: 1.9, max: 2.1}
  width: {dist: uniform, min: 0.045, max: 0.055}
  depth: {dist: uniform, min: 0.09, max: 0.11}
  modulus: {dist: lognormal, median: 2.1e11, gsd: 1.05}

method: {name: sobol, n: 64}

model:
  command: ../models/beam
  templates: {beam.in: ../models/beam.tpl}
  outputs:
    deflection: {from: beam.out, regex: 'DEFLECTION \(M\)\s*(\S+)'}
