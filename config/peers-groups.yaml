# The race on the group lasso at one c, with runs of five columns.
name: peers-groups
budget: 20

problems:
  leu-squared:
    data: {dataset: leu, standardise: {}}
    loss: squared
    group_size: 5
    c_ratio: 0.01
  arcene-squared:
    data: {dataset: arcene, standardise: {target: split}}
    loss: squared
    group_size: 5
    c_ratio: 0.05
  madelon-logistic:
    data: {dataset: madelon, standardise: {target: split}}
    loss: logistic
    group_size: 5
    c_ratio: 0.05
  isolet-logistic:
    data: {dataset: isolet, standardise: {target: split}}
    loss: logistic
    group_size: 5
    c_ratio: 0.05
  housing5-squared:
    data: {dataset: housing, standardise: {degree: 5, target: centred}}
    loss: squared
    group_size: 5
    c_ratio: 0.01
  reuters-squared:
    data: {dataset: reuters}
    loss: squared
    group_size: 5
    c_ratio: 0.01

methods:
  auto:

race:
  cutoff: 1
  favourite: adelie
  together: true
  held_out: [madelon-logistic, reuters-squared]
  peers:
    adelie: {object: "workflow.peers:Adelie"}
    celer: {object: "workflow.peers:Celer"}
    skglm: {object: "workflow.peers:Skglm"}
