"""The `rcd` command."""

import os
import signal
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import datasets, linear_model, metrics, preprocessing
from sklearn.model_selection import KFold, cross_val_predict

import rcd
from rcd._support import jit as _jit
from tests.datasets.loopback import serve

X, Y = datasets.load_breast_cancer(return_X_y=True)
X, Y = preprocessing.scale(X[:, :8]), 2 * Y + 2
FIT = "solve train --loss logistic --c 2"


@pytest.fixture(autouse=True)
def train(tmp_path):
    datasets.dump_svmlight_file(X, Y, str(tmp_path / "train"), zero_based=False)


def test_logistic_matches_liblinear_and_gives_back_the_labels(run):
    peer = linear_model.LogisticRegression(
        C=0.5, l1_ratio=1, solver="liblinear", fit_intercept=False, tol=1e-9, random_state=0
    ).fit(X, Y)
    best = metrics.log_loss(Y, peer.predict_proba(X), normalize=False) + 2 * abs(peer.coef_).sum()
    out, err = run(f"{FIT} --output model --json")
    assert (out["status"], out["n_samples"], out["n_features"], err) == ("converged", 569, 8, "")
    assert out["objective"] == pytest.approx(best, rel=1e-6) and out["gap"] <= 1e-6 * best
    assert (out["n_nonzero"], out["accuracy"]) == (np.count_nonzero(peer.coef_), peer.score(X, Y))
    out, err = run("predict model train")
    assert out.split() == [str(label) for label in peer.predict(X)]
    assert f"{peer.score(X, Y):.4f}" in err
    run("predict model train --probability --output p")
    assert_allclose(np.loadtxt("p"), peer.predict_proba(X)[:, 1], atol=1e-3)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_squared_loss_with_an_intercept_on_a_store(run, dtype):
    assert run(f"convert train store --dtype {dtype} --json")[0]["shape"] == [569, 8]
    c = 0.1 * abs(X.T @ (Y - Y.mean())).max()
    peer = linear_model.Lasso(c / 569, tol=1e-12, max_iter=10**5).fit(X, Y)
    out, _ = run("solve store --loss squared --c-ratio 0.1 --intercept --tol 1e-9 -o model")
    names = [line.split()[0] for line in out.splitlines()]
    assert names == ["status", "objective", "gap", "nonzeros", "R^2", "time", "model"]
    for file in "train", "store":
        out, _ = run(f"predict model {file} --json")
        assert_allclose(out["predictions"], peer.predict(X), atol=1e-4)
        assert out["r2"] == pytest.approx(peer.score(X, Y), abs=1e-5)


@pytest.mark.parametrize("base", [0, 1])
@pytest.mark.parametrize("kept", [slice(1, 8), slice(0, 7), slice(0, 10), slice(0, 0)])
def test_columns_line_up_in_a_file_with_other_columns(run, base, kept):
    datasets.dump_svmlight_file(X, Y, "train", zero_based=not base)
    run("solve train --loss squared --c 0.1 --intercept -o model" + " --zero-based" * (not base))
    test, model = np.zeros((3, 10)), rcd.LinearModel.load("model")
    test[:, kept] = np.arange(1, 31).reshape(3, 10)[:, kept]
    datasets.dump_svmlight_file(test, [1, 2, 3], "test", zero_based=not base)
    out, err = run("predict model test --json")
    assert model.coef[0] and model.coef[7]
    assert_allclose(out["predictions"], test[:, :8] @ model.coef + model.intercept)
    assert ("ignored" in err) == (kept.stop > 8)


def test_a_store_hands_its_index_base_to_the_model(run):
    Path("zero").write_text("1 0:1\n5 1:1\n")
    Path("test").write_text("5 1:1\n")
    run("convert zero store --zero-based")
    run("solve store --loss squared --c 0.5 -o model")
    assert float(run("predict model test")[0]) == pytest.approx(4.5, abs=1e-2)


ZERO = "5 1:1\n7 2:1\n1 0:1\n"  # at c = 0.5, x = (0.5, 4.5, 6.5)


@pytest.mark.parametrize("train", ["zero", "zero.rcd"])
@pytest.mark.parametrize("test", ["test", "test.rcd"])
@pytest.mark.parametrize(
    "text, expected", [("0 1:1 2:10", 69.5), ("0 0:1 1:10", 45.5), ("0 1:1", 4.5), ("0 3:1", 0)]
)
def test_index_0_makes_a_file_zero_based_and_its_test_files_too(run, train, test, text, expected):
    Path("zero").write_text(ZERO)
    Path("test").write_text(text)
    assert "zero holds index 0" in run("convert zero zero.rcd")[1]
    run("convert test test.rcd")
    _, err = run(f"solve {train} --loss squared --c 0.5 --tol 1e-12 -o model")
    assert ("zero holds index 0" in err) == (train == "zero")
    assert float(run(f"predict model {test}")[0]) == pytest.approx(expected, abs=1e-4)
    if "0:" not in text:
        one_based = {"0 1:1 2:10": 45.5, "0 1:1": 0.5, "0 3:1": 6.5}[text]
        out, _ = run(f"predict model {test} --no-zero-based")
        assert float(out) == pytest.approx(one_based, abs=1e-4)


@pytest.mark.parametrize("test", ["zero", "zero.rcd"])
def test_index_0_in_the_test_file_alone_is_not_guessed_at(run, test):
    """The training file may be one-based, or zero-based with an empty first column."""
    Path("zero").write_text(ZERO)
    run("convert zero zero.rcd")
    rcd.LinearModel([1, 2, 3], metadata={"zero_based": False}).save("model")
    assert "solve again with --zero-based" in run(f"predict model {test}", 2)[1]
    assert run(f"predict model {test} --zero-based")[0].split() == ["2", "3", "1"]
    rcd.LinearModel([1, 2, 3]).save("model")  # which records no base
    assert run(f"predict model {test}")[0].split() == ["2", "3", "1"]


def test_a_stated_base_never_moves_a_stores_columns(run):
    Path("test").write_text("0 1:1")
    run("convert test store")
    rcd.LinearModel([1, 2], metadata={"zero_based": True}).save("model")
    out, err = run("predict model store")
    assert out == "1\n" and "counting from 1" in err


@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_a_run_with_no_bound_says_so(run, monkeypatch, gap):
    def solve(*args, real=rcd.solve, **options):
        return replace(real(*args, **options), status="stalled", gap=gap)

    monkeypatch.setattr(rcd, "solve", solve)
    out, err = run(f"{FIT} -o model --plot plot.png")
    assert "no bound" in out and "not converged" in err and "--start" not in err
    assert run(f"{FIT} --json")[0]["gap"] is None


def test_json_has_null_for_what_does_not_exist(run):
    Path("flat").write_text("3 1:1\n3 1:2\n")
    out, _ = run("solve flat --loss squared --c 0 -o model --json")
    assert (out["status"], out["r2"]) == ("converged", None)
    run(f"{FIT} -o model")
    out, err = run("predict model flat --json")
    assert out["accuracy"] is None and "label 3, the model 2 and 4" in err


@pytest.mark.parametrize("limit", ["max-iter", "max-time"])
def test_an_unfinished_run_says_what_to_change(run, limit):
    out, err = run(f"{FIT} --{limit} 0 --json")
    assert out["status"] == limit.replace("-", "_") and f"Raise --{limit}" in err


@pytest.mark.parametrize("output", ["", "-o model"])
def test_ctrl_c_keeps_the_solution(run, monkeypatch, tmp_path, output):
    def press(state, step):
        if state.x.any():
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a parent may ignore it
    with monkeypatch.context() as patch:
        patch.setattr(rcd, "solve", partial(rcd.solve, callback=press))
        out, err = run(f"{FIT} {output} --json", 130)
    signal.signal(signal.SIGINT, previous)
    assert out["status"] == "interrupted" and f"--start {out['model']}" in err
    resumed, _ = run(f"{FIT} --start {out['model']} --max-iter 0 --json")
    assert resumed["n_nonzero"] > 0 and resumed["objective"] == pytest.approx(out["objective"])


@pytest.mark.parametrize("terminal", [False, True])
def test_only_a_terminal_sees_progress_and_compiling(run, monkeypatch, terminal):
    def solve(*args, real=rcd.solve, **options):
        for value in "01":  # functions without a file are never cached
            _jit.compiled(eval(f"lambda: {value}"))()
        return real(*args, **options)

    monkeypatch.setattr(rcd, "solve", solve)
    monkeypatch.setattr(_jit._notice, "given", False)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    _, err = run(FIT)
    assert (err.count("compiling"), bool(err)) == (terminal, terminal)


