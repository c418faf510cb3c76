# A simulated time series with a known graph. `lags` is both simulated and searched.
_target_: camuv.data.simulate_series
n_rows: 500
n_variables: 5
lags: 1
edge_probability: 0.2
same_step_probability: null
linear: false
memory: null
hidden_drivers: 0
common_factors: 0
season: null
trend: false
