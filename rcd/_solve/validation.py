"""Cross-validation of any path."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from rcd._core.method import Method
from rcd._problem.losses.builtin import LeastSquares, Logistic
from rcd._problem.losses.linear import MatrixLoss
from rcd._problem.losses.multinomial import Multinomial
from rcd._problem.losses.poisson import Poisson
from rcd._problem.penalties.l1 import L1
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.cv.curve import Curve
from rcd._solve.cv.folds import assign_folds
from rcd._solve.cv.grids import Grid
from rcd._solve.cv.held_out import Measure, accuracy, deviance, log_loss, mean_loss, squared_error
from rcd._solve.cv.plan import CrossValidation
from rcd._solve.cv.search import search
from rcd._solve.driver import Driver
from rcd._solve.samples import LossKind, Samples, in_order
from rcd._support.checks import boolean, integer, number, vector
from rcd._support.types import Vector

_N_POINTS, _MIN_RATIO = 20, 0.01  # as in `path`, where only the other is given
_MEASURES: dict[Any, tuple[str, Measure]] = {  # by φ, which a subclass may keep or replace
    LeastSquares.phi: ("squared error", squared_error),
    Logistic.phi: ("log loss", log_loss),
    Poisson.phi: ("deviance", deviance),
}


@dataclass(frozen=True, repr=False, eq=False)
class Validation:
    """What `cross_validate` returns. Its parameters are kept as attributes.

    Parameters
    ----------
    cs : ndarray
        The values of c, falling.
    errors : ndarray
        The mean held-out error, with a row for each c and a column for each fold. It is NaN for
        a fold that cannot be scored, which the means leave out.
    measure : str
        Its name: "squared error", "log loss", "deviance", or "loss" for any other φ.
    accuracies : ndarray or None
        For classes, the share that is predicted rightly, in the same shape.
    statuses : ndarray
        Each fit's `Result.status`, in the same shape.
    n_nonzero : ndarray
        At each c, the mean number of nonzero coefficients in the folds' fits.

    Attributes
    ----------
    mean_errors, standard_errors : ndarray
        Over the folds, at each c.
    c_min : float
        The c of least mean error; the largest, in a tie.
    c_1se : float
        The largest c whose mean error is within one standard error of that.

    Examples
    --------
    >>> loss = rcd.LeastSquares(np.ones((4, 1)), [1.0, 2.0, 3.0, 4.0])
    >>> rcd.cross_validate(loss, [100, 1], folds=4).errors[0].mean()
    np.float64(7.5)
    """

    __module__ = "rcd"  # what pickles name, so that this file may move

    cs: Vector
    errors: np.ndarray
    measure: str
    accuracies: np.ndarray | None
    statuses: np.ndarray
    n_nonzero: Vector | None = None

    @property
    def mean_errors(self) -> Vector:
        """Over the folds, at each c."""
        return Curve(self.errors).means

    @property
    def standard_errors(self) -> Vector:
        """Of those means; 0 for one fold."""
        return Curve(self.errors).standard_errors

    @property
    def c_min(self) -> float:
        """The c of least mean error; the largest, in a tie."""
        return float(self.cs[Curve(self.errors).best])

    @property
    def c_1se(self) -> float:
        """The largest c whose mean error is within one standard error of the least."""
        return float(self.cs[Curve(self.errors).within_one_error])

    def __repr__(self) -> str:
        short = np.count_nonzero(self.statuses != "converged")
        return (
            f"Validation of {len(self.cs)} values of c on {self.errors.shape[1]} folds\n"
            f"  c_min  {self.c_min:.6g}, with a {self.measure} of "
            f"{Curve(self.errors).least:.6g}\n"
            f"  c_1se  {self.c_1se:.6g}"
        ) + f"\n  {short} of {self.statuses.size} fits did not converge" * bool(short)


def cross_validate(
    loss: Any,
    cs: Any = None,
    *,
    penalty: Callable[[float], Penalty] = L1,
    folds: Any = 5,
    n_points: int | None = None,
    min_ratio: float | None = None,
    standardize: bool = False,
    n_jobs: int = 1,
    method: Method | str = "auto",
    tol: float = 1e-4,
    max_time: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: bool = False,
) -> Validation:
    """Solve a path on each fold's training rows, and measure it on the fold's test rows.

    The loss is a sum, so a fold multiplies c by its share of the samples' weight.

    Parameters
    ----------
    loss : LinearLoss or Multinomial
        f on all the rows. Its weights and offsets follow their rows into the folds.
    cs : array, optional
        The values of c. By default they come from the data: they fall from the least c that gives
        zeros, twenty to a decade, for as long as a better model may lie further.
    penalty : callable, default L1
        From c to a penalty, such as ``lambda c: rcd.GroupL2(c, groups)``.
    folds : int or iterable, default 5
        How many, shuffled by `seed` and with the classes in proportion; or the training and test
        rows of each.
    n_points, min_ratio : optional
        Without `cs`, a grid as in `path`. It gets longer only if a better model lies beyond it.
    standardize : bool, default False
        Whether the penalty sees columns of unit variance, within each fold's training rows. It
        needs `L1`, `L1L2` or `Box`.
    n_jobs : int, default 1
        Folds that run at once, on threads. Each may hold a copy of its rows.
    method, tol, max_time, max_iter, seed, threads, progress
        As in `solve`, for each fit. `tol` is 1e-4 by default.

    Returns
    -------
    Validation
        The errors, and the c that they choose.

    Examples
    --------
    >>> loss = rcd.Logistic([[-2.0], [-1], [-1], [1], [1], [2]], [0, 0, 0, 1, 1, 1])
    >>> found = rcd.cross_validate(loss, [10, 0.1], folds=3)
    >>> found.c_min, found.accuracies.mean(axis=1)
    (0.1, array([0.5, 1. ]))
    """
    if not isinstance(loss, MatrixLoss):
        raise TypeError(f"loss must be one such as rcd.Logistic(A, b), not {loss!r}")
    if not callable(penalty):
        raise TypeError(f"penalty must be a function of c, such as rcd.L1, not {penalty!r}")
    Driver(method, tol, max_time, max_iter, seed, threads, progress)  # checks them
    loss.refresh()
    n_jobs = integer("n_jobs", n_jobs, low=1)
    limits = {"tol": tol, "max_time": max_time, "max_iter": max_iter}
    options = limits | {"method": method, "seed": seed, "threads": threads}
    name, plan = _plan(loss, boolean("standardize", standardize), options)
    plan = replace(plan, proportional=penalty is L1)
    grid = _grid(cs, n_points, min_ratio)
    penalties = [in_order(penalty, loss.columns)]
    found = search(plan, _splits(plan, folds, seed), penalties, grid, n_jobs, progress, loss)
    records = found.records[:, 0].T
    accuracies = records["score"].copy() if plan.scorer else None
    errors, statuses = records["error"].copy(), records["status"].copy()
    n_nonzero = Curve(records["n_nonzero"]).means
    return Validation(found.cs[0], errors, name, accuracies, statuses, n_nonzero)


def _grid(cs: Any, n_points: int | None, min_ratio: float | None) -> Grid:
    if cs is not None:
        values = np.unique(vector("cs", cs, low=0))[::-1]
        if not len(values):
            raise ValueError("cs is empty")
        return Grid(values)
    if n_points is None and min_ratio is None:
        return Grid()
    count = integer("n_points", _N_POINTS if n_points is None else n_points, low=1)
    least = _MIN_RATIO if min_ratio is None else min_ratio
    return Grid(None, count, number("min_ratio", least, below=1, strict=True), fixed=count == 1)


def _plan(loss: Any, standardize: bool, options: dict[str, Any]) -> tuple[str, CrossValidation]:
    """The name of the loss's measure, and how to fit its folds."""
    samples = Samples.of(loss)
    n_classes = len(getattr(loss, "classes", ()))
    phi = Logistic.phi if isinstance(loss, Multinomial) else loss.phi
    name, measure = _MEASURES.get(phi) or ("loss", partial(mean_loss, loss))
    if measure is squared_error:
        samples = samples.less_offset()
    if n_classes:
        samples = replace(samples, y=np.maximum(loss.b, 0).astype(int))
    plan = CrossValidation(_kind(loss), samples, loss.intercept, measure, options, standardize)
    return name, replace(plan, n_classes=n_classes, scorer=accuracy if n_classes else None)


def _kind(loss: Any) -> LossKind:
    """What makes this loss on other rows. A user's class may take other arguments than ours."""
    if type(loss) is LeastSquares:
        return LeastSquares

    def remade(*data: Any, offset: Any = None) -> MatrixLoss:
        other = copy(loss)
        MatrixLoss.__init__(other, *data, offset=offset)
        return other

    return remade


def _splits(plan: CrossValidation, folds: Any, seed: int) -> Iterable[tuple[Any, Any]]:
    if not isinstance(folds, Integral):
        if not np.iterable(folds) or isinstance(folds, str):
            wanted = "a number of folds, or pairs of training and test rows"
            raise TypeError(f"folds must be {wanted}, not {folds!r}")
        return folds
    counted = plan.samples.weight > 0
    n_folds = integer("folds", folds, low=2)
    if counted.sum() < n_folds:
        raise ValueError(f"{counted.sum()} samples are too few for {n_folds} folds")
    strata = np.where(counted, plan.samples.y if plan.n_classes else 0, -1)
    return assign_folds(strata, n_folds, seed)
