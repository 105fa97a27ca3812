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

from rcd._problem.penalties.penalty import Penalty
from rcd._solve.deviations import deviations
from rcd._solve.driver import Driver
from rcd._solve.folds import Fold, Folds
from rcd._solve.held_out import HeldOut, Measure
from rcd._solve.samples import LossKind, PenaltyOfC, Samples, Training, in_units
from rcd._solve.tall import fit_each, fit_path, is_net, tall_columns
from rcd._support.blas import blas_threads
from rcd._support.types import Indices, Vector

_USUAL_FOLDS = 5  # that share the moments; splits are counted only as they are read
_PENDING = "pending"  # the status of a fit that is still to be made


class PenaltyPath(NamedTuple):
    """One path to try."""

    cs: Vector  # falling
    penalty: PenaltyOfC
    proportional: bool = True  # whether penalty(c) is c times penalty(1)


class Scores(NamedTuple):
    """What the fits gave. The axes of each array are the fold, the path and c."""

    scores: np.ndarray
    accuracies: np.ndarray  # if they are asked for
    n_iter: np.ndarray
    statuses: np.ndarray
    models: np.ndarray  # if kept: two more axes, for the rows of [coef, any intercept]

    @property
    def unconverged(self) -> list[str]:
        """The status of each fit that fell short."""
        return self.statuses[self.statuses != "converged"].tolist()


@dataclass(frozen=True)
class CrossValidation:
    """How to fit a fold, and how to measure its fits."""

    kind: LossKind
    samples: Samples
    intercept: bool
    measure: Measure
    classes: Sequence[Any] = ()  # the labels that y's 0, 1, … stand for
    test_weight: Vector | None = None  # where a measure weighs the samples otherwise than a fit
    scale_c: bool = True  # by the fold's share of the weight, since the loss is a sum
    standardize: bool = False  # the penalty, by each fold's training rows
    with_accuracy: bool = False
    keep_models: bool = False
    options: dict[str, Any] = field(default_factory=dict)  # for `solve`

    def folds(self, splits: Iterable[tuple[Any, Any]], n_fits: int, like: Penalty) -> Folds:
        """From pairs of training and test rows, for so many fits on each, with such a penalty."""
        columns = None
        only_errors = self.test_weight is None and not self.keep_models
        if self.measure is HeldOut.squared_error and only_errors and is_net(like):
            driver = Driver(**self.options)
            runs = _USUAL_FOLDS * n_fits
            columns = tall_columns(self.kind, self.samples, self.intercept, driver, runs)
        with blas_threads(1):
            return Folds(splits, self.samples, self._tested.weight > 0, self.classes, columns)

    def run(
        self,
        folds: Folds,
        paths: Sequence[PenaltyPath],
        n_jobs: int = 1,
        progress: bool = False,
        starts: dict[int, Vector] | None = None,
    ) -> Scores:
        """Try paths of one length on each fold.

        For a path that goes on in a later run, `starts` gives and takes each fold's last x.
        """
        shape = len(folds), len(paths), len(paths[0].cs)
        width = self.samples.X.shape[1] + self.intercept if self.keep_models else 0
        n_rows = len(self.classes) if len(self.classes) > 2 else 1
        found = Scores(
            scores=np.empty(shape),
            accuracies=np.empty(shape),
            n_iter=np.empty(shape, int),
            statuses=np.full(shape, _PENDING, object),
            models=np.empty((*shape, n_rows, width)),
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
            own = Scores(*(array[k] for array in found))
            quick = self._from_moments(folds, k, paths, own)
            for done in chain(quick, self._on_rows(folds, k, paths, own, starts)):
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
        self, folds: Folds, k: int, paths: Sequence[PenaltyPath], found: Scores
    ) -> Iterator[int]:
        """Record the fits of a fold that its moments prove and can score. Yields their counts."""
        moments = folds.moments(k)
        if moments is None:
            return
        train, test = moments
        driver = Driver(**self.options)
        units = train.deviations() if self.standardize else None
        if self.standardize and units is None:
            rows = folds.rows(k).train
            counts = np.bincount(rows, minlength=len(self.samples.y))
            units = deviations(self.samples.X, counts * self.samples.weight)
        for s, (cs, penalty, proportional) in enumerate(paths):
            seen = in_units(penalty, units)
            own = self._share(train.weight) * cs
            if proportional:
                fits = fit_path(train, seen(1.0), own, driver)
            else:
                fits = fit_each(train, [seen(c) for c in own.tolist()], driver)
            if fits is None:
                continue
            found.scores[s], rounding = test.squared_errors(fits.coefs, fits.intercepts)
            done = fits.proven & (rounding < driver.tol * found.scores[s])
            found.n_iter[s] = fits.n_iter
            found.statuses[s, done] = "converged"
            yield int(done.sum())

    def _on_rows(
        self,
        folds: Folds,
        k: int,
        paths: Sequence[PenaltyPath],
        found: Scores,
        starts: dict[int, Vector] | None,
    ) -> Iterator[int]:
        """The same for the rest, one at a time."""
        pending = found.statuses == _PENDING
        if not pending.any():
            return
        train, test = folds.rows(k)
        try:
            training, units = self._training(train)
        except ValueError as error:  # such as counts that are all zero
            raise ValueError(f"in the training rows of fold {k + 1}, {error}") from error
        held_out = HeldOut(self._tested.rows(test))
        share = self._share(training.total_weight)
        x0 = starts.get(k) if starts else None
        n_features = self.samples.X.shape[1]
        for s, (cs, penalty, proportional) in enumerate(paths):
            (points,) = pending[s].nonzero()
            seen = in_units(penalty, units)
            fits = training.fits(share * cs[points], seen, x0, proportional, **self.options)
            for i, fit in zip(points, fits, strict=True):
                found.scores[s, i] = self.measure(held_out, fit)
                found.n_iter[s, i] = fit.result.n_iter
                found.statuses[s, i] = fit.result.status
                if self.with_accuracy:
                    found.accuracies[s, i] = held_out.accuracy(fit)
                if self.keep_models:
                    found.models[s, i, :, :n_features] = fit.coef
                    found.models[s, i].T[n_features:] = fit.intercept
                if starts is not None:
                    starts[k] = fit.result.x
                yield 1

    def _training(self, rows: Indices) -> tuple[Training, Vector | None]:
        """The loss on these rows, and the units that its penalty sees."""
        samples = self.samples.rows(rows)
        units = deviations(samples.X, samples.weight) if self.standardize else None
        return Training(self.kind, samples, self.intercept), units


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
