description: "A storm sewer's peak flow and flooding, by EPA's Storm Water Management Model."

# Install it first: pip install swmm-toolkit
inputs: ../models/drainage.csv

method: {name: surrogate, n: 100}

model:
  function: ../models/drainage.py:run
  templates: {drainage.inp: ../models/drainage.tpl}
  copy: ../models/drainage_rain.dat
  edit:
    drainage_rain.dat: {intensity: {times: "{rain}"}}
  timeout: 60
  outputs:
    runoff: {from: drainage.rpt, regex: 'Surface Runoff \.+ +\S+ +(\S+)', unit: mm}
    peak_flow: {from: drainage.rpt, after: Outfall Loading Summary, regex: '^ +river +\S+ +\S+ +(\S+)', unit: L/s}
    overflow:
      from: drainage.rpt
      after: Node Flooding Summary
      regex: '^ +upper +\S+ +(\S+)'
      default: 0   # the report lists only the manholes that overflow
      unit: L/s
