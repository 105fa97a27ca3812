"""Proofs with no penalty on some columns: levels that are pure, and many classes."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

import rcd
from rcd._problem.certificate import classes
from rcd._support.deadline import deadline
from tests.problem.plain_losses import ROWS


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["Poisson", "Logistic", "Multinomial"])
def test_a_pure_level_has_the_infimum_of_the_other_rows(name, seed):
    rng = np.random.default_rng(seed)
    Z, level = rng.normal(size=(3000, 3)), rng.integers(4, size=3000)
    y = ROWS[name].draw(rng, Z if name == "Multinomial" else Z[:, :1] + rng.normal(size=(3000, 1)))
    level[:6] = 4
    y[:6] = y.min()
    X = np.c_[Z, np.eye(5)[level]]
    penalty = rcd.L1(20.0, [1, 1, 1, 0, 0, 0, 0, 0])
    kind = getattr(rcd, name)
    infimum = rcd.solve(rcd.Problem(kind(X[6:], y[6:]), penalty), tol=1e-12).objective
    result = rcd.solve(rcd.Problem(kind(X - X.mean(axis=0), y, intercept=True), penalty))
    assert result.status == "converged"
    assert -1e-8 < result.objective - infimum <= result.gap + 1e-9


@pytest.mark.parametrize("max_iter", [2, 3, None])
def test_many_classes_are_proven_without_their_whole_hessian(max_iter, monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 8))
    y = (X[:, :6] + rng.gumbel(size=(400, 6))).argmax(axis=1)
    peer = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12).fit(X, y)
    least = log_loss(y, peer.predict_proba(X), normalize=False)
    problem = rcd.Problem(rcd.Multinomial(X, y, intercept=True), rcd.L1(0))
    whole = rcd.solve(problem, max_iter=max_iter)
    monkeypatch.setattr(classes, "_MOST_EQUATIONS", 0)
    monkeypatch.setattr(classes, "_hessian", None)
    result = rcd.solve(problem, max_iter=max_iter)
    assert result.status == whole.status
    assert result.objective - least <= result.gap + 1e-11
    assert result.gap == pytest.approx(whole.gap, rel=1e-6, abs=1e-10)


def test_a_row_without_exposure_adds_nothing_unless_it_has_events():
    A, counts = np.ones((3, 1)), [2, 4, 0]
    offset = np.array([np.log(10), np.log(20), -np.inf])
    result = rcd.solve(rcd.Problem(rcd.Poisson(A, counts, offset=offset), rcd.L1(0)))
    assert np.exp(result.x) == pytest.approx([0.2], rel=1e-5)
    with pytest.raises(ValueError, match=r"offset\[0\] is -inf.*count is 2"):
        rcd.Poisson(A, counts, offset=offset[::-1])


@pytest.mark.parametrize("penalty", [rcd.L1(0.1), rcd.L1L2(0, 0.1)])
def test_a_deadline_round_a_run_ends_it(penalty):
    rng = np.random.default_rng(0)
    problem = rcd.Problem(rcd.Logistic(rng.normal(size=(50, 5)), np.arange(50) % 2), penalty)
    steps = []
    with deadline(lambda: bool(steps)):
        result = rcd.solve(problem, tol=1e-12, callback=lambda _, step: steps.append(step))
    assert result.n_iter == 1 < rcd.solve(problem, tol=1e-12).n_iter
