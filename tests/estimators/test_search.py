"""The search for the penalty, against the best of a long, fine grid that is given to it."""

import itertools
import pickle
from threading import Barrier

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import linear_model
from sklearn.metrics import log_loss, mean_poisson_deviance, roc_auc_score
from sklearn.model_selection import KFold

import rcd
from rcd import estimators as ours

pytestmark = pytest.mark.filterwarnings(
    "error::sklearn.exceptions.ConvergenceWarning", "ignore:The least populated class"
)


def linear(n=400, p=6, seed=0, noise=0.3):
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(n, p))
    return Z, Z[:, :4].sum(axis=1) + noise * rng.normal(size=n)


def r2(model, X, y):
    half = len(y) // 2
    return model.fit(X[:half], y[:half]).score(X[half:], y[half:])


@pytest.mark.parametrize(
    "model",
    [
        ours.LassoCV(),
        ours.LassoCV(alphas=30),
        ours.ElasticNetCV(),
        ours.ElasticNetCV(l1_ratio=[0, 1]),
        ours.GroupLassoCV(1),
    ],
    ids=repr,
)
@pytest.mark.parametrize(("column", "target"), [(5e4, 1), (1, 1e5), (1e-6, 1e-4)])
def test_units_do_not_hide_the_model(model, column, target):
    Z, y = linear()
    assert r2(model, Z * [column, 1, 1, 1, 1, 1], target * y) > 0.97


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(-3, 3), min_size=7, max_size=7), st.sampled_from([0, 0.5, 1]))
def test_any_units_give_the_error_of_least_squares(powers, l1_ratio):
    Z, y = linear()
    *units, unit = 10.0 ** np.array(powers)
    assert r2(ours.ElasticNetCV(l1_ratio=l1_ratio), Z * units, unit * y) > 0.97


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_a_rise_on_large_noisy_columns_is_not_the_turn(layout):
    Z, y = linear(300, 60)
    X = layout(Z * np.r_[np.ones(4), np.full(56, 1e4)])
    found = rcd.cross_validate(rcd.Logistic(X, y + np.random.default_rng(1).normal(size=300) > 0))
    before = found.mean_errors[found.cs > 1e-2 * found.cs[0]]
    assert before[-1] > 1.1 * before[0]
    assert found.mean_errors.min() < 0.9 * before[0]


@pytest.mark.parametrize("model", [ours.LassoCV(), ours.GroupLassoCV(1)], ids=repr)
def test_a_plateau_before_the_difference_of_two_columns_is_crossed(model):
    Z, _ = linear()
    start = 1e3 * Z[:, 0]
    X = np.c_[start, start + Z[:, 1]]
    assert r2(model, X, Z[:, 0] + Z[:, 1] + 0.1 * Z[:, 2]) > 0.98


def test_it_stops_soon_after_the_curve_turns():
    X, y = linear(120, 400)
    model = ours.LogisticRegressionCV(use_legacy_attributes=False).fit(X, y + X[:, -1] ** 3 > 0)
    assert model.Cs_[0] < model.C_ < model.Cs_[-1] < 30 * model.C_
    assert_allclose(model.Cs_[1:] / model.Cs_[:-1], 10 ** (1 / 20))


@pytest.mark.parametrize("options", [{}, {"l1_ratios": [0]}, {"class_weight": "balanced"}])
def test_a_rare_class_is_ranked(options):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 10))
    y = X[:, 0] + rng.logistic(size=3000) > 4
    model = ours.LogisticRegressionCV(**options).fit(X[:1500], y[:1500])
    best = roc_auc_score(y[1500:], X[1500:, 0])
    assert roc_auc_score(y[1500:], model.decision_function(X[1500:])) > best - 0.06


@pytest.mark.parametrize("n", [40, 400])
def test_a_ridge_starts_near_zero_and_finds_the_best(n):
    X, y = linear(n, 100, noise=2)
    model = ours.ElasticNetCV(l1_ratio=0).fit(X, y)
    first, free = (ours.ElasticNet(a, l1_ratio=0).fit(X, y).coef_ for a in (model.alphas_[0], 1e-6))
    assert 1e-3 < np.linalg.norm(first) / np.linalg.norm(free) < 0.03
    fine = ours.ElasticNetCV(l1_ratio=0, alphas=np.geomspace(1e3, 1e-3, 60)).fit(X, y)
    assert model.mse_path_.mean(axis=1).min() < 1.01 * fine.mse_path_.mean(axis=1).min()


