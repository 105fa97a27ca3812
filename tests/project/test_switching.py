"""The calls that the manual gives users of glmnet and LIBLINEAR fit those programs' models."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import datasets, linear_model, svm
from sklearn.base import clone

import rcd
from rcd.cli import main
from rcd.estimators import ElasticNet, Lasso, LogisticRegression

PAGE = (Path(__file__).parents[2] / "docs" / "switching.md").read_text(encoding="utf-8")

# What the page's R calls give in glmnet 4.1-6 with thresh = 1e-20: the intercept, then the rest.
GLMNET = {
    "lasso": [-228.76278, 0, -15.166860, 5.5794601, 0.9538362, -0.0785938, 0, -0.7781679, 0,
              44.361738, 0.1472023],
    "net": [-254.059, 0.1997691, -21.69089, 5.873332, 0.1062184, -0.1159708, -0.01984467,
            -0.7750262, 0, 44.2148, 0.2885068],
    "poisson": [-0.3061209, -0.1427066, 0.03530881, 0.001731145, -0.0007955534, 0, -0.006844835, 0,
                0.2159029, 0],
    "multinomial": [[3.9182726, -0.7151195, 2.1413438, -0.8324039, -1.6420812],
                    [2.9667072, 0, 0, 0, -0.05817534],
                    [-6.8849798, 0.01897276, -0.02777583, 0.9635086, 3.0165784]],
}  # fmt: skip
PATH = {  # some of its points, with their lambda
    19: (7.71041, [-208.1894, 0, 0, 5.318702, 0.5921832, 0, 0, -0.3478476, 0, 39.0632, 0]),
    79: (0.0290292, [-320.3262, -0.0312846, -22.73898, 5.609162, 1.112252, -0.954309, 0.6276774,
                     0.1987532, 5.894415, 65.24218, 0.2792565]),
}  # fmt: skip
RULES = {  # glmnet(X, y, …), with the page's w and o
    "weights = w, offset = o, lambda = 2, alpha = 0.5, intercept = FALSE":
        [0, 0.1105406, -30.2851, 5.056507, 0, 0.3752428, -0.5189447, -2.228901, 0, 14.03069, 0],
    "lambda = 2, lower.limits = 0, penalty.factor = c(3, 1, Inf, rep(2, 7))":
        [-274.2673, 0, 0, 0, 1.244104, 0, 0, 0, 5.747975, 53.71545, 0.3938063],
    "y > 140, family = 'binomial', weights = w, lambda = 0.02":
        [-11.03131, 0, -0.5209877, 0.153838, 0.02942202, 0, -0.00272736, -0.02478751, 0,
         1.399352, 0],
}  # fmt: skip


def examples(language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


@pytest.fixture(scope="module")
def page():
    names = {}
    exec(examples("python"), names)
    return names


@pytest.mark.parametrize("name", GLMNET)
def test_the_estimators_give_glmnets_coefficients(page, name):
    X, y = page["X"], page["y"]
    model = page[name].set_params(tol=1e-12)
    if name == "poisson":
        model.fit(X[:, 1:], y, offset=np.log(X[:, 0]))
    elif name == "multinomial":
        model.fit(page["flowers"], page["species"])
    elif name == "net":
        model.fit(X, y, page["w"], offset=page["o"])
    else:
        model.fit(X, y)
    assert_model(model.intercept_, model.coef_, GLMNET[name])


def assert_model(intercept, coef, expected):
    found = np.column_stack([np.atleast_1d(intercept), np.atleast_2d(coef)])
    assert_allclose(found, np.atleast_2d(expected), rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("point", PATH)
def test_the_path_is_glmnets(page, point):
    c, result = list(page["path"].items())[point]
    assert c / 442 == pytest.approx(PATH[point][0], 1e-6)
    assert_model(result.intercept, result.coef, PATH[point][1])


def test_the_rules_for_rescaling_give_glmnets_coefficients(page):
    X, y, w, o = (page[name] for name in "Xywo")
    options = {"standardize": True, "tol": 1e-12}
    l2 = 1 / np.sqrt(np.average((y - o) ** 2, weights=w))
    factors = np.array([3, 1, np.inf] + [2] * 7) * 10 / 19
    models = (
        ElasticNet(1 + l2, l1_ratio=1 / (1 + l2), fit_intercept=False, **options).fit(
            X, y, w, offset=o
        ),
        Lasso(2, positive=True, penalty_factor=factors, **options).fit(X, y),
        LogisticRegression(C=1 / (w.sum() * 0.02), **options).fit(X, y > 140, w),
    )
    for model, expected in zip(models, RULES.values(), strict=True):
        assert_model(model.intercept_, model.coef_, expected)


def test_cross_validation_is_cv_glmnets_on_the_same_folds(page):
    X, y, folds, chosen = (page[name] for name in ("X", "y", "folds", "chosen"))
    assert_allclose([chosen.alpha_min_, chosen.alpha_], [0.9958377, 5.832642], rtol=0.12)  # a step
    sizes = [len(test) for _, test in folds.split(X)]
    search = clone(chosen).set_params(alphas=[10, 1], tol=1e-12).fit(X, y)
    assert_allclose(np.average(search.mse_path_, 1, sizes), [3260.303, 2983.561], rtol=1e-6)
    assert_allclose(search.standard_errors_, [117.0639, 147.5838], rtol=0.01)
    loss = rcd.Logistic(X, y > 140, intercept=True)
    found = rcd.cross_validate(
        loss, [44.2, 4.42], folds=folds.split(X), standardize=True, tol=1e-10
    )
    assert_allclose(2 * np.average(found.errors, 1, sizes), [1.12756, 0.9897845], rtol=1e-5)


def test_sorted_rows_give_the_same_choice(page):
    X, y, chosen = (page[name] for name in ("X", "y", "chosen"))
    order = np.argsort(y)
    found = clone(chosen).fit(X[order], y[order])
    assert found.mse_path_.mean(axis=1).min() == pytest.approx(2983.535, 0.03)


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = datasets.make_classification(120, 6, n_redundant=0, flip_y=0.2, random_state=0)
    for name in "train.svm", "test.svm":
        datasets.dump_svmlight_file(X, 2 * y - 1, name, zero_based=False)
    return X, 2 * y - 1


def test_the_commands_give_liblinears_coefficients(data):
    for line in examples("sh").splitlines():
        if words := shlex.split(line, comments=True):
            assert words[0] == "rcd" and main(words[1:]) == 0
    options = {"C": 4, "solver": "liblinear", "fit_intercept": False, "tol": 1e-8}
    lasso = linear_model.LogisticRegression(l1_ratio=1, random_state=0, **options).fit(*data)
    ridge = linear_model.LogisticRegression(class_weight={-1: 2, 1: 5}, **options).fit(*data)
    assert_allclose(rcd.LinearModel.load("model.json").coef, lasso.coef_[0], atol=3e-3)
    assert_allclose(rcd.LinearModel.load("ridge.json").coef, ridge.coef_[0], atol=3e-3)
    assert_allclose(np.loadtxt("predictions.txt"), lasso.predict(data[0]))


def test_liblinears_regression_with_no_margin_is_a_ridge(data):
    main(shlex.split("solve train.svm --loss squared --l1-ratio 0 --c 50 --tol 1e-12 -o m.json"))
    options = {"loss": "squared_epsilon_insensitive", "fit_intercept": False, "dual": False}
    peer = svm.LinearSVR(C=0.01, tol=1e-10, **options).fit(*data)
    assert_allclose(rcd.LinearModel.load("m.json").coef, peer.coef_, atol=1e-5)
