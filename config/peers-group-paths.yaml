# The race on paths of the group lasso: 20 values of c, with runs of five columns.
name: peers-group-paths
budget: 20

problems:
  leu-squared:
    data: {dataset: leu, standardise: {}}
    loss: squared
    group_size: 5
    c_ratio: 0.01
    n_points: 20
  arcene-squared:
    data: {dataset: arcene, standardise: {target: split}}
    loss: squared
    group_size: 5
    c_ratio: 0.05
    n_points: 20
  madelon-logistic:
    data: {dataset: madelon, standardise: {target: split}}
    loss: logistic
    group_size: 5
    c_ratio: 0.05
    n_points: 20
  isolet-logistic:
    data: {dataset: isolet, standardise: {target: split}}
    loss: logistic
    group_size: 5
    c_ratio: 0.05
    n_points: 20
  housing5-squared:
    data: {dataset: housing, standardise: {degree: 5, target: centred}}
    loss: squared
    group_size: 5
    c_ratio: 0.01
    n_points: 20
  reuters-squared:
    data: {dataset: reuters}
    loss: squared
    group_size: 5
    c_ratio: 0.01
    n_points: 20

methods:
  auto:

race:
  job: path
  cutoff: 1
  favourite: adelie
  together: true
  held_out: [madelon-logistic, reuters-squared]
  peers:
    adelie: {object: "workflow.peers:Adelie"}
    celer: {object: "workflow.peers:Celer"}
    skglm: {object: "workflow.peers:Skglm"}
