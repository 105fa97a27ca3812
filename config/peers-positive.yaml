# The race with x ≥ 0: the nonnegative lasso, and nonnegative least squares (c = 0).
#
# Put these files in the folder that RCD_DATA names. Each has a copy in a repository on GitHub.
#   File              Repository                             Original
#   leu.xz            Approximate-Sharpness/restart-schemes  Golub et al.'s leukaemia data
#   arcene.mat        jundongl/scikit-feature                NIPS 2003 feature selection challenge
#   madelon.mat       jundongl/scikit-feature                NIPS 2003 feature selection challenge
#   Isolet.mat        jundongl/scikit-feature                ISOLET, UCI
#   housing_scale.xz  zhengruifeng/SparkGBM                  Boston housing, UCI
#   triazines.xz      fabian-sp/snspp                        Triazines, UCI
# A file that ends in .xz is the LIBSVM text, compressed with xz.
name: peers-positive
budget: 20

problems:
  leu-lasso:
    data: {file: $RCD_DATA/leu.xz, standardise: {}}
    loss: squared
    positive: true
    c_ratio: 0.01
  arcene-lasso:
    data: {file: $RCD_DATA/arcene.mat, standardise: {target: split}}
    loss: squared
    positive: true
    c_ratio: 0.01
  housing5-lasso:
    data: {file: $RCD_DATA/housing_scale.xz, standardise: {degree: 5, target: centred}}
    loss: squared
    positive: true
    c_ratio: 0.01
  triazines3-lasso:
    data: {file: $RCD_DATA/triazines.xz, standardise: {degree: 3, target: centred}}
    loss: squared
    positive: true
    c_ratio: 0.01
  leu-nnls:
    data: {file: $RCD_DATA/leu.xz, standardise: {}}
    loss: squared
    positive: true
    c: 0
  arcene-nnls:
    data: {file: $RCD_DATA/arcene.mat, standardise: {target: split}}
    loss: squared
    positive: true
    c: 0
  housing5-nnls:
    data: {file: $RCD_DATA/housing_scale.xz, standardise: {degree: 5, target: centred}}
    loss: squared
    positive: true
    c: 0
  triazines3-nnls:
    data: {file: $RCD_DATA/triazines.xz, standardise: {degree: 3, target: centred}}
    loss: squared
    positive: true
    c: 0
  isolet-nnls:
    data: {file: $RCD_DATA/Isolet.mat, standardise: {target: split}}
    loss: squared
    positive: true
    c: 0
  madelon-nnls:
    data: {file: $RCD_DATA/madelon.mat, standardise: {target: split}}
    loss: squared
    positive: true
    c: 0

methods:
  auto:

race:
  cutoff: 1.2
  held_out: [triazines3-lasso, triazines3-nnls, madelon-nnls]
  peers:
    nnls: {object: "workflow.peers:Nnls"}  # SciPy's, which LinearRegression(positive=True) calls
    lars: {object: "workflow.peers:Lars"}
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # Lasso(positive=True)
    celer: {object: "workflow.peers:Celer"}
    skglm: {object: "workflow.peers:Skglm"}
