"""Data as it comes: columns in their own units, empty ones, and starts that are far off."""

import numpy as np
import pytest
from scipy import sparse

import rcd
from rcd._problem.certificate import basis


def fields_beside(column):
    """Four one-hot fields of skewed levels, and a target."""
    rng = np.random.default_rng(0)
    levels = np.minimum(rng.zipf(1.2, (4, 3000)), 600) - 1 + 600 * np.arange(4)[:, None]
    rows = np.tile(np.arange(3000), 4)
    hot = sparse.csc_array((np.ones(12_000), (rows, levels.ravel())), shape=(3000, 2400))
    numeric = column(rng.random((3000, 2)))
    z = hot @ rng.normal(size=2400) + rng.normal(size=3000)
    return sparse.hstack([hot, sparse.csc_array(numeric)], "csc"), z - np.median(z)


@pytest.mark.parametrize("kind", [rcd.LeastSquares, rcd.Logistic])
@pytest.mark.parametrize("penalty", [rcd.L1(0.3), rcd.L1L2(0, 1)], ids=repr)
@pytest.mark.parametrize(
    "column", [lambda t: 1e6 * t**4, lambda t: 1.7e9 + 3e7 * t], ids=["prices", "times"]
)
def test_raw_columns_are_proven_without_factorising_the_support(monkeypatch, kind, penalty, column):
    def solved(A, z):
        loss = kind(A, z if kind is rcd.LeastSquares else z > 0, intercept=True)
        return rcd.solve(rcd.Problem(loss, penalty))

    widths = []
    basis_of = basis.basis_of
    monkeypatch.setattr(
        basis, "basis_of", lambda *args: widths.append(len(args[1])) or basis_of(*args)
    )
    raw = solved(*fields_beside(column))
    assert raw.status == "converged" and max(widths) <= 3

    # So large a column is as good as unpenalised, which centring then leaves the same problem.
    A, z = fields_beside(lambda t: 1e4 * (column(t) - column(t).mean(axis=0)) / column(t).std())
    assert raw.objective == pytest.approx(solved(A, z).objective, rel=2e-6)
    scaled = solved(*fields_beside(lambda t: t - 0.5))
    assert raw.trace["passes"][-1] < 4 * scaled.trace["passes"][-1]


def test_groups_that_are_mostly_empty_columns():
    rng = np.random.default_rng(1)
    A = 0.05 * sparse.random_array((400, 100_000), density=2e-4, rng=rng, format="csc")
    b = rng.normal(size=400)
    groups = np.arange(100_000).reshape(-1, 25)
    c = 0.1 * np.linalg.norm((A.T @ b)[groups], axis=1).max()
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(A, b), rcd.GroupL2(c, groups)))
    u = b - A @ result.x
    u *= min(1, c / np.linalg.norm((A.T @ u)[groups], axis=1).max())
    assert result.status == "converged"
    assert result.objective == pytest.approx(u @ b - u @ u / 2, rel=2e-6)


def test_rounding_in_the_norm_of_a_long_group_does_not_spoil_the_gap():
    rng = np.random.default_rng(0)
    b = rng.choice([0.1, 0.3, 1.0], 20_000)
    problem = rcd.Problem(
        rcd.LeastSquares(sparse.eye_array(20_000), b), rcd.GroupL2(9, [range(20_000)])
    )
    best = b * (1 - 9 / np.linalg.norm(b))
    gaps = [problem.gap(best * (1 - 1e-5 * share)) for share in rng.random(50)]
    assert max(gaps) < 1e-4 * problem.objective(best)


@pytest.mark.parametrize(
    "penalty", [rcd.L1(2), rcd.GroupL2(2, np.arange(40).reshape(8, 5))], ids=repr
)
def test_a_start_with_huge_margins_costs_no_more_than_none(penalty):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(200, 40)) * np.append(1e7, np.ones(39))
    loss = rcd.Logistic(A, A[:, 1:6].sum(axis=1) + rng.normal(size=200) > 0, intercept=True)
    problem = rcd.Problem(loss, penalty)
    cold = rcd.solve(problem)
    x0 = cold.x + rng.normal(size=41)
    warm = rcd.solve(problem, x0=x0, max_iter=cold.n_iter)
    assert warm.status == "converged" and warm.objective == pytest.approx(cold.objective, rel=1e-6)
    assert warm.trace["objective"][0] == pytest.approx(problem.objective(x0))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weight", [1e-50, 1e50])
def test_weights_near_the_stated_limits(matrix_free, weight):
    rng = np.random.default_rng(0)
    A = sparse.random_array((500, 20_000), density=5e-4, rng=rng, format="csc")
    b = rng.normal(size=500)
    plain, weighted = (rcd.LeastSquares(A, b, np.full(500, w), True) for w in (1, weight))
    wanted, found = (rcd.solve(rcd.Problem(f, rcd.L1(0.004 * f.c_max))) for f in (plain, weighted))
    assert found.status == "converged"
    assert found.objective / weight == pytest.approx(wanted.objective, rel=1e-6)


@pytest.mark.parametrize("size", [100, 1000, 2500])
@pytest.mark.parametrize("intercept", [False, True])
def test_long_groups_need_no_large_eigenbasis(monkeypatch, size, intercept):
    rng = np.random.default_rng(0)
    A = rng.normal(1, 1, (60, 5000)) * (rng.random(5000) < 0.9)
    b = A[:, :50] @ rng.normal(size=50)
    groups = np.arange(5000).reshape(-1, size)
    c = 0.05 * np.linalg.norm((A.T @ (b - b.mean()))[groups], axis=1).max()
    orders = [0]
    eigh = np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda M: orders.append(M.shape[-1]) or eigh(M))
    loss = rcd.LeastSquares(A, b, intercept=intercept)
    result = rcd.solve(rcd.Problem(loss, rcd.GroupL2(c, groups)), tol=1e-8)
    u = b - A @ result.coef - result.intercept
    u -= intercept * u.mean()
    u *= min(1, c / np.linalg.norm((A.T @ u)[groups], axis=1).max())
    assert result.status == "converged" and max(orders) <= 100
    assert result.objective == pytest.approx(u @ b - u @ u / 2, rel=2e-8)


@pytest.mark.parametrize("bound", [0.3, 1, 4])
def test_separable_classes_in_a_box_take_about_a_step_for_each_power_of_e(monkeypatch, bound):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(100, 300))
    loss = rcd.Logistic(A, A[:, :20].sum(axis=1) > 0)
    factorised = []
    basis_of = basis.basis_of
    monkeypatch.setattr(basis, "basis_of", lambda *args: factorised.append(1) or basis_of(*args))
    result = rcd.solve(rcd.Problem(loss, rcd.Box(-bound, bound)), max_iter=80)
    assert result.status == ("separable" if bound == 4 else "converged")
    assert len(factorised) < 10
