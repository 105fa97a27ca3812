"""Cross-validation: fit paths on each fold's training rows, and measure them on the rest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from rcd._matrix.matrix import Matrix
from rcd._matrix.products import Products
from rcd._problem.losses.linear import LinearLoss
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.driver import Driver
from rcd._solve.folds import Fold, Folds
from rcd._solve.samples import Fit, Samples, Training
from rcd._solve.tall import fit_path, tall_columns
from rcd._support.blas import blas_threads
from rcd._support.types import Vector

_USUAL_FOLDS = 5  # that share the moments; splits are counted only as they are read
_PENDING = "pending"  # the status of a fit that is still to be made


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

    def folds(self, splits: Iterable[tuple[Any, Any]], n_fits: int) -> Folds:
        """From pairs of training and test rows, for so many fits on each."""
        columns = None
        if self.measure is HeldOut.squared_error and self.test_weight is None:
            driver = Driver(**self.options)
            runs = _USUAL_FOLDS * n_fits
            columns = tall_columns(self.kind, self.samples, self.intercept, driver, runs)
        with blas_threads(1):
            return Folds(splits, self.samples, self._tested.weight > 0, self.classes, columns)

    def run(
        self,
        splits: Folds | Iterable[tuple[Any, Any]],
        paths: Sequence[PenaltyPath],
        n_jobs: int = 1,
        progress: bool = False,
    ) -> Validation:
        """Try paths of one length on each pair of training and test rows."""
        n_fits = len(paths) * len(paths[0].cs)
        folds = splits if isinstance(splits, Folds) else self.folds(splits, n_fits)
        shape = len(folds), len(paths), len(paths[0].cs)
        width = self.samples.X.shape[1] + self.intercept if self.keep_models else 0
        found = Validation(
            scores=np.empty(shape),
            n_iter=np.empty(shape, int),
            statuses=np.full(shape, _PENDING, object),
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
            own = Validation(*(array[k] for array in found))
            quick = self._from_moments(folds, k, paths, own)
            for done in chain(quick, self._on_rows(folds, k, paths, own)):
                if abandoned.is_set():
                    return
                bar.update(done)

        with bar, blas_threads(1):
            _for_each(fill, range(len(folds)), n_jobs, abandoned)
        return found

    @property
    def _tested(self) -> Samples:
        if self.test_weight is None:
            return self.samples
        return replace(self.samples, weight=self.test_weight)

    def _share(self, weight: float) -> float:
        """What multiplies c, for training rows of this weight."""
        return weight / self._total_weight if self.scale_c else 1.0

    @cached_property
    def _total_weight(self) -> float:
        return float(self.samples.weight.sum())

    def _from_moments(
        self, folds: Folds, k: int, paths: Sequence[PenaltyPath], found: Validation
    ) -> Iterator[int]:
        """Record the fits of a fold that its moments prove and can score. Yields their counts."""
        moments = folds.moments(k)
        if moments is None:
            return
        train, test = moments
        driver = Driver(**self.options)
        for s, (cs, penalty) in enumerate(paths):
            fits = fit_path(train, penalty(1.0), self._share(train.weight) * cs, driver)
            if fits is None:
                continue
            found.scores[s], rounding = test.squared_errors(fits.coefs, fits.intercepts)
            done = fits.proven & (rounding < driver.tol * found.scores[s])
            found.n_iter[s] = fits.n_iter
            found.statuses[s, done] = "converged"
            if self.keep_models:
                models = np.column_stack([fits.coefs, fits.intercepts])
                found.models[s] = models[:, : found.models.shape[-1]]
            yield int(done.sum())

    def _on_rows(
        self, folds: Folds, k: int, paths: Sequence[PenaltyPath], found: Validation
    ) -> Iterator[int]:
        """The same for the rest, one at a time."""
        pending = found.statuses == _PENDING
        if not pending.any():
            return
        train, test = folds.rows(k)
        training = Training(self.kind, self.samples.rows(train), self.intercept)
        held_out = HeldOut(self._tested.rows(test))
        share = self._share(training.total_weight)
        for s, (cs, penalty) in enumerate(paths):
            (points,) = pending[s].nonzero()
            fits = training.fits(share * cs[points], penalty, **self.options)
            for i, fit in zip(points, fits, strict=True):
                found.scores[s, i] = self.measure(held_out, fit)
                found.n_iter[s, i] = fit.result.n_iter
                found.statuses[s, i] = fit.result.status
                if self.keep_models:
                    model = np.append(fit.coef, fit.intercept)
                    found.models[s, i] = model[: found.models.shape[-1]]
                yield 1


def assign_folds(strata: np.ndarray, n_folds: int, seed: int) -> list[Fold]:
    """Shuffled folds, over which the samples of each stratum are spread evenly."""
    shuffled = np.random.default_rng(seed).permutation(len(strata))
    order = shuffled[np.argsort(strata[shuffled], kind="stable")]
    fold = np.argsort(order) % n_folds
    return [Fold(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(n_folds)]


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
