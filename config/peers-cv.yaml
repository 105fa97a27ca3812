# The race of LassoCV and LogisticRegressionCV, on five folds. The grids end at 0.01 c_max, and
# have scikit-learn's default sizes: 100 values for the first and 10 for the second.
#
# Put these files in the folder that RCD_DATA names. Each has a copy in a repository on GitHub.
#   File              Repository                             Original
#   leu.xz            Approximate-Sharpness/restart-schemes  Golub et al.'s leukaemia data
#   arcene.mat        jundongl/scikit-feature                NIPS 2003 feature selection challenge
#   madelon.mat       jundongl/scikit-feature                NIPS 2003 feature selection challenge
#   Isolet.mat        jundongl/scikit-feature                ISOLET, UCI
#   housing_scale.xz  zhengruifeng/SparkGBM                  Boston housing, UCI
#   triazines.xz      fabian-sp/snspp                        Triazines, UCI
#   a9a.xz            zhengruifeng/SparkGBM                  Adult, UCI, as coded by John Platt
#   ijcnn1.trn.bz2    X-DataInitiative/tick-datasets         IJCNN 2001 competition
#   reuters.trn.bz2   X-DataInitiative/tick-datasets         Reuters, from Léon Bottou's LASVM data
# A file that ends in .xz is the LIBSVM text, compressed with xz.
name: peers-cv
budget: 30

problems:
  leu-squared:
    data: {file: $RCD_DATA/leu.xz, standardise: {}}
    loss: squared
    c_ratio: 0.01
  leu-logistic:
    data: {file: $RCD_DATA/leu.xz, standardise: {}}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  arcene-squared:
    data: {file: $RCD_DATA/arcene.mat, standardise: {target: split}}
    loss: squared
    c_ratio: 0.01
  arcene-logistic:
    data: {file: $RCD_DATA/arcene.mat, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  madelon-logistic:
    data: {file: $RCD_DATA/madelon.mat, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  isolet-logistic:
    data: {file: $RCD_DATA/Isolet.mat, standardise: {target: split}}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  housing5-squared:
    data: {file: $RCD_DATA/housing_scale.xz, standardise: {degree: 5, target: centred}}
    loss: squared
    c_ratio: 0.01
  triazines3-squared:
    data: {file: $RCD_DATA/triazines.xz, standardise: {degree: 3, target: centred}}
    loss: squared
    c_ratio: 0.01
  a9a-logistic:
    data: {file: $RCD_DATA/a9a.xz}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  ijcnn1-logistic:
    data: {file: $RCD_DATA/ijcnn1.trn.bz2}
    loss: logistic
    c_ratio: 0.01
    n_points: 10
  reuters-logistic:
    data: {file: $RCD_DATA/reuters.trn.bz2}
    loss: logistic
    c_ratio: 0.01
    n_points: 10

methods:
  auto:

race:
  job: cv
  together: true
  held_out: [madelon-logistic, triazines3-squared, reuters-logistic]
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # with LIBLINEAR for logistic loss
