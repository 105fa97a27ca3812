# The race with more than two classes: ℓ1 at one C and on a path, and ℓ2.
name: multinomial
budget: 12

problems:
  # 3 classes
  iris-l1:
    data: {dataset: iris, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  iris-l2:
    data: {dataset: iris, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  iris-path:
    data: {dataset: iris, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
    n_points: 20
  wine-l1:
    data: {dataset: wine, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  wine-l2:
    data: {dataset: wine, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  wine-path:
    data: {dataset: wine, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
    n_points: 20
  # 7 and 10 classes
  lung-l1:
    data: {dataset: lung_small, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  lung-l2:
    data: {dataset: lung_small, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  lung-path:
    data: {dataset: lung_small, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
    n_points: 20
  digits-l1:
    data: {dataset: digits, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  digits-l2:
    data: {dataset: digits, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  digits-path:
    data: {dataset: digits, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
    n_points: 20
  # 15 to 26 classes
  yale-l1:
    data: {dataset: yale, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
  yale-l2:
    data: {dataset: yale, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  yale-path:
    data: {dataset: yale, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
    n_points: 20
  coil20-l1:
    data: {dataset: coil20, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1, C: 0.1}
  coil20-l2:
    data: {dataset: coil20, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}
  isolet-l1:
    data: {dataset: isolet, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1, C: 0.1}
  isolet-l2:
    data: {dataset: isolet, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 0}

methods:
  auto:

race:
  job: fit
  cutoff: 1
  patience: 20
  favourite: [lbfgs, glmnet]
  together: true
  held_out: [wine-*, lung-*, coil20-*]
  subsets:
    ℓ1, at one C and on a path: ["*-l1", "*-path"]
    ℓ2: ["*-l2"]
  peers:
    adelie: {object: "workflow.peers:AdelieEstimator"}
    saga:
      object: &sklearn "workflow.peers:ScikitLearnEstimator"
      options: {estimator: LogisticRegression, solver: saga}
    lbfgs: {object: *sklearn, options: {estimator: LogisticRegression, solver: lbfgs}}
    newton-cg: {object: *sklearn, options: {estimator: LogisticRegression, solver: newton-cg}}
    newton-cholesky: {object: *sklearn, options: {estimator: LogisticRegression, solver: newton-cholesky}}
    sag: {object: *sklearn, options: {estimator: LogisticRegression, solver: sag}}
    glmnet: {object: &glmnet "workflow.peers:GlmnetEstimator"}
    glmnet-modified: {object: *glmnet, options: {algorithm: modified.Newton}}
