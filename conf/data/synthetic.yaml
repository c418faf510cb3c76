# A random graph, and a table drawn from it. The defaults are the paper's experiment.
_target_: camuv.simulate
# Additive: paper, gp, sigmoid, additive, linear_gaussian, linear_skewed.
# Not additive: products, post_nonlinear, lognormal, spread, discrete, measured, mixed.
# Like real tables: dependent_rows, hubs, near_noiseless, feedback, flows.
# With experiments, for search=auto: experiments, linear_experiments.
family: paper
n_rows: 500
n_variables: 10
n_confounders: 2
n_mediators: 2
edge_probability: 0.3
n_hidden_causes: 0  # each acts on many columns; not for paper, gp or sigmoid
do: null  # an intervention, as in {x1: 2.0}
