description: "The delay of an RC circuit, simulated by ngspice with no wrapper."

inputs:
  resistance: {dist: uniform, min: 500, max: 1500}
  capacitance: {dist: uniform, min: 0.7e-6, max: 1.3e-6}
  supply: {dist: uniform, min: 3, max: 5}

derived: {half_supply: supply / 2}

method: {name: sobol, n: 32}

model:
  command: ngspice -b circuit.cir
  templates: {circuit.cir: ../models/rc_circuit.tpl}
  timeout: 60
  outputs:
    # ngspice exits with 0 after a failed .measure. Then nothing matches, and the run has failed.
    t50: {from: stdout, regex: '^t50\s*=\s*(\S+)'}
