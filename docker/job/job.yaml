variables:
  x: {lower: -5, upper: 5}
  y: {lower: -5, upper: 5}
command: [sh, objective.sh, "{x}", "{y}"]
options:
  seed: 1
  objective_limit: 1e-6
