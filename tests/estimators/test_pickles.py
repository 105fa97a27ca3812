"""Estimators that release 0.1.0 pickled. Never edit what it wrote."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone

from rcd import estimators

SHARED = {"fit_intercept": True, "max_iter": 1000, "tol": 1e-4, "warm_start": False}
SHARED |= {"random_state": None, "n_features_in_": 2, "dual_gap_": np.float64(0)}
REGRESSOR = SHARED | {"alpha": 0.1, "l1_ratio": 1.0, "positive": False, "precompute": False}
REGRESSOR |= {"copy_X": True, "selection": "cyclic", "n_iter_": 3}
REGRESSOR |= {"coef_": np.array([2.0, -1.0]), "intercept_": np.float64(0.5)}
CLASSIFIER = SHARED | {"penalty": "deprecated", "C": 1.0, "l1_ratio": 0.25, "class_weight": None}
CLASSIFIER |= {"verbose": 0, "dual": False, "intercept_scaling": 1, "solver": "auto"}
CLASSIFIER |= {"n_jobs": None, "n_iter_": np.array([3]), "classes_": np.array(["no", "yes"])}
CLASSIFIER |= {"coef_": np.array([[2.0, -1.0]]), "intercept_": np.array([0.5])}


def as_released(name, attributes):
    """The pickle: the class by its module and name, a bare instance, and then its attributes."""
    kind = pickle.GLOBAL + f"rcd.estimators\n{name}\n".encode()
    state = pickle.dumps(attributes, protocol=0).removesuffix(pickle.STOP)
    return kind + pickle.EMPTY_TUPLE + pickle.NEWOBJ + state + pickle.BUILD + pickle.STOP


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(
    "name, attributes, predictions",
    [
        ("Lasso", REGRESSOR, [2.5, -0.5]),
        ("ElasticNet", REGRESSOR, [2.5, -0.5]),
        ("LogisticRegression", CLASSIFIER, ["yes", "no"]),
    ],
)
def test_a_released_pickle_predicts_and_fits_again(name, attributes, predictions):
    estimator = pickle.loads(as_released(name, attributes))
    assert estimator.predict(np.eye(2)).tolist() == predictions
    added = {"penalty_factor": None, "standardize": False}
    assert clone(estimator).get_params().items() <= (attributes | added).items()
    assert repr(estimator) == repr(clone(estimator))
    assert estimator.fit(np.eye(3), [0, 1, 1]).n_features_in_ == 3


@pytest.mark.parametrize("name", [name for name in estimators.__all__ if name[0].isupper()])
def test_a_new_pickle_names_only_the_public_module(name):
    assert f"crcd.estimators\n{name}\n".encode() in pickle.dumps(getattr(estimators, name)(), 0)


@pytest.mark.parametrize("name", ["LassoCV", "ElasticNetCV", "LogisticRegressionCV", "GroupLasso"])
def test_a_pickle_from_before_factors_offsets_and_rules_still_serves(name):
    X = np.random.default_rng(0).normal(size=(30, 2))
    y = (X[:, 0] > 0).astype(int)
    new = getattr(estimators, name)().fit(X, y)
    old = pickle.loads(pickle.dumps(new))
    for added in "penalty_factor", "standardize", "cv_rule", "_needs_offset":
        vars(old).pop(added, None)
    assert repr(old) == repr(clone(old)) == repr(new)
    assert old.score(X, y) == old.fit(X, y).score(X, y) == new.score(X, y)
