title: How many doctors keep the chance of a long wait under 5%?
description: A walk-in clinic in SimPy (pip install simpy). Each run is one day, with its own seed.

inputs:
  doctors: {dist: integer, min: 4, max: 9, role: choice}
  patients_per_hour: {min: 10, max: 15}
  visit: {min: 12, max: 17, unit: min, description: mean length of a visit}
  visit_cv: {min: 0.3, max: 0.9, description: standard deviation of a visit over its mean}
  cleaning: {min: 0.8, max: 1.2, unit: min, description: between two patients}

method: {name: surrogate, n: 600}

model:
  function: ../models/clinic.py:run
  stochastic: true
  outputs:
    longest_wait: {unit: min, min: 0}

checks:
  - {threshold: longest_wait > 30, max: 0.05}
