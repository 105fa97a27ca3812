"""`GroupLasso` against skglm, and `positive=True` against scikit-learn and SciPy."""

import numpy as np
import pytest
from scipy import optimize, sparse
from sklearn import linear_model
from sklearn.utils.estimator_checks import check_estimator

from rcd import estimators
from rcd.estimators import GroupLasso, Lasso, lasso_path

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 12)) + 0.5
Y = X[:, :4] @ [-5, 1, 2, 0.5] + RNG.normal(size=60)
TIGHT = {"tol": 1e-12, "max_iter": 10**5}


@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(
    "name, options",
    [
        ("Lasso", {"alpha": 0.1}),
        ("ElasticNet", {"alpha": 0.1}),
        ("LassoCV", {"alphas": 8}),
        ("ElasticNetCV", {"alphas": 8}),
    ],
)
def test_positive_fits_are_scikit_learns(name, options, layout):
    ours = getattr(estimators, name)(positive=True, **options, **TIGHT).fit(layout(X), Y)
    if hasattr(ours, "alphas_"):
        options = {"alphas": ours.alphas_}
    theirs = getattr(linear_model, name)(positive=True, **options, **TIGHT).fit(X, Y)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, abs=1e-6)


def test_a_positive_grid_starts_from_the_largest_positive_correlation():
    alphas, coefs, _ = lasso_path(X - 0.5, Y, positive=True, alphas=30)
    assert alphas[0] == pytest.approx(((X - 0.5).T @ Y).max() / 60)
    assert not coefs[:, 0].any() and coefs[:, 1].any() and coefs.min() == 0


def test_positive_without_a_penalty_is_nonnegative_least_squares():
    model = Lasso(0, positive=True, fit_intercept=False, tol=1e-10).fit(X, Y)
    np.testing.assert_allclose(model.coef_, optimize.nnls(X, Y)[0], atol=1e-6)
    assert model.dual_gap_ < 1e-8


@pytest.mark.parametrize("groups", [4, [2, 7, 3], [[0, 5], [1, 2, 3, 4], [6, 7, 8, 9, 10, 11]]])
def test_the_group_lasso_is_celers(groups):
    celer = pytest.importorskip("celer")
    options = {"alpha": 0.3, "weights": np.array([1, 0.5, 2]), "tol": 1e-12}
    ours = GroupLasso(groups, **options).fit(X, Y)
    theirs = celer.GroupLasso(groups, **options).fit(X, Y)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, abs=1e-5)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"groups": 5}, "12 features do not make groups of 5"),
        ({"groups": [4, 4]}, "holds 8 features, but X has 12"),
        ({"groups": [[0, 1], [1, 2]]}, "index 1 appears twice"),
        ({"groups": 4, "weights": [1, 1]}, r"weights must have shape \(3,\)"),
        ({"groups": 4, "weights": [1, -1, 1]}, r"weights\[1\] is -1"),
    ],
)
def test_bad_groups_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        GroupLasso(**options).fit(X, Y)


@pytest.mark.filterwarnings("ignore")
def test_the_group_lasso_passes_scikit_learns_checks():
    check_estimator(GroupLasso(alpha=0.01, tol=1e-10))


def test_positive_must_be_true_or_false():
    with pytest.raises(TypeError, match="positive must be True or False"):
        Lasso(positive="no").fit(X, Y)


@pytest.mark.parametrize("positive", [0, None])
def test_what_counted_as_not_positive_in_the_first_release_still_does(positive):
    assert Lasso(0.1, positive=positive).fit(X, Y).coef_[0] < 0
