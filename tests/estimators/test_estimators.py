"""The estimators, against scikit-learn's own."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import datasets, linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.utils.estimator_checks import check_estimator

from rcd._solve import tall
from rcd.estimators import ElasticNet, Lasso, LogisticRegression, _fitting
from tests.backends import backends

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
ALL = [Lasso, ElasticNet, LogisticRegression]
DIABETES = datasets.load_diabetes(return_X_y=True, scaled=False)
X_CANCER, Y_CANCER = datasets.load_breast_cancer(return_X_y=True)
CANCER = scale(X_CANCER) + 0.2, Y_CANCER
EXACT = {"tol": 1e-11, "max_iter": 10**6}


def weights(weighted, n):
    return np.random.default_rng(0).integers(0, 4, n) / 2 if weighted else None


def assert_same_fit(ours, theirs, atol):
    assert_allclose(ours.coef_, theirs.coef_, atol=atol, strict=True)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=atol, rtol=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ALL)
def test_scikit_learns_checks(kind):
    check_estimator(kind())


@pytest.mark.parametrize("kind", ALL)
def test_takes_scikit_learns_parameters_and_defaults(kind):
    ours, theirs = kind().get_params(), getattr(linear_model, kind.__name__)().get_params()
    differing = {name for name in theirs if ours[name] != theirs[name]}
    assert differing == ({"l1_ratio", "solver", "max_iter"} if "C" in ours else set())


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("kind", [Lasso, ElasticNet])
def test_regression_matches(kind, intercept, weighted, layout):
    (X, y), w = DIABETES, weights(weighted, 442)
    ours = kind(2.0, fit_intercept=intercept, tol=1e-9).fit(layout(X), y, w)
    theirs = getattr(linear_model, kind.__name__)(2.0, fit_intercept=intercept, **EXACT)
    assert_same_fit(ours, theirs.fit(X, y, w), atol=1e-4)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5, 0.0])
def test_classification_matches(l1_ratio, intercept, weighted):
    (X, y), w = CANCER, weights(weighted, 569)
    shared = {"C": 0.03, "l1_ratio": l1_ratio, "fit_intercept": intercept}
    theirs = linear_model.LogisticRegression(solver="saga", random_state=0, **shared)
    theirs.set_params(tol=1e-8, max_iter=10**5).fit(X, y, w)
    for data in X, sparse.csc_matrix(X):
        ours = LogisticRegression(tol=1e-11, **shared).fit(data, y, w)
        assert_same_fit(ours, theirs, atol=1e-4)
        assert_allclose(ours.predict_proba(data), theirs.predict_proba(X), atol=1e-4)


@pytest.mark.parametrize(
    "ours, theirs",
    [
        ({"penalty": "l2", "solver": "lbfgs"}, {}),
        ({"penalty": None}, {"C": np.inf}),
        ({"C": np.inf}, {"C": np.inf}),
        ({"l1_ratio": 0, "class_weight": "balanced"}, {"class_weight": "balanced"}),
        ({"l1_ratio": 0, "class_weight": {0: 5}}, {"class_weight": {0: 5}}),
    ],
)
def test_penalty_and_class_weight(ours, theirs):
    data = CANCER[0][:, [0, 1, 4]], Y_CANCER, weights(True, 569)
    reference = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12, **theirs)
    assert_same_fit(LogisticRegression(tol=1e-12, **ours).fit(*data), reference.fit(*data), 1e-4)


@pytest.mark.parametrize("columns", [0, [0], [0, 1, 2]])
def test_shapes_for_one_target_and_several(columns):
    X, Y = datasets.load_linnerud(return_X_y=True)
    ours = Lasso(tol=1e-10).fit(X, Y[:, columns])
    theirs = linear_model.Lasso(**EXACT).fit(X, Y[:, columns])
    assert_same_fit(ours, theirs, atol=1e-5)
    for name in "intercept_", "dual_gap_", "n_iter_", "sparse_coef_":
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name))
    assert ours.predict(X).shape == theirs.predict(X).shape


@backends(most_gram=0)  # one step on a small Gram matrix is exact
def test_an_early_stop_warns_and_its_gap_is_in_the_objectives_units(monkeypatch):
    monkeypatch.setattr(tall, "whole_pays", lambda *_: False)  # and so is one on the whole

    def lasso(fit):
        return np.mean((DIABETES[1] - fit.predict(DIABETES[0])) ** 2) / 2 + abs(fit.coef_).sum()

    def logistic(fit):
        return log_loss(Y_CANCER, fit.predict_proba(CANCER[0])) + abs(fit.coef_).sum() / 569

    for kind, data, objective in (Lasso, DIABETES, lasso), (LogisticRegression, CANCER, logistic):
        with pytest.warns(ConvergenceWarning, match="Raise max_iter") as caught:
            early = kind(max_iter=1, tol=1e-12).fit(*data)
        assert caught[0].filename == __file__
        best = kind(tol=1e-10).fit(*data)
        assert 0 < objective(early) - objective(best) <= early.dual_gap_ <= objective(early) * 1.001
        assert 0 < best.dual_gap_ <= 1e-10 * objective(best)


@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_a_warning_without_a_gap_says_that_there_is_no_bound(monkeypatch, gap):
    solved = _fitting.solve_each

    def solve_each(*arguments, **options):
        return [replace(solved(*arguments, **options)[0], status="stalled", gap=gap)]

    monkeypatch.setattr(_fitting, "solve_each", solve_each)
    with pytest.warns(ConvergenceWarning, match=r"objective is [\d.e+]+, with no bound"):
        Lasso().fit(*DIABETES)


@pytest.mark.parametrize("kind", ALL)
def test_a_warm_start_at_the_optimum_stops_at_once(kind):
    fit = kind(warm_start=True, tol=1e-8).fit(X_CANCER[:, :4], Y_CANCER)
    assert fit.n_iter_ > 0
    assert fit.set_params(tol=1e-6).fit(X_CANCER[:, :4], Y_CANCER).n_iter_ == 0
    with pytest.raises(ValueError, match="warm_start"):
        fit.fit(X_CANCER[:, :3], Y_CANCER)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
def test_the_intercept_absorbs_a_shift_with_rare_positives(layout):
    X = np.random.default_rng(0).normal(size=(1000, 4))
    y = X[:, 0] + X[:, 1] > np.quantile(X[:, 0] + X[:, 1], 0.99)
    near, far = (LogisticRegression(tol=1e-8).fit(layout(X + s), y) for s in (0, 100))
    assert_allclose(far.decision_function(X + 100), near.decision_function(X), atol=1e-3)
    empty = LogisticRegression(C=1e-6).fit(layout(X + 100), y)
    assert_allclose(empty.predict_proba(X)[:, 1], 0.01)


def test_no_penalty_with_a_constant_column():
    X, y = np.column_stack([DIABETES[0][:, :4], np.full(442, 0.1)]), DIABETES[1]
    ours = Lasso(0, tol=1e-10).fit(X, y)
    assert ours.coef_[-1] == 0
    assert_allclose(ours.predict(X), linear_model.LinearRegression().fit(X, y).predict(X))


def test_sparse_data_stay_sparse_and_unchanged():
    X = sparse.random_array((5000, 5000), density=1e-3, format="csc", random_state=0)
    for array in X.data, X.indices, X.indptr:
        array.flags.writeable = False
    y, estimator = X[:, :5].sum(axis=1) + 3, Lasso(1e-4)
    estimator.fit(X, y)  # compiles
    tracemalloc.start()
    estimator.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert estimator.coef_.any() and peak < 5000 * 5000 * 8 / 10


def test_frames_and_string_labels_in_meta_estimators():
    iris = datasets.load_iris(as_frame=True)
    X, y = iris.data, pd.Series(iris.target_names[iris.target])
    pipeline = make_pipeline(StandardScaler(), OneVsRestClassifier(LogisticRegression()))
    search = GridSearchCV(pipeline, {"onevsrestclassifier__estimator__C": [1e-3, 10]}, cv=3)
    assert search.fit(X, y).best_score_ > 0.9
    binary = LogisticRegression().fit(X[:100], y[:100])
    assert_array_equal(binary.predict(X[:100]), y[:100])
    assert_array_equal(binary.feature_names_in_, X.columns)
    assert np.isfinite(binary.predict_log_proba(X * 1e4)).all()


@pytest.mark.parametrize(
    "estimator, y, weight, message",
    [
        (Lasso(-1), [0, 1, 1], None, "alpha"),
        (Lasso(tol=-1), [0, 1, 1], None, "tol"),
        (Lasso(), [0, 1, np.nan], None, "y contains NaN"),
        (Lasso(), [0, 1, 1], [1, -1, 1], r"sample_weight\[1\]"),
        (ElasticNet(l1_ratio=2), [0, 1, 1], None, "l1_ratio"),
        (LogisticRegression(C=0), [0, 1, 1], None, "C must"),
        (LogisticRegression("l3"), [0, 1, 1], None, "penalty"),
        (LogisticRegression(), [1, 1, 1], None, "1 class"),
    ],
)
def test_bad_input_is_named(estimator, y, weight, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(np.eye(3), y, weight)
