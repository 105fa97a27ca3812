# auto against other libraries, on six large sparse problems. Run it with `make race`.
name: peers
budget: 40

problems:
  lasso:
    data:
      nesterov: {n_features: 524288, n_samples: 131072, density: 0.000396728515625, n_nonzero: 5243}
    loss: squared
    c: 1
  hard-lasso:
    data:
      nesterov:
        {n_features: 65536, n_samples: 16384, density: 0.003173828125, n_nonzero: 656, hard: true}
    loss: squared
    c: 1
  imdb-chars-0.01: {data: {imdb: chars}, loss: logistic, c_ratio: 0.01}
  imdb-chars-0.003: {data: {imdb: chars}, loss: logistic, c_ratio: 0.003}
  imdb-words-0.01: {data: {imdb: words}, loss: logistic, c_ratio: 0.01}
  imdb-words-0.001: {data: {imdb: words}, loss: logistic, c_ratio: 0.001}

methods:
  auto:

race:
  cutoff: 1  # a peer that is slower than the best one cannot change the ratio
  patience: 4
  together: true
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
