# The paper's two figures at a size that needs minutes, and nothing but PyPI.
name: default
seeds: [201, 202, 203]  # the rules of the verdicts were written on other seeds
budget: 7
timing: turns
twin: {method: rcd-v1, budget: 2}
reference_tol: 1.0e-4  # well under the errors that Figure 2 reaches

problems:
  lasso:  # 1/16 of the paper's width, which favours RCD v2 more than any other that we tried: see studies/widths.yaml
    figure: fig1
    data:
      nesterov:
        n_features: 131072
        n_samples: 32768
        density: 0.0016  # the paper's 52 nonzeros a column
        n_nonzero: 1311
        residual: 0.25  # √(1/16), which keeps it as hard as at full size
    instance_per_seed: true
    loss: squared
    c: 1
    tau_ratio: 0.01
    stop_error: 1.0e-8
    budget: 30  # enough for all but UCDC v2, even on a slow machine
  imdb-chars: &text  # stands in for webspam
    figure: fig2
    data: {imdb: chars}
    loss: logistic
    c: 0.05  # as in the paper, c is chosen for over 99% training accuracy
    tau_ratio: 0.001
    methods: [rcd-v1, rcd-v2, ucdc-v1, ucdc-v2]
  imdb-words:  # stands in for kdda
    <<: *text
    data: {imdb: words}
    c: 1

methods:
  rcd-v1:
  rcd-v2:
  ucdc-v1:
  ucdc-v2: {budget: 16}  # as long as RCD v1 needs; it has levelled off by half of that
  hybrid:

ablation: {problems: [lasso], max_passes: 500}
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
