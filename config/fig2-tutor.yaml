# Figure 2 at the paper's c and τ on data like kdda's: a tutoring log, tall and one-hot.
#
# Put assist2015.txt.xz in the folder that RCD_DATA names. It is ASSISTments 2015, from the
# repository jennyzhang0215/DKVMN on GitHub, compressed with xz.
name: fig2-tutor
seeds: [221, 222, 223]
budget: 10
timing: turns
twin: {method: rcd-v1, budget: 3}

problems:
  tutor:
    figure: fig2
    data: {file: $RCD_DATA/assist2015.txt.xz, format: tutor}
    loss: logistic
    c: 10
    tau_ratio: 0.001

methods:
  rcd-v1:
  rcd-v2: {options: {preconditioned: false}}  # the paper's inner solver
  ucdc-v1:
  ucdc-v2:
