# Cross-validation as a user calls it: each library with its own default grid and tolerance.
name: everyday-cv
budget: 12

problems:
  # Tiny data
  diabetes-lasso-cv:
    data: {dataset: diabetes}
    estimator: LassoCV
  heart-l2-cv:
    data: {dataset: heart_scale, dense: true}
    estimator: LogisticRegressionCV
    parameters: {l1_ratios: [0]}
  cancer-l1-cv:
    data: {dataset: breast_cancer, standardise: {}}
    estimator: LogisticRegressionCV
    parameters: {l1_ratios: [1]}
  housing-enet-cv:
    data: {dataset: housing, standardise: {}}
    estimator: ElasticNetCV
  # Tall data
  gaussian-lasso-cv:
    data: {gaussian: {n_samples: 200000, n_features: 50, n_nonzero: 10}}
    estimator: LassoCV
  ijcnn1-lasso-cv:
    data: {dataset: ijcnn1, dense: true}
    estimator: LassoCV
  a9a-enet-cv:
    data: {dataset: a9a, dense: true}
    estimator: ElasticNetCV
  abalone-lasso-cv:
    data: {dataset: abalone, standardise: {}}
    estimator: LassoCV
  w8a-enet-cv:
    data: {dataset: w8a}
    estimator: ElasticNetCV
  # Wide data
  leu-lasso-cv:
    data: {dataset: leu, standardise: {}}
    estimator: LassoCV
  # Text
  reuters-l2-cv:
    data: {dataset: reuters}
    estimator: LogisticRegressionCV
    parameters: {l1_ratios: [0]}
  basehock-l1-cv:
    data: {dataset: basehock}
    estimator: LogisticRegressionCV
    parameters: {l1_ratios: [1]}

methods:
  auto:

race:
  job: fit
  favourite: glmnet
  together: true
  held_out: [cancer-*, housing-*, abalone-*, w8a-*, basehock-*]
  subsets:
    LassoCV and ElasticNetCV on tall data: [gaussian-*, ijcnn1-*, a9a-*, abalone-*, w8a-*]
  peers:
    default: {object: "workflow.peers:ScikitLearnCV"}
    random: {object: "workflow.peers:ScikitLearnCV", options: {selection: random, random_state: 0}}
    glmnet: {object: &glmnet "workflow.peers:GlmnetEstimator"}
    glmnet-covariance: {object: *glmnet, options: {algorithm: covariance}}
    glmnet-modified: {object: *glmnet, options: {algorithm: modified.Newton}}
