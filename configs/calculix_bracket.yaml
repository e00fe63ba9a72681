description: "A steel bracket's deflection and first natural frequency, by the finite-element program CalculiX."

# Install it first: apt install calculix-ccx
# How often does the tip drop by over 4.2 mm? Too rarely for a sample to show, so let sensa choose the runs:
#   sensa study calculix_bracket.yaml --focus 'tip_y < -4.2'
inputs:
  load: {nominal: 100, cv: 8%, unit: N}
  post_thickness: {nominal: 6, spread: 0.4, unit: mm}
  arm_thickness: {nominal: 5, spread: 0.4, unit: mm}
  width: {nominal: 20, spread: 0.5, unit: mm}
  modulus: {dist: lognormal, nominal: 210000, cv: 4%, unit: MPa}
  poisson: {nominal: 0.3, spread: 5%}
  density: {nominal: 7.85e-9, cv: 1%, unit: t/mm3}

method: {name: surrogate, n: 72}

model:
  command: ccx bracket
  templates: {bracket.inp: ../models/bracket.tpl}
  digits: 12   # CalculiX reads only 20 characters of a number
  timeout: 60
  outputs:
    # The displacements of the first step, and the table of the second.
    tip_y: {from: bracket.dat, after: time  0.1000000E+01, regex: '^ +17 +\S+ +(\S+)', pick: first, unit: mm}
    frequency: {from: bracket.dat, after: CYCLES/TIME, regex: '^ +1 +\S+ +\S+ +(\S+)', pick: first, unit: Hz}
