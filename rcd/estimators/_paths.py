"""Paths of penalised least squares, in scikit-learn's scaling."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_X_y

from rcd._solve.samples import Samples
from rcd._support.checks import vector
from rcd.estimators._families import OneTarget, SharedFeatures
from rcd.estimators._fitting import FLOATS, dense, sample_weights, solver_options, warn_of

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

    The last axis of `coefs` is that of `alphas`, which is their number or the values themselves.
    If y has a column for each target, the targets share their nonzero features, and the first
    axis of `coefs` is theirs.
    """
    X, y = check_X_y(X, y, accept_sparse="csc", dtype=FLOATS, multi_output=True, y_numeric=True)
    y = dense(y)
    weight = sample_weights(sample_weight, len(y))
    samples = Samples(X, y, weight).weighted(weight)
    family = OneTarget(samples, positive) if y.ndim == 1 else SharedFeatures(samples, positive)
    alphas = family.grid(n_alphas if alphas is None else alphas, eps, l1_ratio)
    shape = (*y.shape[1:], X.shape[1])
    options = solver_options(tol, max_iter, random_state, verbose)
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


def lasso_path(X: Any, y: Any, **options: Any) -> tuple[Any, ...]:
    """`enet_path` with `l1_ratio=1`. It takes all the other options."""
    return enet_path(X, y, l1_ratio=1.0, **options)
