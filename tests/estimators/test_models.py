"""Factors, standardising, offsets, counts and several classes, each against another answer."""

import pickle

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import softmax
from sklearn import linear_model
from sklearn.base import clone, is_classifier
from sklearn.metrics import get_scorer, log_loss, mean_poisson_deviance
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import rcd
from rcd import estimators as ours
from rcd._solve.samples import Samples

TIGHT = {"tol": 1e-12}
FOLDS = KFold(3)
SCALES = np.array([1, 20, 0.05, 1, 4, 1])
RNG = np.random.default_rng(0)
Z = RNG.normal(size=(120, 6))
X = Z * SCALES + 1
WEIGHT = RNG.integers(0, 4, 120).astype(float)
OFFSETS = RNG.normal(size=(120, 3)) / 2
SIGNAL = Z[:, 0] - Z[:, 1] + Z[:, 2] / 2
NUMBERS = SIGNAL + RNG.normal(size=120)
COUNTS = RNG.poisson(np.exp(SIGNAL / 2))
TWO = np.where(SIGNAL + RNG.logistic(size=120) > 0, "yes", "no")
THREE = np.array(["ash", "elm", "oak"])[(2 * Z[:, :3] + RNG.gumbel(size=(120, 3))).argmax(axis=1)]

MODELS = {
    "lasso": (ours.Lasso(0.1, **TIGHT), NUMBERS),
    "positive net": (ours.ElasticNet(0.1, positive=True, **TIGHT), NUMBERS),
    "counts": (ours.PoissonRegressor(alpha=0.1, l1_ratio=0.5, **TIGHT), COUNTS),
    "two classes": (ours.LogisticRegression(C=0.2, l1_ratio=0.5, **TIGHT), TWO),
    "three classes": (ours.LogisticRegression(C=0.2, l1_ratio=0.5, **TIGHT), THREE),
}
SEARCHES = {
    "lasso": (ours.LassoCV(alphas=6, cv=FOLDS, **TIGHT), NUMBERS),
    "net": (ours.ElasticNetCV(alphas=6, cv=FOLDS, tol=1e-8), NUMBERS),
    "counts": (ours.PoissonRegressorCV(l1_ratio=[0, 1], alphas=6, cv=FOLDS, **TIGHT), COUNTS),
    "two classes": (ours.LogisticRegressionCV(Cs=[1, 0.1], scoring="neg_log_loss", cv=FOLDS), TWO),
    "three classes": (ours.LogisticRegressionCV(Cs=[1, 0.1], scoring="neg_log_loss", cv=3), THREE),
}
each_model = pytest.mark.parametrize("model, y", MODELS.values(), ids=MODELS)
each_search = pytest.mark.parametrize("model, y", SEARCHES.values(), ids=SEARCHES)
each_form = pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])


def changed(model, **params):
    return clone(model).set_params(**params)


def deviations(rows=slice(None)):
    return StandardScaler().fit(X[rows], sample_weight=WEIGHT[rows]).scale_


def offset_for(y):
    return OFFSETS if y is THREE else OFFSETS[:, 0]


def errors(search):
    """A row for each penalty of the last path, and a column for each fold."""
    if is_classifier(search):
        return -search.scores_[search.classes_[-1]].T
    return search.mse_path_ if hasattr(search, "mse_path_") else search.deviance_path_[-1]


@each_model
@each_form
def test_standardizing_is_the_fit_on_scaled_columns(model, y, form):
    raw = np.column_stack([X, np.full(120, 0.1)])
    found = changed(model, standardize=True).fit(form(raw), y, WEIGHT)
    scaled = clone(model).fit(X / deviations(), y, WEIGHT)
    assert_allclose(found.coef_[..., :6] * deviations(), scaled.coef_, atol=1e-5)
    assert_allclose(found.intercept_, scaled.intercept_, atol=1e-4)
    assert_allclose(found.coef_[..., 6], 0, atol=1e-8)


@each_model
def test_standardizing_is_blind_to_a_huge_mean(model, y):
    model = changed(model, standardize=True)
    assert_allclose(clone(model).fit(X + 1e8, y).coef_, model.fit(X, y).coef_, atol=1e-4)


