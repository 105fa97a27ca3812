# The race at one c, on small, dense and tall data: ℓ1, groups of five columns, and x ≥ 0.
name: peers-small
budget: 10

problems:
  leu-squared:
    data: &leu {dataset: leu, standardise: {}}
    loss: squared
    c_ratio: 0.01
  leu-logistic:
    data: *leu
    loss: logistic
    c_ratio: 0.01
  arcene-squared:
    data: &arcene {dataset: arcene, standardise: {target: split}}
    loss: squared
    c_ratio: 0.01
  arcene-logistic:
    data: *arcene
    loss: logistic
    c_ratio: 0.01
  madelon-logistic:
    data: &madelon {dataset: madelon, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
  isolet-logistic:
    data: &isolet {dataset: isolet, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
  housing5-squared:
    data: &housing5 {dataset: housing, standardise: {degree: 5, target: centred}}
    loss: squared
    c_ratio: 0.01
  triazines3-squared:
    data: &triazines3 {dataset: triazines, standardise: {degree: 3, target: centred}}
    loss: squared
    c_ratio: 0.01
  a9a-logistic:
    data: {dataset: a9a}
    loss: logistic
    c_ratio: 0.01
  ijcnn1-logistic:
    data: {dataset: ijcnn1}
    loss: logistic
    c_ratio: 0.01
  reuters-logistic:
    data: {dataset: reuters}
    loss: logistic
    c_ratio: 0.01

  leu-squared-groups: &groups {data: *leu, loss: squared, group_size: 5, c_ratio: 0.01, budget: 20}
  arcene-squared-groups: {<<: *groups, data: *arcene, c_ratio: 0.05}
  madelon-logistic-groups: {<<: *groups, data: *madelon, loss: logistic, c_ratio: 0.05}
  isolet-logistic-groups: {<<: *groups, data: *isolet, loss: logistic, c_ratio: 0.05}
  housing5-squared-groups: {<<: *groups, data: *housing5}
  reuters-squared-groups: {<<: *groups, data: {dataset: reuters}}

  leu-lasso: &positive {data: *leu, loss: squared, positive: true, c_ratio: 0.01, budget: 20}
  arcene-lasso: {<<: *positive, data: *arcene}
  housing5-lasso: {<<: *positive, data: *housing5}
  triazines3-lasso: {<<: *positive, data: *triazines3}
  leu-nnls: &nnls {data: *leu, loss: squared, positive: true, c: 0, budget: 20}
  arcene-nnls: {<<: *nnls, data: *arcene}
  housing5-nnls: {<<: *nnls, data: *housing5}
  triazines3-nnls: {<<: *nnls, data: *triazines3}
  isolet-nnls: {<<: *nnls, data: *isolet}
  madelon-nnls: {<<: *nnls, data: *madelon}

methods:
  auto:

race:
  cutoff: 1
  favourite: skglm
  together: true
  held_out: [madelon-*, triazines3-*, reuters-*]
  subsets:
    ℓ1: ["*-squared", "*-logistic"]
    groups: ["*-groups"]
    nonnegative: ["*-lasso", "*-nnls"]
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # Lasso, or LIBLINEAR for logistic loss
    scikit-learn-random: {object: "workflow.peers:ScikitLearn", options: {selection: random}}
    nnls: {object: "workflow.peers:Nnls"}  # SciPy's, which LinearRegression(positive=True) calls
    lars: {object: "workflow.peers:Lars"}
    skglm: {object: "workflow.peers:Skglm"}
    skglm-fixpoint: {object: "workflow.peers:Skglm", options: {ws_strategy: fixpoint}}
    celer: {object: "workflow.peers:Celer"}
    blitz: {object: "workflow.peers:Blitz"}
    adelie: {object: "workflow.peers:Adelie"}
    glmnet: {object: &glmnet "workflow.peers:Glmnet"}
    glmnet-covariance: {object: *glmnet, options: {algorithm: covariance}}
    glmnet-modified: {object: *glmnet, options: {algorithm: modified.Newton}}
