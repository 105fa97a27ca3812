"""Groups and bounds by each of `auto`'s backends, against their optimality conditions and SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse, special

import rcd
from rcd._problem.certificate import basis
from tests.backends import backends

problems = {
    "seed": st.integers(0, 10**6),
    "shape": st.sampled_from([(20, 240), (150, 12), (60, 84)]),
    "density": st.sampled_from([0.1, 1.0]),
    "kind": st.sampled_from([rcd.LeastSquares, rcd.Logistic]),
    "intercept": st.booleans(),
    "most_gram": st.sampled_from([0, np.inf]),
}


def draw(rng, shape, density, kind, intercept):
    """A loss, and its gradient in dense NumPy."""
    m, n = shape
    A = (rng.normal(size=shape) + rng.normal(size=(m, 1))) * (rng.random(shape) < density)
    A *= rng.lognormal(size=n)
    b = A @ (rng.normal(size=n) * (rng.random(n) < 0.2)) + 3 * rng.normal(size=m)
    if kind is rcd.Logistic:
        b = np.where(b > np.median(b), 1.0, -1.0)

    def gradient(result):
        z = A @ result.coef + result.intercept
        return A.T @ (-b * special.expit(-b * z) if kind is rcd.Logistic else z - b)

    return kind(A if density == 1 else sparse.csc_array(A), b, intercept=intercept), gradient


def without_the_fallback(loss, penalty, most_gram, **options):
    with backends(most_gram, qr=False):
        points = list(rcd.path(loss, penalty=penalty, tol=1e-8, max_iter=300, **options))
    assert {result.status for _, result in points} == {"converged"}
    return points


@settings(max_examples=40)
@given(**problems)
def test_each_group_of_a_path_is_optimal(seed, shape, density, kind, intercept, most_gram):
    rng = np.random.default_rng(seed)
    loss, gradient = draw(rng, shape, density, kind, intercept)
    groups = np.split(
        rng.permutation(shape[1]), np.unique(rng.integers(1, shape[1], shape[1] // 3))
    )
    weights = rng.uniform(0.5, 2, len(groups))
    points = without_the_fallback(
        loss, lambda c: rcd.GroupL2(c, groups, weights), most_gram, n_points=4, min_ratio=0.03
    )
    for c, result in points:
        g = gradient(result)
        for group, weight in zip(groups, weights, strict=True):
            size = np.linalg.norm(result.coef[group])
            if size:
                slope = g[group] + c * weight * result.coef[group] / size
                assert size * np.linalg.norm(slope) <= 1e-3 * result.objective
            assert np.linalg.norm(g[group]) <= c * weight * (1 + 1e-3)
    assert not points[0][1].coef.any() and points[1][1].coef.any()


@settings(max_examples=40)
@given(l2=st.sampled_from([0, 0.5]), **problems)
def test_each_point_of_a_positive_path_is_optimal(
    l2, seed, shape, density, kind, intercept, most_gram
):
    loss, gradient = draw(np.random.default_rng(seed), shape, density, kind, intercept)
    points = without_the_fallback(
        loss, lambda c: rcd.L1L2(c, l2 * c, positive=True), most_gram, n_points=12
    )
    for c, result in points:
        slope = gradient(result) + c + l2 * c * result.coef
        assert result.coef.min() >= 0 and slope.min() >= -1e-2 * c
        assert np.abs(slope) @ result.coef <= 1e-3 * result.objective


@pytest.mark.parametrize("most_gram", [0, np.inf])
@pytest.mark.parametrize("lower, upper", [(0, np.inf), (-0.1, 0.05), (0.01, 1), (-np.inf, -0.02)])
def test_bounded_least_squares_is_scipys(lower, upper, most_gram):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(300, 150)) + 0.2
    b = 3 * rng.normal(size=300)
    loss = rcd.LeastSquares(A, b)
    ((_, result),) = without_the_fallback(loss, lambda _: rcd.Box(lower, upper), most_gram, cs=[1])
    peer = optimize.lsq_linear(A, b, (lower, upper), method="bvls", tol=1e-14)
    assert result.objective == pytest.approx(peer.cost, rel=1e-8)
    np.testing.assert_array_equal((result.x == lower) | (result.x == upper), peer.active_mask != 0)


def test_a_path_of_boxes_that_shrink():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(40, 8))
    b = A @ rng.normal(size=8)
    for c, result in rcd.path(
        rcd.LeastSquares(A, b), [1, 0.5, 0.2], penalty=lambda c: rcd.Box(-c, c)
    ):
        assert result.objective == pytest.approx(optimize.lsq_linear(A, b, (-c, c)).cost, rel=2e-6)


def test_groups_of_one_are_the_lasso_and_repeated_columns_share_their_coefficient():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(40, 8))
    b = A @ rng.normal(size=8) + rng.normal(size=40)
    lasso = rcd.solve(rcd.Problem(rcd.LeastSquares(A, b, intercept=True), rcd.L1(9)), tol=1e-12)
    # Each group holds a column, its copy and a constant.
    padded = np.stack([A, A, np.ones(A.shape)], axis=2).reshape(40, 24)
    penalty = rcd.GroupL2(9 * 2**0.5, np.arange(24).reshape(8, 3))
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(padded, b, intercept=True), penalty), tol=1e-12)
    np.testing.assert_allclose(
        result.coef.reshape(8, 3), np.outer(lasso.coef, [0.5, 0.5, 0]), atol=1e-6
    )


def test_a_path_starts_from_the_fit_on_a_group_of_weight_zero():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(40, 6))
    b = A @ rng.normal(size=6) + rng.normal(size=40)
    groups = np.arange(6).reshape(3, 2)
    points = rcd.path(rcd.LeastSquares(A, b), penalty=lambda c: rcd.GroupL2(c, groups, [0, 1, 2]))
    (_, first), (_, second), *_ = points
    np.testing.assert_allclose(first.x, [*np.linalg.lstsq(A[:, :2], b)[0], 0, 0, 0, 0], atol=1e-9)
    assert second.x[2:].any()


def test_a_path_of_groups_takes_about_a_step_a_point_and_its_gaps_are_those_of_full_passes():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(150, 3000))
    loss = rcd.LeastSquares(A, A[:, :40] @ rng.normal(size=40) + rng.normal(size=150))
    groups = rng.permutation(3000).reshape(-1, 5).tolist()
    points = dict(rcd.path(loss, penalty=lambda c: rcd.GroupL2(c, groups), n_points=40))
    assert sum(result.n_iter for result in points.values()) < 55
    for c, result in points.items():
        residual = loss.b - A @ result.x
        u = residual * min(1, c / np.linalg.norm((A.T @ residual)[groups], axis=1).max())
        gap = result.objective - (u @ loss.b - u @ u / 2)
        assert result.status == "converged" and gap <= result.gap + 1e-12 * result.objective


def test_a_path_whose_groups_change_with_c():
    rng = np.random.default_rng(0)
    loss = rcd.LeastSquares(rng.normal(size=(30, 120)), rng.normal(size=30), intercept=True)

    def penalty(c):
        return rcd.L1(c) if c == 4 else rcd.GroupL2(c, np.arange(120).reshape(-1, 2 + int(c) % 3))

    for c, result in rcd.path(loss, np.arange(1, 9), penalty=penalty):
        cold = rcd.solve(rcd.Problem(loss, penalty(c)), tol=1e-9)
        assert result.objective == pytest.approx(cold.objective, rel=1e-6)


def centred(shape, seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=shape)
    return A - A.mean(axis=0), rng.normal(size=shape[0]) + 1


@pytest.mark.parametrize("seed", range(8))
def test_wide_centred_columns_are_soon_found_to_leave_the_mean_unproven(monkeypatch, seed):
    A, b = centred((10 + 10 * seed, 3000), seed)
    products = []
    exact = basis.exact_product
    monkeypatch.setattr(basis, "exact_product", lambda *args: products.append(1) or exact(*args))
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(A, b), rcd.Box(0, np.inf)))
    assert result.status == "unproven" and result.gap >= result.objective
    assert result.objective == pytest.approx(len(b) * b.mean() ** 2 / 2, rel=1e-9)
    assert len(products) < 600


@pytest.mark.parametrize("lean", [1e-4, 1e-9])
def test_one_column_of_many_that_leaves_their_span_is_not_taken_for_rounding(lean):
    A, b = centred((20, 3000), 0)
    A[:, 1] += lean
    problem = rcd.Problem(rcd.LeastSquares(A, b), rcd.Box(0, np.inf))
    sampled = basis.basis_of(problem.loss.inside.matrix, np.arange(3000), np.zeros(3000))
    assert sampled.Z.shape[1] == 20


def test_wide_columns_that_miss_a_direction_exactly_are_proven():
    A, b = centred((20, 600), 0)
    A = np.round(8 * A)
    A[-1] = -A[:-1].sum(axis=0)
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(A, b), rcd.Box(0, np.inf)))
    assert result.status == "converged"
    assert result.objective == pytest.approx(10 * b.mean() ** 2, rel=1e-6)


def test_nonnegative_least_squares_whose_support_fills_the_rows_is_scipys():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (300, 6))
    A = np.prod(points[:, None] ** rng.integers(0, 4, (2500, 6)), axis=2)
    b = rng.normal(size=300)
    result = rcd.solve(rcd.Problem(rcd.LeastSquares(A, b), rcd.Box(0, np.inf)), max_iter=100)
    assert result.status == "converged" and result.trace["inner_iterations"][-1] < 100
    least = optimize.nnls(A, b, maxiter=10**5)[1] ** 2 / 2
    assert result.objective == pytest.approx(least, rel=1e-6, abs=1e-15)


@pytest.mark.parametrize("intercept", [False, True])
def test_a_loss_of_ones_own_on_a_path_of_groups_that_starts_far_too_high(intercept):
    class Squares(rcd.LinearLoss):
        phi = staticmethod(lambda z, b: (z - b) ** 2 / 2)
        derivatives = staticmethod(lambda z, b: (z - b, 1.0))
        conjugate = staticmethod(lambda u, b: u * (u / 2 + b))

    A, b = centred((30, 60), 0)
    groups = np.arange(60).reshape(-1, 4)
    options = {"cs": [900, 800, 700, 9, 3], "penalty": lambda c: rcd.GroupL2(c, groups)}
    own = dict(rcd.path(Squares(A + 1, b, intercept=intercept), **options))
    for c, result in rcd.path(rcd.LeastSquares(A + 1, b, intercept=intercept), **options):
        assert own[c].status == "converged"
        assert own[c].objective == pytest.approx(result.objective, rel=2e-6)
