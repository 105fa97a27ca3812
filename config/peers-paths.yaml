# The race on paths: 100 values of c, from c_max down to 0.01 c_max.
name: peers-paths
budget: 10

problems:
  leu-squared:
    data: {dataset: leu, standardise: {}}
    loss: squared
    c_ratio: 0.01
  leu-logistic:
    data: {dataset: leu, standardise: {}}
    loss: logistic
    c_ratio: 0.01
  arcene-squared:
    data: {dataset: arcene, standardise: {target: split}}
    loss: squared
    c_ratio: 0.01
  madelon-logistic:
    data: {dataset: madelon, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
  housing5-squared:
    data: {dataset: housing, standardise: {degree: 5, target: centred}}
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

methods:
  auto:

race:
  job: path
  accuracy: 1e-4
  cutoff: 1
  favourite: adelie
  together: true
  held_out: [madelon-logistic, reuters-logistic, reuters-squared]
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # Lasso, or LIBLINEAR for logistic loss
    lars: {object: "workflow.peers:Lars"}
    skglm: {object: "workflow.peers:Skglm"}
    celer: {object: "workflow.peers:Celer"}
    blitz: {object: "workflow.peers:Blitz"}
    adelie: {object: "workflow.peers:Adelie"}
