# Sizes a low-pass filter with ngspice: as little as possible gets through at
# 3 MHz, with at most 0.5 dB of ripple up to 1 MHz.
#
#   volery run job.yaml --check
#   volery run job.yaml --jobs 4

variables:  # Farads and henries.
  capacitance: {lower: 2e-9, upper: 1e-8, log: true}
  inductance: {lower: 3e-6, upper: 2e-5, log: true}

command: [ngspice, -b, filter.cir]
templates: [filter.cir]
value: '^leak = (\S+)'
constraints:
  ripple: {pattern: '^ripple = (\S+)', upper: 0.5}

options:
  algorithm: auto
  max_function_evaluations: 100
  seed: 1
