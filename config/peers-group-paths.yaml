# The race on paths of the group lasso: 20 values of c, with runs of five columns.
#
# Put these files in the folder that RCD_DATA names. Each has a copy in a repository on GitHub.
#   File              Repository                             Original
#   leu.xz            Approximate-Sharpness/restart-schemes  Golub et al.'s leukaemia data
#   arcene.mat        jundongl/scikit-feature                NIPS 2003 feature selection challenge
#   madelon.mat       jundongl/scikit-feature                NIPS 2003 feature selection challenge
#   Isolet.mat        jundongl/scikit-feature                ISOLET, UCI
#   housing_scale.xz  zhengruifeng/SparkGBM                  Boston housing, UCI
#   reuters.trn.bz2   X-DataInitiative/tick-datasets         Reuters, from Léon Bottou's LASVM data
# A file that ends in .xz is the LIBSVM text, compressed with xz.
name: peers-group-paths
budget: 20

problems:
  leu-squared:
    data: {file: $RCD_DATA/leu.xz, standardise: {}}
    loss: squared
    group_size: 5
    c_ratio: 0.01
    n_points: 20
  arcene-squared:
    data: {file: $RCD_DATA/arcene.mat, standardise: {target: split}}
    loss: squared
    group_size: 5
    c_ratio: 0.05
    n_points: 20
  madelon-logistic:
    data: {file: $RCD_DATA/madelon.mat, standardise: {target: split}}
    loss: logistic
    group_size: 5
    c_ratio: 0.05
    n_points: 20
  isolet-logistic:
    data: {file: $RCD_DATA/Isolet.mat, standardise: {target: split}}
    loss: logistic
    group_size: 5
    c_ratio: 0.05
    n_points: 20
  housing5-squared:
    data: {file: $RCD_DATA/housing_scale.xz, standardise: {degree: 5, target: centred}}
    loss: squared
    group_size: 5
    c_ratio: 0.01
    n_points: 20
  reuters-squared:
    data: {file: $RCD_DATA/reuters.trn.bz2}
    loss: squared
    group_size: 5
    c_ratio: 0.01
    n_points: 20

methods:
  auto:

race:
  job: path
  cutoff: 1.2
  favourite: adelie
  together: true
  held_out: [madelon-logistic, reuters-squared]
  peers:
    adelie: {object: "workflow.peers:Adelie"}
    celer: {object: "workflow.peers:Celer"}
    skglm: {object: "workflow.peers:Skglm"}