@each_model
@pytest.mark.parametrize("l1_ratio, power", [(1, 1), (0, 0.5)])
def test_a_factor_is_a_column_rescaled_or_dropped(model, y, l1_ratio, power):
    if isinstance(model, ours.Lasso):
        model = ours.ElasticNet(0.1, **TIGHT)
    model = changed(model, l1_ratio=l1_ratio)
    found = changed(model, penalty_factor=[2, 0, 0.5, np.inf, 1, 1]).fit(Z, y)
    kept = [0, 1, 2, 4, 5]
    units = np.array([2**power, 1e-4 if power < 1 else 1e-5, 0.5**power, 1, 1])
    scaled = changed(model, tol=1e-9).fit(Z[:, kept] / units, y)
    expected = scaled.coef_ / units
    if y is THREE:  # a free feature's coefficients matter only by their differences
        expected[:, 1] -= expected[:, 1].mean()
    assert_allclose(found.coef_[..., kept], expected, atol=1e-4)
    assert not found.coef_[..., 3].any()


@each_search
def test_a_fold_has_its_own_deviations_and_offsets(model, y):
    options = {"standardize": True, "penalty_factor": [1, 0, 2, np.inf, 1, 1]}
    offset = offset_for(y)
    search = changed(model, cv=FOLDS, tol=1e-9, **options).fit(X, y, WEIGHT, offset=offset)
    for k, (train, test) in enumerate(FOLDS.split(X)):
        if is_classifier(model):
            one = ours.LogisticRegression(C=search.Cs_[1])
        elif y is COUNTS:
            one = ours.PoissonRegressor(alpha=search.alphas_[-1, 1], l1_ratio=1)
        else:
            one = ours.ElasticNet(search.alphas_[1], l1_ratio=getattr(model, "l1_ratio", 1))
        one.set_params(penalty_factor=options["penalty_factor"], tol=1e-10)
        scaled = X / deviations(train)
        one.fit(scaled[train], y[train], WEIGHT[train], offset=offset[train])
        predict = getattr(one, "predict_proba", one.predict)
        metric = mean_poisson_deviance if y is COUNTS else sklearn.metrics.mean_squared_error
        metric = log_loss if is_classifier(model) else metric
        predicted = predict(scaled[test], offset=offset[test])
        expected = metric(y[test], predicted, sample_weight=WEIGHT[test])
        assert errors(search)[1, k] == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("kind, y", [(ours.LassoCV, NUMBERS), (ours.PoissonRegressorCV, COUNTS)])
def test_the_grid_starts_from_the_fit_on_the_free_features(kind, y):
    factors = np.array([0, 0, 2, np.inf, 1, 1])
    search = kind(alphas=2, penalty_factor=factors, standardize=True)
    free = linear_model.LinearRegression()
    if y is COUNTS:
        search.set_params(l1_ratio=1)
        free = linear_model.PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12)
    residual = y - free.fit(X[:, :2], y).predict(X[:, :2])
    slopes = np.abs(residual @ X / X.std(axis=0))[2:] / factors[2:] / len(y)
    assert search.fit(X, y).alphas_[0] == pytest.approx(slopes.max(), 1e-6)


def test_tall_data_with_every_option_is_never_copied(monkeypatch):
    monkeypatch.delattr(Samples, "centred")
    options = {"penalty_factor": [1, 0, 2, np.inf, 1, 1], "standardize": True}
    for model in ours.ElasticNetCV(**options), ours.Lasso(0.1, positive=True, **options):
        assert model.fit(X, NUMBERS, offset=OFFSETS[:, 0]).coef_[3] == 0
    loss = rcd.LeastSquares(X, NUMBERS, intercept=True)
    found = rcd.cross_validate(loss, penalty=lambda c: rcd.L1L2(c, 1), standardize=True)
    assert (found.statuses == "converged").all()


@each_model
def test_an_offset_is_a_part_of_the_model_that_is_held_fixed(model, y):
    """An unpenalised fit takes up an offset that the columns span, and predicts as before."""
    free = changed(model, penalty_factor=[1, 1, 1, 0, 1, 1])
    offset = np.outer(Z[:, 3], [-1, 0, 2]) if y is THREE else -Z[:, 3]
    if getattr(model, "positive", False):
        free.set_params(positive=False)
    plain = clone(free).fit(Z, y)
    shifted = pickle.loads(pickle.dumps(free.fit(Z, y, offset=offset)))
    methods = ["predict_proba", "predict_log_proba"] if is_classifier(model) else ["predict"]
    for name in methods:
        assert_allclose(
            getattr(shifted, name)(Z, offset=offset), getattr(plain, name)(Z), atol=1e-4
        )
    if y is not COUNTS:  # whose null model has the offset too
        assert shifted.score(Z, y, offset=offset) == pytest.approx(plain.score(Z, y), 1e-5)
    with pytest.raises(ValueError, match="fitted with an offset"):
        shifted.score(Z, y)
    with pytest.raises(ValueError, match=r"offset must have shape \(5,"):
        shifted.predict(Z[:5], offset=offset)
    with pytest.raises(ValueError, match=r"offset must have shape \(120,"):
        shifted.fit(Z, y, offset=offset[:5])
    assert shifted.fit(Z, y).score(Z, y) == plain.score(Z, y)


def test_one_number_is_every_rows_offset():
    model = ours.Lasso(0.1).fit(X, NUMBERS, offset=OFFSETS[:, 0])
    assert_allclose(model.predict(X, offset=0), X @ model.coef_ + model.intercept_)


def test_a_misspelt_argument_of_fit_is_named():
    with pytest.raises(TypeError, match=r"LassoCV.fit .*'weights'; it takes sample_weight"):
        ours.LassoCV().fit(X, NUMBERS, weights=WEIGHT)


@pytest.mark.parametrize("rows", [120, 5], ids=["tall", "wide"])
def test_with_every_feature_left_out_the_grid_is_the_plain_one(rows):
    data = X[:rows], NUMBERS[:rows]
    search = ours.LassoCV(alphas=3, penalty_factor=np.full(6, np.inf)).fit(*data)
    assert_allclose(search.alphas_, ours.LassoCV(alphas=3, eps=1e-3).fit(*data).alphas_)
    assert not search.coef_.any()


def test_each_target_has_its_own_offset():
    Y = np.column_stack([NUMBERS, COUNTS, SIGNAL])
    model = ours.Lasso(0.1, **TIGHT).fit(X, Y, offset=OFFSETS)
    theirs = linear_model.Lasso(0.1, **TIGHT).fit(X, Y - OFFSETS)
    assert_allclose(model.predict(X, offset=OFFSETS), theirs.predict(X) + OFFSETS, atol=1e-5)


@pytest.mark.parametrize("y", [TWO, THREE], ids=["two", "three"])
def test_a_scorer_sees_the_offset(y):
    offset = offset_for(y)
    named = ours.LogisticRegressionCV(Cs=[0.1, 1], scoring="neg_log_loss").fit(Z, y, offset=offset)
    built = changed(named, scoring=get_scorer("neg_log_loss")).fit(Z, y, offset=offset)
    assert_allclose(errors(built), errors(named))
    expected = -log_loss(y, built.predict_proba(Z, offset=offset))
    assert built.score(Z, y, offset=offset) == pytest.approx(expected)


def test_routing_takes_the_offset_through_a_pipeline_to_the_score():
    with sklearn.config_context(enable_metadata_routing=True):
        model = ours.Lasso(0.1).set_fit_request(offset=True).set_score_request(offset=True)
        pipeline = make_pipeline(StandardScaler(), model)
        params = {"offset": 3 * OFFSETS[:, 0]}
        y = SIGNAL + params["offset"]
        assert cross_val_score(pipeline, X, y, params=params, error_score="raise").min() > 0.97


