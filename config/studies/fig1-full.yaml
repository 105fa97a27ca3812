# Figure 1 at the paper's size and with its parameters, and long enough for three methods to finish.
# `make keep CONFIG=fig1-full` runs it and thins the results into docs/results/fig1-full.
name: fig1-full
seeds: [211, 212, 213]
budget: 380
timing: turns
twin: {method: rcd-v1, budget: 15}

problems:
  lasso:
    figure: fig1
    data:
      nesterov: {n_features: 2097152, n_samples: 524288, density: 1.0e-4, n_nonzero: 20972}
    instance_per_seed: true
    loss: squared
    c: 1
    tau_ratio: 0.01
    stop_error: 1.0e-8

methods:
  rcd-v1:
  rcd-v2:
  ucdc-v1:
  ucdc-v2:
