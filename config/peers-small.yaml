# The race at one c, on small, dense and tall data.
name: peers-small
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
  arcene-logistic:
    data: {dataset: arcene, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
  madelon-logistic:
    data: {dataset: madelon, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
  isolet-logistic:
    data: {dataset: isolet, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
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
  ijcnn1-logistic:
    data: {dataset: ijcnn1}
    loss: logistic
    c_ratio: 0.01
  reuters-logistic:
    data: {dataset: reuters}
    loss: logistic
    c_ratio: 0.01

methods:
  auto:

race:
  cutoff: 1
  favourite: skglm
  together: true
  held_out: [madelon-logistic, triazines3-squared, reuters-logistic]
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # Lasso, or LIBLINEAR for logistic loss
    lars: {object: "workflow.peers:Lars"}
    skglm: {object: "workflow.peers:Skglm"}
    celer: {object: "workflow.peers:Celer"}
    blitz: {object: "workflow.peers:Blitz"}
    adelie: {object: "workflow.peers:Adelie"}
