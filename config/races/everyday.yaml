# The race of everyday jobs: one line of a user's code, under our import, scikit-learn's or glmnet's.
name: everyday
budget: 12

problems:
  # Tiny data
  diabetes-lasso:
    data: {dataset: diabetes}
    estimator: Lasso
    parameters: {alpha: 0.1}
  heart-l1:
    data: {dataset: heart_scale, dense: true}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  cancer-l1:
    data: {dataset: breast_cancer, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  cancer-l2:
    data: {dataset: breast_cancer, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  housing-enet:
    data: {dataset: housing, standardise: {}}
    estimator: ElasticNet
    parameters: {alpha: 0.1}
  # Tall data
  gaussian-lasso:
    data: &gaussian {gaussian: {n_samples: 200000, n_features: 50, n_nonzero: 10}}
    estimator: Lasso
    parameters: {alpha: 0.01}
  gaussian-none:
    data: *gaussian
    estimator: Lasso
    parameters: {alpha: 0}
  ijcnn1-l2:
    data: {dataset: ijcnn1, dense: true}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  a9a-l1:
    data: {dataset: a9a}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  a9a-none:
    data: {dataset: a9a}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0, C: .inf}
  madelon-enet:
    data: {dataset: madelon, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0.5, C: 0.1}
  abalone-none:
    data: {dataset: abalone, standardise: {}}
    estimator: Lasso
    parameters: {alpha: 0}
  w8a-l1:
    data: {dataset: w8a}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  w8a-l2:
    data: {dataset: w8a}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  # Wide data
  leu-l2:
    data: {dataset: leu, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  arcene-l2:
    data: {dataset: arcene, standardise: {target: split}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  arcene-enet-0.05:
    data: {dataset: arcene, standardise: {target: split}}
    estimator: ElasticNet
    parameters: {alpha: 0.1, l1_ratio: 0.05}
  low-rank-l2:
    data: {gaussian: {n_samples: 300, n_features: 2100, n_nonzero: 20, rank: 5}}
    estimator: ElasticNet
    parameters: {alpha: 1.0e-4, l1_ratio: 0}
  prostate-l1:
    data: {dataset: prostate, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  prostate-l2:
    data: {dataset: prostate, standardise: {}}
    estimator: ElasticNet
    parameters: {alpha: 1, l1_ratio: 0}
  # Text
  reuters-l1:
    data: {dataset: reuters}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  reuters-l2:
    data: {dataset: reuters}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0, C: 1.0e+4}
  basehock-l2:
    data: {dataset: basehock}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  basehock-enet-0.05:
    data: {dataset: basehock}
    estimator: ElasticNet
    parameters: {alpha: 0.01, l1_ratio: 0.05}

methods:
  auto:

race:
  job: fit
  cutoff: 1
  patience: 20
  favourite: [ridge-cholesky, enet, newton-cg, liblinear-scaled]
  together: true
  held_out: [cancer-*, housing-*, abalone-*, w8a-*, prostate-*, basehock-*]
  subsets:
    ℓ2 and no penalty: ["*-l2", "*-none"]
  peers:
    enet: {object: &sklearn "workflow.peers:ScikitLearnEstimator", options: {estimator: ElasticNet}}
    enet-precompute: {object: *sklearn, options: {estimator: ElasticNet, precompute: true}}
    enet-random: {object: *sklearn, options: {estimator: ElasticNet, selection: random, random_state: 0}}
    enet-precompute-random:
      object: *sklearn
      options: {estimator: ElasticNet, precompute: true, selection: random, random_state: 0}
    lstsq: {object: *sklearn, options: {estimator: LinearRegression}}
    ridge-cholesky: {object: *sklearn, options: {estimator: Ridge, solver: cholesky}}
    ridge-svd: {object: *sklearn, options: {estimator: Ridge, solver: svd}}
    ridge-lsqr: {object: *sklearn, options: {estimator: Ridge, solver: lsqr}}
    ridge-cg: {object: *sklearn, options: {estimator: Ridge, solver: sparse_cg}}
    ridge-sag: {object: *sklearn, options: {estimator: Ridge, solver: sag}}
    lbfgs: {object: *sklearn, options: {estimator: LogisticRegression, solver: lbfgs}}
    newton-cg: {object: *sklearn, options: {estimator: LogisticRegression, solver: newton-cg}}
    newton-cholesky: {object: *sklearn, options: {estimator: LogisticRegression, solver: newton-cholesky}}
    sag: {object: *sklearn, options: {estimator: LogisticRegression, solver: sag}}
    saga: {object: *sklearn, options: {estimator: LogisticRegression, solver: saga}}
    liblinear: {object: *sklearn, options: {estimator: LogisticRegression, solver: liblinear}}
    # LIBLINEAR penalises the intercept. Scaled, it comes nearer to the optimum, but more slowly.
    liblinear-scaled:
      object: *sklearn
      options: {estimator: LogisticRegression, solver: liblinear, intercept_scaling: 100}
    liblinear-dual:
      object: *sklearn
      options: {estimator: LogisticRegression, solver: liblinear, dual: true}
    glmnet: {object: &glmnet "workflow.peers:GlmnetEstimator"}
    glmnet-covariance: {object: *glmnet, options: {algorithm: covariance}}
    glmnet-modified: {object: *glmnet, options: {algorithm: modified.Newton}}
