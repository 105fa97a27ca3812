# The race on the paper's own lasso, with one thread and with two.
name: peers-large
budget: 60

problems:
  lasso:
    data:
      nesterov: {n_features: 2097152, n_samples: 524288, density: 1.0e-4, n_nonzero: 20972}
    loss: squared
    c: 1

methods:
  auto:
  auto-2-threads: {preset: auto, threads: 2}

race:
  cutoff: 1  # a peer that is slower than the best one cannot change the ratio
  favourite: skglm
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # Lasso, or LIBLINEAR for logistic loss
    skglm: {object: "workflow.peers:Skglm"}
    celer: {object: "workflow.peers:Celer"}
    blitz: {object: "workflow.peers:Blitz"}
    adelie: {object: "workflow.peers:Adelie"}
