# The race on the paper's own lasso, and on logistic problems whose solutions have thousands of
# nonzeros, with one thread and with two.
name: peers-large
budget: 60

problems:
  lasso:
    data:
      nesterov: {n_features: 2097152, n_samples: 524288, density: 1.0e-4, n_nonzero: 20972}
    loss: squared
    c: 1
  tutor-10: {data: {dataset: tutor}, loss: logistic, c: 10}
  tutor-1: {data: {dataset: tutor}, loss: logistic, c: 1}
  imdb-words-1: {data: {imdb: words}, loss: logistic, c: 1}
  imdb-chars-0.05: {data: {imdb: chars}, loss: logistic, c: 0.05}
  imdb-openings-0.3: {data: {imdb: openings}, loss: logistic, c: 0.3}
  imdb-openings-0.1: {data: {imdb: openings}, loss: logistic, c: 0.1}

methods:
  auto:
  auto-2-threads: {preset: auto, threads: 2}

race:
  cutoff: 1  # a peer that is slower than the best one cannot change the ratio
  patience: 4
  favourite: skglm
  subsets:
    thousands of nonzeros: [tutor-*, imdb-*]
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # Lasso, or LIBLINEAR for logistic loss
    scikit-learn-random: {object: "workflow.peers:ScikitLearn", options: {selection: random}}
    skglm: {object: "workflow.peers:Skglm"}
    skglm-fixpoint: {object: "workflow.peers:Skglm", options: {ws_strategy: fixpoint}}
    celer: {object: "workflow.peers:Celer"}
    blitz: {object: "workflow.peers:Blitz"}
    adelie: {object: "workflow.peers:Adelie"}
    glmnet: {object: &glmnet "workflow.peers:Glmnet"}
    glmnet-modified: {object: *glmnet, options: {algorithm: modified.Newton}}
