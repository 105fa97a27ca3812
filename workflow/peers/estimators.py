"""Peers in a race of estimators. Each fits a `Call`'s model, with its intercept.

`prepare(call)` may sit the call out, and `fit(tol)` returns the coefficients at each of its alphas.
`cross_validate()` returns the fitted estimator or its least loss, and on a given grid takes `tol`.
"""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from workflow.experiment.calls import Call, Coefficients
from workflow.experiment.methods import Spec
from workflow.peers.foreign import Adelie, Interpreter, walk_down
from workflow.peers.peer import MANY, require


class EstimatorPeer:
    """It is given X as the user holds it, so any conversion is on its clock.

    A subclass names its `module`, and gives `takes(call)` and `model(tol)`.
    """

    module: str
    first_tol: float | None = 0.01
    compiles = True  # or imports: either is done once, in the process that forks the others

    def __init__(self, **options: Any) -> None:
        require(self.module)
        self.options = options  # for its estimator

    def prepare(self, call: Call) -> None:
        if not self.takes(call):
            raise NotImplementedError(f"it does not fit {call}")
        self.call = call

    def takes(self, call: Call) -> bool:
        raise NotImplementedError

    def model(self, tol: float) -> Any:
        """The estimator, not yet fitted."""
        raise NotImplementedError

    def fit(self, tol: float) -> list[Coefficients]:
        model = self.model(tol).fit(self.call.X, self.call.y)
        return [(model.coef_, model.intercept_)]


class ScikitLearnEstimator(EstimatorPeer):
    """One of `sklearn.linear_model`, with the options that choose its solver.

    `estimator` is ElasticNet, Ridge, LinearRegression, LogisticRegression or PoissonRegressor. It
    fits whichever calls that class can, and the other options go to that class.
    """

    module = "sklearn"

    def __init__(self, estimator: str, **options: Any) -> None:
        super().__init__(**options)
        self.estimator = estimator

    def prepare(self, call: Call) -> None:
        """scikit-learn knows best which penalties and inputs a solver takes, so ask it."""
        super().prepare(call.rehearsal())
        try:
            self.fit(1.0)
        except ValueError as refusal:
            if isinstance(refusal, TypeError):  # both at once is how it reports a misspelt option
                raise
            raise NotImplementedError(refusal) from None
        super().prepare(call)

    def takes(self, call: Call) -> bool:
        if self.options.get("solver") == "newton-cholesky" and call.family == "multinomial":
            n_samples, n_classes = call.targets.shape
            if call.X.shape[1] * n_classes > n_samples:  # its Hessian would take gigabytes
                return False
        return not call.validates and self._parameters(call) is not None

    def model(self, tol: float) -> Any:
        from sklearn import linear_model

        limit = {} if self.estimator == "LinearRegression" else {"max_iter": MANY}
        given = (self._parameters(self.call) or {}) | limit | self.options
        return getattr(linear_model, self.estimator)(tol=tol, **given)

    def fit(self, tol: float) -> list[Coefficients]:
        call = self.call
        if call.n_points == 1:
            return super().fit(tol)
        model = self.model(tol).set_params(warm_start=True)
        path = []
        for alpha in call.alphas:
            model.set_params(**call.parameters_at(alpha)).fit(call.X, call.y)
            path.append((model.coef_.copy(), model.intercept_.copy()))
        return path

    def _parameters(self, call: Call) -> Spec | None:
        """Those that make its estimator minimise the call's objective, if any do."""
        match self.estimator, call.loss:
            case "LogisticRegression", "logistic":
                return call.parameters | {"random_state": 0}
            case "PoissonRegressor", "poisson" if not call.l1_ratio:
                return {"alpha": call.alpha}
            case "LinearRegression", "squared" if not call.alpha:
                return {}
            case "Ridge", "squared" if not call.alpha * call.l1_ratio:
                return {"alpha": call.alpha * len(call.y), "random_state": 0}
            case "ElasticNet", "squared" if call.alpha * call.l1_ratio:  # `Lasso` is a case of it
                return {"alpha": call.alpha, "l1_ratio": call.l1_ratio}
        return None


class ScikitLearnCV(EstimatorPeer):
    """The same call of scikit-learn's cross-validated estimator, at its defaults.

    The default solver for logistic loss takes no ℓ1, so then it uses LIBLINEAR, or saga for an
    elastic net. With the option `selection` it takes least squares alone.
    """

    module = "sklearn"

    def takes(self, call: Call) -> bool:
        losses = ("squared",) if "selection" in self.options else ("squared", "logistic")
        return call.has_own_grid and call.loss in losses

    def cross_validate(self) -> Any:
        """The fitted estimator. It scores classes by log loss, as ours does."""
        from sklearn import linear_model

        call = self.call
        ratios = set(call.parameters.get("l1_ratios", [0]))
        solver = {} if ratios == {0} else {"solver": "liblinear" if ratios == {1} else "saga"}
        scoring = {"scoring": "neg_log_loss"} if call.loss == "logistic" else {}
        options = call.parameters | solver | scoring | self.options
        model = getattr(linear_model, call.estimator)(**options)
        return model.fit(call.X, call.y)


class ScikitLearnPath(EstimatorPeer):
    """`lasso_path` or `LassoCV`, on a given grid. The options go to either."""

    module = "sklearn"

    def takes(self, call: Call) -> bool:
        return call.loss == "squared" and call.n_points > 1

    def fit(self, tol: float) -> list[Coefficients]:
        """It has no intercept, so X is centred first, as `LassoCV` does it."""
        from sklearn.linear_model import lasso_path

        X, y = self.call.X, self.call.y
        means = np.ravel(X.mean(axis=0))
        options = {"alphas": self.call.alphas, "tol": tol, "max_iter": MANY} | self.options
        if sp.issparse(X):
            options |= {"X_offset": means, "X_scale": np.ones(len(means))}
        else:
            X = np.subtract(X, means, order="F")
        coefs = lasso_path(X, y - y.mean(), copy_X=False, **options)[1].T
        return list(zip(coefs, y.mean() - coefs @ means, strict=True))

    def cross_validate(self, tol: float) -> Any:
        from sklearn.linear_model import LassoCV

        call = self.call
        model = LassoCV(alphas=call.alphas, cv=call.folds, tol=tol, max_iter=MANY, **self.options)
        return model.fit(call.X, call.y)


class GlumEstimator(EstimatorPeer):
    """Iteratively reweighted least squares, for Poisson regression."""

    module = "glum"
    first_tol = 0.1

    def takes(self, call: Call) -> bool:
        smooth_only = self.options.get("solver") in ("irls-ls", "lbfgs")
        l1_only = "selection" in self.options  # nothing else is solved by coordinate descent
        return _is_one_poisson_fit(call) and not (smooth_only if call.l1_ratio else l1_only)

    def model(self, tol: float) -> Any:
        from glum import GeneralizedLinearRegressor

        penalty = {"alpha": self.call.alpha, "l1_ratio": self.call.l1_ratio}
        return GeneralizedLinearRegressor(
            family="poisson", gradient_tol=tol, max_iter=MANY, **penalty, **self.options
        )


class SkglmEstimator(EstimatorPeer):
    """Proximal Newton steps on working sets, for Poisson regression."""

    module = "skglm"
    first_tol = 1.0

    def takes(self, call: Call) -> bool:
        return _is_one_poisson_fit(call)

    def model(self, tol: float) -> Any:
        from skglm import GeneralizedLinearEstimator
        from skglm.datafits import Poisson
        from skglm.penalties import L1_plus_L2
        from skglm.solvers import ProxNewton

        penalty = L1_plus_L2(float(self.call.alpha), float(self.call.l1_ratio))
        solver = ProxNewton(tol=tol, max_iter=MANY, fit_intercept=True, **self.options)
        return GeneralizedLinearEstimator(Poisson(), penalty, solver)


class AdelieEstimator(EstimatorPeer):
    """`grpnet`, for any path, and for one fit of Poisson or multinomial loss.

    It gets X by columns, off the clock. Multinomial loss needs some ℓ1.
    """

    first_tol = Adelie.first_tol
    compiles = False

    def __init__(self) -> None:
        adapter = Path(__file__).with_name("adelie_glm_adapter.py")
        self.interpreter = Interpreter("adelie", Adelie.python, adapter)

    @property
    def usage(self) -> dict[str, float]:
        return self.interpreter.usage

    def takes(self, call: Call) -> bool:
        """A multinomial ridge leaves it nothing to screen, and Newton's method is far quicker."""
        if call.validates:
            return False
        if call.family == "multinomial":
            return call.l1_ratio > 0
        return call.family == "poisson" or call.n_points > 1

    def prepare(self, call: Call) -> None:
        super().prepare(call)
        X = call.X.tocsc() if sp.issparse(call.X) else np.asfortranarray(call.X)
        options = {"family": call.family, "l1_ratio": call.l1_ratio}
        self.interpreter.prepare(X, call.y, call.loss == "logistic", options)

    def fit(self, tol: float) -> list[Coefficients]:
        call = self.call
        rows = self.interpreter.path(warm_alphas(call), tol)[-call.n_points :].toarray()
        solutions = rows.reshape(len(rows), -1, call.targets.shape[1])
        return [(solution[:-1].T, solution[-1]) for solution in solutions]


def warm_alphas(call: Call) -> np.ndarray:
    """The call's, after the steps down to a lone one if there is anything to screen."""
    if call.n_points == 1 and call.alpha * call.l1_ratio:
        return walk_down(call.alpha_max, call.alpha)
    return call.alphas


def _is_one_poisson_fit(call: Call) -> bool:
    return call.estimator == "PoissonRegressor" and call.n_points == 1
