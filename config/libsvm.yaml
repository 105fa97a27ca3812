# Figure 2 on two small data sets from the LIBSVM site.
name: libsvm
seeds: [0, 1, 2]
budget: 10
timing: turns

problems:
  rcv1: &logistic
    figure: fig2
    data: {catalogue: rcv1}
    loss: logistic
    c_ratio: 0.01
    tau_ratio: 0.001
  news20:
    <<: *logistic
    data: {catalogue: news20}

methods:
  rcd-v1:
  rcd-v2:
  rcd-v2-preconditioned: {preset: rcd-v2, options: {preconditioned: true}}
  ucdc-v1:
  ucdc-v2:
