# The race on paths: 100 values of c, from c_max down to 0.01 c_max.
#
# Put these files in the folder that RCD_DATA names. Each has a copy in a repository on GitHub.
#   File              Repository                             Original
#   leu.xz            Approximate-Sharpness/restart-schemes  Golub et al.'s leukaemia data
#   arcene.mat        jundongl/scikit-feature                NIPS 2003 feature selection challenge
#   madelon.mat       jundongl/scikit-feature                NIPS 2003 feature selection challenge
#   housing_scale.xz  zhengruifeng/SparkGBM                  Boston housing, UCI
#   a9a.xz            zhengruifeng/SparkGBM                  Adult, UCI, as coded by John Platt
#   reuters.trn.bz2   X-DataInitiative/tick-datasets         Reuters, from Léon Bottou's LASVM data
# A file that ends in .xz is the LIBSVM text, compressed with xz.
name: peers-paths
budget: 10

problems:
  leu-squared:
    data: {file: $RCD_DATA/leu.xz, standardise: {}}
    loss: squared
    c_ratio: 0.01
  leu-logistic:
    data: {file: $RCD_DATA/leu.xz, standardise: {}}
    loss: logistic
    c_ratio: 0.01
  arcene-squared:
    data: {file: $RCD_DATA/arcene.mat, standardise: {target: split}}
    loss: squared
    c_ratio: 0.01
  madelon-logistic:
    data: {file: $RCD_DATA/madelon.mat, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
  housing5-squared:
    data: {file: $RCD_DATA/housing_scale.xz, standardise: {degree: 5, target: centred}}
    loss: squared
    c_ratio: 0.01
  a9a-logistic:
    data: {file: $RCD_DATA/a9a.xz}
    loss: logistic
    c_ratio: 0.01
  reuters-logistic:
    data: {file: $RCD_DATA/reuters.trn.bz2}
    loss: logistic
    c_ratio: 0.01
  reuters-squared:
    data: {file: $RCD_DATA/reuters.trn.bz2}
    loss: squared
    c_ratio: 0.01
  imdb-words-logistic:
    data: {imdb: words}
    loss: logistic
    c_ratio: 0.01
    budget: 30

methods:
  auto:

race:
  job: path
  accuracy: 1e-4
  cutoff: 1.2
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
