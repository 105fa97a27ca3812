"""Estimators, their cross-validated forms and paths, with scikit-learn's parameters and scalings.

`tol` bounds the duality gap relative to the objective. Parameters that only tune scikit-learn's
own solvers are accepted and have no effect.
"""

try:
    from sklearn.utils.validation import validate_data as _validate_data  # noqa: F401
except ImportError as error:  # scikit-learn is missing, or too old to have that function
    raise ImportError(
        "The estimators need scikit-learn. Install it with: pip install 'scikit-learn>=1.8'"
    ) from error

from rcd.estimators._classification import LogisticRegression
from rcd.estimators._classification_cv import LogisticRegressionCV
from rcd.estimators._groups import GroupLasso, GroupLassoCV
from rcd.estimators._paths import enet_path, lasso_path
from rcd.estimators._poisson import PoissonRegressor, PoissonRegressorCV
from rcd.estimators._regression import ElasticNet, Lasso
from rcd.estimators._regression_cv import ElasticNetCV, LassoCV

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "GroupLasso",
    "GroupLassoCV",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "LogisticRegressionCV",
    "PoissonRegressor",
    "PoissonRegressorCV",
    "enet_path",
    "lasso_path",
]

for _name in __all__:
    globals()[_name].__module__ = __name__  # pickles name this, so they outlive the files' layout
