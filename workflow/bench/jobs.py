"""The kinds of fit: what is timed, for us and for outside solvers, and how an answer is judged."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

import rcd
from workflow.bench.course import Course
from workflow.bench.ladder import LEAST_LIMIT
from workflow.bench.optima import floor_of, tight_optima
from workflow.experiment.methods import Spec
from workflow.peers.solutions import stack
from workflow.peers.validation import lasso_cv, logistic_cv

N_FOLDS = 5


class Answer(NamedTuple):
    value: Any
    certified: bool | None = None  # a peer need not be
    sequel: "Fit | None" = None  # if this answer is good, the fit that counts in its place


Fit = Callable[[Any], Answer]  # of the tolerance; all that is timed
C = TypeVar("C")  # what the entrants are given: a `Course`, or an estimator's `Call`


class Job(ABC, Generic[C]):
    """`ours` and `theirs` run off the clock. `theirs` may raise NotImplementedError."""

    accuracy: float | None = None  # None leaves each library at its default
    least_wait = LEAST_LIMIT  # seconds that a peer gets, however quick we are

    @abstractmethod
    def ours(self, course: C, method: Any, threads: int) -> Fit:
        """The fit of one of our methods."""

    @abstractmethod
    def theirs(self, course: C, peer: Any) -> Fit:
        """The fit of a peer that has been given the data."""

    @abstractmethod
    def judge(self, course: C, value: Any) -> tuple[bool, Spec]:
        """Whether an answer is good enough, and the figures to record."""


class Path(Job[Course]):
    """Every c of the course. An answer is a matrix, dense or sparse, with a row for each."""

    accuracy: float

    def __init__(self, f_stars: Any, accuracy: float, floor: float = 0.0) -> None:
        self.f_stars = np.asarray(f_stars)
        self.scales = np.maximum(f_stars, floor)
        self.accuracy = accuracy

    def ours(self, course: Course, method: Any, threads: int) -> Fit:
        options = {"penalty": course.penalty, "method": method, "threads": threads}

        def fit(tol: float) -> Answer:
            statuses = set()

            def solution(result: rcd.Result) -> np.ndarray:
                statuses.add(result.status)
                return result.x

            points = rcd.path(course.new_loss(), course.cs, tol=tol, **options)
            solutions = stack(solution(result) for _, result in points)
            return Answer(solutions, statuses == {"converged"})

        return fit

    def theirs(self, course: Course, peer: Any) -> Fit:
        path = offered(peer, "path")
        return lambda tol: Answer(path(course.cs, tol))

    def judge(self, course: Course, value: Any) -> tuple[bool, Spec]:
        solutions = sp.csr_matrix(value)
        if solutions.shape[0] != len(course.cs) or not np.isfinite(solutions.data).all():
            return False, {"error": math.inf}
        points = zip(course.cs, solutions, strict=True)
        objectives = [course.problem(c).objective(x.toarray().ravel()) for c, x in points]
        error = float(np.max((objectives - self.f_stars) / self.scales))
        last = {"objective": objectives[-1], "n_nonzero": solutions[-1].count_nonzero()}
        return error <= self.accuracy, {"error": error, **last}


class OneC(Path):
    """A path of one point, which each side solves by its call for a lone c."""

    def ours(self, course: Course, method: Any, threads: int) -> Fit:
        (c,) = course.cs
        penalty = course.penalty

        def fit(tol: float) -> Answer:
            problem = rcd.Problem(course.new_loss(), penalty(c))
            result = rcd.solve(problem, method, tol=tol, threads=threads)
            return Answer(result.x, result.status == "converged")

        return fit

    def theirs(self, course: Course, peer: Any) -> Fit:
        problem = course.last_problem

        def fit(tol: float) -> Answer:
            state = BareState(problem, tol, course.seed)
            for _ in peer.steps(state):
                pass
            return Answer(state.x)

        return fit


class CrossValidation(Job[Course]):
    """Choose among the course's c, and fit all the rows. An answer is the best validation loss."""

    least_wait = 15.0  # only a peer that finishes has a score

    def __init__(self, course: Course) -> None:
        from sklearn.model_selection import KFold, StratifiedKFold

        self.logistic = course.loss is rcd.Logistic
        splitter = StratifiedKFold if self.logistic else KFold
        self.folds = list(splitter(N_FOLDS, shuffle=True, random_state=0).split(course.A, course.b))

    def ours(self, course: Course, method: Any, threads: int) -> Fit:
        library = rcd.estimators  # imported now, off the clock
        validate = logistic_cv if self.logistic else lasso_cv
        return certified(lambda: validate(library, course.A, course.b, course.cs, self.folds))

    def theirs(self, course: Course, peer: Any) -> Fit:
        cross_validate = offered(peer, "cross_validate")
        return lambda tol: Answer(cross_validate(course.cs, self.folds))

    def judge(self, course: Course, value: Any) -> tuple[bool, Spec]:
        return math.isfinite(value), {"score": value}


class BareState:
    """The part of `rcd.State` that a peer needs, so that it pays for none of our bookkeeping."""

    def __init__(self, problem: rcd.Problem, tol: float, seed: int) -> None:
        self.problem = problem
        self.tol = tol
        self.x = np.zeros(problem.loss.n_features)
        self.rng = np.random.default_rng(seed)

    def reset(self, x: np.ndarray) -> None:
        self.x = x


def make_job(name: str, course: Course, optimum: Spec, accuracy: float) -> Job[Course]:
    """The job that a config names."""
    if name == "cv":
        return CrossValidation(course)
    kind = {"solve": OneC, "path": Path}[name]
    return kind(tight_optima(optimum, accuracy), accuracy, floor_of(optimum))


def certified(work: Callable[[], Any]) -> Fit:
    """The fit of one of our estimators, which has its proof unless it warns."""
    from sklearn.exceptions import ConvergenceWarning

    def fit(tol: float | None) -> Answer:
        with warnings.catch_warnings(record=True, action="always") as caught:
            value = work()
        fell_short = any(warning.category is ConvergenceWarning for warning in caught)
        return Answer(value, not fell_short)

    return fit


def offered(peer: Any, name: str) -> Callable[..., Any]:
    if not hasattr(peer, name):
        raise NotImplementedError(f"it has no method `{name}`")
    return getattr(peer, name)
