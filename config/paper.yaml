# The paper's problems, parameters and budgets. docs/workflow.md says what it needs.
name: paper
seeds: [0]
budget: 3600
reference_budget: 14400

problems:
  lasso:
    figure: fig1
    data:
      nesterov: {n_features: 2097152, n_samples: 524288, density: 1.0e-4, n_nonzero: 20972}
    loss: squared
    c: 1
    tau_ratio: 0.01
    budget: 10000
  webspam: &logistic
    figure: fig2
    data: {catalogue: webspam}
    loss: logistic
    c: 10
    tau_ratio: 0.001
  kdda:
    <<: *logistic
    data: {catalogue: kdda}

theory: true

methods:
  rcd-v1:
  rcd-v2:
  rcd-v2-preconditioned: {preset: rcd-v2, options: {preconditioned: true}}
  ucdc-v1:
  ucdc-v2:
