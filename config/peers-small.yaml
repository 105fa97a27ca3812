# The race on small and on dense problems. Put the four files in the folder that RCD_DATA names;
# docs/workflow.md says where they come from.
name: peers-small
budget: 20

problems:
  heart-10: {data: {file: $RCD_DATA/heart_scale}, loss: logistic, c: 10}
  heart-1: {data: {file: $RCD_DATA/heart_scale}, loss: logistic, c: 1}
  w8a-10: {data: {file: $RCD_DATA/w8a}, loss: logistic, c: 10}
  w8a-1: {data: {file: $RCD_DATA/w8a}, loss: logistic, c: 1}
  reuters-logistic-10: {data: {file: $RCD_DATA/reuters.trn.bz2}, loss: logistic, c: 10}
  reuters-logistic-1: {data: {file: $RCD_DATA/reuters.trn.bz2}, loss: logistic, c: 1}
  reuters-squared-10: {data: {file: $RCD_DATA/reuters.trn.bz2}, loss: squared, c: 10}
  reuters-squared-1: {data: {file: $RCD_DATA/reuters.trn.bz2}, loss: squared, c: 1}
  abalone-10: {data: {file: $RCD_DATA/abalone.trn.bz2}, loss: squared, c: 10}
  abalone-1: {data: {file: $RCD_DATA/abalone.trn.bz2}, loss: squared, c: 1}
  tall-squared:
    data: {gaussian: &tall {n_samples: 20000, n_features: 500, n_nonzero: 50}}
    loss: squared
    c_ratio: 0.01
  tall-logistic:
    data: {gaussian: {<<: *tall, labels: true}}
    loss: logistic
    c_ratio: 0.01
  wide-squared:
    data: {gaussian: &wide {n_samples: 1000, n_features: 10000, n_nonzero: 100, correlation: 0.9}}
    loss: squared
    c_ratio: 0.01
  wide-logistic:
    data: {gaussian: {<<: *wide, labels: true}}
    loss: logistic
    c_ratio: 0.01

methods:
  auto:

race:
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # Lasso, or LIBLINEAR for logistic loss
    skglm: {object: "workflow.peers:Skglm"}
    celer: {object: "workflow.peers:Celer"}
    blitz: {object: "workflow.peers:Blitz"}
