# A follow-up paper's experiment: a method of one's own against the paper's.
# docs/tutorial.md goes through it.
name: examples
seeds: [0, 1, 2]
budget: 1
timing: turns

problems:
  lasso:
    data:
      nesterov: {n_features: 8192, n_samples: 2048, density: 0.02, n_nonzero: 82}
    loss: squared
    c: 1
    tau_ratio: 0.05
    stop_error: 1.0e-6
  logistic:
    data:
      gaussian: {n_samples: 500, n_features: 1000, n_nonzero: 20, correlation: 0.5, labels: true}
    loss: logistic
    c_ratio: 0.05
    tau_ratio: 0.05
    stop_error: 1.0e-6

methods:
  plain-fista: {object: "examples.methods:Fista", label: Plain FISTA}
  cyclic: {label: Cyclic descent}
  rcd-v1: {label: RCD v1, grid: {tau: [8, 64, 512]}}
  rcd-v2: {label: RCD v2}
  ucdc-v1: {label: UCDC v1}
