"""Write what a user could have stored, with the code of one release.

From a checkout of the release, run `PYTHONPATH=. python <this file> <folder>`. The answers that
the release gave go beside the samples. results/ is from a short run of the release's workflow.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
from scipy import sparse

import rcd
import rcd.plot
from rcd import estimators

X = np.sin(np.arange(90).reshape(30, 3) ** 2)
Y = X @ [2, -1, 0] + np.cos(np.arange(30)) / 2
COUNTS = np.exp(Y / 2).round()
LABELS = np.where(Y > 0, "yes", "no")
CLASSES = np.digitize(Y, [-1, 1])
WEIGHTS = 1 + np.arange(30) % 2

# Each estimator's parameters and target.
ESTIMATORS = {
    "Lasso": ({"alpha": 0.1}, Y),
    "ElasticNet": ({"alpha": 0.1}, Y),
    "LogisticRegression": ({}, LABELS),
    "GroupLasso": ({"groups": [2, 1], "alpha": 0.1}, Y),
    "LassoCV": ({"alphas": 3, "cv": 2}, Y),
    "ElasticNetCV": ({"alphas": 3, "cv": 2}, Y),
    "LogisticRegressionCV": ({"Cs": [0.5, 2], "cv": 2}, LABELS),
    "GroupLassoCV": ({"groups": [2, 1], "alphas": 3, "cv": 2}, Y),
    "PoissonRegressor": ({"alpha": 0.1}, COUNTS),
    "PoissonRegressorCV": ({"alphas": 3, "cv": 2}, COUNTS),
}


def problems():
    yield "lasso", rcd.Problem(rcd.LeastSquares(X, Y), rcd.L1(1.0))
    yield "box", rcd.Problem(rcd.LeastSquares(X, Y), rcd.Box(-0.5, 1))
    yield "groups", rcd.Problem(rcd.LeastSquares(X, Y), rcd.GroupL2(1.0, [[0, 1], [2]]))
    logistic = rcd.Logistic(sparse.csc_array(X), Y > 0, WEIGHTS, intercept=True)
    yield "logistic", rcd.Problem(logistic, rcd.L1L2(0.5, 0.5))
    yield "subset", rcd.Problem(rcd.LeastSquares(X, Y, np.arange(30) % 3), rcd.L1(1.0))
    if hasattr(rcd, "Poisson"):
        yield "poisson", rcd.Problem(rcd.Poisson(X, COUNTS, offset=X[:, 2]), rcd.L1(1.0))
        yield "multinomial", rcd.Problem(rcd.Multinomial(X, CLASSES, intercept=True), rcd.L1(1.0))


def write(folder):
    answers = {}

    def keep(name, value, answer):
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
        answers[name] = np.asarray(answer).tolist()

    rcd.datasets.save_store(folder / "store.rcd", X, Y, {"zero_based": True})
    for name, (parameters, y) in ESTIMATORS.items():
        if hasattr(estimators, name):
            estimator = getattr(estimators, name)(**parameters).fit(X, y)
            keep(f"estimator-{name}", estimator, estimator.predict(X[:4]))
    for name, problem in problems():
        result = rcd.solve(dict(problems())[name], tol=1e-10)
        if hasattr(problem, "inside"):  # no later release has read the first one's problems
            keep(f"problem-{name}", problem, result.objective)
        if name in ("logistic", "multinomial"):
            keep(f"result-{name}", result, result.x)
            model = rcd.LinearModel(result.coef, result.intercept, problem.loss.classes)
            model.save(folder / f"model-{name}.json")
            keep(f"model-{name}", model, model.decision_function(X[:4]))
    if hasattr(rcd, "cross_validate"):
        found = rcd.cross_validate(rcd.LeastSquares(X, Y), [9, 3, 1], folds=2)
        keep("validation-lasso", found, [found.c_min, found.c_1se])
    modules = rcd, rcd.datasets, estimators, rcd.parts, rcd.plot
    answers["public"] = {module.__name__: module.__all__ for module in modules}
    (folder / "answers.json").write_text(json.dumps(answers) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