@pytest.mark.parametrize("ratio", [0.1, 1, 0])
@pytest.mark.parametrize("name, magic", [("a/b.PNG", b"\x89PNG"), ("b.pdf", b"%PDF")])
def test_plot(run, ratio, name, magic):
    run(f"solve train --loss squared --c-ratio {ratio} --max-iter 20 --plot {name}")
    assert Path(name).read_bytes().startswith(magic)


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_without_c_it_cross_validates(run, loss):
    """With as many folds as samples, the shuffle cannot matter."""
    A, b = X[15:55:4, :3], Y[15:55:4]
    datasets.dump_svmlight_file(A, b, "few", zero_based=False)
    out, _ = run(f"solve few --loss {loss} --folds 10 -o model --json")
    cs, errors = out["cv"]["cs"], out["cv"]["errors"]
    assert cs[0] == out["c_max"] and out["c"] == cs[np.argmin(errors)]
    assert rcd.LinearModel.load("model").metadata["cv"] == out["cv"]
    for c, error in zip(cs[5:25:8], errors[5:25:8], strict=True):
        if loss == "squared":
            peer = linear_model.Lasso(c / 10, fit_intercept=False, tol=1e-10, max_iter=10**5)
            expected = metrics.mean_squared_error(b, cross_val_predict(peer, A, b, cv=10))
        else:
            peer = linear_model.LogisticRegression(
                C=1 / (0.9 * c), l1_ratio=1, solver="liblinear", fit_intercept=False, tol=1e-8
            )
            odds = cross_val_predict(peer, A, b, cv=KFold(10), method="predict_proba")
            expected = metrics.log_loss(b, odds)
        assert error == pytest.approx(expected, rel=0.02)


def test_choosing_c_shows_progress_and_plots_without_scikit_learn(run, monkeypatch):
    for name in [name for name in sys.modules if name.startswith(("sklearn", "rcd.estimators"))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    out, err = run("solve train --loss logistic --intercept --folds 2 --plot-path p.png")
    assert "2-fold cross-validation" in out and "cross-validating" in err
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_an_unfinished_choice_says_how_to_go_on(run):
    out, err = run("solve train --loss logistic --folds 2 --max-iter 1 --tol 1e-12 -o m --json")
    assert f"--start m --c {out['c']!r}" in err


def test_fetch(run, monkeypatch, tmp_path):
    monkeypatch.setenv("RCD_DATA", str(tmp_path / "cache"))
    with serve({"binary/a9a": (data := b"1 1:1\n" * 32_561)}) as server:
        monkeypatch.setenv("RCD_LIBSVM_URL", server.url)
        assert Path(run("fetch a9a")[0].strip()).read_bytes() == data
        assert "404" in run("fetch w8a", 2)[1]
        assert "a9a" in run("fetch a10a", 2)[1] and "32,561" in run("fetch")[0]


@pytest.mark.parametrize(
    "line, message",
    [
        ("", "required"),
        (f"{FIT} --c-ratio 0.1", "not allowed with"),
        (f"{FIT} --plot-path p.png", "leave out --c"),
        ("solve train --loss logistic --folds 1", "--folds: must be"),
        ("solve train --loss logistic --plot-path p.doc", "--plot-path needs"),
        ("solve train --loss logistic --plot p.png --plot-path p.png", "overwritten"),
        ("solve three --loss squared", "too few for 5 folds"),
        ("solve train --loss logistic --c -1", "--c: must be"),
        ("solve train --loss logistic --c nan", "--c: must be"),
        ("solve absent --loss squared --c 1", "absent: No such file"),
        ("solve . --loss squared --c 1", "directory"),
        ("solve nan --loss squared --c 1", "nan, line 2"),
        ("solve one --loss logistic --c 1", "one has 1 (1)"),
        ("solve one --loss squared --c 1", "one, with features"),
        (f"{FIT} --method newton", "rcd-v2"),
        (f"{FIT} --method cdn --tau 2", "--tau needs a block method"),
        (f"{FIT} --tol 0", "--max-time"),
        (f"{FIT} --threads 0", "--threads"),
        (f"{FIT} --start model", "model has 1 features"),
        (f"{FIT} --output ./train", "overwritten"),
        (f"{FIT} --output train/model", "train/model"),
        (f"{FIT} --output .", "folder"),
        (f"{FIT} --plot train/p.png", "train/p.png"),
        (f"{FIT} --plot p.doc", ".png"),
        ("predict train model", "cannot read train as a model"),
        ("predict model train --output model", "overwritten"),
        ("predict model train --probability", "logistic"),
        ("convert train one", "not a store"),
    ],
)
def test_bad_input_gets_one_line_before_any_solving(run, monkeypatch, line, message):
    for name, text in {"nan": "1 1:1\n1 1:nan", "three": "1 1:1\n2\n3", "one": "1\n1"}.items():
        Path(name).write_text(text)
    rcd.LinearModel([1.0]).save("model")
    monkeypatch.setattr(rcd, "solve", None)
    before = sorted(os.listdir())
    out, err = run(line, 2)
    assert message in err and err.count("\n") == 1 and not out
    assert sorted(os.listdir()) == before
