# Do the verdicts depend on our choices? Each problem changes one thing in one of the default's,
# and is judged alone, once for each inner solver.
name: sensitivity
seeds: [231]
budget: 7
timing: turns
twin: {method: rcd-v1, budget: 2}
reference_tol: 1.0e-4  # the default's, so that its optima serve here too
sensitivity: true
ablation: {problems: [lasso-positive, lasso-rescaled, lasso-hard], max_passes: 600}

problems:
  lasso-positive: &lasso  # entries drawn from [0, 1]
    figure: lasso
    data:
      nesterov:
        <<: &instance {n_features: 131072, n_samples: 32768, density: 0.0016, n_nonzero: 1311, residual: 0.25}
        positive: true
    instance_per_seed: true
    loss: squared
    c: 1
    tau_ratio: 0.01
    stop_error: 1.0e-8
    budget: 16
  lasso-rescaled:  # y* = v/‖v‖² and x* over √k, with entries as small as at N = 2²¹
    <<: *lasso
    data: {nesterov: {<<: *instance, residual: 6.0e-4, magnitude: 0.0069}}
  lasso-hard:  # every column is near to entering the support
    <<: *lasso
    data: {nesterov: {<<: *instance, hard: true}}

  chars: &chars  # 99.9% training accuracy
    figure: chars
    data: {imdb: chars}
    loss: logistic
    c: 0.05
    tau_ratio: 0.001
  chars-accuracy-90: {<<: *chars, c: 0.6}
  chars-tau-x0.1: {<<: *chars, tau_ratio: 0.0001}
  chars-tau-x10: {<<: *chars, tau_ratio: 0.01}

  words: &words  # 99.8%
    <<: *chars
    figure: words
    data: {imdb: words}
    c: 1
  words-accuracy-90: {<<: *words, c: 14}
  words-tau-x0.1: {<<: *words, tau_ratio: 0.0001}
  words-tau-x10: {<<: *words, tau_ratio: 0.01}

methods:
  rcd-v1:
  rcd-v2:
  rcd-v2-preconditioned: {preset: rcd-v2, options: {preconditioned: true}}
  ucdc-v1:
  ucdc-v2:
