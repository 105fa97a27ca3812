"""Tall least squares from its moments. What they cannot prove, the caller solves on the rows."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rcd._auto.backends.gram.whole import solve_together, whole_pays
from rcd._problem.certificate.moments import Columns, Moments
from rcd._problem.certificate.together import Nets, gaps_together
from rcd._problem.losses.builtin import LeastSquares
from rcd._problem.penalties.box import BoxPsi
from rcd._problem.penalties.l1 import L1Psi
from rcd._problem.penalties.penalty import Penalty
from rcd._problem.penalties.psi import LEFT_OUT, psi_of
from rcd._solve.auto import Auto
from rcd._solve.driver import Driver
from rcd._solve.result import Result
from rcd._solve.samples import LossKind, Samples
from rcd._support.checks import SMALLEST
from rcd._support.types import Indices, Mask, Vector

_EXACT = 1e-10  # an η: for a few problems on a small H, exactness is cheap
_CLEAR = 1e8  # times its rounding: a first c that is known so well is as good as that of the rows


class Fits(NamedTuple):
    """Solutions, with a row or an entry for each. Only those that are `proven` may be used."""

    coefs: np.ndarray
    intercepts: Vector
    objectives: Vector
    gaps: Vector
    n_iter: Indices
    proven: Mask

    def result(self, k: int, intercept: bool) -> Result:
        """One of them, without a trace."""
        coef = self.coefs[k]
        x = np.append(coef, self.intercepts[k]) if intercept else coef
        found = float(self.objectives[k]), float(self.gaps[k]), "converged", int(self.n_iter[k])
        return Result(x, *found, 0.0, {}, "auto", len(coef))


def tall_columns(
    kind: LossKind, samples: Samples, intercept: bool, driver: Driver, runs: int
) -> Columns | None:
    """What gives the samples' moments, if those can serve so many runs and would pay."""
    X = samples.X
    m, n = X.shape
    limited = driver.is_timed or driver.tol == 0 or driver.limit(0, 0.0)
    if limited or not isinstance(driver.method, Auto):
        return None
    if kind is not LeastSquares or samples.offset is not None:
        return None
    if not np.can_cast(samples.y.dtype, float):  # the loss converts it, or says what is wrong
        return None
    if not whole_pays(m, n, X.size if sparse.issparse(X) else m * n, runs):
        return None
    return Columns(X, samples.y, samples.weight, intercept)


def is_net(penalty: Penalty) -> bool:
    """Whether moments may serve it."""
    return isinstance(psi_of(penalty), L1Psi | BoxPsi)


def first_c(moments: Moments, penalty: Penalty) -> float | None:
    """The least multiple of `penalty` that gives one target zeros, if the moments resolve it."""
    nets = Nets.of(psi_of(penalty), np.ones(1), len(moments.x_shift))
    if nets is None or not moments.in_range:
        return None
    equations = moments.normal_equations()
    held = nets.threshold > 0
    X = np.zeros(held.shape)
    if not held.all():  # the grid starts from the fit on the unpenalised columns
        only_free = nets._replace(threshold=held * LEFT_OUT)
        solve_together(equations, only_free, X, [0], _EXACT, follow=False)
    magnitudes = nets.magnitudes(equations.q - X @ equations.H)
    noise = equations.x_error * (np.abs(X[0]) @ equations.x_error + equations.y_error)
    thresholds = np.where(held & (nets.threshold < LEFT_OUT), nets.threshold, np.inf)
    first = float(((magnitudes + noise) / thresholds).max())
    return first if first > _CLEAR * (noise / thresholds).max() > 0 else None


def fit_path(
    moments: Moments, penalty: Penalty, cs: Vector, driver: Driver, x0: Vector | None = None
) -> Fits | None:
    """One target with each multiple c of `penalty`, each from the last solution."""
    nets = Nets.of(psi_of(penalty), cs, len(moments.x_shift))
    if nets is None or not moments.in_range:
        return None
    X = np.zeros(nets.threshold.shape)
    if x0 is not None:
        X[0] = x0
    return _fit(moments, nets, X, driver, driver.tol, follow=True)


def fit_each(moments: Moments, penalties: list[Penalty], driver: Driver) -> Fits | None:
    """The same with each of any penalties."""
    nets = Nets.stacked([psi_of(penalty) for penalty in penalties], len(moments.x_shift))
    if nets is None or not moments.in_range:
        return None
    return _fit(moments, nets, np.zeros(nets.threshold.shape), driver, driver.tol, follow=True)


def fit_targets(
    moments: Moments, penalty: Penalty, driver: Driver, tol: float, starts: np.ndarray | None
) -> Fits | None:
    """Each target, proven to `tol`. A row of `starts` holds the coefficients to start from."""
    nets = Nets.of(psi_of(penalty), np.ones(len(moments.y_shift)), len(moments.x_shift))
    if nets is None or not moments.in_range:
        return None
    X = np.zeros(nets.threshold.shape) if starts is None else np.array(starts, float, order="C")
    return _fit(moments, nets, X, driver, tol, follow=False)


@np.errstate(all="ignore")  # whatever overflows is not proven
def _fit(
    moments: Moments, nets: Nets, X: np.ndarray, driver: Driver, tol: float, follow: bool
) -> Fits:
    equations = moments.normal_equations()
    n_iter = np.zeros(len(X), np.intp)

    def certified() -> Fits:
        objectives, gaps = gaps_together(equations, nets, X, tol)
        intercepts, rounding = equations.intercepts(X)
        gaps += rounding
        proven = (gaps <= tol * objectives) & (gaps < np.inf) & (equations.y_error > SMALLEST)
        return Fits(X, intercepts, objectives, gaps, n_iter, proven)

    X[nets.threshold == LEFT_OUT] = 0
    if nets.positive:
        np.maximum(X, 0, out=X)
    pending = np.ones(len(X), bool)
    if not follow and X.any():  # a warm start may need no step
        fits = certified()
        pending = ~fits.proven
    # Along a path each start is close, so that its subgradient need only fall by about `tol`.
    for iteration, eta in enumerate([max(tol, _EXACT) if follow else _EXACT, _EXACT]):
        if not pending.any() or (iteration and driver.limit(iteration, 0.0)):
            break
        rows = pending.nonzero()[0].tolist()
        solve_together(equations, nets, X, rows, eta, follow and not iteration)
        n_iter += pending
        fits = certified()
        pending = ~fits.proven
    return fits
