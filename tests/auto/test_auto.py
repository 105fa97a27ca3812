"""`auto` and its parts, against known optima, scikit-learn and dense NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.linear_model import ElasticNet
from threadpoolctl import threadpool_info

import rcd
from rcd._auto import costs
from rcd._auto.backends.pcg import preconditioner
from rcd._matrix import thread_pool


def lasso(n=4096, **options):
    instance = rcd.datasets.nesterov(n, n // 4, 20 / (n // 4), n // 50, **options)
    return instance, rcd.Problem(rcd.LeastSquares(instance.A, instance.b), rcd.L1(instance.c))


def correlated(rng, m, n, density):
    """Columns in pairs that nearly repeat, far from zero mean."""
    A = np.repeat(rng.normal(2, 1, (m, n)) * (rng.random((m, n)) < density), 2, axis=1)
    A *= 1 + 0.01 * rng.standard_normal(A.shape)
    return A, A @ (rng.standard_normal(2 * n) * (rng.random(2 * n) < 0.2)) + rng.normal(size=m)


@pytest.mark.parametrize("options", [{}, {"hard": True}, {"coupling": 0.999}])
def test_it_finds_the_generators_solution_in_few_passes(options):
    instance, problem = lasso(**options)
    result = rcd.solve(problem, tol=1e-9)
    assert result.status == "converged" and result.method == "auto"
    np.testing.assert_allclose(result.x, instance.x_star, atol=1e-6)
    assert result.trace["passes"][-1] < 200  # uniform sampling needs thousands


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(15, 40), (80, 10), (60, 150)]),
    density=st.sampled_from([0.1, 0.7]),
    ratio=st.sampled_from([0.5, 0.02, 1e-3]),
    l2=st.sampled_from([0.0, 3.0]),
    intercept=st.booleans(),
    form=st.sampled_from([np.asarray, sparse.csc_array]),
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_it_certifies_a_point_no_worse_than_scikit_learns(
    seed, shape, density, ratio, l2, intercept, form
):
    A, b = correlated(np.random.default_rng(seed), *shape, density)
    loss = rcd.LeastSquares(form(A), b, intercept=intercept)
    c = ratio * loss.c_max
    result = rcd.solve(rcd.Problem(loss, rcd.L1L2(c, l2)), tol=1e-9)
    peer = ElasticNet((c + l2) / len(b), l1_ratio=c / (c + l2), fit_intercept=intercept, tol=1e-10)
    peer.fit(A, b)

    def objective(w, w0):
        return np.sum((A @ w + w0 - b) ** 2) / 2 + c * np.abs(w).sum() + l2 * w @ w / 2

    assert result.status == "converged"
    ours = objective(result.coef, result.intercept)
    assert ours <= objective(peer.coef_, peer.intercept_) * (1 + 1e-9)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("intercept", [False, True])
def test_every_step_is_a_newton_step_that_meets_the_papers_conditions(matrix_free, form, intercept):
    A, b = correlated(np.random.default_rng(0), 200, 30, 0.6)
    signs, full = np.sign(b - np.median(b)), np.c_[A, np.ones(len(b))][:, : 60 + intercept]
    problem = rcd.Problem(rcd.Logistic(form(A), signs, intercept=intercept), rcd.L1(0.5))
    checked = []

    def check(state, step):
        model, t, x = step.model, step.direction, state.x.copy()
        x[model.block.indices] = model.x
        p, columns = 1 / (1 + np.exp(full @ x)), full[:, model.block.indices]
        hessian = columns.T @ (columns * (p * (1 - p))[:, None])
        scale = np.abs(hessian).max() * np.abs(t).sum()
        np.testing.assert_allclose(model.H @ t, hessian @ t, atol=1e-6 * scale)
        assert model.change(t, model.H @ t) < 0
        assert model.residual(t, model.H @ t) <= 0.71 * model.stationarity
        checked.append(step.size)

    assert rcd.solve(problem, tol=1e-8, callback=check).status == "converged"
    assert len(checked) > 3 and checked[-1] == 1


@pytest.mark.parametrize("density", [0.02, 1.0], ids=["sparse sample", "dense sample"])
def test_the_factor_saves_work_and_is_never_built_past_its_limit(matrix_free, monkeypatch, density):
    A, b = correlated(np.random.default_rng(1), 4000, 100, density)
    loss = rcd.LeastSquares(sparse.csc_array(A), b)
    problem, orders = rcd.Problem(loss, rcd.L1(1e-5 * loss.c_max)), []
    factorise = preconditioner.lapack.spotrf
    monkeypatch.setattr(
        preconditioner.lapack, "spotrf", lambda G, **k: orders.append(len(G)) or factorise(G, **k)
    )
    helped = rcd.solve(problem, tol=1e-9)
    assert max(orders) > 20
    orders.clear()
    monkeypatch.setattr(costs, "MAX_ORDER", 20)
    unhelped = rcd.solve(problem, tol=1e-9)
    assert max(orders, default=0) <= 20
    assert helped.status == unhelped.status == "converged"
    assert helped.trace["inner_iterations"][-1] < unhelped.trace["inner_iterations"][-1]


@pytest.mark.parametrize("method", ["auto", "rcd-v2"])
@pytest.mark.parametrize("threads", [2, 5])
@pytest.mark.parametrize("logistic", [False, True], ids=["sparse lasso", "dense logistic"])
def test_threads_share_the_passes_and_change_only_rounding(
    matrix_free, monkeypatch, method, threads, logistic
):
    monkeypatch.setattr(thread_pool, "_LEAST_WORK", 10)
    instance, problem = lasso(512)
    if logistic:
        loss = rcd.Logistic(instance.A.toarray(), np.sign(instance.b), intercept=True)
        problem = rcd.Problem(loss, rcd.L1(0.1 * loss.c_max))
    submitted = []
    submit = thread_pool.ThreadPoolExecutor.submit
    monkeypatch.setattr(
        thread_pool.ThreadPoolExecutor,
        "submit",
        lambda *call: submitted.append(call) or submit(*call),
    )
    alone = rcd.solve(problem, method, tol=0, max_iter=3)
    assert not submitted
    shared = rcd.solve(problem, method, tol=0, max_iter=3, threads=threads)
    assert submitted
    np.testing.assert_allclose(shared.x, alone.x, rtol=1e-7, atol=1e-10)
    assert shared.trace["passes"][-1] == pytest.approx(alone.trace["passes"][-1], rel=0.01)


def test_a_warm_start_from_a_nearby_c_saves_passes():
    instance, problem = lasso()
    nearby = rcd.solve(rcd.Problem(problem.loss, rcd.L1(1.1 * instance.c)))
    warm, cold = rcd.solve(problem, x0=nearby.x), rcd.solve(problem)
    assert warm.status == "converged"
    assert warm.trace["passes"][-1] < cold.trace["passes"][-1]


def test_it_runs_on_a_float32_store_without_copying_it(tmp_path):
    instance, _ = lasso(512)
    rcd.datasets.save_store(tmp_path / "a.rcd", instance.A.astype(np.float32), instance.b)
    A, b = rcd.datasets.open_store(tmp_path / "a.rcd")
    loss = rcd.LeastSquares(A, b)
    assert np.shares_memory(loss.inside.matrix.columns.values, A.data)
    result = rcd.solve(rcd.Problem(loss, rcd.L1(1.0)), tol=1e-9)
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, instance.x_star, atol=1e-4)


def test_blas_keeps_to_one_thread_while_the_passes_are_shared():
    seen = set()

    def look(state, step):
        seen.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    rcd.solve(lasso(512)[1], max_iter=1, threads=2, callback=look)
    assert seen == {1}