@pytest.mark.parametrize("name", [*SEARCHES, "groups"])
def test_one_standard_error_chooses_the_strongest_penalty_that_is_nearly_best(name):
    model, y = SEARCHES.get(name) or (ours.GroupLassoCV(2), NUMBERS)
    grid = {"Cs": np.geomspace(10, 0.01, 12)} if is_classifier(model) else {"alphas": 30}
    if y is COUNTS:
        grid["l1_ratio"] = [1, 1]
    search = changed(model, cv_rule="1se", tol=1e-6, **grid).fit(Z, y)
    strengths = 1 / search.Cs_ if is_classifier(model) else np.atleast_2d(search.alphas_)[-1]
    means = errors(search).mean(axis=1)
    best = errors(search)[means.argmin()]
    expected = strengths[means <= best.mean() + best.std(ddof=1) / len(best) ** 0.5].max()
    assert (1 / search.C_[0] if is_classifier(model) else search.alpha_) == pytest.approx(expected)
    assert expected > strengths[means.argmin()]
    with pytest.raises(ValueError, match="cv_rule"):
        changed(model, cv_rule="best").fit(Z, y)


@each_form
@pytest.mark.parametrize("params", [{}, {"alpha": 0}, {"alpha": 0.1, "fit_intercept": False}])
def test_poisson_regression_is_scikit_learns(form, params):
    theirs = linear_model.PoissonRegressor(solver="newton-cholesky", **params, **TIGHT)
    assert ours.PoissonRegressor().get_params().items() >= type(theirs)().get_params().items()
    theirs.fit(X, COUNTS, WEIGHT)
    model = ours.PoissonRegressor(**params, **TIGHT).fit(form(X), COUNTS, WEIGHT)
    assert_allclose(model.predict(X), theirs.predict(X), rtol=1e-5)
    assert model.score(X, COUNTS, WEIGHT) == pytest.approx(theirs.score(X, COUNTS, WEIGHT), 1e-5)


def test_an_exposure_is_a_weight_on_the_rate():
    exposure = np.exp(OFFSETS[:, 0] - np.log(np.exp(OFFSETS[:, 0]).mean()))
    model = ours.PoissonRegressor(**TIGHT).fit(X, COUNTS, offset=np.log(exposure))
    rates = X, COUNTS / exposure, exposure
    theirs = linear_model.PoissonRegressor(solver="newton-cholesky", **TIGHT).fit(*rates)
    assert_allclose(model.coef_, theirs.coef_, atol=1e-6)
    assert model.score(X, COUNTS, offset=np.log(exposure)) == pytest.approx(
        theirs.score(*rates), 1e-5
    )


def test_a_ridges_grid_runs_from_nearly_no_model_to_nearly_no_penalty():
    alphas = ours.PoissonRegressorCV(alphas=3).fit(X, COUNTS).alphas_
    first, last, free = (
        ours.PoissonRegressor(alpha=alpha, **TIGHT).fit(X, COUNTS).coef_[:3]
        for alpha in (alphas[0], alphas[-1], 0)
    )
    assert (np.abs(first / free) < 0.02).all()
    assert_allclose(last, free, rtol=0.01)


def test_group_lasso_cv_scores_each_alpha_as_a_search_does():
    search = ours.GroupLassoCV(2, weights=[1, 2, 0], alphas=4, cv=FOLDS, tol=1e-10).fit(Z, NUMBERS)
    for alpha, row in zip(search.alphas_, search.mse_path_, strict=True):
        one = ours.GroupLasso(2, alpha, weights=[1, 2, 0], tol=1e-10)
        scores = cross_val_score(one, Z, NUMBERS, cv=FOLDS, scoring="neg_mean_squared_error")
        assert_allclose(row, -scores, rtol=1e-4)
    assert not changed(one, alpha=search.alphas_[0] * 1.001).fit(Z, NUMBERS).coef_[:4].any()
    assert changed(one, alpha=search.alphas_[0] * 0.99).fit(Z, NUMBERS).coef_[:4].any()


