"""Single steps against the paper's formulas, and its two lemmas on every step."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import rcd
from rcd import parts
from tests.reference import LOSSES, Dense, data, named, soft_threshold, steps_of

THETA, ETA, RHO = 1e-3, 0.9, 1e-6


@pytest.fixture(params=LOSSES)
def loss(request):
    return request.param


@pytest.fixture(params=["correlated", "sparse", "weighted"])
def dense(request, loss):
    if request.param == "sparse":  # a block touches few rows, and one column is empty
        A, b = data(120, 12, density=0.05)
        return Dense(loss, A * (np.arange(12) > 0), b, 0.1)
    A, b = data(30, 12)
    if request.param == "correlated":  # so that RCD v1 has to backtrack
        return Dense(loss, A + 3 * A[:, :1] + b[:, None], b, 0.5)
    return Dense(loss, A, b, np.arange(12) / 8, np.arange(30) % 3 / 2, intercept=True)


def embed(t, block, x):
    full = np.zeros_like(x)
    full[block] = t
    return full


def backtrack(dense, x, t):
    for alpha in 0.5 ** np.arange(11):
        if dense.F(x) - dense.F(x + alpha * t) >= -THETA * dense.linear_change(x, alpha * t):
            return alpha
    return 0.0


def closed_form(dense, x, block, H):
    target = soft_threshold(x[block] - dense.gradient(x)[block] / H, dense.cs[block] / H)
    return embed(target - x[block], block, x)


def test_rcd_v1_steps(dense):
    _, steps = steps_of(dense.problem(), named("rcd-v1", 5), max_iter=12)
    for x, step, after in steps:
        block = step.model.block.indices
        H = dense.hessian(x).diagonal()[block]
        t = closed_form(dense, x, block, np.where(H > 0, H, 1))
        assert len(set(block)) == 5
        assert_allclose(after, x + backtrack(dense, x, t) * t, atol=1e-11)
        assert step.decrease == pytest.approx(dense.F(x) - dense.F(after), abs=1e-11)


def test_rcd_v2_stops_at_the_first_iterate_that_meets_both_conditions(dense):
    matrices, iterates = {}, {}

    class Watched(parts.OWLQN):  # H is matrix-free, so it must be read before x moves
        def iterates(self, model):
            matrices[model], iterates[model] = [model.H @ unit for unit in np.eye(5)], []
            for t, Ht in super().iterates(model):
                iterates[model].append(t)
                yield t, Ht

    method = rcd.RCD(parts.RandomSubset(5), parts.Hessian(), Watched(), parts.Constant(0.1))
    result, steps = steps_of(dense.problem(), method, max_iter=12)
    for x, step, after in steps:
        block = step.model.block.indices
        if (start := np.linalg.norm(dense.g(x, block))) < 1e-9:
            assert_allclose(after, x, atol=1e-8)
            continue
        H = dense.hessian(x)[np.ix_(block, block)] + RHO * np.eye(5)
        assert_allclose(matrices[step.model], H, atol=1e-11, rtol=1e-11)
        met = [
            dense.linear_change(x, embed(t, block, x)) + t @ H @ t / 2 < 0
            and np.linalg.norm(dense.g(x, block, t, H @ t)) <= 0.1 * start
            for t in iterates[step.model]
        ]
        assert met.index(True) == len(met) - 1
        t = embed(iterates[step.model][-1], block, x)
        assert_allclose(after, x + backtrack(dense, x, t) * t, atol=1e-10)
    assert result.trace["inner_iterations"][-1] == sum(map(len, iterates.values())) > len(steps)
    preset = rcd.method("rcd-v2", tau=5, eta=0.1, preconditioned=True)
    assert_array_equal(steps_of(dense.problem(), preset, max_iter=12)[0].x, result.x)


def test_ucdc_v2_steps(dense):
    _, steps = steps_of(dense.problem(), named("ucdc-v2", 5), max_iter=30)
    for x, step, after in steps:
        block = step.model.block.indices
        t = closed_form(dense, x, block, dense.bound().diagonal()[block].sum())
        assert_allclose(after, x + t, atol=1e-12)
    blocks = {tuple(step.model.block.indices) for _, step, _ in steps}
    assert len(blocks) == 3
    assert sorted(j for block in blocks for j in block) == list(range(len(x)))


def test_ucdc_v1_steps_compiled_and_composed(dense):
    composed = rcd.RCD(
        parts.Coordinates(), parts.Lipschitz(), parts.ClosedForm(), step_rule=parts.UnitStep()
    )
    _, steps = steps_of(dense.problem(), composed, max_iter=100)
    for x, step, after in steps:
        (j,) = block = step.model.block.indices
        t = closed_form(dense, x, block, dense.bound()[j, j] or 1)
        assert_allclose(after, x + t, atol=1e-12)
    done = 0
    for _, batch, after in steps_of(dense.problem(), "ucdc-v1", max_iter=100)[1]:
        done += batch.iterations
        assert_allclose(after, steps[done - 1][2], atol=1e-12)
    assert done == 100


def test_the_defaults_are_the_papers():
    problem = Dense("logistic", *data(20, 250)).problem()
    paper = rcd.RCD(
        parts.RandomSubset(3),
        parts.Hessian(RHO),
        parts.OWLQN(preconditioned=False),
        parts.Constant(ETA),
        parts.Backtracking(THETA, 10),
    )
    assert_array_equal(*(rcd.solve(problem, m, max_iter=200).x for m in ("rcd-v2", paper)))


@pytest.mark.parametrize("name", ["rcd-v1", "rcd-v2", "ucdc-v1", "ucdc-v2", "hybrid"])
def test_the_objective_never_rises(dense, name):
    x0 = np.random.default_rng(1).standard_normal(len(dense.cs))
    _, steps = steps_of(dense.problem(), named(name, 6), x0, max_iter=300)
    assert all(dense.F(after) <= dense.F(x) * (1 + 1e-14) for x, _, after in steps)
    assert dense.F(steps[-1][2]) < 0.99 * dense.F(x0)


def test_the_trace_counts_the_line_searches(loss):
    A, b = data(30, 12)
    dense = Dense(loss, A + 3 * A[:, :1] + b[:, None], b, 0.5)
    result, steps = steps_of(dense.problem(), named("rcd-v1", 4), max_iter=40)
    sizes = np.array([step.size for _, step, _ in steps if step.direction is not None])
    last = {name: column[-1] for name, column in result.trace.items()}
    assert last["line_searches"] == len(sizes)
    assert last["unit_steps"] == np.sum(sizes == 1) > 0
    assert last["backtracks"] == -np.log2(sizes).sum() > 0
    assert last["failed_searches"] == last["capped_solves"] == 0


def test_a_failed_search_leaves_x_and_is_counted():
    A, b = data()
    method = rcd.RCD(parts.RandomSubset(4), parts.Identity(), parts.ClosedForm())
    result = rcd.solve(Dense("squared", 1e3 * A, b).problem(), method, tol=0, max_iter=3)
    assert not result.x.any()
    assert (result.trace["failed_searches"][-1], result.trace["backtracks"][-1]) == (3, 30)


def test_a_capped_solve_keeps_its_direction_and_is_counted():
    method = rcd.RCD(parts.RandomSubset(8), parts.Hessian(), parts.OWLQN(2), parts.Constant(0))
    trace = rcd.solve(Dense("squared", *data()).problem(), method, tol=0, max_iter=3).trace
    assert (trace["capped_solves"][-1], trace["inner_iterations"][-1]) == (3, 6)
    assert trace["objective"][-1] < trace["objective"][0]


@pytest.mark.parametrize(("name", "set_up"), [("rcd-v1", 0), ("ucdc-v2", 1)])
def test_passes_count_the_entries_read(name, set_up):
    A, b = data(40, 12, density=0.3)
    result, steps = steps_of(Dense("squared", A, b).problem(), named(name, 4), max_iter=9)
    read = sum(
        np.count_nonzero(A[:, step.model.block.indices]) + np.count_nonzero(A[:, x != after])
        for x, step, after in steps
    )
    assert result.trace["passes"][-1] == pytest.approx(set_up + read / np.count_nonzero(A))


def test_ucdc_v1_reads_a_column_again_only_if_it_moves():
    A, b = data(10, 4)
    for c, reads in (0.0, 2), (1e6, 1):
        result = rcd.solve(Dense("squared", A, b, c).problem(), "ucdc-v1", tol=0, max_iter=1)
        assert result.trace["passes"][-1] == 1 + reads / 4


@pytest.mark.parametrize(
    ("sampling", "shares"),
    [
        (parts.RandomSubset(2), [2 / 5] * 5),
        (parts.Coordinates([4, 1, 1, 2, 2]), [0.4, 0.1, 0.1, 0.2, 0.2]),
        (parts.FixedBlocks([[4, 0], [1, 2, 3]], [0.8, 0.2]), [0.8, 0.2, 0.2, 0.2, 0.8]),
        (parts.SubBlocks([[4, 0], [1, 2, 3]], 2), [2 / 5] * 5),
    ],
)
def test_samplings_draw_with_their_probabilities(sampling, shares):
    method = rcd.RCD(sampling, parts.Identity(), parts.ClosedForm())
    _, steps = steps_of(Dense("squared", *data(n=5), c=1e6).problem(), method, max_iter=2000)
    drawn = Counter(j for _, step, _ in steps for j in step.model.block.indices)
    assert_allclose([drawn[j] / 2000 for j in range(5)], shares, atol=0.04)


@settings(max_examples=150)
@given(
    loss=st.sampled_from(LOSSES),
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(2, 12), st.integers(1, 7)),
    scale=st.floats(0.1, 5),
    c=st.floats(0, 2),
    curvature=st.sampled_from([parts.Identity(), parts.Diagonal(), parts.Hessian(), parts.LBFGS()]),
    solver=st.sampled_from([parts.OWLQN(), parts.ProximalGradient(), parts.ClosedForm()]),
    rule=st.sampled_from([parts.Constant(), parts.Constant(0.2, xi=0.49), parts.Adaptive()]),
    theta=st.floats(1e-3, 0.45),
    beta=st.floats(0.01, 10),
)
def test_lemmas_t1_and_t2(loss, seed, shape, scale, c, curvature, solver, rule, theta, beta):
    (A, b), rng = data(*shape, seed), np.random.default_rng(seed)
    dense = Dense(loss, scale * (A + A[:, :1]), np.append(b[2:], [1, -1]), c)
    if isinstance(solver, parts.ClosedForm) and curvature.form == "full":
        curvature = parts.Diagonal()
    sampling = parts.RandomSubset(int(rng.integers(shape[1])) + 1)
    seen = []

    class Watched(parts.Curvature):
        form = curvature.form

        def operator(self, block):
            H = curvature.operator(block)
            seen.append(np.array([H @ unit for unit in np.eye(len(block.x))]))
            return H

    method = rcd.RCD(sampling, Watched(), solver, rule, parts.Backtracking(theta, 100), beta)
    result, steps = steps_of(dense.problem(), method, rng.standard_normal(shape[1]), max_iter=12)
    for H, (x, step, after) in zip(seen, steps, strict=True):
        block, t = step.model.block.indices, step.direction
        if (g := np.linalg.norm(dense.g(x, block, beta=beta))) < 1e-6:
            continue  # the lemmas hold in exact arithmetic
        low, high = np.linalg.eigvalsh(H)[[0, -1]]
        L = np.linalg.eigvalsh(dense.bound()[np.ix_(block, block)])[-1]
        alpha = min(1, (1 - theta) * low / (2 * L))
        assert low > 0
        assert step.size >= alpha
        assert dense.F(x) - dense.F(after) > theta * alpha * low * (t @ t) / 2 - 1e-13 * dense.F(x)
        eta = getattr(rule, "eta", min(0.5, g))
        if not result.trace["capped_solves"][-1]:
            linear = dense.linear_change(x, embed(t, block, x))
            assert np.linalg.norm(dense.g(x, block, t, H @ t, beta)) <= eta * g + 1e-10
            assert linear + t @ H @ t / 2 <= rule.xi * linear + 1e-13
            assert np.linalg.norm(t) >= (1 - eta) * g / (1 / beta + 2 * high)
