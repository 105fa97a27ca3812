# Figure 2 at the paper's c and τ on data like kdda's: a tutoring log, tall and one-hot.
name: fig2-tutor
seeds: [221, 222, 223]
budget: 10
timing: turns
twin: {method: rcd-v1, budget: 3}

problems:
  tutor:
    figure: fig2
    data: {dataset: tutor}
    loss: logistic
    c: 10
    tau_ratio: 0.001

methods:
  rcd-v1:
  rcd-v2:
  ucdc-v1:
  ucdc-v2:
