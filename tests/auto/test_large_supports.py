"""`auto` on short texts at a small c, where most of the support is rare columns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import rcd
from rcd._auto import costs
from rcd._auto.backends.pcg import packed, preconditioner
from rcd._auto.backends.pcg.merged import as_stored, merged
from rcd._auto.backends.pcg.pairs import Pairs
from tests.backends import backends

pytestmark = pytest.mark.usefixtures("matrix_free")


def texts(m=1500, length=8, seed=0):
    """Presence of words that follow Zipf's law, and of their pairs."""
    rng = np.random.default_rng(seed)
    words = rng.zipf(1.3, (m, length)) % 5000
    tokens = np.c_[words, 5000 * (1 + words[:, 1:]) + words[:, :-1]]
    columns = np.unique(tokens, return_inverse=True)[1].ravel()
    rows = np.repeat(np.arange(m), tokens.shape[1])
    A = sparse.csc_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))))
    A.data[:] = 1
    scores = rng.standard_normal(5000)[words].sum(axis=1)
    return A, np.where(rng.random(m) < expit(2 * (scores - scores.mean())), 1.0, -1.0)


def inner_iterations(problem, **options):
    result = rcd.solve(problem, **options)
    assert result.status == "converged"
    return result.trace["inner_iterations"][-1]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("threads", [1, 3])
def test_it_is_no_worse_than_liblinear(threads):
    A, b = texts()
    problem = rcd.Problem(rcd.Logistic(A, b), rcd.L1(0.1))
    result = rcd.solve(problem, tol=1e-8, threads=threads)
    peer = LogisticRegression(C=10, l1_ratio=1, solver="liblinear", fit_intercept=False, tol=1e-6)
    theirs = problem.objective(peer.set_params(random_state=0).fit(A.tocsr(), b).coef_[0])
    assert result.status == "converged"
    assert theirs * (1 - 1e-4) < result.objective <= theirs * (1 + 1e-8)
    assert np.count_nonzero(result.x) > 300


@settings(max_examples=20)
@given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from(["weights", "ridge", "positive", "box"]),
    intercept=st.booleans(),
)
def test_repeated_columns_are_optimal_under_each_penalty(seed, kind, intercept):
    A, b = texts(80, 4, seed)
    weights = np.random.default_rng(seed).choice([0.5, 1, 2], A.shape[1])
    penalty = {
        "weights": rcd.L1(0.2, weights),
        "ridge": rcd.L1L2(0.2, 0.1),
        "positive": rcd.L1(0.2, weights, positive=True),
        "box": rcd.Box(-0.01, 0.02),
    }[kind]
    problem = rcd.Problem(rcd.LeastSquares(A, b, intercept=intercept), penalty)
    with backends(most_gram=0):
        result = rcd.solve(problem, tol=1e-10)
    gradient = A.T @ (A @ result.coef + result.intercept - b)
    assert result.status == "converged"
    np.testing.assert_allclose(penalty.prox(result.coef - gradient, 1.0), result.coef, atol=1e-3)


def test_pairs_are_found_and_solved_as_their_own_systems_would_be():
    rng = np.random.default_rng(0)
    half = sparse.random_array((3000, 100), density=0.004, rng=rng).toarray()
    A = np.c_[half, -2 * half + 0.01 * np.eye(3000, 100)]
    point = rcd.LeastSquares(sparse.csc_array(A), np.ones(3000)).inside.at(np.zeros(200))
    H = packed.Packed(point, np.arange(200), as_stored(point, np.arange(200)))
    pairs = Pairs.among(H, np.arange(200), H.own_diagonal, rng)
    assert (np.abs(pairs.first - pairs.second) == 100).all() and len(pairs.first) >= 95

    residual = rng.standard_normal(200)
    free = np.arange(200) != pairs.first[0]
    out = residual / H.own_diagonal
    pairs.correct(out, residual, free)
    assert out[pairs.second[0]] == pytest.approx(residual[pairs.second[0]], rel=1e-6)
    B = A / np.linalg.norm(A, axis=0)
    for both in np.c_[pairs.first, pairs.second][1:]:
        expected = np.linalg.solve(B[:, both].T @ B[:, both], residual[both])
        np.testing.assert_allclose(out[both], expected, rtol=1e-2)


def test_pairs_save_iterations(monkeypatch):
    problem = rcd.Problem(rcd.Logistic(*texts(4000)), rcd.L1(0.1))
    monkeypatch.setattr(costs, "MAX_ORDER", 1)
    paired = inner_iterations(problem)
    monkeypatch.setattr(preconditioner, "_QUICK", 10**6)
    assert paired < inner_iterations(problem) / 1.5


def test_a_factor_of_the_heaviest_columns_serves_a_support_past_its_limit(monkeypatch):
    rng = np.random.default_rng(0)
    coarse, other, fine = (rng.integers(n, size=20_000) for n in (8, 9, 1500))
    fields = coarse, other, 9 * coarse + other, fine
    A = sparse.hstack([sparse.csc_array(np.eye(f.max() + 1, dtype=bool)[f]) for f in fields], "csc")
    b = A @ rng.standard_normal(A.shape[1]) + rng.standard_normal(A.shape[0])
    problem = rcd.Problem(rcd.LeastSquares(A, b), rcd.L1(0.5))
    monkeypatch.setattr(costs, "MAX_ORDER", 100)
    helped = inner_iterations(problem, tol=1e-8)
    monkeypatch.setattr(costs, "MAX_ORDER", 1)
    assert helped < inner_iterations(problem, tol=1e-8)


def test_a_flat_coordinate_does_not_shorten_the_step_of_the_others():
    A, b = texts(300)
    problem = rcd.Problem(rcd.Logistic(A, b), rcd.L1(0.3))
    x0 = np.zeros(A.shape[1])
    rare = np.flatnonzero(np.diff(A.indptr) == 1)[0]
    x0[rare] = -30 * b[A.indices[A.indptr[rare]]]  # its row is wrong, with a curvature of 1e-13
    sizes = []
    result = rcd.solve(problem, x0=x0, callback=lambda state, step: sizes.append(step.size))
    assert result.status == "converged"
    assert min(sizes) >= 0.1


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), intercept=st.booleans())
def test_merged_rows_give_the_same_hessian(seed, intercept):
    rng = np.random.default_rng(seed)
    A = rng.choice([0, 1, -2.5], (300, 6), p=[0.5, 0.4, 0.1]) * 10.0 ** rng.integers(-9, 9, 6)
    weight = rng.uniform(0.5, 2, 300)
    loss = rcd.Logistic(sparse.csc_array(A), np.arange(300) % 2, weight, intercept)
    point = loss.inside.at(rng.standard_normal(loss.size) / loss.inside.scales)
    stored = np.array([0, 2, 3, 5])
    source = merged(point, as_stored(point, stored), rng)
    assert len(source.D) == len(np.unique(A[:, stored], axis=0))

    block = np.append(stored, 6) if intercept else stored
    full = np.c_[A, np.ones(300)]
    p = expit(full[:, : loss.size] @ point.x)
    norms = loss.inside.scales[block]
    unit = full[:, block] / norms
    t = rng.standard_normal(len(block))
    expected = unit.T @ (weight * p * (1 - p) * (unit @ t))
    H = packed.Packed(point, block, source)
    np.testing.assert_allclose(H @ (t / norms) / norms, expected, atol=1e-6)


def test_merging_saves_passes_on_one_hot_data(monkeypatch):
    rng = np.random.default_rng(0)
    coarse, other = rng.integers(8, size=(2, 5000))
    A = sparse.csc_array(np.c_[np.eye(8)[coarse], np.eye(8)[other], np.eye(64)[8 * coarse + other]])
    b = rng.random(5000) < expit(A @ rng.standard_normal(80))
    problem = rcd.Problem(rcd.Logistic(A, b, intercept=True), rcd.L1(0.5))
    plain = rcd.solve(problem, tol=1e-10)
    monkeypatch.setattr(packed, "_LEAST_MERGED", 1)
    result = rcd.solve(problem, tol=1e-10)
    assert result.status == plain.status == "converged"
    assert result.objective == pytest.approx(plain.objective, rel=1e-10)
    assert result.trace["passes"][-1] < plain.trace["passes"][-1] / 2