def test_the_estimators_and_cross_validate_search_alike():
    X, y = linear(60, 80)
    model = ours.LassoCV().fit(X, y)
    found = rcd.cross_validate(rcd.LeastSquares(X, y, intercept=True), folds=KFold(5).split(X))
    assert_allclose(found.cs, 60 * model.alphas_)
    assert_allclose([found.c_min / 60, found.c_1se / 60], [model.alpha_min_, model.alpha_1se_])
    assert_allclose(found.standard_errors, model.standard_errors_, rtol=1e-2)


def test_one_fit_shows_both_choices_the_errors_and_the_nonzeros():
    X, y = linear(100, 20, noise=2)
    model = ours.LassoCV(tol=1e-10).fit(X, y)
    means, spreads = model.mse_path_.mean(axis=1), model.mse_path_.std(axis=1, ddof=1) / 5**0.5
    assert_allclose(model.standard_errors_, spreads)
    assert model.alpha_ == model.alpha_min_ == model.alphas_[means.argmin()]
    near = model.alphas_[means <= means.min() + spreads[means.argmin()]]
    assert model.alpha_1se_ == near.max() == ours.LassoCV(cv_rule="1se").fit(X, y).alpha_
    peer = linear_model.Lasso(model.alphas_[15], tol=1e-12)
    counts = [np.count_nonzero(peer.fit(X[k], y[k]).coef_) for k, _ in KFold(5).split(X)]
    assert model.n_nonzero_[15] == np.mean(counts)

    classes = ours.LogisticRegressionCV(Cs=[1, 0.01, 0.2, 5]).fit(X, y > 0)
    assert_allclose(classes.standard_errors_, classes.scores_[1].std(axis=0, ddof=1) / 5**0.5)
    models = pickle.loads(pickle.dumps(classes)).coefs_paths_[1]
    assert_array_equal(classes.n_nonzero_, (models[..., :-1] != 0).sum(axis=2).mean(axis=0))
    assert classes.C_1se_ <= classes.C_min_ == classes.C_[0]


def test_a_grid_that_is_given_is_obeyed():
    Z, y = linear()
    X = Z * [5e4, 1, 1, 1, 1, 1]
    theirs = linear_model.LassoCV().fit(X, y)
    assert_allclose(ours.LassoCV(alphas=100, eps=1e-3).fit(X, y).alphas_, theirs.alphas_)
    assert ours.LassoCV(alphas=[1e3, 1e4]).fit(X, y).alphas_.tolist() == [1e4, 1e3]
    assert len(ours.LassoCV(alphas=7).fit(Z, y).alphas_) == 7
    assert_allclose(ours.LogisticRegressionCV(Cs=3).fit(Z, y > 0).Cs_, [1e-4, 1, 1e4])


@pytest.mark.parametrize("cell", [99, 999, 99999])
@pytest.mark.parametrize("kind", ["counts", "numbers"])
def test_one_wild_cell_does_not_choose_the_penalty(cell, kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 4))
    z = 0.5 * X[:, 0] + 0.8 * X[:, 1]
    X[17, 1] = cell
    if kind == "counts":
        model = ours.PoissonRegressorCV(l1_ratio=1).fit(X, rng.poisson(np.exp(z)))
    else:
        model = ours.LassoCV().fit(X, z + 0.3 * rng.normal(size=300))
    assert model.coef_[0] > 0.35


def test_the_other_rows_of_that_fold_give_its_error():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 2))
    y = rng.poisson(np.exp(X[:, 0]))
    X[3, 0] = 1e5
    search = ours.PoissonRegressorCV(alphas=[1e3, 0.01], cv=2, tol=1e-10).fit(X, y)
    rest = np.delete(np.arange(100), 3)
    for alpha, error in zip([1e3, 0.01], search.deviance_path_[:, 0], strict=True):
        fit = ours.PoissonRegressor(alpha=alpha, tol=1e-10).fit(X[100:], y[100:])
        assert error == pytest.approx(mean_poisson_deviance(y[rest], fit.predict(X[rest])), 1e-4)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning")
@pytest.mark.parametrize("scoring", [None, "accuracy", "neg_brier_score"])
@pytest.mark.parametrize("lone", ["a", "z"])
def test_a_class_of_one_member_does_not_stop_the_search(scoring, lone):
    X, y = linear(120)
    labels = np.where(y > 0, "m", "n")
    labels[5] = lone
    grid = {"Cs": [0.001, 3]} if scoring else {}
    model = ours.LogisticRegressionCV(scoring=scoring, **grid).fit(X, labels)
    assert model.classes_.tolist() == sorted(["m", "n", lone])
    assert np.isfinite(model.scores_[lone]).all()
    assert np.mean(model.predict(X) == labels) > 0.9


