# Paths as glmnet's users fit them: 100 values, an intercept, and real data of each shape in each
# family. They end where glmnet's do, at 0.01 c_max on wide data and at 1e-4 on tall data.
# madelon, quality, quality2 and digits end sooner, since glmnet would take well over 3 s.
name: glmnet-paths
budget: 12

problems:
  # Held out from tuning
  triazines2-gaussian-wide: &gaussian
    data: {dataset: triazines, standardise: {degree: 2}}
    estimator: Lasso
    n_points: 100
    c_ratio: 0.01
  ijcnn1-gaussian-tall: {<<: *gaussian, data: {dataset: ijcnn1, standardise: {}}, c_ratio: 1e-4}
  relathe-gaussian-sparse: {<<: *gaussian, data: {dataset: relathe}}
  prostate-binomial-wide: &classes
    data: {dataset: prostate, standardise: {}}
    estimator: LogisticRegression
    parameters: {l1_ratio: 1}
    n_points: 100
    c_ratio: 0.01
  madelon-binomial-tall: {<<: *classes, data: {dataset: madelon, standardise: {}}, c_ratio: 0.01}
  basehock-binomial-sparse: {<<: *classes, data: {dataset: basehock}}
  lung-multinomial-wide: {<<: *classes, data: {dataset: lung_small, standardise: {}}}
  quality-multinomial-tall: {<<: *classes, data: {dataset: wine_quality, standardise: {}}, c_ratio: 0.01}
  citeseer-multinomial-sparse: {<<: *classes, data: {dataset: citeseer}}
  yale-poisson-wide: &poisson  # the other pixels predict the middle one
    data: {dataset: yale, target_column: 528, standardise: {}}
    estimator: PoissonRegressor
    parameters: {l1_ratio: 1}
    n_points: 100
    c_ratio: 0.01
  quality2-poisson-tall: {<<: *poisson, data: {dataset: wine_quality, standardise: {degree: 2}}, c_ratio: 1e-3}
  basehock-poisson-sparse: {<<: *poisson, data: {dataset: basehock, target_column: 1721}}
  # Tuned on
  arcene-gaussian-wide: {<<: *gaussian, data: {dataset: arcene, standardise: {}}}
  a9a-gaussian-sparse: {<<: *gaussian, data: {dataset: a9a}, c_ratio: 1e-4}
  leu-binomial-wide: {<<: *classes, data: {dataset: leu, standardise: {}}}
  reuters-binomial-sparse: {<<: *classes, data: {dataset: reuters}}
  digits-multinomial-tall: {<<: *classes, data: {dataset: digits, standardise: {}}, c_ratio: 0.01}
  abalone-poisson-tall: {<<: *poisson, data: {dataset: abalone, standardise: {}}, c_ratio: 1e-4}

methods:
  auto:

race:
  job: fit
  accuracy: 1e-6
  cutoff: 1
  favourite: glmnet
  together: true
  held_out:
    [triazines2-*, ijcnn1-*, relathe-*, prostate-*, madelon-*, basehock-*, lung-*, quality*, citeseer-*, yale-*]
  subsets:
    wide: ["*-wide"]
    tall: ["*-tall"]
    sparse: ["*-sparse"]
  peers:
    glmnet: {object: &glmnet "workflow.peers:GlmnetEstimator"}
    glmnet-covariance: {object: *glmnet, options: {algorithm: covariance}}
    glmnet-modified: {object: *glmnet, options: {algorithm: modified.Newton}}
    adelie: {object: "workflow.peers:AdelieEstimator"}
    scikit-learn: {object: &sklearn "workflow.peers:ScikitLearnPath"}
    scikit-learn-random: {object: *sklearn, options: {selection: random, random_state: 0}}
