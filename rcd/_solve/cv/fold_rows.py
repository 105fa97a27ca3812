"""A copy of one fold's rows: the loss on those that train, and the measures on those that test."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import log, nan
from typing import Any

import numpy as np

from rcd._problem.penalties.psi import psi_of
from rcd._solve.cv.held_out import HeldOut, deviance
from rcd._solve.cv.plan import CrossValidation, PenaltyPath
from rcd._solve.deviations import deviations
from rcd._solve.samples import Fit, PenaltyOfC, Training, in_units
from rcd._support.types import Indices, Vector

_ABSENT = -1e3  # the score of a class that the training rows lack: its probability rounds to 0
_SATURATED = 0.01  # of the test error: with a lower training loss, the rows have no more to teach
_BEYOND_CHANCE = 4  # above 2 log N, which the largest of N squared normal scores seldom passes

# What is kept of a fit. A model is the places and values of the nonzeros of [coef, intercept].
RECORD = np.dtype(
    [
        ("error", float),
        ("score", float),
        ("n_nonzero", float),
        ("n_iter", int),
        ("status", object),
        ("model", object),
    ]
)


def blank(status: str) -> np.ndarray:
    """The record of no fit."""
    return np.array((nan, nan, nan, 0, status, (np.empty(0, int), np.empty(0))), RECORD)


class FoldRows:
    """`known` lists the test rows whose class the training rows have; no penalty helps the rest."""

    def __init__(self, plan: CrossValidation, train: Indices, test: Indices) -> None:
        self._plan = plan
        self._train = train
        self.held_out = HeldOut(plan.samples.rows(test), plan.measure)
        self._scored = self.held_out.samples
        if plan.scorer_weight is not None:
            self._scored = replace(self._scored, weight=plan.scorer_weight[test])
        y = plan.samples.y[train]
        self._classes = np.flatnonzero(np.bincount(y)) if plan.n_classes else np.arange(0)
        self._lacks_a_class = len(self._classes) < plan.n_classes
        self.known = np.arange(len(test))
        if self._lacks_a_class:
            self.known = np.flatnonzero(np.isin(self._scored.y, self._classes))
        no_events = plan.measure is deviance and plan.intercept and not y.any()
        self.is_trainable = len(self._classes) != 1 and not no_events

    @cached_property
    def training(self) -> Training:
        samples = self._plan.samples.rows(self._train)
        if self._lacks_a_class and samples.offset is not None:
            samples = replace(samples, offset=samples.offset[:, self._classes])
        self._weight = samples.weight
        self._units = deviations(samples.X, samples.weight) if self._plan.standardize else None
        return Training(self._plan.kind, samples, self._plan.intercept)

    def fits(self, path: PenaltyPath, cs: Vector, x0: Vector | None) -> Iterator[Fit]:
        """At some of a path's values of c. Each is solved when it is asked for."""
        own = self._plan.share(self.training.total_weight) * cs
        options = self._plan.options
        fits = self.training.fits(own, self._penalty(path), x0, self._plan.proportional, **options)
        return map(self._of_all_classes, fits) if self._lacks_a_class else fits

    def null_scores(self) -> np.ndarray:
        """Those of the test rows, by the model with no features."""
        loss = self.training.loss
        coef, intercept = np.split(loss.inside.origin(), [loss.n_outputs * loss.n_features])
        if loss.n_outputs > 1:
            coef = coef.reshape(loss.n_outputs, -1)
        result: Any = None
        fit = Fit(np.inf, result, coef, intercept if loss.intercept else 0.0)
        return self.held_out.predict(self._of_all_classes(fit) if self._lacks_a_class else fit)

    def record(self, fit: Fit, z: np.ndarray, error: float) -> tuple[Any, ...]:
        """A `RECORD`'s fields."""
        plan = self._plan
        score = plan.scorer(self._scored, fit, z) if plan.scorer else nan
        model = None
        if plan.keep_models:
            table = np.atleast_2d(fit.coef)
            if plan.intercept:
                table = np.column_stack([table, np.atleast_1d(fit.intercept)])
            places = np.flatnonzero(table != 0)
            model = places, table.take(places)
        n_nonzero = np.count_nonzero(fit.coef)
        return error, score, n_nonzero, fit.result.n_iter, fit.result.status, model

    def leaves_signal(self, path: PenaltyPath, x: Vector) -> bool:
        """Whether the penalty holds back a column that fits the residuals better than by chance.

        This is Rao's score test with White's variance, so it does not depend on the columns' units.
        """
        loss = self.training.loss
        f = loss.inside
        slopes = f.at(x).rows.slope.reshape(loss.n_outputs, -1)
        if loss.intercept:
            slopes = slopes - np.outer(slopes.sum(axis=1), self._weight / self._weight.sum())
        squares = np.square(slopes).sum(axis=0)
        if not squares.any():
            return False
        gradient = np.zeros(len(x))
        n_coefs = loss.n_outputs * loss.n_features
        gradient[:n_coefs] = np.ravel(slopes @ loss.A)
        weakest = f.bind(psi_of(self._penalty(path)(path.cs[-1])))
        usable = weakest.residual(x, gradient, weakest.level(f.scales**-2))
        usable[weakest.unpenalised(len(x))] = 0
        scores = np.square(usable[:n_coefs]).reshape(loss.n_outputs, -1).sum(axis=0)
        variances = deviations(loss.A, squares) ** 2 * squares.sum()
        return bool((scores > (2 * log(loss.n_features) + _BEYOND_CHANCE) * variances).any())

    def is_saturated(self, x: Vector, error: float) -> bool:
        """Whether x, which has this test error, fits the training rows almost exactly."""
        mean_loss = self.training.loss.inside.at(x).value() / self.training.total_weight
        return 0 <= mean_loss < _SATURATED * error

    def _penalty(self, path: PenaltyPath) -> PenaltyOfC:
        return in_units(path.penalty, self._units)

    def _of_all_classes(self, fit: Fit) -> Fit:
        coef = np.zeros((self._plan.n_classes, fit.coef.shape[1]))
        coef[self._classes] = fit.coef
        intercept = np.full(len(coef), _ABSENT)
        intercept[self._classes] = fit.intercept
        return fit._replace(coef=coef, intercept=intercept)
