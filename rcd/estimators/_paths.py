"""Paths of penalised least squares, in scikit-learn's scaling."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils.validation import check_X_y

from rcd._problem.losses.builtin import LeastSquares
from rcd._solve.grid import first_point
from rcd._solve.samples import Samples, Training
from rcd._support.checks import integer, number, vector
from rcd._support.types import Vector
from rcd.estimators._fitting import FLOATS, elastic_nets, sample_weights, solver_options, warn_of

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
    """`ElasticNet` without an intercept at falling alphas: `(alphas, coefs, dual_gaps)`.

    `coefs` has a column for each alpha. `alphas` is their number, or the values themselves.
    """
    penalty = elastic_nets(l1_ratio, positive)
    X, y = check_X_y(X, y, accept_sparse="csc", dtype=FLOATS, multi_output=True, y_numeric=True)
    if y.ndim > 1:
        raise ValueError(f"y must be a vector, not of shape {y.shape}; take one target at a time")
    weight = sample_weights(sample_weight, len(y))
    training = Training(LeastSquares, Samples(X, y, weight).weighted(weight), intercept=False)
    alphas = alpha_grid(training, n_alphas if alphas is None else alphas, eps, l1_ratio, positive)
    options = solver_options(tol, max_iter, random_state, verbose)
    if coef_init is not None:
        options["x0"] = vector("coef_init", coef_init, X.shape[1])

    coefs = np.empty((X.shape[1], len(alphas)), order="F")
    gaps = np.empty(len(alphas))
    n_iters = []
    unconverged = []
    for i, fit in enumerate(training.fits(training.total_weight * alphas, penalty, **options)):
        coefs[:, i] = fit.result.coef
        gaps[i] = fit.result.gap / training.total_weight
        n_iters.append(fit.result.n_iter)
        if fit.result.status != "converged":
            unconverged.append(fit.result.status)
    warn_of(unconverged, len(alphas), "The path", stacklevel=3)
    return (alphas, coefs, gaps, n_iters) if return_n_iter else (alphas, coefs, gaps)


def lasso_path(X: Any, y: Any, **options: Any) -> tuple[Any, ...]:
    """`enet_path` with `l1_ratio=1`. It takes all the other options."""
    return enet_path(X, y, l1_ratio=1.0, **options)


def alpha_grid(
    training: Training, alphas: Any, eps: float, l1_ratio: float, positive: bool
) -> Vector:
    """The given alphas, falling; or that many, from the least that gives w = 0."""
    if not isinstance(alphas, Integral):
        falling = np.sort(vector("alphas", alphas, low=0))[::-1]
        if not len(falling):
            raise ValueError("alphas is empty")
        return falling
    if l1_ratio == 0:
        raise ValueError("with l1_ratio=0 no alpha gives w = 0, so give the values of alphas")
    if number("eps", eps, strict=True) > 1:
        raise ValueError(f"eps must lie in (0, 1], not {eps}")
    shares = np.geomspace(1, eps, integer("alphas", alphas, low=1))
    first, _ = first_point(training.loss, elastic_nets(1, positive))
    return first * shares / (training.total_weight * l1_ratio)
