"""The cross-validated estimators and the paths, against scikit-learn's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context, linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold, KFold, PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator
from threadpoolctl import threadpool_info, threadpool_limits

from rcd import estimators
from rcd.estimators import ElasticNetCV, LassoCV, LogisticRegressionCV, lasso_path

pytestmark = pytest.mark.filterwarnings(
    "error::sklearn.exceptions.ConvergenceWarning", "ignore::FutureWarning"
)
RNG = np.random.default_rng(0)
X = RNG.normal(size=(90, 12)) + 0.3
Y = X[:, :3].sum(axis=1) + 2 * RNG.normal(size=90)
LABELS = np.where(Y > 1.5, "yes", "no")
COUNTS = RNG.integers(0, 4, 90)
GROUPS = np.arange(90) % 3
TIGHT = {"tol": 1e-12, "max_iter": 10**5}
CS = [1, 0.03, 0.3, 10]
SMALL = [
    (LassoCV, {"alphas": 6}, Y),
    (LogisticRegressionCV, {"Cs": CS, "scoring": "neg_log_loss"}, LABELS),
]


def assert_same(ours, theirs, names, atol=1e-4):
    for name in names.split():
        mine, other = getattr(ours, name), getattr(theirs, name)
        if isinstance(other, dict):
            assert mine.keys() == other.keys()
            mine, other = mine["yes"], other["yes"]
        assert np.shape(mine) == np.shape(other), name
        assert_allclose(mine, other, atol=atol, err_msg=name)


def curve(model):
    return model.mse_path_ if hasattr(model, "mse_path_") else model.scores_["yes"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [
        LassoCV(alphas=2, eps=0.02, cv=2),
        ElasticNetCV(alphas=2, eps=0.02, cv=2),
        LogisticRegressionCV(Cs=[1e-4, 1], cv=2),
    ],
)
def test_scikit_learns_checks(model):
    check_estimator(model)
    assert (
        model.get_params().keys() - {"penalty_factor", "standardize", "cv_rule"}
        == getattr(linear_model, type(model).__name__)().get_params().keys()
    )


@pytest.mark.parametrize(
    "name, options, layout, weight",
    [
        ("LassoCV", {"alphas": 12}, np.asarray, None),
        ("LassoCV", {"alphas": [0.1, 1, 0.1, 0.3], "fit_intercept": False}, np.asarray, COUNTS),
        ("ElasticNetCV", {"alphas": 8, "l1_ratio": [0.2, 1]}, sparse.csr_array, COUNTS),
        ("ElasticNetCV", {"alphas": [0.1, 1], "l1_ratio": [0, 0.5]}, np.asarray, None),
    ],
)
def test_regression_chooses_as_scikit_learn_does(name, options, layout, weight):
    ours, theirs = (
        getattr(module, name)(cv=3, **options, **TIGHT).fit(layout(X), Y, weight)
        for module in (estimators, linear_model)
    )
    assert_same(ours, theirs, "alpha_ alphas_", atol=1e-12)
    assert_same(ours, theirs, "mse_path_ coef_ intercept_")
    assert getattr(ours, "l1_ratio_", None) == getattr(theirs, "l1_ratio_", None)


@pytest.mark.parametrize(
    "options, weight",
    [
        ({"penalty": "l1"}, None),
        ({"l1_ratios": [0], "scoring": "neg_log_loss", "class_weight": "balanced"}, COUNTS + 1),
        ({"l1_ratios": [0, 0.5], "scoring": "roc_auc", "use_legacy_attributes": False}, None),
        ({"l1_ratios": [0], "scoring": "balanced_accuracy"}, COUNTS),
        ({"l1_ratios": np.array([0.3, 1]), "refit": False, "fit_intercept": False}, None),
    ],
)
def test_classification_chooses_as_scikit_learn_does(options, weight):
    solver = "saga" if weight is None else "newton-cholesky"  # with weights, saga stalls
    options = {"scoring": "accuracy"} | options | {"Cs": [1, 0.2, 10]}
    options |= {"cv": 3, "solver": solver, "random_state": 0}
    ours = LogisticRegressionCV(**options, **TIGHT).fit(X, LABELS, weight)
    theirs = linear_model.LogisticRegressionCV(**options, **TIGHT).fit(X, LABELS, weight)
    assert_same(ours, theirs, "C_ Cs_ scores_ coefs_paths_ coef_ intercept_")
    assert ours.n_iter_.shape == theirs.n_iter_.shape
    assert ours.score(X, LABELS) == pytest.approx(theirs.score(X, LABELS), abs=1e-5)


@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
@pytest.mark.parametrize("alphas", [7, [0.1, 1, 0.1]])
def test_paths_match(name, alphas):
    ours = getattr(estimators, name)(X, Y, alphas=alphas, return_n_iter=True, **TIGHT)
    theirs = getattr(linear_model, name)(X, Y, alphas=alphas, return_n_iter=True, **TIGHT)
    assert_allclose(ours[0], theirs[0])
    assert_allclose(ours[1], theirs[1], atol=1e-5)
    assert ours[2].max() < 1e-10 and len(ours[3]) == len(theirs[3])


@pytest.mark.parametrize("kind, options, y", SMALL)
def test_whole_weights_are_repeated_rows(kind, options, y):
    rows = np.repeat(np.arange(90), COUNTS)
    weighted = kind(cv=PredefinedSplit(GROUPS), **options, **TIGHT).fit(X, y, COUNTS)
    repeated = kind(cv=PredefinedSplit(GROUPS[rows]), **options, **TIGHT).fit(X[rows], y[rows])
    assert_allclose(curve(weighted), curve(repeated), atol=1e-4)
    assert_same(weighted, repeated, "coef_ intercept_ " + ("alphas_" if y is Y else "C_"))


def test_balanced_is_the_same_weights_as_a_dict():
    weights = {label: 45 / np.sum(label == LABELS) for label in ("no", "yes")}
    balanced, listed = (
        LogisticRegressionCV(class_weight=given, cv=KFold(3), **SMALL[1][1]).fit(X, LABELS)
        for given in ("balanced", weights)
    )
    assert_same(balanced, listed, "scores_", atol=1e-8)


@pytest.mark.parametrize("level", [0, 0.1])
def test_a_constant_target_gives_zeros_on_a_usable_grid(level):
    model = LassoCV(alphas=4).fit(X, np.full(90, level))
    assert not model.coef_.any() and model.intercept_ == pytest.approx(level)
    assert (np.diff(model.alphas_) < 0).all() and model.alphas_[-1] > 0


@pytest.mark.parametrize("kind, options, y", SMALL)
def test_threads_change_neither_the_scores_nor_the_blas_limit(kind, options, y):
    with threadpool_limits(2):
        before = threadpool_info()
        threaded = kind(n_jobs=3, **options).fit(X, y)
        assert threadpool_info() == before
    assert_allclose(curve(threaded), curve(kind(**options).fit(X, y)), rtol=1e-10)


def test_groups_reach_the_splitter():
    listed = LassoCV(alphas=3, cv=list(GroupKFold(3).split(X, Y, GROUPS))).fit(X, Y)
    model = LassoCV(alphas=3, cv=GroupKFold(3))
    assert_array_equal(model.fit(X, Y, groups=GROUPS).mse_path_, listed.mse_path_)
    with config_context(enable_metadata_routing=True):
        routed = make_pipeline(LassoCV(alphas=3, cv=GroupKFold(3))).fit(X, Y, groups=GROUPS)
    assert_array_equal(routed[0].mse_path_, listed.mse_path_)


def test_fits_that_fall_short_share_a_warning():
    with pytest.warns(ConvergenceWarning, match="2 of 3 fits. Iterations ran out") as caught:
        lasso_path(X, Y, alphas=3, max_iter=0)
    assert len(caught) == 1
    with pytest.warns(ConvergenceWarning, match="LassoCV did not converge") as caught:
        LassoCV(alphas=[0.1, 0.01], max_iter=0, n_jobs=2).fit(X, Y)
    assert "10 of 10 fits" in str(caught[0].message)


@pytest.mark.parametrize(
    "model, message",
    [
        (LassoCV(alphas=[]), "alphas"),
        (LassoCV(alphas=[1, -1]), "alphas"),
        (LassoCV(eps=0), "eps"),
        (LassoCV(cv=[]), "at least one fold"),
        (LassoCV(cv=[(np.arange(90), [])]), "fold 1 has no test sample"),
        (ElasticNetCV(l1_ratio=[0.5, 2]), "l1_ratio"),
        (LogisticRegressionCV(Cs=[0, 1]), "Cs"),
        (LogisticRegressionCV(penalty="elasticnet"), "l1_ratios"),
        (LogisticRegressionCV(scoring="best"), "scoring"),
    ],
)
def test_bad_parameters_are_named(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, (Y > 1).astype(int))


def test_eps_of_one_gives_only_the_alpha_that_zeroes_the_coefficients():
    ours, theirs = (kind(alphas=1, eps=1).fit(X, Y) for kind in (LassoCV, linear_model.LassoCV))
    assert ours.alpha_ == pytest.approx(theirs.alpha_)
    np.testing.assert_allclose(ours.coef_, 0, atol=1e-12)
