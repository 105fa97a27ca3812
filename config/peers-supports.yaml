# The race on logistic problems whose solutions have thousands of nonzeros, with one thread and two.
name: peers-supports
budget: 90
reference_tol: 5e-9  # just tight enough to score 1e-6

problems:
  tutor-10: {data: {dataset: tutor}, loss: logistic, c: 10}
  tutor-1: {data: {dataset: tutor}, loss: logistic, c: 1}
  imdb-words-1: {data: {imdb: words}, loss: logistic, c: 1}
  imdb-chars-0.05: {data: {imdb: chars}, loss: logistic, c: 0.05}
  imdb-openings-0.3: {data: {imdb: openings}, loss: logistic, c: 0.3}
  imdb-openings-0.1: {data: {imdb: openings}, loss: logistic, c: 0.1}

methods:
  auto:
  auto-2-threads: {preset: auto, threads: 2}

race:
  patience: 2
  cutoff: 1  # a peer that is slower than the best one cannot change the ratio
  favourite: scikit-learn
  together: true
  peers:
    scikit-learn: {object: "workflow.peers:ScikitLearn"}  # LIBLINEAR
    skglm: {object: "workflow.peers:Skglm"}
    celer: {object: "workflow.peers:Celer"}
    blitz: {object: "workflow.peers:Blitz"}
    adelie: {object: "workflow.peers:Adelie"}
