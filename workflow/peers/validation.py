"""One call of the cross-validated estimators, for any library with scikit-learn's interface.

Each function takes the library's module, leaves its accuracy at the default, and returns the least
mean loss on the folds' test rows.
"""

from types import ModuleType
from typing import Any

import numpy as np

from workflow.experiment.calls import Folds


def lasso_cv(
    library: ModuleType, A: Any, b: np.ndarray, cs: np.ndarray, folds: Folds, **options: Any
) -> float:
    """The loss is the squared error."""
    model = library.LassoCV(alphas=cs / len(b), cv=folds, fit_intercept=False, **options)
    return float(model.fit(A, b).mse_path_.mean(axis=1).min())


def logistic_cv(
    library: ModuleType, A: Any, b: np.ndarray, cs: np.ndarray, folds: Folds, **options: Any
) -> float:
    """The loss is −log P(label), which tells models apart more finely than accuracy does."""
    model = library.LogisticRegressionCV(
        Cs=1 / cs,
        l1_ratios=[1.0],
        cv=folds,
        scoring="neg_log_loss",
        fit_intercept=False,
        use_legacy_attributes=False,
        **options,
    )
    return float(-model.fit(A, b).scores_.mean(axis=0).max())
