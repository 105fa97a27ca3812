"""Cross-validation: fit paths on each fold's training rows, and measure them on the rest."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.samples import Fit, Samples, Training
from rcd._support.types import Indices, Vector


class Fold(NamedTuple):
    train: Indices
    test: Indices


class PenaltyPath(NamedTuple):
    """One path to try."""

    cs: Vector  # falling
    penalty: Callable[[float], Penalty]


class HeldOut:
    """A fold's test rows, and the ways to measure a fit on them. Classes are coded 0 and 1."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self._shares = samples.weight / samples.weight.sum()

    def squared_error(self, fit: Fit) -> float:
        """The mean of (Xw + w₀ − y)²."""
        return float(self._shares @ (self._predict(fit) - self.samples.y) ** 2)

    def log_loss(self, fit: Fit) -> float:
        """The mean of −log P(y)."""
        margins = (2 * self.samples.y - 1) * self._predict(fit)
        return float(self._shares @ np.logaddexp(0, -margins))

    def accuracy(self, fit: Fit) -> float:
        """The share of samples whose class is the likelier."""
        right = (self._predict(fit) > 0) == self.samples.y
        return float(self.samples.weight @ right / self.samples.weight.sum())  # ties stay exact

    def _predict(self, fit: Fit) -> Vector:
        (support,) = (fit.coef != 0).nonzero()
        return self._products.scatter(support, fit.coef[support]) + fit.intercept

    @cached_property
    def _products(self) -> Products:
        return Products(Matrix(self.samples.X), 1)


Measure = Callable[[HeldOut, Fit], float]


class Validation(NamedTuple):
    """What the fits gave. The axes of each array are the fold, the path and c."""

    scores: np.ndarray
    n_iter: np.ndarray
    statuses: np.ndarray
    models: np.ndarray  # a last axis holds the coefficients and any intercept, if they are kept

    @property
    def unconverged(self) -> list[str]:
        """The status of each fit that fell short."""
        return self.statuses[self.statuses != "converged"].tolist()


@dataclass(frozen=True)
class CrossValidation:
    """How to fit a fold, and how to measure its fits."""

    kind: type[LinearLoss]
    samples: Samples
    intercept: bool
    measure: Measure
    classes: Sequence[Any] = ()  # the labels that y's 0 and 1 stand for
    test_weight: Vector | None = None  # where a measure weighs the samples otherwise than a fit
    scale_c: bool = True  # by the fold's share of the weight, since the loss is a sum
    keep_models: bool = False
    options: dict[str, Any] = field(default_factory=dict)  # for `solve`

    def run(
        self,
        splits: Iterable[tuple[Any, Any]],
        paths: Sequence[PenaltyPath],
        n_jobs: int = 1,
        progress: bool = False,
    ) -> Validation:
        """Try paths of one length on each pair of training and test rows."""
        folds = [self._fold(number, *split) for number, split in enumerate(splits, 1)]
        if not folds:
            raise ValueError("cross-validation needs at least one fold, but got none")
        shape = len(folds), len(paths), len(paths[0].cs)
        width = self.samples.X.shape[1] + self.intercept if self.keep_models else 0
        found = Validation(
            scores=np.empty(shape),
            n_iter=np.empty(shape, int),
            statuses=np.empty(shape, object),
            models=np.empty((*shape, width)),
        )
        bar = tqdm(
            desc="cross-validating",
            total=found.scores.size,
            unit=" fits",
            leave=False,
            disable=not progress,
        )
        abandoned = Event()

        def fill(k: int) -> None:
            training = Training(self.kind, self.samples.rows(folds[k].train), self.intercept)
            held_out = HeldOut(self._tested.rows(folds[k].test))
            share = training.total_weight / self.samples.weight.sum() if self.scale_c else 1.0
            for s, (cs, penalty) in enumerate(paths):
                for i, fit in enumerate(training.fits(share * cs, penalty, **self.options)):
                    if abandoned.is_set():
                        return
                    found.scores[k, s, i] = self.measure(held_out, fit)
                    found.n_iter[k, s, i] = fit.result.n_iter
                    found.statuses[k, s, i] = fit.result.status
                    if self.keep_models:
                        found.models[k, s, i] = np.append(fit.coef, fit.intercept)[:width]
                    bar.update()

        with bar:
            _for_each(fill, range(len(folds)), n_jobs, abandoned)
        return found

    @property
    def _tested(self) -> Samples:
        if self.test_weight is None:
            return self.samples
        return replace(self.samples, weight=self.test_weight)

    def _fold(self, number: int, train: Any, test: Any) -> Fold:
        """The rows that have weight, checked before anything is solved."""
        fold = Fold(_with_weight(self.samples, train), _with_weight(self._tested, test))
        for part, rows in ("training", fold.train), ("test", fold.test):
            if not len(rows):
                raise ValueError(f"fold {number} has no {part} sample of nonzero weight")
        for code, label in enumerate(self.classes):
            if code not in self.samples.y[fold.train]:
                raise ValueError(
                    f"fold {number} has no training sample of class {label!r}; "
                    "every fold must train on both classes"
                )
        return fold


def assign_folds(strata: np.ndarray, n_folds: int, seed: int) -> list[Fold]:
    """Shuffled folds, over which the samples of each stratum are spread evenly."""
    shuffled = np.random.default_rng(seed).permutation(len(strata))
    order = shuffled[np.argsort(strata[shuffled], kind="stable")]
    fold = np.argsort(order) % n_folds
    return [Fold(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(n_folds)]


def _with_weight(samples: Samples, chosen: Any) -> Indices:
    rows = np.arange(len(samples.y))[chosen]  # a splitter may give a mask or a list
    return rows[samples.weight[rows] > 0]


def _for_each(job: Callable[[int], None], items: range, n_jobs: int, abandoned: Event) -> None:
    """Run the jobs on `n_jobs` threads. After an error or Ctrl-C, `abandoned` tells the others."""
    if n_jobs == 1:
        for item in items:
            job(item)
        return
    # Each solve limits BLAS for the whole process, then restores what it found. Solves that
    # overlap would restore each other's limit, so one limit outlasts them all.
    with threadpool_limits(1), ThreadPoolExecutor(n_jobs) as pool:
        try:
            list(pool.map(job, items))
        finally:
            abandoned.set()
