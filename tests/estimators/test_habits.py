"""Code that was written for scikit-learn's estimators, run on ours."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import datasets, linear_model
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.preprocessing import scale

from rcd import estimators
from rcd.estimators import ElasticNet, Lasso, LogisticRegression

pytestmark = pytest.mark.filterwarnings("error")
X, Y = datasets.load_breast_cancer(return_X_y=True)
X = scale(X[:, [0, 1, 4, 5, 8, 9, 11, 14]])
L2 = {"C": 0.1, "solver": "newton-cholesky"}
UNPENALISED = {"C": np.inf, "solver": "newton-cholesky"}
L1 = {"C": 0.1, "solver": "saga", "l1_ratio": 1, "max_iter": 10**4, "random_state": 0}


@pytest.mark.parametrize(
    "name, ours, theirs",
    [
        ("LogisticRegression", {"C": 0.1}, L1),
        ("LogisticRegression", {"C": 0.1, "penalty": "l1", "l1_ratio": None}, L1),
        ("LogisticRegression", {"C": 0.1, "l1_ratio": 0.5}, L1 | {"l1_ratio": 0.5}),
        ("LogisticRegression", {"C": 0.1, "penalty": "l2"}, L2),
        ("LogisticRegression", {"C": 0.1, "l1_ratio": 0}, L2),
        ("LogisticRegression", {"C": 0.1, "l1_ratio": None}, L2),
        ("LogisticRegression", {"penalty": None}, UNPENALISED),
        ("LogisticRegression", {"C": np.inf}, UNPENALISED),
        ("Lasso", {"alpha": 0.02}, {"alpha": 0.02}),
        ("ElasticNet", {"alpha": 0.02}, {"alpha": 0.02}),
        ("ElasticNet", {"alpha": 0.02, "l1_ratio": 1}, {"alpha": 0.02, "l1_ratio": 1}),
    ],
)
def test_selectors_keep_the_same_features(name, ours, theirs):
    ours = getattr(estimators, name)(tol=1e-10).set_params(**ours)
    theirs = getattr(linear_model, name)(tol=1e-8, **theirs)
    selected, expected = (SelectFromModel(model).fit(X, Y) for model in (ours, theirs))
    assert_array_equal(selected.get_support(), expected.get_support())
    assert selected.threshold_ == pytest.approx(expected.threshold_, rel=1e-3)
    prefit = SelectFromModel(selected.estimator_, prefit=True)
    assert_array_equal(prefit.get_support(), expected.get_support())
    selected, expected = (RFE(model, n_features_to_select=2).fit(X, Y) for model in (ours, theirs))
    assert_array_equal(selected.support_, expected.support_)


def test_an_overridden_ratio_comes_back_with_the_penalty():
    model = clone(LogisticRegression("l2", l1_ratio=0.25))
    assert (model.l1_ratio, model.get_params()["l1_ratio"]) == (0, 0.25)
    assert model.set_params(penalty="elasticnet").l1_ratio == 0.25


@pytest.mark.parametrize(
    "params",
    [
        *({"solver": name} for name in ["liblinear", "saga"]),
        {"penalty": "elasticnet"},
    ],
    ids=str,
)
def test_a_default_that_differs_from_what_was_meant_warns_and_stays(params):
    sent = pickle.dumps(LogisticRegression(C=0.01, **params))  # as to a parallel job
    with pytest.warns(UserWarning, match="l1_ratio=0 for L2") as caught:
        model = clone(pickle.loads(sent)).fit(X, Y)
    assert caught[0].filename == __file__
    assert_array_equal(model.coef_, LogisticRegression(C=0.01).fit(X, Y).coef_)
    for choice in {"l1_ratio": 1.0}, {"l1_ratio": 0}, {"penalty": "l1"}, {"C": np.inf}:
        with warnings.catch_warnings(action="error"):
            LogisticRegression(**params | choice).fit(X, Y)


def test_a_ratio_that_the_penalty_overrides_warns():
    with pytest.warns(UserWarning, match="penalty='l1' overrides l1_ratio=0.5"):
        LogisticRegression("l1", l1_ratio=0.5).fit(X, Y)
    with pytest.raises(ValueError, match="needs an l1_ratio"):
        LogisticRegression("elasticnet", l1_ratio=None).fit(X, Y)


@pytest.mark.parametrize("model", [Lasso(0.01), ElasticNet(0.01), LogisticRegression()], ids=repr)
def test_none_resets_a_warm_start(model):
    cold = clone(model).fit(X, Y)
    warm = clone(model).set_params(warm_start=True).fit(X[:, :3], Y)
    warm.coef_ = None
    with pytest.raises(NotFittedError):
        warm.predict(X[:, :3])
    assert_array_equal(warm.fit(X, Y).coef_, cold.coef_)
    warm.intercept_ = None
    assert_allclose(warm.fit(X, Y).coef_, cold.coef_, atol=0.05)


def test_a_sparsified_model_predicts_and_warm_starts():
    model = LogisticRegression(C=0.01, warm_start=True).fit(X, Y)
    expected = X @ model.coef_[0] + model.intercept_
    assert model.sparsify().coef_.nnz < 8
    for data in X, sparse.csr_array(X):
        assert_allclose(model.decision_function(data), expected)
    assert isinstance(model.densify().coef_, np.ndarray)
    assert model.sparsify().set_params(tol=1e-3).fit(X, Y).n_iter_ == 0
