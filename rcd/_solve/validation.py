"""Cross-validation of any path, and the two rules that choose a point of it."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, log10
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from rcd._algorithm.method import Method
from rcd._problem.losses.builtin import LeastSquares, Logistic
from rcd._problem.losses.linear import MatrixLoss
from rcd._problem.losses.multinomial import Multinomial
from rcd._problem.losses.poisson import Poisson
from rcd._problem.penalties.l1 import L1
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.cross_validation import CrossValidation, PenaltyPath, Scores, assign_folds
from rcd._solve.deviations import deviations
from rcd._solve.driver import Driver
from rcd._solve.grid import default_grid
from rcd._solve.held_out import HeldOut, Measure, mean_loss
from rcd._solve.samples import LossKind, Samples, in_units
from rcd._support.checks import boolean, integer, vector
from rcd._support.frames import as_array
from rcd._support.types import Vector

_LOWEST = 1e-14  # of the first c: columns in raw units may need 1e-7, and a ridge the square of it
_PLATEAU = 99  # in c, just under two decades: on raw columns the error falls in steps so far apart
_MEASURES: dict[Any, tuple[str, Measure]] = {  # by φ, which a subclass may keep or replace
    LeastSquares.phi: ("squared error", HeldOut.squared_error),
    Logistic.phi: ("log loss", HeldOut.log_loss),
    Poisson.phi: ("deviance", HeldOut.deviance),
}


@dataclass(frozen=True, repr=False, eq=False)
class Validation:
    """What `cross_validate` returns. Its parameters are kept as attributes.

    Parameters
    ----------
    cs : ndarray
        The values of c, falling.
    errors : ndarray
        The mean held-out error, with a row for each c and a column for each fold.
    measure : str
        Its name: "squared error", "log loss", "deviance", or "loss" for any other φ.
    accuracies : ndarray or None
        For classes, the share that is predicted rightly, in the same shape.
    statuses : ndarray
        Each fit's `Result.status`, in the same shape.

    Attributes
    ----------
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

    @property
    def c_min(self) -> float:
        """The c of least mean error; the largest, in a tie."""
        return float(self.cs[self.errors.mean(axis=1).argmin()])

    @property
    def c_1se(self) -> float:
        """The largest c whose mean error is within one standard error of the least."""
        return float(self.cs[within_one_error(self.errors)])

    def __repr__(self) -> str:
        short = np.count_nonzero(self.statuses != "converged")
        return (
            f"Validation of {len(self.cs)} values of c on {self.errors.shape[1]} folds\n"
            f"  c_min  {self.c_min:.6g}, with a {self.measure} of "
            f"{self.errors.mean(axis=1).min():.6g}\n"
            f"  c_1se  {self.c_1se:.6g}"
        ) + f"\n  {short} of {self.statuses.size} fits did not converge" * bool(short)


def standard_errors(errors: np.ndarray) -> Vector:
    """Of each row's mean over the folds; 0 for one fold."""
    with np.errstate(invalid="ignore"):  # an error may be infinite
        return errors.std(axis=1) / np.sqrt(max(errors.shape[1] - 1, 1))


def within_one_error(errors: np.ndarray) -> int:
    """The first row whose mean is within one standard error of the least (Breiman et al., 1984)."""
    means = errors.mean(axis=1)
    best = means.argmin()
    return int((means <= means[best] + standard_errors(errors)[best]).argmax())


def cross_validate(
    loss: Any,
    cs: Any = None,
    *,
    penalty: Callable[[float], Penalty] = L1,
    folds: Any = 5,
    n_points: int = 20,
    min_ratio: float = 0.01,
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
        The values of c.
    penalty : callable, default L1
        From c to a penalty, such as ``lambda c: rcd.GroupL2(c, groups)``.
    folds : int or iterable, default 5
        How many, shuffled by `seed` and with the classes in proportion; or the training and test
        rows of each.
    n_points, min_ratio
        Without `cs`, the grid, as in `path`. If its last c is the best, it goes on at the same
        spacing, by a factor of ten at a time. It ends once the mean error is a standard error above
        its least, or two such factors have lowered the least by under `tol` of itself, or a fit
        does not converge, or c is 1e-14 of the first.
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
    if cs is None:
        units = deviations(plan.samples.X, plan.samples.weight) if standardize else None
        grid = default_grid(loss, in_units(penalty, units), n_points, min_ratio).cs
    else:
        grid = np.unique(vector("cs", cs, low=0))[::-1]
        if not len(grid):
            raise ValueError("cs is empty")
    checked = plan.folds(_splits(plan, folds, seed), len(grid), penalty(grid[0]))
    starts: dict[int, Vector] = {}

    def run(values: Vector) -> Scores:
        path = PenaltyPath(values, penalty, proportional=penalty is L1)
        return plan.run(checked, [path], n_jobs, progress, starts)

    found = run(grid)
    goes_on = cs is None and 0 < found.scores[:, 0].mean(axis=0).argmin() == len(grid) - 1
    while goes_on and len(further := _further(grid, found, tol)):
        grid = np.append(grid, further)
        found = Scores(*(np.concatenate(both, 2) for both in zip(found, run(further), strict=True)))
    accuracies = found.accuracies[:, 0].T if plan.with_accuracy else None
    return Validation(grid, found.scores[:, 0].T, name, accuracies, found.statuses[:, 0].T)


def _plan(loss: Any, standardize: bool, options: dict[str, Any]) -> tuple[str, CrossValidation]:
    """The name of the loss's measure, and how to fit its folds."""
    A: Any = loss.A if sparse.issparse(loss.A) else as_array("A", loss.A)
    if sparse.issparse(A) and A.format not in ("csr", "csc"):
        A = A.tocsr()
    weight = np.ones(len(loss.b)) if loss.sample_weight is None else loss.sample_weight
    samples = Samples(A, loss.b, weight, loss.offset)
    classes = np.asarray(getattr(loss, "classes", ())).tolist()
    phi = Logistic.phi if isinstance(loss, Multinomial) else loss.phi
    name, measure = _MEASURES.get(phi) or ("loss", partial(mean_loss, loss))
    if measure is HeldOut.squared_error:
        samples = samples.less_offset()
    if classes:
        samples = replace(samples, y=np.maximum(loss.b, 0).astype(int))
    plan = CrossValidation(_kind(loss), samples, loss.intercept, measure, classes, options=options)
    return name, replace(plan, standardize=standardize, with_accuracy=bool(classes))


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
    strata = np.where(counted, plan.samples.y if plan.classes else 0, -1)
    return assign_folds(strata, n_folds, seed)


def _further(cs: Vector, found: Scores, tol: float) -> Vector:
    """The next decade of a geometric grid; nothing once the mean error has risen or levelled."""
    errors = found.scores[:, 0].T
    means = errors.mean(axis=1)
    best = means.argmin()
    risen = means[-1] > means[best] + standard_errors(errors)[best]
    earlier = means[cs >= _PLATEAU * cs[-1]].min(initial=np.inf)
    level = means[best] >= (1 - tol) * earlier
    if risen or level or (found.statuses[:, 0, -1] != "converged").any():
        return np.empty(0)
    ratio = cs[1] / cs[0]
    count = min(ceil(-1 / log10(ratio)), len(cs))  # a very fine grid at most doubles
    further = cs[-1] * ratio ** np.arange(1, count + 1)
    return further[further >= _LOWEST * cs[0]]
