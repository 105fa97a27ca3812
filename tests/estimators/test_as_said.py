"""What the user said is what is fitted: labels, solvers, targets and exposures."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import linear_model
from sklearn.base import clone

import rcd
from rcd import estimators as ours

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(80, 3)), RNG.permutation(80) + 100, ["dose", "weight", "age"])
OFFSET = pd.Series(RNG.normal(size=80), X.index)
Y = 0.4 * X["dose"] + X["weight"] + OFFSET + RNG.normal(size=80)
COUNTS = pd.Series(RNG.poisson(np.exp(Y / 2)), X.index)
MODELS = [
    (ours.Lasso(0.3), Y),
    (ours.ElasticNetCV(alphas=3), Y),
    (ours.PoissonRegressor(), COUNTS),
    (ours.LogisticRegression(C=0.1), Y > 0),
    (ours.LogisticRegressionCV(Cs=[0.05, 0.1]), Y > 0),
]


@pytest.mark.parametrize("model, y", MODELS)
@pytest.mark.parametrize("form", [dict, pd.Series])
def test_factors_follow_the_columns_labels(model, y, form):
    labelled = form({"age": 2, "height": 9, "dose": 0, "weight": 1})
    found = clone(model).set_params(penalty_factor=labelled).fit(X, y)
    assert_array_equal(
        found.coef_, clone(model).set_params(penalty_factor=[0, 1, 2]).fit(X, y).coef_
    )
    with pytest.raises(ValueError, match="penalty_factor has no entry for column 'weight'"):
        clone(model).set_params(penalty_factor=form({"age": 1, "dose": 0, "mass": 1})).fit(X, y)


@pytest.mark.parametrize("model, y", MODELS)
def test_offsets_and_weights_follow_the_rows_labels(model, y):
    weight = OFFSET**2
    plain = {"offset": OFFSET.to_numpy(), "sample_weight": weight.to_numpy()}
    labelled = {"offset": OFFSET.sort_index(), "sample_weight": weight.sort_values()}
    right, found = (clone(model).fit(X, y, **given) for given in (plain, labelled))
    assert_array_equal(found.coef_, right.coef_)
    assert found.score(X, y, **labelled) == right.score(X, y, **plain)
    few = right.predict(X[:9], offset=plain["offset"][:9])
    assert_array_equal(found.predict(X[:9], offset=labelled["offset"]), few)
    with pytest.raises(ValueError, match="offset has no entry for row 100"):
        found.predict(X, offset=OFFSET.rename({100: 999}))


def test_an_offset_goes_with_y_where_x_has_lost_its_labels():
    right = ours.Lasso(0.1).fit(X, Y - OFFSET).coef_
    renumbered = X.reset_index(drop=True)
    y, offset = (series.set_axis(X.index - 100) for series in (Y, OFFSET))
    assert_allclose(ours.Lasso(0.1).fit(renumbered, y, offset=offset).coef_, right)
    assert_allclose(ours.Lasso(0.1).fit(X.to_numpy(), Y, offset=OFFSET[::-1]).coef_, right)


def test_an_offsets_columns_follow_the_classes_or_the_targets():
    offsets = pd.DataFrame(RNG.normal(size=(80, 3)), X.index, list("abc"))
    labels = np.array(list("abc"))[np.digitize(Y, [-1, 1])]
    for model, y in (ours.LogisticRegression(), labels), (ours.Lasso(0.1), offsets * Y.iloc[0]):
        right = clone(model).fit(X, y, offset=offsets.to_numpy())
        turned = offsets[list("cab")][::-1]
        found = model.fit(X, y, offset=turned).predict(X, offset=turned)
        assert_array_equal(found, right.predict(X, offset=offsets.to_numpy()))


def test_groups_and_their_weights_follow_their_labels():
    groups = pd.Series({"age": "body", "weight": "body", "dose": "drug"})
    found = ours.GroupLasso(groups, 0.3, weights=pd.Series({"drug": 0, "body": 2})).fit(X, Y)
    assert_allclose(
        found.coef_, ours.GroupLasso([[1, 2], [0]], 0.3, weights=[2, 0]).fit(X, Y).coef_
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "options",
    [{"solver": name} for name in ("lbfgs", "newton-cg", "newton-cholesky", "sag")]
    + [{"solver": "liblinear", "dual": True, "fit_intercept": False}],
    ids=str,
)
def test_a_solver_that_has_no_l1_means_a_ridge(options):
    options = options | {"tol": 1e-8, "max_iter": 10_000}
    right = linear_model.LogisticRegression(C=0.05, **options).fit(X, Y > 0).coef_
    model = clone(ours.LogisticRegression(C=0.05, **options))
    assert_allclose(model.fit(X, Y > 0).coef_, right, atol=1e-3)
    search = ours.LogisticRegressionCV(Cs=[0.05], **options)
    assert_allclose(search.fit(X, Y > 0).coef_, right, atol=1e-3)
    assert not model.set_params(l1_ratio=1).fit(X, Y > 0).coef_.all()


@pytest.mark.parametrize("kind", [ours.LogisticRegression, ours.LogisticRegressionCV])
@pytest.mark.parametrize("dtype", [int, float, np.uint16])
def test_a_regression_target_is_refused_as_classes(kind, dtype):
    refused = pytest.raises(ValueError, match="only once, so it looks like a regression target")
    with warnings.catch_warnings(action="ignore"), refused:
        kind().fit(X, (2000 + 100 * Y).round().astype(dtype))


def test_one_number_serves_as_the_offset():
    model = ours.PoissonRegressor().fit(X, COUNTS, offset=OFFSET)
    assert model.score(X, COUNTS, offset=0.5) == model.score(X, COUNTS, offset=np.full(80, 0.5))


@pytest.mark.parametrize("model", [ours.PoissonRegressor(), ours.PoissonRegressorCV(alphas=[1])])
def test_a_row_with_no_exposure_adds_nothing_and_predicts_zero(model):
    empty = (COUNTS == 0) & (OFFSET < 0)
    offset = OFFSET.mask(empty, -np.inf)
    right = clone(model).fit(X[~empty], COUNTS[~empty], offset=offset[~empty])
    assert_allclose(model.fit(X, COUNTS, offset=offset).coef_, right.coef_)
    assert_array_equal(model.predict(X, offset=offset) == 0, empty)
    expected = right.score(X[~empty], COUNTS[~empty], offset=offset[~empty])
    assert model.score(X, COUNTS, offset=offset) == pytest.approx(expected)
    with pytest.raises(ValueError, match="is -inf, which is no exposure"):
        model.fit(X, COUNTS + 1, offset=offset)


def solutions(loss, penalty):
    """By each way in."""
    _, on_path = list(rcd.path(loss, n_points=3, min_ratio=0.1, penalty=penalty))[-1]
    errors = rcd.cross_validate(loss, [3.0], penalty=penalty, standardize=True).errors
    return np.concatenate([rcd.solve(rcd.Problem(loss, penalty(3.0))).x, on_path.x, *errors])


@pytest.mark.parametrize(
    "penalty",
    [
        lambda c, given: rcd.L1(c, given),
        lambda c, given: rcd.L1L2(c, 1, positive=True, weights=given),
        lambda c, given: rcd.Box(-1, given / 9),
    ],
)
def test_a_penalty_and_a_loss_follow_the_labels_too(penalty):
    weight, factors = OFFSET**2, pd.Series({"age": 2.0, "dose": 0.5, "weight": 9.0})
    plain = rcd.Poisson(X.to_numpy(), COUNTS, weight.to_numpy(), offset=OFFSET.to_numpy())
    labelled = rcd.Poisson(X, COUNTS, weight.sort_values(), offset=OFFSET.sort_index())
    right = solutions(plain, lambda c: penalty(c, np.array([0.5, 9.0, 2.0])))
    assert_allclose(solutions(labelled, lambda c: penalty(c, factors)), right)
    with pytest.raises(ValueError, match="has no entry for column 'age'"):
        rcd.Problem(labelled, penalty(1, factors.rename({"age": "height"})))


def test_a_multinomial_offset_follows_the_classes():
    offsets = pd.DataFrame(RNG.normal(size=(80, 3)), X.index, list("abc"))
    labels = np.array(list("abc"))[np.digitize(Y, [-1, 1])]
    assert_array_equal(
        rcd.Multinomial(X, labels, offset=offsets[list("cab")][::-1]).offset, offsets
    )
