"""Paths of penalised least squares, in scikit-learn's scaling."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_X_y

from rcd._problem.losses.builtin import LeastSquares
from rcd._solve.driver import Driver
from rcd._solve.samples import Samples
from rcd._solve.tall import tall_columns
from rcd._support.blas import blas_threads
from rcd._support.checks import vector
from rcd.estimators._families import Family, OneTarget, SharedFeatures, n_points
from rcd.estimators._fitting import (
    FLOATS,
    FORMATS,
    dense,
    is_unset,
    sample_weights,
    solver_options,
    warn_of,
)

_N_ALPHAS = 100


def enet_path(
    X: Any,
    y: Any,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: int = _N_ALPHAS,
    alphas: Any = None,
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: bool | int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    sample_weight: Any = None,
    tol: float = 1e-4,
    max_iter: int | None = 1000,
    random_state: Any = None,
    selection: str = "cyclic",
) -> tuple[Any, ...]:
    """`ElasticNet` without an intercept, at falling values of alpha.

    Parameters
    ----------
    l1_ratio : float, default 0.5
        The share of ℓ1, in [0, 1].
    X, y, eps, alphas, n_alphas, coef_init, return_n_iter
        As in `lasso_path`.
    verbose, positive, sample_weight, tol, max_iter, random_state
        As in `lasso_path`.
    precompute, Xy, copy_X, check_input, selection
        No effect: these tune scikit-learn's own solvers.

    Returns
    -------
    alphas, coefs, dual_gaps : ndarray
        As in `lasso_path`.

    Examples
    --------
    >>> from rcd.estimators import enet_path
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> enet_path(X, 3 * X[:, 0], alphas=[1])[1].round(2)
    array([[2.2]])
    """
    X, y = check_X_y(X, y, accept_sparse=FORMATS, dtype=FLOATS, multi_output=True, y_numeric=True)
    y = dense(y)
    weight = sample_weights(sample_weight, len(y))
    samples = Samples(X, y, weight).weighted(weight)
    options = solver_options(tol, max_iter, random_state, verbose)
    alphas = n_alphas if is_unset(alphas) else alphas
    alphas = _N_ALPHAS if is_unset(alphas) else alphas
    family = _family(samples, positive, Driver(**options), n_points(alphas))
    alphas = family.grid(alphas, eps, l1_ratio)
    shape = (*y.shape[1:], X.shape[1])
    if coef_init is not None:
        if np.shape(coef_init) != shape:
            raise ValueError(f"coef_init must have shape {shape}, not {np.shape(coef_init)}")
        options["x0"] = vector("coef_init", np.ravel(coef_init))

    coefs = np.empty((*shape, len(alphas)), order="F")
    gaps = np.empty(len(alphas))
    n_iters = []
    unconverged = []
    for i, result in enumerate(family.results(alphas, l1_ratio, **options)):
        coefs[..., i] = result.coef.reshape(shape)
        gaps[i] = result.gap / family.total_weight
        n_iters.append(result.n_iter)
        if result.status != "converged":
            unconverged.append(result.status)
    warn_of(unconverged, len(alphas), "The path", stacklevel=3)
    return (alphas, coefs, gaps, n_iters) if return_n_iter else (alphas, coefs, gaps)


def lasso_path(
    X: Any,
    y: Any,
    *,
    eps: float = 1e-3,
    n_alphas: int = _N_ALPHAS,
    alphas: Any = None,
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: bool | int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    sample_weight: Any = None,
    tol: float = 1e-4,
    max_iter: int | None = 1000,
    random_state: Any = None,
    selection: str = "cyclic",
) -> tuple[Any, ...]:
    """`Lasso` without an intercept, at falling values of alpha.

    Parameters
    ----------
    X : array or sparse matrix of shape (n, N)
        The samples.
    y : array of shape (n,) or (n, targets)
        Several targets share their nonzero features: ‖w‖₁ becomes the sum of the ℓ2 norms of each
        feature's coefficients. The solver then holds a sparse copy of X for each.
    eps : float, default 1e-3
        The last alpha over the first, where `alphas` is their number.
    alphas : int or array, optional
        The values, or how many. They then fall from the least alpha that gives w = 0.
    n_alphas : int, default 100
        How many, if `alphas` is None.
    coef_init : array of shape (N,) or (targets, N), optional
        The start.
    verbose : int or bool, default 0
        Whether to show the progress.
    return_n_iter : bool, default False
        Whether to return the iterations at each alpha too.
    positive : bool, default False
        Whether w must be at least 0. It is refused for several targets.
    sample_weight : array of shape (n,), optional
        Each at least 0.
    tol : float, default 1e-4
        A fit ends once a duality gap proves its objective within this share of the minimum. The
        coefficients are less precise than the objective.
    max_iter : int or None, default 1000
        Iterations of `auto`, of which a small problem often needs one. None lifts the limit.
    random_state : int, RandomState or None, default None
        None acts as 0, so fits repeat.
    precompute, Xy, copy_X, check_input, selection
        No effect: these tune scikit-learn's own solvers.

    Returns
    -------
    alphas : ndarray
        Falling.
    coefs : ndarray of shape (N, alphas) or (targets, N, alphas)
        w at each alpha.
    dual_gaps : ndarray
        A proven bound on how far each objective is above its minimum.

    Examples
    --------
    >>> from rcd.estimators import lasso_path
    >>> X = np.array([[-2.0], [-1], [-1], [1], [1], [2]])
    >>> lasso_path(X, 3 * X[:, 0], alphas=[1])[1].round(2)
    array([[2.5]])
    """
    return enet_path(
        X,
        y,
        l1_ratio=1.0,
        eps=eps,
        n_alphas=n_alphas,
        alphas=alphas,
        precompute=precompute,
        Xy=Xy,
        copy_X=copy_X,
        coef_init=coef_init,
        verbose=verbose,
        return_n_iter=return_n_iter,
        positive=positive,
        check_input=check_input,
        sample_weight=sample_weight,
        tol=tol,
        max_iter=max_iter,
        random_state=random_state,
        selection=selection,
    )


def _family(samples: Samples, positive: bool, driver: Driver, n_fits: int) -> Family:
    if samples.y.ndim > 1:
        return SharedFeatures(samples, positive)
    columns = tall_columns(LeastSquares, samples, False, driver, n_fits)
    moments = None
    if columns and not driver.is_watched:  # only a run on the rows has progress to show
        with blas_threads(1):
            moments = columns.moments()
    return OneTarget(samples, positive, moments)
