"""The jobs in a race of estimators: the whole of a user's call is timed, on the user's arrays."""

import math
from typing import Any

import numpy as np

import rcd
from workflow.bench.jobs import Answer, Fit, Job, certified, offered
from workflow.experiment.calls import Call, Coefficients
from workflow.experiment.methods import Spec
from workflow.experiment.penalties import FAMILIES


class SingleFit(Job[Call]):
    """Ours runs at its default tolerance. An answer is a list of coefficients, one for each α."""

    accuracy: float

    def __init__(self, f_stars: list[float], accuracy: float) -> None:
        self.f_stars = np.array(f_stars, float)
        self.accuracy = accuracy

    def ours(self, course: Call, method: Any, threads: int) -> Fit:
        estimator = getattr(rcd.estimators, course.estimator)

        def fit() -> list[Coefficients]:
            model = estimator(**course.parameters).fit(course.X, course.y)
            return [(model.coef_, model.intercept_)]

        return certified(fit)

    def theirs(self, course: Call, peer: Any) -> Fit:
        return lambda tol: Answer(peer.fit(tol))

    def judge(self, course: Call, value: Any) -> tuple[bool, Spec]:
        error = math.inf
        if len(value) == len(self.f_stars):
            objectives = list(map(course.objective, course.alphas, value))
            error = float(np.max(objectives / self.f_stars - 1))
        return error <= self.accuracy, {"error": error}


class PathFit(SingleFit):
    """Ours is `rcd.path`, since not every estimator gives the path alone."""

    def ours(self, course: Call, method: Any, threads: int) -> Fit:
        loss = FAMILIES[course.family]
        cs = course.alphas * len(course.y)

        def fit(tol: float) -> Answer:
            points = rcd.path(loss(course.X, course.y, intercept=True), cs, tol=tol)
            results = [result for _, result in points]
            proven = all(result.status == "converged" for result in results)
            return Answer([(result.coef, result.intercept) for result in results], proven)

        return fit


class ValidatedFit(Job[Call]):
    """Both sides are at their defaults. An answer is the fitted estimator, or its least loss."""

    least_wait = math.inf  # only a peer that finishes has a score

    def ours(self, course: Call, method: Any, threads: int) -> Fit:
        estimator = getattr(rcd.estimators, course.estimator)
        return certified(lambda: estimator(**course.parameters).fit(course.X, course.y))

    def theirs(self, course: Call, peer: Any) -> Fit:
        cross_validate = offered(peer, "cross_validate")
        return lambda tol: Answer(cross_validate())

    def judge(self, course: Call, value: Any) -> tuple[bool, Spec]:
        score = value if isinstance(value, float) else _least_loss(value)
        return math.isfinite(score), {"score": score}


class ValidatedPath(ValidatedFit):
    """Both sides have the same grid and folds, and ours proves the accuracy in every fit.

    No F* is known in a fold. So a peer's tolerance qualifies by its path on all the rows, and only
    then is its cross-validation timed.
    """

    def __init__(self, path: PathFit) -> None:
        self.accuracy = path.accuracy
        self._path = path

    def ours(self, course: Call, method: Any, threads: int) -> Fit:
        estimator = getattr(rcd.estimators, course.estimator)
        parameters = course.grid_parameters | {"tol": self.accuracy}
        return certified(lambda: estimator(**parameters).fit(course.X, course.y))

    def theirs(self, course: Call, peer: Any) -> Fit:
        cross_validate = offered(peer, "cross_validate")
        return lambda tol: Answer(peer.fit(tol), sequel=lambda tol: Answer(cross_validate(tol)))

    def judge(self, course: Call, value: Any) -> tuple[bool, Spec]:
        is_path = isinstance(value, list)
        return self._path.judge(course, value) if is_path else super().judge(course, value)


def make_job(call: Call, optimum: Spec, accuracy: float) -> Job[Call]:
    if call.has_own_grid:
        return ValidatedFit()
    if call.n_points == 1:
        return SingleFit(optimum["f_stars"], accuracy)
    path = PathFit(optimum["f_stars"], accuracy)
    return ValidatedPath(path) if call.validates else path


def _least_loss(model: Any) -> float:
    """The best mean over the folds: of the squared error, the deviance or the log loss.

    Ours has NaN for a fold with nothing to score.
    """
    for name in "mse_path_", "deviance_path_":
        if hasattr(model, name):
            return float(np.nanmean(getattr(model, name), axis=-1).min())
    scores = model.scores_
    by_fold = next(iter(scores.values())) if isinstance(scores, dict) else scores
    return float(-np.nanmean(by_fold, axis=0).max())
