# The standard suite: every method here, and three libraries, on twelve problems. Run `make suite`.
# To compare a method of your own, add it under `methods`. Nobody else's runs are redone.
name: suite
seeds: [301, 302, 303]
budget: 1
timing: by-method

problems:  # the number in a name is c / c_max
  reuters-logistic-0.01: &small-c
    figure: text
    data: {dataset: reuters}
    loss: logistic
    c_ratio: 0.01
    stop_error: 1.0e-6
  reuters-squared-0.1: &large-c {<<: *small-c, loss: squared, c_ratio: 0.1}
  imdb-logistic-0.1: {<<: *large-c, data: {imdb: openings}, loss: logistic}

  a9a-logistic-0.01: {<<: *small-c, figure: one-hot, data: {dataset: a9a}}
  w8a-squared-0.1: {<<: *large-c, figure: one-hot, data: {dataset: w8a}}

  madelon-logistic-0.01:
    <<: *small-c
    figure: tall-dense
    data: {dataset: madelon, standardise: {target: split}}
  isolet-logistic-0.1:
    <<: *large-c
    figure: tall-dense
    data: &isolet {dataset: isolet, standardise: {target: split}}
    loss: logistic
  isolet-squared-0.01: {<<: *small-c, figure: tall-dense, data: *isolet, loss: squared}

  leu-logistic-0.01: {<<: *small-c, figure: wide, data: {dataset: leu, standardise: {}}}
  arcene-squared-0.1:
    <<: *large-c
    figure: wide
    data: {dataset: arcene, standardise: {target: split}}
  housing5-squared-0.01:
    <<: *small-c
    figure: wide
    data: {dataset: housing, standardise: {degree: 5, target: centred}}
    loss: squared

  generator:  # Figure 1's lasso at 1/128 of its width, and as hard
    data:
      nesterov: {n_features: 16384, n_samples: 4096, density: 0.0127, n_nonzero: 164, residual: 0.088}
    loss: squared
    c: 1
    stop_error: 1.0e-6

methods:
  ucdc-v1: &single {family: single coordinates}
  cyclic: *single
  shuffled: *single
  importance: *single
  cdn: *single
  anderson: *single

  ucdc-v2: &blocks {family: first-order blocks, tau_ratios: &ratios [1, 0.1, 0.01, 0.001]}
  pcdm: *blocks
  approx: *blocks
  greedy: *blocks
  fista: {family: first-order blocks}

  rcd-v1: &rcd {family: Algorithm 1, tau_ratios: *ratios}
  rcd-v2: *rcd
  rcd-support: {family: Algorithm 1}

  auto: &library {family: libraries}
  scikit-learn:  # LIBLINEAR has no lasso, so for squared loss this is `Lasso`
    {<<: *library, object: "workflow.peers:ScikitLearn", label: LIBLINEAR / Lasso}
  celer: {<<: *library, object: "workflow.peers:Celer"}
  skglm: {<<: *library, object: "workflow.peers:Skglm"}
