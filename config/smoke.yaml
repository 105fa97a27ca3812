# The default experiment's rules on tiny synthetic problems, with no download.
name: smoke
seeds: [0]
budget: 0.2

problems:
  lasso:
    figure: fig1
    data:
      nesterov: {n_features: 2048, n_samples: 512, density: 0.04, n_nonzero: 21}
    loss: squared
    c: 1
    tau_ratio: 0.01
  logistic:
    figure: fig2
    data:
      gaussian: {n_samples: 200, n_features: 500, n_nonzero: 10, correlation: 0.5, labels: true}
    loss: logistic
    c_ratio: 0.05
    tau_ratio: 0.02

methods:
  rcd-v1:
  rcd-v2: {options: {preconditioned: true}}
  ucdc-v1:
  ucdc-v2:

ablation: {problems: [lasso], max_passes: 20}
theory: true
sweeps:
  nesterov: {n_features: 256, n_samples: 128, density: 0.2, n_nonzero: 5}
  couplings: [0, 0.8]
  scalings: [1, 10]
  tau_ratio: 0.25
  tau_ratios: [0.25, 1]
  max_passes: 300
