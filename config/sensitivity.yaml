# Do the verdicts depend on our choices? Each problem changes one thing in one of the default's,
# and is judged alone, once for each inner solver.
name: sensitivity
seeds: [104]
budget: 7
timing: turns
twin: {method: rcd-v1, budget: 2}
reference_tol: 1.0e-4  # the default's, so that its optima serve here too
sensitivity: true

problems:
  lasso: &lasso
    figure: lasso
    data:
      nesterov: &instance
        n_features: 32768
        n_samples: 8192
        density: 0.00634732825
        n_nonzero: 328
        residual: 0.125
    instance_per_seed: true
    loss: squared
    c: 1
    tau_ratio: 0.01
    stop_error: 1.0e-8
  lasso-positive:  # entries drawn from [0, 1]
    <<: *lasso
    data: {nesterov: {<<: *instance, positive: true}}
  lasso-rescaled:  # y* = v/‖v‖² and x* over √k, with entries as small as at N = 2²¹
    <<: *lasso
    data: {nesterov: {<<: *instance, residual: 3.0e-4, magnitude: 0.0069}}
  lasso-tau-x0.1: {<<: *lasso, tau_ratio: 0.001}
  lasso-tau-x10: {<<: *lasso, tau_ratio: 0.1}

  chars: &chars  # 99.9% training accuracy
    figure: chars
    data: {imdb: chars}
    loss: logistic
    c: 0.05
    tau_ratio: 0.001
    methods: [rcd-v1, rcd-v2, rcd-v2-preconditioned, ucdc-v1, ucdc-v2]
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
  rcd-v2: {options: {preconditioned: false}}
  rcd-v2-preconditioned: {preset: rcd-v2}
  ucdc-v1:
  ucdc-v2:
  hybrid: {options: {preconditioned: false}}
  hybrid-preconditioned: {preset: hybrid}
