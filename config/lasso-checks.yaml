# Two ways in which we might have shortchanged RCD v2 on Figure 1's lasso: too rough an inner
# solver, or too easy an instance.
name: lasso-checks
seeds: [0, 1, 2]
budget: 15

problems:
  lasso: &lasso
    figure: checks
    data:
      nesterov: &size {n_features: 65536, n_samples: 16384, density: 0.003173828125, n_nonzero: 656}
    loss: squared
    c: 1
    tau_ratio: 0.01
  hard-lasso:
    <<: *lasso
    data:
      nesterov: {<<: *size, hard: true}
    budget: 30

methods:
  rcd-v1:
  rcd-v2: {options: {preconditioned: true}}
  rcd-v2-exact: {preset: rcd-v2, options: {eta: 1.0e-6, preconditioned: true}}
  ucdc-v1:
