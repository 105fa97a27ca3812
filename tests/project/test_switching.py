"""The calls that the manual gives users of glmnet and LIBLINEAR fit those programs' models."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import datasets, linear_model, svm

import rcd
from rcd.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "switching.md").read_text(encoding="utf-8")

# What the page's R calls give in glmnet 5.0 with thresh = 1e-20: the intercept, then the rest.
GLMNET = {
    "lasso": [-228.76278, 0, -15.166860, 5.5794601, 0.9538362, -0.0785938, 0, -0.7781679, 0,
              44.361738, 0.1472023],
    "net": [-223.6305, 0.005874656, -20.90765, 5.481329, 1.020798, -0.1105220, 0, -0.8725122, 0,
            44.78896, 0.2350377],
    "poisson": [-0.3061209, -0.1427066, 0.03530881, 0.001731145, -0.0007955534, 0, -0.006844835, 0,
                0.2159029, 0],
    "multinomial": [[3.9182726, -0.7151195, 2.1413438, -0.8324039, -1.6420812],
                    [2.9667072, 0, 0, 0, -0.05817534],
                    [-6.8849798, 0.01897276, -0.02777583, 0.9635086, 3.0165784]],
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
    else:
        model.fit(X, y)
    found = np.column_stack([np.atleast_1d(model.intercept_), np.atleast_2d(model.coef_)])
    assert_allclose(found, np.atleast_2d(GLMNET[name]), rtol=1e-3, atol=1e-5)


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
