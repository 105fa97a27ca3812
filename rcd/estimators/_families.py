"""Least-squares problems that differ only in alpha: their grid, and their solutions along it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import cached_property, partial
from math import sqrt
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_scalar

from rcd._problem.certificate.moments import Moments
from rcd._problem.losses.builtin import LeastSquares
from rcd._problem.penalties.group import GroupL2
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.problem import Problem
from rcd._solve.driver import Driver, solve
from rcd._solve.grid import first_point
from rcd._solve.result import Result
from rcd._solve.samples import Samples, Training
from rcd._solve.tall import first_c, fit_path
from rcd._support.blas import blas_threads
from rcd._support.checks import integer, number, vector
from rcd._support.types import Vector
from rcd.estimators._fitting import elastic_nets, l1_share


def n_points(alphas: Any) -> int:
    """How many values `alphas` stands for, before it is checked."""
    return int(alphas) if isinstance(alphas, Integral) else np.size(alphas)


def given_alphas(alphas: Any) -> Vector:
    """Checked, and falling."""
    for k, alpha in enumerate(alphas if np.ndim(alphas) == 1 else ()):
        check_scalar(alpha, f"alphas[{k}]", Real, min_val=0.0)
    falling = np.sort(vector("alphas", alphas, low=0))[::-1]
    if not len(falling):
        raise ValueError("alphas is empty")
    return falling


def checked_eps(eps: Any) -> float:
    """The last alpha over the first."""
    if number("eps", eps, strict=True) > 1:
        raise ValueError(f"eps must lie in (0, 1], not {eps}")
    return float(eps)


class Family(ABC):
    """Elastic nets without an intercept. Each objective is `total_weight` times scikit-learn's."""

    total_weight: float
    _samples: Samples
    _lasso: Callable[[float], Penalty]  # the penalty of each c, for l1_ratio=1

    @abstractmethod
    def results(self, alphas: Vector, l1_ratio: float, **options: Any) -> Iterator[Result]:
        """A solution for each of the falling `alphas`, each started from the last."""

    def grid(self, alphas: Any, eps: float, l1_ratio: float) -> Vector:
        """The given alphas, falling; or that many, from the least that gives w = 0."""
        l1_ratio = l1_share(l1_ratio)
        if not isinstance(alphas, Integral):
            return given_alphas(alphas)
        if l1_ratio == 0:
            raise ValueError("with l1_ratio=0 no alpha gives w = 0, so give the values of alphas")
        shares = np.geomspace(1, checked_eps(eps), integer("alphas", alphas, low=1))
        return shares * self._first_c() / self.total_weight / l1_ratio

    def _first_c(self) -> float:
        return first_point(self._training.loss, self._lasso)[0]

    @cached_property
    def _training(self) -> Training:
        samples = self._samples.weighted(self._samples.weight)
        return Training(LeastSquares, samples, False)

    def _path(
        self, alphas: Vector, penalty: Callable[[float], Penalty], **options: Any
    ) -> Generator[Result, None, None]:
        for fit in self._training.fits(self.total_weight * alphas, penalty, **options):
            yield fit.result


class OneTarget(Family):
    """For a vector y. The rows serve only where any `moments` fall short."""

    def __init__(self, samples: Samples, positive: bool, moments: Moments | None) -> None:
        self._samples = samples
        self._moments = moments
        self._lasso = elastic_nets(1, positive)
        self._positive = positive
        self.total_weight = float(samples.weight.sum())

    def results(self, alphas: Vector, l1_ratio: float, **options: Any) -> Iterator[Result]:
        penalty = elastic_nets(l1_ratio, self._positive)
        fits = None
        if self._moments:
            cs = self.total_weight * alphas
            x0 = options.pop("x0", None)
            with blas_threads(1):
                fits = fit_path(self._moments, penalty(1.0), cs, Driver(**options), x0)
            options["x0"] = x0
        proven = fits.proven if fits else np.zeros(len(alphas), bool)
        rest = self._path(alphas[~proven], penalty, **options)
        with closing(rest):
            for k in range(len(alphas)):
                yield fits.result(k, False) if fits and proven[k] else next(rest)

    def _first_c(self) -> float:
        first = first_c(self._moments, self._lasso(1.0)) if self._moments else None
        return first or super()._first_c()


class SharedFeatures(Family):
    """For a column of y for each target. A feature's coefficients, one a target, form a group.

    The targets are stacked, each with its own copy of X, and x holds their coefficients in turn.
    """

    def __init__(self, samples: Samples, positive: bool) -> None:
        if positive:
            raise ValueError("positive=True needs a vector y; take one target at a time")
        n_targets = len(samples.targets)
        X = sparse.block_diag([sparse.coo_array(samples.X)] * n_targets, format="csc")
        groups = np.arange(X.shape[1]).reshape(n_targets, -1).T
        self._samples = Samples(X, samples.targets.ravel(), np.tile(samples.weight, n_targets))
        self._lasso = partial(GroupL2, groups=groups)
        self.total_weight = float(samples.weight.sum())

    def results(self, alphas: Vector, l1_ratio: float, **options: Any) -> Iterator[Result]:
        if l1_ratio == 1:
            yield from self._path(alphas, self._lasso, **options)
            return
        for strength in self.total_weight * alphas:  # the loss changes too, so only x carries over
            loss = self._with_ridge(strength * (1 - l1_ratio))
            result = solve(Problem(loss, self._lasso(strength * l1_ratio)), **options)
            options["x0"] = result.x
            yield result

    def _with_ridge(self, l2: float) -> LeastSquares:
        """The loss plus l2 ‖x‖²/2, as rows of its own, since the group penalty has no ridge."""
        stacked = self._samples
        size = stacked.X.shape[1]
        A = sparse.vstack([stacked.X, sqrt(l2) * sparse.eye_array(size, format="csc")], "csc")
        b = np.append(stacked.y, np.zeros(size))
        weight = np.append(stacked.weight, np.ones(size))
        return LeastSquares(A, b, weight)
