# The race on paths: 100 values of c for ℓ1, and 20 for groups of five columns.
name: peers-paths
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
  madelon-logistic:
    data: &madelon {dataset: madelon, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
  housing5-squared:
    data: &housing5 {dataset: housing, standardise: {degree: 5, target: centred}}
    loss: squared
    c_ratio: 0.01
  a9a-logistic:
    data: {dataset: a9a}
    loss: logistic
    c_ratio: 0.01
  reuters-logistic:
    data: {dataset: reuters}
    loss: logistic
    c_ratio: 0.01
  reuters-squared:
    data: {dataset: reuters}
    loss: squared
    c_ratio: 0.01
  imdb-words-logistic:
    data: {imdb: words}
    loss: logistic
    c_ratio: 0.01
    budget: 12

  leu-squared-groups: &groups
    {data: *leu, loss: squared, group_size: 5, c_ratio: 0.01, budget: 20, n_points: 20, stop_error: 1e-6}
  arcene-squared-groups: {<<: *groups, data: *arcene, c_ratio: 0.05}
  madelon-logistic-groups: {<<: *groups, data: *madelon, loss: logistic, c_ratio: 0.05}
  isolet-logistic-groups:
    {<<: *groups, data: {dataset: isolet, standardise: {target: split}}, loss: logistic, c_ratio: 0.05}
  housing5-squared-groups: {<<: *groups, data: *housing5}
  reuters-squared-groups: {<<: *groups, data: {dataset: reuters}}

methods:
  auto:

race:
  job: path
  accuracy: 1e-4
  cutoff: 1
  favourite: adelie
  together: true
  held_out: [madelon-*, reuters-*]
  subsets:
    ℓ1: ["*-squared", "*-logistic"]
    groups: ["*-groups"]
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # Lasso, or LIBLINEAR for logistic loss
    scikit-learn-random: {object: "workflow.peers:ScikitLearn", options: {selection: random}}
    lars: {object: "workflow.peers:Lars"}
    skglm: {object: "workflow.peers:Skglm"}
    skglm-fixpoint: {object: "workflow.peers:Skglm", options: {ws_strategy: fixpoint}}
    celer: {object: "workflow.peers:Celer"}
    blitz: {object: "workflow.peers:Blitz"}
    adelie: {object: "workflow.peers:Adelie"}
    glmnet: {object: &glmnet "workflow.peers:Glmnet"}
    glmnet-covariance: {object: *glmnet, options: {algorithm: covariance}}
    glmnet-modified: {object: *glmnet, options: {algorithm: modified.Newton}}
