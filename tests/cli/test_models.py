"""The command's losses, penalties and weights, against scikit-learn."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import datasets, linear_model, metrics
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.utils import compute_sample_weight

import rcd

RNG = np.random.default_rng(0)
Z = RNG.normal(size=(90, 4))
X = (Z + 0.3) * [1, 5, 0.2, 2]
SIGNAL = Z @ [1, -0.5, 0.5, 0] + RNG.normal(size=90)
LABELS = {
    "two": np.where(SIGNAL > 0.7, 1, -1),
    "three": np.array([7, -1, 2])[np.digitize(SIGNAL, [-1, 0.3])],
    "values": SIGNAL,
    "counts": RNG.poisson(np.exp(SIGNAL / 2)),
}
LOSSES = {"two": "logistic", "three": "logistic", "values": "squared", "counts": "poisson"}


@pytest.fixture
def solve(run):
    """`rcd solve` on one of the files, with its loss."""
    for name, b in LABELS.items():
        datasets.dump_svmlight_file(X, b, name, zero_based=False)
    return lambda name, flags: run(f"solve {name} --loss {LOSSES[name]} {flags}")[0]


def logistic(c, l1_ratio, **options):
    solver = "saga" if l1_ratio else "newton-cg"
    return linear_model.LogisticRegression(
        C=1 / c, l1_ratio=l1_ratio, solver=solver, tol=1e-9, max_iter=10**5, **options
    )


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(
    "name, flags, peer",
    [
        ("values", "--l1-ratio 0.3", linear_model.ElasticNet(3 / 90, l1_ratio=0.3, tol=1e-12)),
        ("values", "--l1-ratio 0", linear_model.Ridge(3)),
        ("counts", "--l1-ratio 0", linear_model.PoissonRegressor(alpha=3 / 90, tol=1e-10)),
        ("two", "--l1-ratio 0 --class-weight -1:2", logistic(3, 0, class_weight={-1: 2, 1: 1})),
        ("two", "--class-weight balanced", logistic(3, 1, class_weight="balanced")),
        ("three", "--l1-ratio 0.5", logistic(3, 0.5)),
        (
            "three",
            "--l1-ratio 0 --class-weight 7:3,+2.0:0.5",
            logistic(3, 0, class_weight={-1: 1, 2: 0.5, 7: 3}),
        ),
    ],
)
def test_models_and_predictions_match_scikit_learn(run, solve, name, flags, peer, standardize):
    flags += " --standardize" * standardize
    out = solve(name, f"--c 3 --intercept --tol 1e-11 {flags} -o model --json")
    b = LABELS[name]
    weight = compute_sample_weight(peer.class_weight, b) if "weight" in flags else None
    scales = np.sqrt(np.cov(X.T, aweights=weight, ddof=0).diagonal()) if standardize else 1
    peer.fit(X / scales, b)
    assert out["status"] == "converged"
    assert_allclose(rcd.LinearModel.load("model").coef * scales, peer.coef_.squeeze(), atol=1e-4)
    assert json.loads(Path("model").read_text())["version"] == 1 + (name in ("three", "counts"))
    key = {"values": "r2", "counts": "d2"}.get(name, "accuracy")
    assert out[key] == pytest.approx(peer.score(X / scales, b), abs=1e-5)
    predictions = np.array(run(f"predict model {name}")[0].split(), float)
    assert_allclose(predictions, peer.predict(X / scales), atol=1e-3)


def test_probabilities_have_a_column_for_each_class_in_ascending_order(run, solve):
    assert "of 3 classes x 4" in solve("three", "--c 3 --l1-ratio 0 --tol 1e-11 -o model")
    wanted = logistic(3, 0, fit_intercept=False).fit(X, LABELS["three"]).predict_proba(X)
    run("convert three store")
    assert "classes -1, 2, 7" in run("predict model store --probability -o p")[1]
    assert_allclose(np.loadtxt("p"), wanted, atol=1e-4)
    out, _ = run("predict model three --probability --json")
    assert out["classes"] == [-1, 2, 7]
    assert_allclose(out["predictions"], wanted, atol=1e-4)


@pytest.mark.parametrize("name", LABELS)
@pytest.mark.parametrize(
    "flags", ["", "--standardize", "--intercept --l1-ratio 0.2 --standardize", "--l1-ratio 0.5"]
)
def test_c_max_is_the_least_c_that_gives_zero(solve, name, flags):
    flags += " --class-weight -1:4" * (LOSSES[name] == "logistic" and "ratio" in flags)
    assert solve(name, f"{flags} --c-ratio 1 --json")["n_nonzero"] == 0
    assert solve(name, f"{flags} --c-ratio 0.99 --tol 1e-12 --json")["n_nonzero"] > 0


@pytest.mark.parametrize("units", [1e-6, 1e6])
def test_a_ridge_has_no_c_max_and_its_choice_ignores_the_targets_units(run, units):
    rng = np.random.default_rng(1)
    A = rng.normal(size=(16, 24))
    b = A @ rng.normal(size=24) + 3 * rng.normal(size=16)
    datasets.dump_svmlight_file(A, units * b, "wide", zero_based=False)
    out, _ = run("solve wide --loss squared --l1-ratio 0 --folds 16 --json")
    cs = np.geomspace(1e-2, 1e5, 100)
    peer = linear_model.RidgeCV(cs * 15 / 16, fit_intercept=False).fit(A, b)
    assert out["c_max"] is None
    assert out["cv"]["error"] / units**2 == pytest.approx(-peer.best_score_, rel=0.01)


@pytest.mark.parametrize("name", ["two", "three", "counts"])
def test_folds_beside_c_score_it(solve, name):
    """With as many folds as samples, the shuffle cannot matter."""
    A, b = X[:20], LABELS[name][:20]
    datasets.dump_svmlight_file(A, b, name, zero_based=False)
    flags = "--c 2 --l1-ratio 0 --intercept --folds 20"
    out = solve(name, f"{flags} --json")
    assert (out["c"], out["cv"]["cs"], out["cv"]["folds"]) == (2, [2], 20)
    assert "held out   20-fold" in (table := solve(name, flags)) and "chosen" not in table
    if name == "counts":
        means = cross_val_predict(linear_model.PoissonRegressor(alpha=2 / 20), A, b, cv=20)
        assert out["cv"]["error"] == pytest.approx(metrics.mean_poisson_deviance(b, means), 0.01)
        return
    chances = cross_val_predict(logistic(1.9, 0), A, b, cv=KFold(20), method="predict_proba")
    assert out["cv"]["error"] == pytest.approx(metrics.log_loss(b, chances), rel=0.01)
    assert out["cv"]["accuracy"] == pytest.approx(np.mean(np.unique(b)[chances.argmax(1)] == b))


@pytest.mark.parametrize("name", ["three", "counts"])
def test_choosing_plotting_and_going_on(solve, name):
    flags = "--intercept --standardize --l1-ratio 0.9"
    table = solve(name, f"{flags} --folds 2 -o model --plot a.png --plot-path b.png")
    assert ("accuracy" in table.splitlines()[2]) == (name == "three")
    assert all(Path(image).read_bytes().startswith(b"\x89PNG") for image in ("a.png", "b.png"))
    saved = rcd.LinearModel.load("model").metadata
    resumed = solve(name, f"{flags} --c {saved['c']!r} --start model --max-iter 0 --json")
    assert resumed["objective"] == pytest.approx(saved["objective"])


def test_the_grid_goes_on_past_a_column_in_large_units(run):
    A = Z * [3e3, 1, 1, 1]
    datasets.dump_svmlight_file(A, SIGNAL, "raw", zero_based=False)
    out, err = run("solve raw --loss squared --intercept --json")
    assert out["c"] < 1e-3 * out["c_max"] and not err
    scaled, err = run("solve raw --loss squared --intercept --standardize --json")
    assert out["cv"]["error"] == pytest.approx(scaled["cv"]["error"], rel=0.02) and not err


def test_a_class_of_one_member_does_not_stop_the_search(run):
    datasets.dump_svmlight_file(Z, np.r_[9, np.sign(SIGNAL[1:])], "rare", zero_based=False)
    out, _ = run("solve rare --loss logistic --intercept --json")
    cv = out["cv"]
    assert out["classes"] == [-1, 1, 9] and cv["error"] < 0.7 * cv["errors"][0]
    assert cv["c_1se"] >= cv["c_min"] == out["c"]
    assert len(cv["standard_errors"]) == len(cv["n_nonzero"]) == len(cv["cs"])


def test_a_negative_count_in_a_test_file_has_no_score(run, solve):
    solve("counts", "--c 1 -o model")
    out, err = run("predict model two --json")
    assert out["d2"] is None and "of two has -1" in err and len(out["predictions"]) == 90


@pytest.mark.parametrize(
    "line, message",
    [
        ("negative --loss poisson --c 1", "sample 2 of negative has -3"),
        ("zeros --loss poisson --intercept --c 1", "zeros, with features"),
        ("values --loss logistic", "not all whole; for regression"),
        ("prices --loss logistic", "30 occur only once; for regression"),
        ("three --loss logistic --class-weight 3:2", "label 3, but three has only -1, 2, 7"),
        ("three --loss logistic --class-weight 2:1,7:-1", "label 7 needs a finite weight"),
        ("three --loss logistic --class-weight 7:nan", "label 7 needs a finite weight"),
        ("three --loss logistic --class-weight 7:1,7.0:2", "label 7.0 is given twice"),
        ("three --loss logistic --class-weight 2:1,7=2", "not '7=2'"),
        ("three --loss squared --class-weight balanced", "needs --loss logistic"),
        ("three --loss logistic --l1-ratio 1.5", "--l1-ratio: must be"),
        ("three --loss logistic --l1-ratio 0 --c-ratio 0.1", "no c_max"),
        ("three --loss logistic --start other", "classes 1, 2, 3, but the data has -1, 2, 7"),
        ("two --loss logistic --start other", "another number of classes"),
        ("counts --loss poisson --start linear", "another loss"),
    ],
)
def test_bad_input_is_named_before_any_solving(run, solve, monkeypatch, line, message):
    labels = {"negative": [1, -3], "zeros": [0, 0], "prices": range(30)}
    for name, b in labels.items():
        Path(name).write_text("".join(f"{label} 1:{i + 1}\n" for i, label in enumerate(b)))
    rcd.LinearModel(np.ones((3, 4)), 0, [1, 2, 3]).save("other")
    rcd.LinearModel(np.ones(4)).save("linear")
    monkeypatch.setattr(rcd, "solve", None)
    out, err = run(f"solve {line}", 2)
    assert message in err and err.count("\n") == 1 and not out
