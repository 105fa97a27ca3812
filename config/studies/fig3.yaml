# Figure 3: where second order pays. docs/claims.md has the rule that it tests.
name: fig3
seeds: [311, 312]
budget: 1.5
timing: turns
twin: {method: ucdc-v1, budget: 0.3}
ingredients: {held_out: [coil20, basehock, prostate]}

problems:
  madelon: &problem
    figure: tall-dense
    data: {dataset: madelon, standardise: &split {target: split}}
    loss: logistic
    c_ratio: 0.01
    stop_error: 1.0e-4
  isolet: {<<: *problem, data: {dataset: isolet, standardise: *split}}
  coil20: {<<: *problem, data: {dataset: coil20, standardise: *split}}
  a9a: {<<: *problem, figure: one-hot, data: {dataset: a9a}}
  reuters: {<<: *problem, figure: text, data: {dataset: reuters}}
  basehock: {<<: *problem, figure: text, data: {dataset: basehock}}
  leu: {<<: *problem, figure: wide, data: {dataset: leu, standardise: {}}}
  prostate: {<<: *problem, figure: wide, data: {dataset: prostate, standardise: *split}}

methods:  # the ladder, from its foot
  ucdc-v1: &other {family: no τ}
  local: {<<: *other, preset: cdn, options: {shrinking: false}, label: cdn without shrinking}
  rcd-v1: {family: RCD v1, grid: &grid {tau_ratio: [0.01, 0.05, 0.25, 1]}}
  rcd-v2: {family: RCD v2, grid: *grid}
  explicit:
    family: an explicit H
    parts:  # those of rcd-support, but for the sampling
      sampling: RandomSubset
      curvature: ExplicitHessian
      solver: CoordinateSweeps
      inexactness: {Constant: {eta: 0.1}}
    grid: *grid
  rcd-support: *other
  auto: *other
  cdn: *other  # no rung, since its shrinking is a second ingredient
