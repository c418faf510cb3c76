# Every key is described in docs/reference/configuration.md.
defaults:
  - _self_
  - data: synthetic
  - search: camuv
  - regressor: spline
  - test: hsic
  - tracking: mlflow
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

alpha: 0.01
seed: 0
trials: 1
bootstrap: 0
knowledge: null
noise: additive
n_jobs: 1
memory_mb: 512

# Check the graph in a file, in place of a search.
check: null
fdr: 0.05
measurement_error: 0.25

# The total effect of one column on another.
cause: null
effect: null
start: null
end: null
through: []
by: null

# Every source of data takes these.
data:
  columns: null
  drop: []
  context: []
  group: null
  lags: 0
  transform: none
  incomplete: auto
  subject: null
  levels: null
  copies: keep
  outliers: drop
  randomised: []
  condition: null
  reference: null
  targets: null

# graph.svg, graph.png and, if asked for, graph.pdf.
figure:
  min_chance: null
  labels: null  # as in {y: Yield}
  direction: down
  width: null  # in millimetres
  key: true
  by_lag: false
  pdf: false

hydra:
  # The microseconds keep runs that start together apart.
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
