# The race of Poisson regression, on counts and on other targets that are never negative.
name: poisson
budget: 10

problems:
  # Tall data
  diabetes-l2:
    data: {dataset: diabetes, standardise: {}}
    estimator: PoissonRegressor
  quality-l2:
    data: {dataset: wine_quality, standardise: {}}
    estimator: PoissonRegressor
  quality3-enet:
    data: {dataset: wine_quality, standardise: {degree: 3}}
    estimator: PoissonRegressor
    parameters: {alpha: 0.01, l1_ratio: 0.5}
  abalone-l2:
    data: {dataset: abalone, standardise: {}}
    estimator: PoissonRegressor
  abalone-l1:
    data: {dataset: abalone, standardise: {}}
    estimator: PoissonRegressor
    parameters: {alpha: 0.01, l1_ratio: 1}
  # One block of a digit's image is a count of pixels; the other blocks predict it
  digits-l1:
    data: {dataset: digits, target_column: 36, standardise: {}}
    estimator: PoissonRegressor
    parameters: {alpha: 0.05, l1_ratio: 1}
  # Wide data: products of columns
  diabetes4-l2:
    data: {dataset: diabetes, standardise: {degree: 4}}
    estimator: PoissonRegressor
    parameters: {alpha: 100}
  diabetes4-l1:
    data: {dataset: diabetes, standardise: {degree: 4}}
    estimator: PoissonRegressor
    parameters: {alpha: 1, l1_ratio: 1}
  housing4-enet:
    data: {dataset: housing, standardise: {degree: 4}}
    estimator: PoissonRegressor
    parameters: {alpha: 0.2, l1_ratio: 0.5}
  # Text: the other words predict the count of the commonest one that most documents lack
  relathe-l2:
    data: {dataset: relathe, target_column: 3380}
    estimator: PoissonRegressor
  relathe-l1:
    data: {dataset: relathe, target_column: 3380}
    estimator: PoissonRegressor
    parameters: {alpha: 0.02, l1_ratio: 1}
  basehock-l2:
    data: {dataset: basehock, target_column: 1721}
    estimator: PoissonRegressor
  basehock-enet:
    data: {dataset: basehock, target_column: 1721}
    estimator: PoissonRegressor
    parameters: {alpha: 0.02, l1_ratio: 0.5}

methods:
  auto:

race:
  job: fit
  cutoff: 1
  patience: 20
  favourite: [lbfgs, glmnet]
  together: true
  held_out: [abalone-*, housing4-*, basehock-*]
  peers:
    adelie: {object: "workflow.peers:AdelieEstimator"}
    glum: {object: "workflow.peers:GlumEstimator"}
    glum-lbfgs: {object: "workflow.peers:GlumEstimator", options: {solver: lbfgs}}
    glum-random: {object: "workflow.peers:GlumEstimator", options: {selection: random, random_state: 0}}
    skglm: {object: "workflow.peers:SkglmEstimator"}
    skglm-fixpoint: {object: "workflow.peers:SkglmEstimator", options: {ws_strategy: fixpoint}}
    lbfgs:
      object: &sklearn "workflow.peers:ScikitLearnEstimator"
      options: {estimator: PoissonRegressor, solver: lbfgs}
    newton-cholesky: {object: *sklearn, options: {estimator: PoissonRegressor, solver: newton-cholesky}}
    glmnet: {object: "workflow.peers:GlmnetEstimator"}
