# How narrow can Figure 1's lasso be? Each has the paper's ratios and its 52 nonzeros a column.
# The default experiment has N = 2¹⁷, and fig1-full has 2²¹.
name: widths
seeds: [241]
budget: 20
timing: turns
twin: {method: rcd-v1, budget: 2}

problems:
  lasso-15: &lasso
    figure: widths
    data:
      nesterov:
        {n_features: 32768, n_samples: 8192, density: 0.0064, n_nonzero: 328, residual: 0.125}
    instance_per_seed: true
    loss: squared
    c: 1
    tau_ratio: 0.01
    stop_error: 1.0e-8
    budget: 12
  lasso-16:
    <<: *lasso
    data:
      nesterov:
        {n_features: 65536, n_samples: 16384, density: 0.0032, n_nonzero: 656, residual: 0.1768}
    budget: 16
  lasso-18:
    <<: *lasso
    data:
      nesterov:
        {n_features: 262144, n_samples: 65536, density: 0.0008, n_nonzero: 2622, residual: 0.3536}
    budget: 45

methods:
  rcd-v1:
  rcd-v2:
  ucdc-v1:
  ucdc-v2:
