"""A path of tall least squares: every point at once from the moments, with the rows in reserve."""

from collections.abc import Callable, Iterator

import numpy as np

from rcd._problem.losses.builtin import LeastSquares
from rcd._problem.losses.loss import Loss
from rcd._problem.penalties.penalty import Penalty
from rcd._solve.driver import Driver
from rcd._solve.recorder import last_rows
from rcd._solve.result import Result
from rcd._solve.samples import Samples
from rcd._solve.tall import Fits, fit_each, fit_path, is_net, tall_columns
from rcd._support.clock import Clock

_MOST_COPIED = 2**21  # entries of a sparse A, whose moments take a copy by rows: 25 MB


def proven_by_moments(
    loss: Loss,
    penalty: Callable[[float], Penalty],
    cs: list[float],
    proportional: bool,
    driver: Driver,
) -> dict[float, Result]:
    """The results at those of the falling cs that the moments prove, if they serve and pay."""
    if type(loss) is not LeastSquares or driver.is_watched or not cs:
        return {}
    if loss.inside.matrix.is_sparse and loss.inside.matrix.nnz > _MOST_COPIED:
        return {}
    clock = Clock()
    samples = Samples.of(loss).less_offset()
    columns = tall_columns(LeastSquares, samples, loss.intercept, driver, len(cs))
    if columns is None or not is_net(penalty(cs[0])):
        return {}
    moments = columns.moments()
    if loss.intercept and moments.hides_a_column:  # a loss takes its columns as they are
        return {}
    if proportional:
        fits = fit_path(moments, penalty(1.0), np.array(cs), driver)
    else:
        fits = fit_each(moments, list(map(penalty, cs)), driver)
    if fits is None:
        return {}
    results = _results(fits, loss.intercept, clock() / len(cs))
    return {c: result for c, result, proven in zip(cs, results, fits.proven, strict=True) if proven}


def _results(fits: Fits, intercept: bool, time: float) -> Iterator[Result]:
    """They share the time, and the one pass over A."""
    n_points, n_features = fits.coefs.shape
    X = np.column_stack([fits.coefs, fits.intercepts]) if intercept else fits.coefs
    traces = last_rows(
        iteration=fits.n_iter,
        time=time,
        passes=1 / n_points,
        objective=fits.objectives,
        gap=fits.gaps,
        n_nonzero=np.count_nonzero(fits.coefs, axis=1),
    )
    measures = fits.objectives.tolist(), fits.gaps.tolist(), fits.n_iter.tolist()
    for x, objective, gap, n_iter, trace in zip(X, *measures, traces, strict=True):
        yield Result(x, objective, gap, "converged", n_iter, time, trace, "auto", n_features)
