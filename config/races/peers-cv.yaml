# The race of LassoCV and LogisticRegressionCV, on five folds. The grids end at 0.01 c_max, and
# have scikit-learn's default sizes: 100 values for the first and 10 for the second.
name: peers-cv
budget: 15

problems:
  leu-squared:
    data: {dataset: leu, standardise: {}}
    loss: squared
    c_ratio: 0.01
  leu-logistic:
    data: {dataset: leu, standardise: {}}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  arcene-squared:
    data: {dataset: arcene, standardise: {target: split}}
    loss: squared
    c_ratio: 0.01
  arcene-logistic:
    data: {dataset: arcene, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  madelon-logistic:
    data: {dataset: madelon, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  isolet-logistic:
    data: {dataset: isolet, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  housing5-squared:
    data: {dataset: housing, standardise: {degree: 5, target: centred}}
    loss: squared
    c_ratio: 0.01
  triazines3-squared:
    data: {dataset: triazines, standardise: {degree: 3, target: centred}}
    loss: squared
    c_ratio: 0.01
  a9a-logistic:
    data: {dataset: a9a}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  ijcnn1-logistic:
    data: {dataset: ijcnn1}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  reuters-logistic:
    data: {dataset: reuters}
    loss: logistic
    c_ratio: 0.01
    n_points: 10

methods:
  auto:

race:
  job: cv
  favourite: glmnet
  together: true
  held_out: [madelon-logistic, triazines3-squared, reuters-logistic]
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # with LIBLINEAR for logistic loss
    scikit-learn-random: {object: "workflow.peers:ScikitLearn", options: {selection: random}}
    glmnet: {object: &glmnet "workflow.peers:Glmnet"}
    glmnet-covariance: {object: *glmnet, options: {algorithm: covariance}}
    glmnet-modified: {object: *glmnet, options: {algorithm: modified.Newton}}
