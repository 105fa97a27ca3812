"""Least-squares problems that differ only in alpha: their grid, and their solutions along it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from math import sqrt
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_scalar

from rcd._problem.losses.builtin import LeastSquares
from rcd._problem.penalties.group import GroupL2
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.problem import Problem
from rcd._solve.driver import solve
from rcd._solve.grid import first_point
from rcd._solve.result import Result
from rcd._solve.samples import Samples, Training
from rcd._support.checks import integer, number, vector
from rcd._support.types import Vector
from rcd.estimators._fitting import elastic_nets, l1_share


class Family(ABC):
    """The elastic nets on some samples. Each objective is `total_weight` times scikit-learn's."""

    total_weight: float
    _training: Training
    _lasso: Callable[[float], Penalty]  # the penalty of each c, for l1_ratio=1

    @abstractmethod
    def results(self, alphas: Vector, l1_ratio: float, **options: Any) -> Iterator[Result]:
        """A solution for each of the falling `alphas`, each started from the last."""

    def grid(self, alphas: Any, eps: float, l1_ratio: float) -> Vector:
        """The given alphas, falling; or that many, from the least that gives w = 0."""
        l1_ratio = l1_share(l1_ratio)
        if not isinstance(alphas, Integral):
            for k, alpha in enumerate(alphas if np.ndim(alphas) == 1 else ()):
                check_scalar(alpha, f"alphas[{k}]", Real, min_val=0.0)
            falling = np.sort(vector("alphas", alphas, low=0))[::-1]
            if not len(falling):
                raise ValueError("alphas is empty")
            return falling
        if l1_ratio == 0:
            raise ValueError("with l1_ratio=0 no alpha gives w = 0, so give the values of alphas")
        if number("eps", eps, strict=True) > 1:
            raise ValueError(f"eps must lie in (0, 1], not {eps}")
        shares = np.geomspace(1, eps, integer("alphas", alphas, low=1))
        first, _ = first_point(self._training.loss, self._lasso)
        return first * shares / (self.total_weight * l1_ratio)

    def _path(
        self, alphas: Vector, penalty: Callable[[float], Penalty], **options: Any
    ) -> Iterator[Result]:
        fits = self._training.fits(self.total_weight * alphas, penalty, **options)
        return (fit.result for fit in fits)


class OneTarget(Family):
    """For a vector y."""

    def __init__(self, samples: Samples, positive: bool, intercept: bool = False) -> None:
        self._training = Training(LeastSquares, samples, intercept)
        self._lasso = elastic_nets(1, positive)
        self._positive = positive
        self.total_weight = self._training.total_weight

    def results(self, alphas: Vector, l1_ratio: float, **options: Any) -> Iterator[Result]:
        return self._path(alphas, elastic_nets(l1_ratio, self._positive), **options)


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
        self._stacked = Samples(X, samples.targets.ravel(), np.tile(samples.weight, n_targets))
        self._training = Training(LeastSquares, self._stacked, intercept=False)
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
        stacked = self._stacked
        size = stacked.X.shape[1]
        A = sparse.vstack([stacked.X, sqrt(l2) * sparse.eye_array(size, format="csc")], "csc")
        b = np.append(stacked.y, np.zeros(size))
        weight = np.append(stacked.weight, np.ones(size))
        return LeastSquares(A, b, weight)
