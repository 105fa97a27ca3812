# The paper's two figures at a size that needs minutes, and nothing but PyPI.
name: default
seeds: [0, 1, 2]
budget: 8

problems:
  lasso:  # the paper's instance at 1/32 of its width, with the same 52 nonzeros a column
    figure: fig1
    data:
      nesterov: {n_features: 65536, n_samples: 16384, density: 0.003173828125, n_nonzero: 656}
    loss: squared
    c: 1
    tau_ratio: 0.01
  imdb-chars: &text  # stands in for webspam
    figure: fig2
    data: {imdb: chars}
    loss: logistic
    c_ratio: 0.01
    tau_ratio: 0.001
    methods: [rcd-v1, rcd-v2, ucdc-v1, ucdc-v2]
  imdb-words:  # stands in for kdda
    <<: *text
    data: {imdb: words}

methods:
  rcd-v1:
  rcd-v2:
  ucdc-v1:
  ucdc-v2:
  hybrid:

theory: true
sweeps:  # judged by passes, so the instance can be small
  nesterov: {n_features: 2048, n_samples: 1024, density: 0.05, n_nonzero: 21}
  tau_ratio: 0.25
  couplings: [0, 0.5, 0.9, 0.99]
  scalings: [1, 10, 100]
  small_blocks:  # the paper's τ. An epoch is 100 iterations of Python, so the sweeps are shorter.
    tau_ratio: 0.01
    couplings: [0, 0.9]
    scalings: [1, 10]
  tau_ratios: [0.25, 1]
  max_passes: 3000
