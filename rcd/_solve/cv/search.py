"""The one search for the penalty: all folds walk down the grid while a better model may follow."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from rcd._problem.certificate.moments import Moments
from rcd._solve.cv.curve import Curve
from rcd._solve.cv.fold_fits import FoldFits
from rcd._solve.cv.folds import Folds
from rcd._solve.cv.grids import PER_DECADE, Grid, Start
from rcd._solve.cv.held_out import squared_error
from rcd._solve.cv.plan import CrossValidation, PenaltyPath
from rcd._solve.driver import Driver
from rcd._solve.samples import PenaltyOfC
from rcd._solve.tall import is_net, tall_columns
from rcd._support.blas import blas_threads
from rcd._support.deadline import deadline

_USUAL_FOLDS = 5  # that share the moments; splits are counted only as they are read
_USUAL_POINTS = 3 * PER_DECADE  # of a search. From moments so many cost little more than a few
_STRIDE = PER_DECADE // 2  # points between two looks at the curve
_PAST_THE_BEST = 6  # points, a factor of 2 in c: a rise so soon after the least may be noise
_LEVEL = 1e-3  # of the least error: a smaller gain over a decade is none
_PROMISING = 0.01  # the gain for which a grid crosses a plateau, or gets longer than was asked
_SMALL_SAMPLE = 500  # rows: with fewer, one fold is too noisy a guide, and the score test too weak
_EXACT = 1e-14  # of the first error: what is left of a fit without noise
_SURE = 1e-4  # likewise of log loss, which falls for ever on classes that lie apart
_KEPT_ENTRIES = 2**24  # of X, over all folds and paths: so much may stay copied between strides


class Found(NamedTuple):
    """What a search tried."""

    cs: np.ndarray  # a falling row for each path
    records: np.ndarray  # of `RECORD`s. Its axes are the fold, the path and c
    moments: Moments | None  # of all the samples

    @property
    def unconverged(self) -> list[str]:
        """The status of each fit that fell short."""
        statuses = self.records["status"]
        return statuses[statuses != "converged"].tolist()


def search(
    plan: CrossValidation,
    splits: Iterable[tuple[Any, Any]],
    penalties: Sequence[PenaltyOfC],
    grid: Grid,
    n_jobs: int = 1,
    progress: bool = False,
    loss: Any = None,
) -> Found:
    """Try each penalty on pairs of training and test rows. `loss` is that of all, if at hand."""
    with blas_threads(1):  # once for all, or solves on threads would restore each other's limit
        folds = _folds(plan, splits, penalties, grid.n_asked or _USUAL_POINTS)
        cs = grid.of_each(penalties, Start(plan, folds.whole, loss))
        paths = list(map(PenaltyPath, cs, penalties))
        entries = len(folds) * len(paths) * plan.samples.X.size
        keep = cs.shape[1] > grid.n_asked and entries <= _KEPT_ENTRIES
        fits = [FoldFits(plan, folds, k, paths, keep) for k in range(len(folds))]
        stop = grid.n_asked or (_USUAL_POINTS if folds.whole else _STRIDE)
        with tqdm(desc="cross-validating", unit=" fits", leave=False, disable=not progress) as bar:
            while True:
                bar.total = len(fits) * len(paths) * stop
                _extend(fits, stop, n_jobs, bar.update)
                records = np.array([fold.records for fold in fits])
                _require_a_score(plan, records)
                goes_on = (_goes_on(plan, fits, records[:, s], s) for s in range(len(paths)))
                if stop == cs.shape[1] or not any(goes_on):
                    break
                stop = min(stop + _STRIDE * (2 if folds.whole else 1), cs.shape[1])
    curves = (Curve(choosing(plan, records[:, s])) for s in range(len(paths)))
    best = min(curves, key=lambda curve: curve.least)
    if grid.n_asked and not best.gains(_PROMISING, grid.n_asked):
        stop = grid.n_asked
    return Found(cs[:, :stop], records[:, :, :stop], folds.whole)


def choosing(plan: CrossValidation, records: np.ndarray) -> np.ndarray:
    """What the choice of c makes least on a path, with a row for each c."""
    return -records["score"].T if plan.scorer_chooses else records["error"].T


def _goes_on(plan: CrossValidation, fits: list[FoldFits], records: np.ndarray, s: int) -> bool:
    """Whether a better model may lie further down a path.

    The loss's own measure decides, since a scorer such as accuracy moves in steps.
    """
    errors = records["error"].T
    curve = Curve(errors)
    recent = len(errors) - _PAST_THE_BEST
    if np.mean(records["status"][:, -1] == "converged") < 1 / 2:
        return False
    if 0 <= curve.least <= (_SURE if plan.n_classes else _EXACT) * curve.means[0]:
        return False
    if plan.scorer_chooses and Curve(choosing(plan, records)).gains(_LEVEL, recent):
        return True
    has_turned = curve.has_risen and curve.best < recent
    if not has_turned and curve.gains(_LEVEL, len(errors) - PER_DECADE):
        return True
    return _lies_ahead(plan, fits, errors, s, has_turned)


def _lies_ahead(
    plan: CrossValidation, fits: list[FoldFits], errors: np.ndarray, s: int, has_turned: bool
) -> bool:
    """Whether there are signs of a better model beyond a curve that has turned or is level."""
    (scored,) = np.nonzero(~np.isnan(errors[-1]))
    if not len(scored):
        return False
    lead = fits[scored[0]]
    has_signal = lead.is_on_rows(s) and lead.leaves_signal(s)
    if has_signal and not has_turned:  # after a turn it may only mean that the classes lie apart
        return True
    if len(plan.samples.y) < _SMALL_SAMPLE:
        probes = zip(*(list(fits[k].probes(s)) for k in scored), strict=False)
        least = Curve(errors).least
        return any(np.mean(each) < (1 - _PROMISING) * least for each in probes)
    own = errors[:, scored[0]]
    ahead = lead.probes(s)
    if lead.is_on_rows(s) and not has_signal:  # a small c is dear, so a rise ends the probing
        if has_turned:
            return False
        ahead = takewhile(lambda error: error < (1 + _PROMISING) * own[-1], ahead)
    return any(error < (1 - _PROMISING) * own.min() for error in ahead)


def _folds(
    plan: CrossValidation, splits: Any, penalties: Sequence[PenaltyOfC], n_points: int
) -> Folds:
    """With moments, if those serve and pay."""
    columns = None
    if plan.measure is squared_error and not plan.scorer and is_net(penalties[0](1.0)):
        runs = _USUAL_FOLDS * len(penalties) * n_points
        driver = Driver(**plan.options)
        columns = tall_columns(plan.kind, plan.samples, plan.intercept, driver, runs)
    return Folds(splits, plan.samples, columns)


def _require_a_score(plan: CrossValidation, records: np.ndarray) -> None:
    if np.isnan(records["error"]).all():
        raise ValueError(
            "no fold can be scored: each trains on one class, on no events, or on none of the "
            "classes that it tests; shuffle or stratify the folds"
        )
    if plan.scorer_chooses and np.isnan(records["score"]).all():
        raise ValueError("every fold's score is NaN; their test rows may lack a class")


def _extend(fits: list[FoldFits], stop: int, n_jobs: int, count: Callable[[int], Any]) -> None:
    """Take each fold to this point, on `n_jobs` threads. An error or Ctrl-C ends them all."""
    abandoned = Event()

    def extend(fold: FoldFits) -> None:
        for done in fold.extend(stop):
            if abandoned.is_set():
                return
            count(done)

    def extend_on_a_thread(fold: FoldFits) -> None:
        with deadline(abandoned.is_set):
            extend(fold)

    if n_jobs == 1:
        for fold in fits:
            extend(fold)
        return
    with ThreadPoolExecutor(n_jobs) as pool:
        try:
            list(pool.map(extend_on_a_thread, fits))
        finally:
            abandoned.set()
