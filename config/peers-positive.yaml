# The race with x ≥ 0: the nonnegative lasso, and nonnegative least squares (c = 0).
name: peers-positive
budget: 20

problems:
  leu-lasso:
    data: {dataset: leu, standardise: {}}
    loss: squared
    positive: true
    c_ratio: 0.01
  arcene-lasso:
    data: {dataset: arcene, standardise: {target: split}}
    loss: squared
    positive: true
    c_ratio: 0.01
  housing5-lasso:
    data: {dataset: housing, standardise: {degree: 5, target: centred}}
    loss: squared
    positive: true
    c_ratio: 0.01
  triazines3-lasso:
    data: {dataset: triazines, standardise: {degree: 3, target: centred}}
    loss: squared
    positive: true
    c_ratio: 0.01
  leu-nnls:
    data: {dataset: leu, standardise: {}}
    loss: squared
    positive: true
    c: 0
  arcene-nnls:
    data: {dataset: arcene, standardise: {target: split}}
    loss: squared
    positive: true
    c: 0
  housing5-nnls:
    data: {dataset: housing, standardise: {degree: 5, target: centred}}
    loss: squared
    positive: true
    c: 0
  triazines3-nnls:
    data: {dataset: triazines, standardise: {degree: 3, target: centred}}
    loss: squared
    positive: true
    c: 0
  isolet-nnls:
    data: {dataset: isolet, standardise: {target: split}}
    loss: squared
    positive: true
    c: 0
  madelon-nnls:
    data: {dataset: madelon, standardise: {target: split}}
    loss: squared
    positive: true
    c: 0

methods:
  auto:

race:
  cutoff: 1
  favourite: skglm
  together: true
  held_out: [triazines3-lasso, triazines3-nnls, madelon-nnls]
  peers:
    nnls: {object: "workflow.peers:Nnls"}  # SciPy's, which LinearRegression(positive=True) calls
    lars: {object: "workflow.peers:Lars"}
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # Lasso(positive=True)
    celer: {object: "workflow.peers:Celer"}
    skglm: {object: "workflow.peers:Skglm"}
