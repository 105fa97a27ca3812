# Figure 1 at the paper's size and with its parameters, for 600 s a method in place of 10,000.
name: fig1-full
seeds: [0]
budget: 600

problems:
  lasso:
    figure: fig1
    data:
      nesterov: {n_features: 2097152, n_samples: 524288, density: 1.0e-4, n_nonzero: 20972}
    loss: squared
    c: 1
    tau_ratio: 0.01

methods:
  rcd-v1:
  rcd-v2:
  ucdc-v1:
  ucdc-v2:
