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
sweeps:  # long columns and large blocks, so that arithmetic outweighs Python's cost per iteration
  nesterov: {n_features: 8192, n_samples: 4096, density: 0.03, n_nonzero: 82}
  couplings: [0, 0.5, 0.9, 0.99]
  tau_ratio: 0.25
  tau_ratios: [0.0625, 0.25, 1]
  max_passes: 3000