@each_form
@pytest.mark.parametrize(
    "params",
    [
        {"l1_ratio": 1},
        {"l1_ratio": 0, "class_weight": "balanced"},
        {"l1_ratio": 0.5, "fit_intercept": False},
        {"l1_ratio": 0, "class_weight": {"ash": 3}},
        {"l1_ratio": 0, "C": np.inf},
    ],
)
def test_three_classes_are_scikit_learns_multinomial_model(form, params):
    solver = "saga" if params["l1_ratio"] else "newton-cg"
    theirs = linear_model.LogisticRegression(solver=solver, tol=1e-9, max_iter=9999, **params)
    theirs.fit(Z, THREE)
    model = ours.LogisticRegression(tol=1e-11, warm_start=True, **params).fit(form(Z), THREE)
    for name in "coef_", "intercept_":
        assert_allclose(getattr(model, name), getattr(theirs, name), atol=1e-4)
    assert_allclose(model.predict_proba(Z), softmax(theirs.decision_function(Z), axis=1), atol=1e-4)
    assert model.n_iter_.shape == (1,)
    assert model.set_params(tol=1e-5).fit(form(Z), THREE).n_iter_ == 0


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("legacy, refit", [(True, True), (False, False)])
@pytest.mark.parametrize("scoring", ["accuracy", "f1_macro", "roc_auc_ovr"])
def test_three_classes_validate_as_in_scikit_learn(legacy, refit, scoring):
    params = {"Cs": [1, 0.01], "l1_ratios": [0], "cv": 3, "scoring": scoring, "tol": 1e-10}
    params |= {"use_legacy_attributes": legacy, "refit": refit}
    theirs = linear_model.LogisticRegressionCV(solver="newton-cg", **params).fit(Z, THREE)
    model = ours.LogisticRegressionCV(**params).fit(Z, THREE)
    assert model.n_iter_.shape == theirs.n_iter_.shape
    for name in "scores_", "coefs_paths_", "C_", "coef_", "intercept_":
        found, expected = getattr(model, name), getattr(theirs, name)
        if isinstance(expected, dict):
            found, expected = [found[label] for label in expected], list(expected.values())
        assert_allclose(found, expected, atol=1e-4, strict=True)


def test_cross_validate_takes_the_multinomial_loss():
    loss = rcd.Multinomial(X, THREE, intercept=True, offset=OFFSETS)
    found = rcd.cross_validate(loss, [3], folds=FOLDS.split(X), standardize=True, tol=1e-9)
    search = ours.LogisticRegressionCV(Cs=[0.5], cv=FOLDS, standardize=True, tol=1e-9)
    search.set_params(scoring="accuracy")
    assert_allclose(found.accuracies, -errors(search.fit(X, THREE, offset=OFFSETS)))
    search.set_params(scoring=get_scorer("neg_log_loss")).fit(X, THREE, offset=OFFSETS)
    assert_allclose(found.errors, errors(search), rtol=1e-4)
    assert rcd.cross_validate(loss, n_points=5).cs[0] == pytest.approx(loss.c_max)


@pytest.mark.parametrize(
    "model, y, message",
    [
        (ours.PoissonRegressor(), [1, 2, -1, 0], r"count cannot be negative, but y\[2\] is -1"),
        (ours.PoissonRegressor(), [0, 0, 0, 0], "every count in y is 0"),
        (ours.LogisticRegressionCV(cv=KFold(2)), list("aabb"), "no fold can be scored"),
        (ours.Lasso(penalty_factor=[1]), [1, 2, 3, 4], r"penalty_factor must have shape \(4,\)"),
        (ours.Lasso(penalty_factor=[1, -1, 1, 1]), [1, 2, 3, 4], r"penalty_factor\[1\]"),
        (ours.Lasso(penalty_factor=[1, np.nan, 1, 1]), [1, 2, 3, 4], r"or inf, but .*\[1\] is nan"),
        (ours.LogisticRegression(class_weight={5: 2}), [0, 1, 0, 1], "names 5; y has no such"),
        (ours.LassoCV(cv=2, standardize="yes"), [1, 2, 3, 4], "standardize must be True or False"),
    ],
)
def test_bad_input_is_named(model, y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(np.eye(4), y)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [
        ours.PoissonRegressor(),
        ours.PoissonRegressorCV(alphas=2, eps=0.02, cv=2),
        ours.GroupLassoCV(alphas=2, eps=0.02, cv=2),
    ],
)
def test_scikit_learns_checks(model):
    check_estimator(model)