def test_a_fold_that_lacks_a_class_is_scored_on_the_others():
    X, y = linear(90)
    labels = np.digitize(y, [-1, 1]) + 1
    labels[0] = 0
    found = rcd.cross_validate(rcd.Multinomial(X, labels), [1.5], folds=KFold(3).split(X), tol=1e-9)
    fit = ours.LogisticRegression(fit_intercept=False, tol=1e-9).fit(X[30:], labels[30:])
    assert found.errors[0, 0] == pytest.approx(log_loss(labels[1:30], fit.predict_proba(X[1:30])))


@pytest.mark.parametrize("kind", [rcd.Logistic, rcd.Poisson])
def test_a_fold_that_trains_on_no_event_is_left_out(kind):
    X, y = linear(90)
    events = (y > 1) & (np.arange(90) < 30)
    found = rcd.cross_validate(kind(X, 1 * events, intercept=True), folds=KFold(3).split(X))
    assert np.isnan(found.errors[:, 0]).all()
    assert_allclose(found.mean_errors, found.errors[:, 1:].mean(axis=1))
    assert found.c_min == found.cs[found.mean_errors.argmin()]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning")
def test_a_fold_whose_score_is_undefined_is_left_out():
    X, y = linear(90)
    rare = y > np.sort(y)[-4]
    model = ours.LogisticRegressionCV(Cs=[1e-3, 10], scoring="roc_auc").fit(X, rare)
    assert np.isnan(model.scores_[True]).any() and model.C_[0] == 10


def test_folds_that_are_too_large_to_keep_give_the_same_curve(monkeypatch):
    X, y = linear(80, 100)
    kept = ours.LogisticRegressionCV(tol=1e-8).fit(X, y > 0)
    monkeypatch.setattr("rcd._solve.cv.search._KEPT_ENTRIES", 0)
    copied = ours.LogisticRegressionCV(tol=1e-8, n_jobs=2).fit(X, y > 0)
    assert_allclose(copied.scores_[True], kept.scores_[True], rtol=1e-3)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("name", [name for name in ours.__all__ if hasattr(linear_model, name)])
def test_scikit_learns_own_parameters_are_taken(name):
    X, y = linear(60)
    if name.endswith("_path"):
        found = getattr(ours, name)(X, y, alphas="warn", n_alphas="deprecated")
        assert_allclose(found[0], getattr(linear_model, name)(X, y)[0])
        return
    theirs = getattr(linear_model, name)()
    model = getattr(ours, name)(**theirs.get_params())
    if name == "LogisticRegressionCV":
        theirs.set_params(scoring="neg_log_loss")
    target = 1 * (y > 0) if "Regress" in name else y
    assert_allclose(model.fit(X, target).coef_, theirs.fit(X, target).coef_, rtol=0.05, atol=0.05)


def test_a_ridge_on_classes_that_lie_apart_stops_after_its_turn():
    rng = np.random.default_rng(0)
    y = rng.random(800) < 0.3
    topics = rng.random((800, 20)) < 0.3 * np.equal.outer(y, np.arange(20) % 2)
    X = sparse.csr_array(np.hstack([topics, rng.random((800, 900)) < 0.03]), dtype=float)
    y[:16] = ~y[:16]
    model = ours.LogisticRegressionCV(l1_ratios=[0]).fit(X, y)
    assert model.C_min_ < model.Cs_[-1] < 1000 * model.C_min_


def test_ctrl_c_ends_the_fits_on_the_other_threads():
    both_run, steps = Barrier(2), itertools.count()

    class Endless(rcd.Method):
        def steps(self, state):
            both_run.wait(60)
            if state.problem.loss.n_samples == 30:
                raise KeyboardInterrupt
            while next(steps) < 10**6:
                yield rcd.Step()

    X, y = linear(50)
    folds = [(np.arange(n), np.arange(n, 50)) for n in (30, 40)]
    with pytest.raises(KeyboardInterrupt):
        rcd.cross_validate(rcd.LeastSquares(X, y), [1.0], folds=folds, n_jobs=2, method=Endless())
    assert 0 < next(steps) < 10**6
